"""Judge a schedule that was made elsewhere. The exit status is 0 if it is legal, and 2 if not."""

import argparse
import dataclasses
from typing import Any

from .flags import add_cell_flags
from .schedule import describe


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="FILE", help="paper, a file, or a folder of ray-traced channels")
    parser.add_argument("path", metavar="SCHEDULE", help="JSON, or CSV with the columns pairing, tx and rx")
    parser.add_argument("--demand", type=int, metavar="N", help="packets (the schedule's, else the file's, else 600)")
    parser.add_argument("--partial", action="store_true", help="allow UEs to stay unserved")
    add_cell_flags(parser)


def run(path: str, partial: bool = False, **arguments: Any) -> None:
    from mmwave_gym import check
    from mmwave_gym.files.schedules import load_schedule
    from mmwave_gym.files.text import naming

    from ..environments import make_env

    env = make_env("cell", **arguments)
    env.reset(seed=0)
    schedule, demand = load_schedule(path, env.cell, arguments.get("demand"), env.demand)
    with naming(path):
        check(env.cell, demand, schedule, partial)
    print(describe("legal", env.cell, demand, dataclasses.replace(schedule, proven=None, rescued=0)))
