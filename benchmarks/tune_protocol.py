"""Tunes `Protocol` for both forms of `parallel_env`, by the cross-entropy method on default validation cells.

`Habits`, in agents/uncoordinated/opponents.py, says what each figure does. This rewrites tunings.json beside it.
"""

import json
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import mmwave_gym
from mmwave_agents.seeds import SeedStream
from mmwave_agents.uncoordinated import Protocol, play_agents
from mmwave_agents.uncoordinated.opponents import TUNINGS, Habits

ROUNDS = 25
CANDIDATES = 32
BEST = 8
CELLS_A_ROUND = 12
START = Habits(10, 3, 3, 0, -6, 1, 1, 5, 3, -1, rate_when_complete=0)
SPREAD = Habits(3, 3, 3, 0.5, 1, 1, 1, 1.5, 2, 1, rate_when_complete=1.5)


def mean_slots(env, habits, cells):
    seeds = [SeedStream.VALIDATION.seed(0, cell) for cell in cells]
    return np.mean([play_agents(env, Protocol(seed, habits), seed)["slots_per_packet"] for seed in seeds])


def tune(form):
    env = mmwave_gym.parallel_env(local=form == "local", max_pairings=300)  # a hopeless candidate wastes less
    rng = np.random.default_rng(0)
    mean = np.array(START, float)
    spread = np.array(SPREAD, float)
    for number in range(ROUNDS):
        cells = range(number * CELLS_A_ROUND, (number + 1) * CELLS_A_ROUND)
        candidates = rng.normal(mean, spread, (CANDIDATES, len(mean)))
        slots = [mean_slots(env, Habits(*candidate), cells) for candidate in candidates]
        best = candidates[np.argsort(slots)[:BEST]]
        mean = best.mean(axis=0)
        spread = 0.7 * spread + 0.3 * best.std(axis=0)
        print(f"{form}, round {number + 1}: a median of {np.median(slots):.3f} slots a packet", flush=True)
    return Habits(*mean.round(2).tolist())._asdict()


if __name__ == "__main__":
    forms = ("shared", "local")
    with ProcessPoolExecutor(len(forms)) as pool:
        tunings = dict(zip(forms, pool.map(tune, forms), strict=True))
    TUNINGS.write_text(json.dumps(tunings, indent=2) + "\n", encoding="utf-8")
