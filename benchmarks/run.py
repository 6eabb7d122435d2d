"""Prints the table of docs/speed.md. Run it on an idle machine."""

import argparse

from costs import horizon, largest_cell, pieces, schedulers, start_up, states
from stepping import against_peers, against_release, growth


def training(peers):
    from training import training  # torch loads last: a child's peak memory starts from its parent's

    return training(peers)


def networks(peers):
    from training import networks

    return networks(peers)


PARTS = (largest_cell, start_up, against_peers, against_release, growth, horizon, schedulers, pieces, states)
PARTS = {part.__name__: part for part in (*PARTS, networks, training)}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--peers", metavar="PYTHON", help="of an environment with benchmarks/peers.txt installed")
parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
options = parser.parse_args()

print("| what | measured | target |\n|---|---|---|")
for name in options.only:
    for row in PARTS[name](options.peers):
        print("|", " | ".join(row), "|", flush=True)
