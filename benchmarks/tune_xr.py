"""Tunes `tuned-greedy` for XR on validation cells, by evolution strategies, and rewrites its file.

    python benchmarks/tune_xr.py

It plays cells like the suite's, and settings like the gauntlet's at heavier loads. It goes on from the figures in the
file, which it saves after every round.
"""

import argparse
import functools
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from gauntlet_settings import draw_setting

from mmwave_agents.environments import find_env, make_env
from mmwave_agents.policies.xr_policies import TunedPolicy
from mmwave_agents.schedulers.xr.tuning import EXPONENT_NAMES, TUNED_NAMES, TUNINGS_FILE, shipped_tuning
from mmwave_agents.seeds import SeedStream
from mmwave_agents.tasks.flows.playing import play_quickly
from mmwave_gym.files.writing import json_text, write_whole

# Only the suite's arguments: the cells themselves come from the validation seeds.
SUITE = {name: cell_set.arguments for name, cell_set in find_env("xr").task.suites["xr"].items()}
LIKE_THE_SUITE = [
    SUITE[name] | {"horizon_slots": 160_000}
    for name in (*SUITE, "arcade", "fast", *["two-aps", "one-ap", "one-ap"] * 3)
]
SUITE_SHARE = 0.55  # of the episodes
MORE_LOAD = (1.0, 1.6)  # the gauntlet's loads suit the textbook rules, which carry less
COST_OFFSET = 0.3  # the penalty is the logarithm of the cost plus this
MOST_DIFFERENCE = 0.7  # between the penalties of two mirrored tries, so that no freak episode steers a round
IS_EXPONENT = np.isin(TUNED_NAMES, EXPONENT_NAMES)  # the others are positive, and tuned by their logarithm


def as_point(tuning):
    values = np.array([tuning[name] for name in TUNED_NAMES], float)
    return np.where(IS_EXPONENT, values, np.log(np.abs(values) + IS_EXPONENT))


def as_tuning(point):
    values = np.where(IS_EXPONENT, point, np.exp(point))
    return {name: float(f"{value:.4g}") for name, value in zip(TUNED_NAMES, values, strict=True)}


def varied_arguments(seed, number):
    setting = draw_setting(SeedStream.VALIDATION, seed, number, 2, "xr")
    load = np.random.default_rng([seed, number]).uniform(*MORE_LOAD) * setting.load**0.5
    return setting.arguments_at(load * setting.carried_mbps) | {"horizon_slots": 60_000}


def mirrored_penalties(point, trial):
    """Of one episode, at a step to either side of the point."""
    arguments, seed, step = trial
    env = make_env("xr", **arguments)
    penalties = []
    for sign in (1, -1):
        play_quickly(env, TunedPolicy(env, as_tuning(point + sign * step)), seed)
        penalties.append(np.log(env.unwrapped.view.figures()["cost"] + COST_OFFSET))
    return penalties


def tune(options, workers):
    rng = np.random.default_rng(options.seed)
    varied = list(workers.map(functools.partial(varied_arguments, options.seed), range(options.settings)))
    point = as_point(shipped_tuning())
    momentum = np.zeros(len(point))
    for done in range(options.rounds):
        steps = options.spread * rng.standard_normal((options.tries, len(point)))
        trials = []
        for place, step in enumerate(steps):
            pool = LIKE_THE_SUITE if rng.random() < SUITE_SHARE else varied
            seed = SeedStream.VALIDATION.seed(options.seed, done * options.tries + place)
            trials.append((pool[rng.integers(len(pool))], seed, step))
        penalties = np.array(list(workers.map(functools.partial(mirrored_penalties, point), trials, chunksize=4)))

        differences = np.clip(penalties[:, 0] - penalties[:, 1], -MOST_DIFFERENCE, MOST_DIFFERENCE)
        slope = (
            differences @ steps / (np.linalg.norm(differences) * options.spread)
        )  # pure noise has entries of about 1
        momentum = (momentum + slope) / 2
        point -= options.rate * (1 - done / options.rounds) * momentum
        write_whole(TUNINGS_FILE, json_text(as_tuning(point)))
        print(f"round {done + 1}: {np.exp(penalties.mean()) - COST_OFFSET:.3f}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--rounds", type=int, default=80)
    parser.add_argument("--tries", type=int, default=128, help="pairs of mirrored episodes in a round")
    parser.add_argument("--settings", type=int, default=150, help="like the gauntlet's")
    parser.add_argument("--spread", type=float, default=0.25, help="of a try")
    parser.add_argument("--rate", type=float, default=0.08)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, help="processes; the default is one for each core")
    options = parser.parse_args()
    with ProcessPoolExecutor(options.workers) as workers:
        tune(options, workers)
