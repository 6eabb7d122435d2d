"""Judge a schedule that was made elsewhere. The exit status is 0 if it is legal, and 2 if not."""

import argparse
import dataclasses
from typing import Any

from mmwave_gym.tasks import Flag

from ..environments import NamedEnv, make_env, unwrapped
from ..tasks.delivery import CONTENT_FLAGS
from .flags import add_arguments, add_file_flags


def add_flags(parser: argparse.ArgumentParser, env: NamedEnv | None) -> None:
    add_file_flags(parser)
    parser.add_argument("path", metavar="SCHEDULE", help="JSON, or CSV with the columns pairing, tx and rx")
    parser.add_argument("--partial", action="store_true", help="allow UEs to stay unserved")
    parser.add_argument("--true-cell", metavar="FILE", help="the hidden channel, to confirm the links that failed")
    demand = Flag(None, "count", "packets (the schedule's, else the file's, else 600)")
    add_arguments(parser.add_argument_group("what is delivered"), {"demand": demand, **CONTENT_FLAGS})


def run(path: str, partial: bool = False, true_cell: str | None = None, **arguments: Any) -> None:
    from mmwave_gym import check
    from mmwave_gym.files.text import naming
    from mmwave_gym.schedules.files import load_schedule

    from ..tasks.frames.planning import describe_schedule

    def read(scenario: str) -> Any:
        env = unwrapped(make_env("cell", **arguments | {"scenario": scenario}))
        env.reset(seed=0)
        return env

    changes = {name: arguments.pop(name) for name in CONTENT_FLAGS if name in arguments}
    env = read(arguments["scenario"])
    truth = None if true_cell is None else read(true_cell).cell
    schedule, demand = load_schedule(path, env.cell, arguments.get("demand"), env.demand, **changes)
    with naming(path):
        check(env.cell, demand, schedule, partial, true_cell=truth)
    print(describe_schedule("legal", env.cell, demand, dataclasses.replace(schedule, proven=None, rescued=0), truth))
