"""Prints the figures of docs/speed.md. Run it on an idle machine."""

import argparse

from costs import horizon, largest_cell, pieces, schedulers, start_up, states
from flow_costs import flow_growth, flow_schedulers, flow_steps, largest_flows, real_time
from stepping import against_peers, against_release, by_scores, growth
from workers import two_workers
from xr_costs import largest_xr, xr_growth, xr_schedulers, xr_steps


def training(peers):
    from training import training  # torch loads last: a child's peak memory starts from its parent's

    return training(peers)


def networks(peers):
    from training import networks

    return networks(peers)


STEPPING = (against_peers, flow_steps, xr_steps, by_scores, against_release)
GROWTH = (growth, horizon, pieces, flow_growth, xr_growth)
SEARCH = (schedulers, flow_schedulers, xr_schedulers, real_time, states)
TRAINING = (two_workers, networks, training)
IN_ORDER = (largest_cell, largest_flows, largest_xr, start_up, *STEPPING, *GROWTH, *SEARCH, *TRAINING)
PARTS = {part.__name__: part for part in IN_ORDER}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--peers", metavar="PYTHON", help="of an environment with benchmarks/peers.txt installed")
parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
options = parser.parse_args()

print("| what | measured |\n|---|---|")
for name in options.only:
    for row in PARTS[name](options.peers):
        print("|", " | ".join(row), "|", flush=True)
