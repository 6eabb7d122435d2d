"""The flags that commands share. One that is not given is not passed on, so each default is written once."""

import argparse
import contextlib
import dataclasses
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NoReturn

from mmwave_gym.basics.validation import printable
from mmwave_gym.engine.arguments import COMMON_ARGUMENTS
from mmwave_gym.tasks import TASKS, Flag, Task

from ..environments import DEFAULT_ENV, NamedEnv
from ..policies.registry import POLICIES
from ..training.settings import Training
from ..values import parse_value

READING_HELP = {
    "ap": "the AP, by name or id, or by its place in the file from 0",
    "unit": "of positions (m, cm, ft, degrees, …) or of links (packets, Mbit/s, Gbit/s, snr, power, gain, loss)",
    "comments": "pass over the lines that start with this, such as '#'",
}


class _PlainHelp(argparse.HelpFormatter):
    """argparse takes a % in a help for the start of a placeholder. Here every help is plain text."""

    def _get_help_string(self, action: argparse.Action) -> str:
        return (action.help or "").replace("%", "%%")


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options, argument_default=argparse.SUPPRESS, allow_abbrev=False, formatter_class=_PlainHelp)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {printable(message)} (see --help)\n")


class _OneOrPair(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        setattr(namespace, self.dest, values[0] if len(values) == 1 else tuple(values))


class KeyValues(argparse.Action):
    """Collects KEY=VALUE into a dict. `const` reads a value."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        collected = vars(namespace).setdefault(self.dest, {})
        given = set()
        for text in values:
            key, equals, value = text.partition("=")
            may_replace = self.dest == "arrival_options" and key not in given  # an advised flag wins
            given.add(key)
            if not equals or (key.replace("-", "_") in collected and not may_replace):
                parser.error(f"{option_string} takes KEY=VALUE, each key once; got {text!r}")
            names_a_node = (self.dest, key) == ("scenario_options", "ap")  # as a text, a number is the file's id
            collected[key.replace("-", "_")] = value if names_a_node else self.const(value)


class _ReadingOption(argparse.Action):
    """Goes into the argument `scenario_options`."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        if self.dest == "columns":
            add_columns_of_the_file(vars(namespace), values)
        else:
            vars(namespace).setdefault("scenario_options", {})[self.dest] = self.const if values == [] else values


def add_columns_of_the_file(options: dict[str, Any], typed: Sequence[str]) -> None:
    """From one --columns, which has either ROLE=TITLE or all the names in order."""
    reading = options.setdefault("scenario_options", {})
    if all("=" in text for text in typed):
        earlier = reading.get("columns")
        reading["columns"] = (earlier if isinstance(earlier, dict) else {}) | dict(text.split("=", 1) for text in typed)
    else:
        reading["columns"] = ",".join(typed).split(",")


_FORMS: dict[str, dict[str, Any]] = {
    "count": {"type": int, "metavar": "N"},
    "number": {"type": float, "metavar": "X"},
    "text": {},
    "value": {"type": parse_value, "metavar": "N"},
    "one or two": {"nargs": "+", "type": parse_value, "action": _OneOrPair, "metavar": "N"},
    "fields": {"nargs": "+", "action": KeyValues, "const": parse_value, "metavar": "KEY=VALUE"},
    "switch": {"action": "store_true"},
    "on or off": {"nargs": "?", "const": True, "type": parse_value, "metavar": "BOOL"},
    "names": {"nargs": "+", "metavar": "NAME"},
}


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def policy_help() -> str:
    return f"{', '.join(POLICIES)}, a run folder or module:object; with options, as in tree-greedy:samples=16"


def by_task(value_of: Callable[[Task], Any]) -> str:
    """For help on a default that each task has its own of."""
    return "(" + ", ".join(f"{value_of(task)} for {name}" for name, task in TASKS.items()) + ")"


def _help_of(flag: Flag) -> str:
    shows_default = flag.default not in (None, ()) and flag.form != "switch"
    return f"{flag.help} ({flag.default})" if shows_default else flag.help


def add_arguments(group: Any, flags: Mapping[str, Flag]) -> None:
    """Flags for arguments of an environment. One whose name the command uses itself is left to the command."""
    for name, flag in flags.items():
        with contextlib.suppress(argparse.ArgumentError):
            group.add_argument(_flag(name), **_FORMS[flag.form], help=_help_of(flag))
            if flag.form == "on or off":
                group.add_argument(_flag(f"no_{name}"), dest=name, action="store_false")


def add_flags_of_tasks(
    parser: argparse.ArgumentParser, flags_by_task: Mapping[str, Mapping[str, Flag]], title: str
) -> None:
    """A group for each set of tasks that share flags. Where tasks differ on a flag, the first sets its form."""
    groups: dict[tuple[str, ...], dict[str, Flag]] = {}
    for name in dict.fromkeys(name for flags in flags_by_task.values() for name in flags):
        owners = {task: flags[name] for task, flags in flags_by_task.items() if name in flags}
        first, *others = owners.values()
        if any(other != first for other in others):
            meanings = "; ".join(f"{task}: {_help_of(flag)}" for task, flag in owners.items())
            first = Flag(None, first.form, meanings)
        groups.setdefault(tuple(owners), {})[name] = first
    for tasks, flags in groups.items():
        add_arguments(parser.add_argument_group(title.format(" or ".join(tasks))), flags)


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("what the scenario's file leaves open")
    for name, meaning in READING_HELP.items():
        group.add_argument(_flag(name), action=_ReadingOption, help=meaning)
    columns = "which column is which, as in x=east y=north; or all their names, in order"
    with contextlib.suppress(argparse.ArgumentError):  # eval has its own, which does this too
        group.add_argument("--columns", action=_ReadingOption, nargs="+", metavar="NAME", help=columns)
    mirror = {"nargs": "?", "const": True, "type": parse_value, "metavar": "BOOL"}
    group.add_argument("--symmetric", action=_ReadingOption, **mirror, help="mirror the links that are given one way")  # type: ignore[arg-type]


def add_file_flags(parser: argparse.ArgumentParser, required: bool = True) -> None:
    """For a command that takes one scenario."""
    count = None if required else "?"
    parser.add_argument("scenario", metavar="FILE", nargs=count, help=COMMON_ARGUMENTS["scenario"].help)
    add_arguments(
        parser.add_argument_group("the cell"), {name: COMMON_ARGUMENTS[name] for name in ("radio", "interference")}
    )
    add_reading_flags(parser)


def env_help(default: str) -> str:
    return f"{', '.join(TASKS)} or an id; put MODULE: before one that a module of yours registers ({default})"


def add_worker_flags(parser: argparse.ArgumentParser, usual_workers: str) -> None:
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help=f"local processes ({usual_workers})")
    cluster = "run on this Ray cluster: HOST:PORT on one of its machines, else ray://HOST:10001"
    where.add_argument("--ray", metavar="ADDRESS", help=cluster)


def add_metric_flag(parser: argparse.ArgumentParser, meaning: str) -> None:
    called = "f(cell, demand, schedule) for frames, and else f(env)"
    several: dict[str, Any] = {"dest": "metrics", "nargs": "+", "action": "extend", "metavar": "MODULE:FUNCTION"}
    parser.add_argument("--metric", **several, help=f"{meaning}: {called}")


def add_wrapper_flag(group: Any) -> None:
    group.add_argument(
        "--wrapper", metavar="MODULE:OBJECT", help="f(env) -> env, to change rewards, observations or masks"
    )


def add_environment_flags(parser: argparse.ArgumentParser, env: NamedEnv | None) -> None:
    """Those of every task, since a run that is resumed needs no --env. Add them last."""
    group = parser.add_argument_group("the environment")
    group.add_argument("--env", help=env_help(DEFAULT_ENV))
    add_wrapper_flag(group)
    add_reading_flags(parser)
    if env is not None:
        add_arguments(group, env.flags)
    added = {} if env is None else env.flags
    others = {name: {key: flag for key, flag in task.flags.items() if key not in added} for name, task in TASKS.items()}
    add_flags_of_tasks(parser, others, "with --env {}")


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
