"""Show when relaying pays: multicast, PCDS, whole frames and pieces, against power, room, people and switch_slots."""

import argparse
import functools
from typing import Any

from mmwave_gym.basics.validation import printable
from mmwave_gym.engine.arguments import COMMON_ARGUMENTS

from ..environments import NamedEnv
from .flags import add_arguments
from .outputs import add_result_flags, finish, take_outputs, unused_name, write_result


def add_flags(parser: argparse.ArgumentParser, env: NamedEnv | None) -> None:
    parser.add_argument("--episodes", type=int, metavar="N", help="the cells at each point (300)")
    parser.add_argument("--seed", type=int, help="picks the cells (0)")
    parser.add_argument("--num-ues", type=int, metavar="N", help="(10)")
    add_arguments(parser, {"radio": COMMON_ARGUMENTS["radio"]})
    add_result_flags(parser, "the figure (a new file in results/)")


def run(**options: Any) -> None:
    from ..experiments.relaying import compare_relaying

    files = take_outputs(options)
    files.setdefault("plot", unused_name("results/relaying.png"))
    result = compare_relaying(progress=True, **options)
    finish(str(result), files, functools.partial(write_result, result))
    print(f"The figure is {printable(files['plot'])}")
