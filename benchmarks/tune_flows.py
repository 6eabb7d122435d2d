"""Tunes the schedulers of flows on validation cells, by evolution strategies, and rewrites their file.

    python benchmarks/tune_flows.py

It tunes `tuned-greedy`'s weights on settings like the gauntlet's and on cells like the suite's. On the latter, it can
also tune `backpressure`'s bias, and how `lookahead` values what is left. It goes on from the figures in the file, which
it saves after every round.
"""

import argparse
import functools
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
from gauntlet import TEXTBOOK
from gauntlet_settings import draw_setting, reports_of

from mmwave_agents.environments import find_env, make_env
from mmwave_agents.schedulers.flows.desk import BACKPRESSURE, TUNED_GREEDY, desk_for
from mmwave_agents.schedulers.flows.greedy import play_pairings_of
from mmwave_agents.schedulers.flows.lookahead import look_ahead_through, lookahead_for
from mmwave_agents.schedulers.flows.tuning import (
    ALWAYS,
    CONTEXTS,
    INPUT_NAMES,
    LOOKAHEAD_NAMES,
    SHAPES,
    TUNINGS_FILE,
    shipped_tunings,
)
from mmwave_agents.seeds import SeedStream
from mmwave_gym.files.writing import json_text, write_whole

# Only the suite's arguments: the cells themselves come from the validation seeds.
SUITE = {name: cell_set.arguments for name, cell_set in find_env("flows").task.suites["flows"].items()}
LIKE_THE_SUITE = [
    *(SUITE[name] for name in ("stream-10", "stream-20", "downlink", "peers")),
    SUITE["headsets"] | {"horizon_slots": 60_000},
    SUITE["downlink"] | {"flows": "uplink"},
]
BIASES = (0.5, 1, 1.5, 2, 3, 4, 6, 8, 12, 16, 24)
WHOLE_EPISODE = 10**9  # pairings

SUITE_SHARE = 0.35  # of the episodes that tune the weights
SUITE_STAKE = 4.0  # how much more each of them counts
LOSS_STAKE = 2.0  # on what an episode costs beyond the best textbook rule's
LIGHT_LOAD = 0.4
MISS_STAKE = 10.0  # on the worst flow's missed share, at a light load
MOST_DIFFERENCE = 1.0  # between the penalties of two mirrored tries, so that no freak episode steers a round
FIRST_CHANCE = 0.2  # of a setting to be drawn, relative to the others
LEAST_CHANCE = 0.03
MOST_CHANCE = 0.6


class Trial(NamedTuple):
    """An episode, and how its report is turned into a penalty."""

    arguments: dict
    seed: int
    unit: float  # of cost
    rivals_cost: float = np.inf
    miss_stake: float = 0.0

    def penalty(self, report):
        excess = max(report["cost"] - self.rivals_cost, 0.0)
        return (report["cost"] + LOSS_STAKE * excess + self.miss_stake * report["worst_missed_share"]) / self.unit


class Curriculum:
    """Draws a setting more often the worse the rule last did there, against the textbook rules."""

    def __init__(self, trials_by_setting, rng):
        self.settings = trials_by_setting
        self.chances = np.full(len(self.settings), FIRST_CHANCE)
        self.rng = rng

    def draw(self, count):
        self.drawn = self.rng.choice(len(self.settings), count, p=self.chances / self.chances.sum())
        return [self.settings[place][self.rng.integers(len(self.settings[place]))] for place in self.drawn]

    def hear(self, trials, penalties):
        """The trials that were last drawn come first."""
        for place, trial, penalty in zip(self.drawn, trials, penalties, strict=False):
            lag = np.clip(penalty - trial.rivals_cost / trial.unit, LEAST_CHANCE, MOST_CHANCE)
            self.chances[place] += 0.6 * (lag - self.chances[place])


def gauntlet_trials(seed, number):
    setting = draw_setting(SeedStream.VALIDATION, seed, number, episodes=3)
    env = make_env("flows", **setting.arguments)
    costs = [[report["cost"] for report in reports_of(rule, env, setting.seeds)] for rule in TEXTBOOK]
    least = min(costs, key=sum)
    miss_stake = MISS_STAKE * (setting.load <= LIGHT_LOAD)
    unit = np.mean(least) + 0.2
    episodes = zip(setting.seeds, least, strict=True)
    return [Trial(setting.arguments, seed, unit, rivals_cost, miss_stake) for seed, rivals_cost in episodes]


def suite_trials(rng, count):
    """New cells each time."""
    kinds = rng.integers(len(LIKE_THE_SUITE), size=count)
    seeds = [SeedStream.VALIDATION.seed(1, int(index)) for index in rng.integers(2**62, 2**63, count)]
    return [Trial(LIKE_THE_SUITE[kind], seed, 0.4 / SUITE_STAKE) for kind, seed in zip(kinds, seeds, strict=True)]


def play_greedily(view, desk):
    play_pairings_of(view.batch.envs, 0, desk, WHOLE_EPISODE)


def play_looking_ahead(view, desk):
    look_ahead_through(view.batch.envs, 0, desk, lookahead_for(view, tries=8, depth=3, seed=0), WHOLE_EPISODE)


def penalties_of(trial, candidates, kind=TUNED_GREEDY, play=play_greedily):
    """Each candidate's in one episode, and whether that had each shape of flow in each context."""
    env = make_env("flows", **trial.arguments)
    env.reset(seed=trial.seed)
    start = env.get_state()
    penalties = []
    for tunings in candidates:
        env.set_state(start)
        desk = desk_for(env.source, kind, tunings)
        play(env.view, desk)
        penalties.append(trial.penalty(env.view.figures()))
    met = np.zeros((len(SHAPES), len(CONTEXTS)), bool)
    np.logical_or.at(met, desk.shapes[0], desk.contexts[0] != 0)
    return np.array(penalties), met


def descend(play_all, as_tunings, start, rng, options):
    """Yields the estimate after each round. `start` is shapes × figures × contexts, or has only the first context.

    Each episode is played twice, with a random step added and taken off. The difference tells the slope along it.
    """
    figures = start
    momentum = np.zeros_like(start)
    recent = []
    for number in range(options.rounds):
        steps = rng.standard_normal((options.episodes, *start.shape))
        mirrored = [[as_tunings(figures + sign * options.spread * step) for sign in (1, -1)] for step in steps]
        penalties, met = play_all(mirrored)  # (episodes, 2) and (episodes, shapes, contexts)

        differences = np.clip(penalties[:, 0] - penalties[:, 1], -MOST_DIFFERENCE, MOST_DIFFERENCE)
        evidence = differences[:, None, None, None] * met[:, :, None, : start.shape[2]]
        slopes = (evidence * steps).sum(axis=0)
        noise = np.sqrt((evidence**2).sum(axis=0)) + 1e-9
        momentum = 0.7 * momentum + 0.3 * slopes / noise
        figures = figures - options.pace * (1 - 0.8 * number / options.rounds) * momentum

        print(f"round {number + 1}: the median penalty is {np.median(penalties):.3f}", flush=True)
        recent.append(figures)
        yield as_tunings(np.mean(recent[-max(len(recent) // 6, 1) :], axis=0))


def play_each(workers, trials, candidates, **how):
    played = workers.map(functools.partial(penalties_of, **how), trials, candidates, chunksize=4)
    return map(np.array, zip(*played, strict=True))


def tune_weights(workers, tunings, rng, options):
    drawn = workers.map(functools.partial(gauntlet_trials, options.seed), range(options.settings))
    curriculum = Curriculum(list(drawn), rng)
    of_the_suite = round(SUITE_SHARE * options.episodes)

    def play_all(candidates):
        trials = curriculum.draw(options.episodes - of_the_suite) + suite_trials(rng, of_the_suite)
        penalties, met = play_each(workers, trials, candidates)
        curriculum.hear(trials, penalties.min(axis=1))
        return penalties, met

    def as_tunings(weights):
        changed = tunings.copy()
        changed["weights"] = weights
        return changed

    yield from descend(play_all, as_tunings, tunings["weights"], rng, options)


def tune_bias(workers, tunings, rng, options):
    candidates = np.tile(tunings, (len(BIASES), 1))
    candidates["bias"] = np.array(BIASES)[:, None]
    trials = suite_trials(rng, options.episodes)
    penalties, met = play_each(workers, trials, [candidates] * len(trials), kind=BACKPRESSURE)
    totals = met[:, :, ALWAYS].T @ penalties  # (shapes, biases)
    changed = tunings.copy()
    changed["bias"] = np.take(BIASES, totals.argmin(axis=1))
    yield changed


def tune_search(workers, tunings, rng, options):
    def play_all(candidates):
        return play_each(workers, suite_trials(rng, options.episodes), candidates, play=play_looking_ahead)

    def as_tunings(logarithms):
        changed = tunings.copy()
        for name, values in zip(LOOKAHEAD_NAMES, np.exp(logarithms[..., ALWAYS]).T, strict=True):
            changed[name] = values
        return changed

    start = np.log([[max(tuning[name], 0.01) for name in LOOKAHEAD_NAMES] for tuning in tunings])
    yield from descend(play_all, as_tunings, start[..., None], rng, options)


def save(tunings):
    by_shape = {
        shape: {
            "weights": dict(zip(INPUT_NAMES, tuning["weights"].round(3).tolist(), strict=True)),
            "bias": float(tuning["bias"]),
            "lookahead": {name: round(float(tuning[name]), 3) for name in LOOKAHEAD_NAMES},
        }
        for shape, tuning in zip(SHAPES, tunings, strict=True)
    }
    write_whole(TUNINGS_FILE, json_text(by_shape))


PARTS = {"weights": tune_weights, "bias": tune_bias, "search": tune_search}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--part", choices=PARTS, default="weights")
    parser.add_argument("--rounds", type=int, default=400)
    parser.add_argument("--episodes", type=int, default=200, help="in each round")
    parser.add_argument("--settings", type=int, default=1500, help="like the gauntlet's, of three episodes each")
    parser.add_argument("--spread", type=float, default=0.17, help="of the random steps")
    parser.add_argument("--pace", type=float, default=0.06, help="of the descent, at first")
    parser.add_argument("--seed", type=int, default=1, help="picks the validation cells; training validates on 0")
    parser.add_argument("--workers", type=int, help="processes; the default is one for each core")
    options = parser.parse_args()
    with ProcessPoolExecutor(options.workers) as workers:
        for tuned in PARTS[options.part](workers, shipped_tunings(), np.random.default_rng(options.seed), options):
            save(tuned)
