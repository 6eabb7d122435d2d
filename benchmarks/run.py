"""Prints the table of docs/speed.md. Run it on an idle machine."""

import argparse

from costs import horizon, largest_cell, schedulers, start_up
from stepping import against_peers, growth


def training(peers):
    from training import training  # torch loads last: a child's peak memory starts from its parent's

    return training(peers)


PARTS = {part.__name__: part for part in (largest_cell, start_up, against_peers, growth, horizon, schedulers, training)}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--peers", metavar="PYTHON", help="of an environment with benchmarks/peers.txt installed")
parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
options = parser.parse_args()

print("| what | measured | target |\n|---|---|---|")
for name in options.only:
    for row in PARTS[name](options.peers):
        print("|", " | ".join(row), "|", flush=True)
