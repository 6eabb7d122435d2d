"""The flags that commands share. One that is not given is not passed on, so each default is written once."""

import argparse
import dataclasses
from collections.abc import Collection, Iterable
from typing import Any, NoReturn

from mmwave_gym.catalog import ARGUMENTS, COMMON_ARGUMENTS, KINDS
from mmwave_gym.validation import printable

from ..policies.names import OPTIONS
from ..training.settings import Training
from ..values import parse_value

POLICY_HELP = f"{', '.join(OPTIONS)}, a run folder or module:object; with options, as in tree-greedy:samples=16"
EPISODES_HELP = "(" + ", ".join(f"{kind.episodes} for {name}" for name, kind in KINDS.items()) + ")"
READING_HELP = {
    "ap": "the AP, by name, or by its place in the file from 0",
    "unit": "of positions (m, cm, ft, degrees, …) or of links (packets, Mbit/s, Gbit/s, snr, power, gain, loss)",
    "comments": "pass over the lines that start with this, such as '#'",
}


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options, argument_default=argparse.SUPPRESS, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {printable(message)} (see --help)\n")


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


class _ReadingOption(argparse.Action):
    """Goes into the argument `scenario_options`."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        if self.dest == "columns":
            pairs = [text.split("=", 1) for text in values]
            values = dict(pairs) if all(len(pair) == 2 for pair in pairs) else ",".join(values).split(",")
        vars(namespace).setdefault("scenario_options", {})[self.dest] = self.const if values == [] else values


_FORMS: dict[str, dict[str, Any]] = {
    "count": {"type": int, "metavar": "N"},
    "number": {"type": float, "metavar": "X"},
    "text": {},
    "value": {"type": parse_value, "metavar": "N"},
    "one or two": {"nargs": "+", "type": parse_value, "action": _OneOrPair, "metavar": "N"},
    "fields": {"nargs": "+", "action": KeyValues, "const": parse_value, "metavar": "KEY=VALUE"},
    "switch": {"action": "store_true"},
    "on or off": {"nargs": "?", "const": True, "type": parse_value, "metavar": "BOOL"},
    "UEs": {"nargs": "+", "metavar": "NAME"},
}


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def add_arguments(group: Any, names: Iterable[str]) -> None:
    """Flags for these arguments of the environments."""
    for name in names:
        default, form, meaning = ARGUMENTS[name]
        shown = "" if default in (None, ()) or form == "switch" else f" ({default})"
        group.add_argument(_flag(name), **_FORMS[form], help=meaning + shown)
        if form == "on or off":
            group.add_argument(_flag(f"no_{name}"), dest=name, action="store_false")


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("what the scenario's file leaves open")
    for name, meaning in READING_HELP.items():
        group.add_argument(_flag(name), action=_ReadingOption, help=meaning)
    columns = "which column is which, as in x=east y=north; or all their names, in order"
    group.add_argument("--columns", action=_ReadingOption, nargs="+", metavar="NAME", help=columns)
    mirror = {"nargs": "?", "const": True, "type": parse_value, "metavar": "BOOL"}
    group.add_argument("--symmetric", action=_ReadingOption, **mirror, help="mirror the links that are given one way")  # type: ignore[arg-type]


def add_file_flags(parser: argparse.ArgumentParser, *further: str) -> None:
    """For a command that takes one scenario."""
    parser.add_argument("scenario", metavar="FILE", help=ARGUMENTS["scenario"].help)
    add_arguments(parser.add_argument_group("the cell"), ("radio", "interference", *further))
    add_reading_flags(parser)


def add_environment_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the environment")
    group.add_argument("--env", help=f"{', '.join(KINDS)} (cell)")
    group.add_argument(
        "--wrapper", metavar="MODULE:OBJECT", help="f(env) -> env, to change rewards, observations or masks"
    )
    add_arguments(group, COMMON_ARGUMENTS)
    by_owners: dict[str, list[str]] = {}
    for name in (name for name in ARGUMENTS if name not in COMMON_ARGUMENTS):
        by_owners.setdefault(" or ".join(kind.name for kind in KINDS.values() if name in kind.arguments), []).append(
            name
        )
    for owners, names in by_owners.items():
        add_arguments(parser.add_argument_group(f"with --env {owners}"), names)
    add_reading_flags(parser)


def add_training_flags(parser: argparse.ArgumentParser, without: Collection[str]) -> None:
    group = parser.add_argument_group("training")
    for field in dataclasses.fields(Training):
        if field.name not in without:
            meaning = field.metadata["help"]
            kind = field.metadata["type"]
            if kind is bool:
                group.add_argument(_flag(field.name), action="store_true", help=meaning)
            else:
                shown = "" if field.default is None else f" ({field.default})"
                group.add_argument(_flag(field.name), type=kind, help=meaning + shown)
