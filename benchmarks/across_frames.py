"""What there is to gain in MmWaveTraffic-v0 by choosing a frame's schedule with the later frames in mind.

In a cell that holds still, a frame hands on nothing but its length. So a schedule matters by two figures: when its UEs
are served on average, and when it ends. One rule weighs them alike in every frame. Its rival picks among the same
schedules with hindsight, for each size of frame in each run, knowing all the arrivals to come.
"""

import argparse

import numpy as np

from mmwave_agents import optimal, tree_greedy
from mmwave_agents.evaluation.intervals import margin
from mmwave_agents.seeds import SeedStream
from mmwave_gym import Schedule, TrafficEnv

LOADS = (2, 3, 4)
TRIES = 64
WEIGHTS = (0, 0.5, 1, 2, 4, 100)  # of a frame's length, beside the mean time at which a UE is served
PACKETS = 600  # at which the schedules are drawn up


def trade_offs(cell):
    """The links of the best schedule under each weight."""
    schedules = [optimal(cell, PACKETS), *(tree_greedy(cell, PACKETS, 2, seed) for seed in range(TRIES))]

    def cost(schedule, weight):
        ends = np.cumsum([pairing.slots for pairing in schedule.pairings])
        served = [len(pairing.links) for pairing in schedule.pairings]
        return np.average(ends, weights=served) + weight * ends[-1]

    best = (min(schedules, key=lambda schedule, weight=weight: cost(schedule, weight)) for weight in WEIGHTS)
    return [tuple(pairing.links for pairing in schedule.pairings) for schedule in best]


def delays(env, seed):
    """The mean delay under each weight, and the least that hindsight finds."""
    plans = trade_offs(env.draw_run(seed).cells.first)
    sizes = set()

    def delay(usual, by_size):
        def scheduler(cell, demand):
            sizes.add(demand.bit_length())
            return Schedule.from_links(cell, demand, by_size.get(demand.bit_length(), usual))

        return env.simulate(scheduler, seed)["mean_delay"]

    by_weight = [delay(plan, {}) for plan in plans]
    usual = plans[np.argmin(by_weight)]
    chosen = {}
    for size in sorted(sizes):
        chosen[size] = min(
            dict.fromkeys([usual, *plans]), key=lambda plan, size=size: delay(usual, chosen | {size: plan})
        )
    return by_weight, delay(usual, chosen)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--runs", type=int, default=20)
options = parser.parse_args()
for load in LOADS:
    env = TrafficEnv(load=load)
    runs = [delays(env, SeedStream.EVALUATION.seed(0, run)) for run in range(options.runs)]
    by_weight, with_hindsight = map(np.array, zip(*runs, strict=True))
    best = (by_weight / with_hindsight[:, None]).mean(axis=0).argmin()
    gains = 1 - with_hindsight / by_weight[:, best]
    print(
        f"load {load}: hindsight gains {gains.mean():.2%} ± {margin(gains):.2%} on the weight {WEIGHTS[best]}",
        flush=True,
    )
