"""The flags that commands share. One that is not given is not passed on, so each default is written once."""

import argparse
import dataclasses
from collections.abc import Collection
from typing import Any, NoReturn

from ..policies.names import OPTIONS
from ..training.settings import Training
from ..values import parse_value

POLICY_HELP = f"{', '.join(OPTIONS)}, a run folder or module:object; with options, as in tree-greedy:samples=16"


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options, argument_default=argparse.SUPPRESS, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see --help)\n")


class _OneOrPair(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        setattr(namespace, self.dest, values[0] if len(values) == 1 else tuple(values))


class KeyValues(argparse.Action):
    """Collects KEY=VALUE into a dict. `const` reads a value."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        collected = vars(namespace).setdefault(self.dest, {})
        for text in values:
            key, equals, value = text.partition("=")
            if not equals or key.replace("-", "_") in collected:
                parser.error(f"{option_string} takes KEY=VALUE, each key once; got {text!r}")
            collected[key.replace("-", "_")] = self.const(value)


def add_cell_flags(parser: argparse.ArgumentParser, title: str = "the cell") -> Any:
    """The flags that change a cell read from a file."""
    group = parser.add_argument_group(title)
    fields: dict[str, Any] = {"nargs": "+", "action": KeyValues, "const": parse_value, "metavar": "KEY=VALUE"}
    group.add_argument("--radio", **fields, help="fields of Radio, as in beamwidth_deg=60 rate_model=802.11ad")
    group.add_argument("--interference", nargs="?", const=True, type=parse_value, metavar="BOOL", help="rule 3 (on)")
    group.add_argument("--no-interference", dest="interference", action="store_false")
    return group, fields


def add_routing_flags(group: Any) -> None:
    group.add_argument("--routing", help="free, or pcds to allow only the hops of Algorithm 1 (free)")
    group.add_argument("--max-hops", type=parse_value, metavar="N", help="for Algorithm 1; None is no limit (4)")


def add_environment_flags(parser: argparse.ArgumentParser) -> None:
    group, fields = add_cell_flags(parser, "the environment")
    one_or_pair = {"nargs": "+", "type": parse_value, "action": _OneOrPair}
    group.add_argument("--env", help="cell or traffic (cell)")
    group.add_argument("--num-ues", type=int, metavar="N", help="1 to 500 (10)")
    group.add_argument("--area-m", **one_or_pair, metavar="M", help="the side of the square, or width and depth (10)")
    group.add_argument("--demand", **one_or_pair, metavar="N", help="packets, or the least and the most (600)")
    group.add_argument("--scenario", metavar="FILE", help="paper, a file, or a folder of ray-traced channels")
    group.add_argument("--room", **fields, help="fields of Room, as in blockers=5 layout=clustered")
    add_routing_flags(group)
    group.add_argument("--strict", action="store_true", help="stop at a masked action")
    group.add_argument("--render-mode", metavar="MODE", help="human shows each step of an evaluation")
    traffic = parser.add_argument_group("with --env traffic")
    traffic.add_argument("--load", type=float, help="(3)")
    traffic.add_argument("--arrivals", help="poisson or ipp (poisson)")
    traffic.add_argument("--horizon-slots", type=int, metavar="N", help="(100000; in train, 2000)")
    traffic.add_argument("--deadline-slots", type=int, metavar="N", help="(25000)")


def add_training_flags(parser: argparse.ArgumentParser, without: Collection[str]) -> None:
    group = parser.add_argument_group("training")
    for field in dataclasses.fields(Training):
        if field.name not in without:
            flag, meaning = "--" + field.name.replace("_", "-"), field.metadata["help"]
            if isinstance(field.default, bool):
                group.add_argument(flag, action="store_true", help=meaning)
            else:
                group.add_argument(flag, type=type(field.default), help=f"{meaning} ({field.default})")
