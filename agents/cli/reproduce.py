"""Draw every simulation figure of the paper, and compare its percentages with ours."""

import argparse
from typing import Any

from ..environments import NamedEnv


def add_flags(parser: argparse.ArgumentParser, env: NamedEnv | None) -> None:
    parser.add_argument("--out", metavar="FOLDER", help="(results/paper, or results/paper-quick)")
    parser.add_argument("--quick", action="store_true", help="4 cells in place of 100")
    parser.add_argument("--cells", type=int, metavar="N", help="any other number of cells")
    parser.add_argument("--seed", type=int, help="picks the cells (0)")
    parser.add_argument("--workers", type=int, metavar="N", help="processes (one a core)")
    parser.add_argument("--overwrite", action="store_true", help="replace the figures in --out")


def run(out: str | None = None, quick: bool = False, **options: Any) -> None:
    from ..experiments.reproduce import QUICK_CELLS, reproduce

    folder = out or ("results/paper-quick" if quick else "results/paper")
    print(reproduce(folder, **({"cells": QUICK_CELLS} | options if quick else options)))
    print(f"The plots and their numbers are in {folder}")
