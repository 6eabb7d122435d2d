"""Each policy's capacity in still cells of flows, as a share of that cell's bound with interference."""

import argparse
import time
import warnings

import gymnasium
import numpy as np
from tables import print_table

import mmwave_agents
from mmwave_agents.evaluation.comparison import evaluation_seeds
from mmwave_agents.evaluation.intervals import margin

WIDE_BEAMS = {"beamwidth_deg": 90, "tx_power_dbm": 18}  # about the SNR of the default beams
# The arguments of the cells, and those of their traffic.
CASES = {
    "stream to 10 UEs": ({}, {"flows": "stream"}),
    "stream to 20": ({"num_ues": 20}, {"flows": "stream"}),
    "stream to 10, wide beams": ({"radio": WIDE_BEAMS}, {"flows": "stream"}),
    "downlink to 10": ({}, {"flows": "downlink", "burst_packets": 100}),
    "16 peers": ({"num_ues": 16}, {"flows": "peers", "burst_packets": 100}),
}
FOR_ANY_FLOWS = ("direct", "earliest-deadline", "max-weight", "backpressure", "tuned-greedy", "lookahead", "pretrained")
FOR_A_STREAM = ("fdmac-h", "pcds")
LONG_DEADLINE_SLOTS = 20_000
TIMING = {"pairing_slots": 100, "switch_slots": 2}


def capacity_in(cell, policy, seed, **arguments):
    return mmwave_agents.capacity([policy], 1, seed, scenario=cell, **arguments).summary()[0]["capacity"]


def figures_in(cell, traffic, seed, horizon_slots):
    """Gives the bound in Mbit/s, its seconds, and all shares of it."""
    started = time.monotonic()
    bound = mmwave_agents.capacity_bound(cell, traffic["flows"], mbps=1, **TIMING, interference=True)
    seconds = time.monotonic() - started
    policies = (*FOR_A_STREAM, *FOR_ANY_FLOWS) if traffic["flows"] == "stream" else FOR_ANY_FLOWS
    rates = {name: capacity_in(cell, name, seed, horizon_slots=horizon_slots, **traffic) for name in policies}
    patient = {"deadline_slots": LONG_DEADLINE_SLOTS, "horizon_slots": 5 * horizon_slots}
    rates["tuned-greedy, with ten times the deadline"] = capacity_in(cell, "tuned-greedy", seed, **patient, **traffic)
    rates["the bound without interference"] = mmwave_agents.capacity_bound(cell, traffic["flows"], mbps=1, **TIMING)
    return bound, seconds, {name: 100 * rate / bound for name, rate in rates.items()}


def column_of(of_the_cells, traffic, cells, horizon_slots):
    env = gymnasium.make("MmWaveFlows-v0", **of_the_cells).unwrapped
    found = []
    for number, seed in enumerate(evaluation_seeds(0, cells)):
        env.reset(seed=seed)
        found.append(figures_in(env.cell, traffic, number, horizon_slots))
    bounds, seconds, shares = zip(*found, strict=True)
    column = {name: with_interval([each[name] for each in shares]) for name in shares[0]}
    return column | {"the bound, Mbit/s": f"{np.mean(bounds):,.0f}", "its longest time, s": f"{max(seconds):.0f}"}


def with_interval(percents):
    return f"{np.mean(percents):.1f} ± {margin(percents) or 0:.1f}"


def main(cases, cells, horizon_slots):
    warnings.simplefilter("always")
    columns = {name: column_of(*CASES[name], cells, horizon_slots) for name in cases}
    print_table("Capacity, in percent of the bound", columns)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--cells", type=int, default=10)
    parser.add_argument("--horizon-slots", type=int, default=160_000)
    main(**vars(parser.parse_args()))
