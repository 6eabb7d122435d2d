"""The command `mmwave-gym`. Each subcommand imports what it needs only when it runs, so that --help is quick."""

import argparse
import os
import shlex
import sys
import traceback
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

import mmwave_gym
from mmwave_gym.basics.extras import MissingExtraError
from mmwave_gym.basics.signs import SPELT_OUT
from mmwave_gym.basics.validation import printable
from mmwave_gym.files import inputs

from ..environments import NamedEnv, find_env
from . import capacity, check, evaluate, inspect, relaying, reproduce, schedule, sweep, train
from .flags import Parser
from .outputs import OUTPUT_FLAGS

COMMANDS = {
    "train": train,
    "eval": evaluate,
    "schedule": schedule,
    "capacity": capacity,
    "check": check,
    "inspect": inspect,
    "relaying": relaying,
    "reproduce": reproduce,
    "sweep": sweep,
}
KEPT_IN_THE_RESULT = ("eval", "capacity")  # these get their own command line, as `as_typed`
MISTAKE = 2
INTERRUPTED = 130


def build_parser(env: NamedEnv | None = None) -> Parser:
    """`env` is what the command line names, whose arguments become flags."""
    parser = Parser(prog="mmwave-gym", description="Link scheduling in directional 60 GHz cells.")
    parser.add_argument("--version", action="version", version=mmwave_gym.__version__)
    debug: dict[str, Any] = {"action": "store_true", "help": "show the traceback of an error"}
    parser.add_argument("--debug", **debug)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, module in COMMANDS.items():
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        command.add_argument("--debug", **debug)
        module.add_flags(command, env)
    return parser


def _named_env(argv: Sequence[str] | None) -> NamedEnv | None:
    """A user's module must be imported before its flags can be read."""
    parser = Parser(prog="mmwave-gym", add_help=False)
    parser.add_argument("--env")
    parser.add_argument("--debug", action="store_true")
    options, _ = parser.parse_known_args(argv)
    try:
        return find_env(options.env) if "env" in options else None
    except ValueError as error:
        if "debug" in options:
            _show_traceback(error)
        parser.exit(MISTAKE, f"mmwave-gym: {printable(' '.join(str(error).splitlines()))}\n")


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    return build_parser(_named_env(argv)).parse_args(argv)


def _show_traceback(error: BaseException) -> None:
    cause: BaseException | None = error
    while cause is not None:
        cause.__suppress_context__ = False
        cause = cause.__context__
    traceback.print_exception(error)


def _say(line: str) -> None:
    print(printable(" ".join(line.splitlines())), file=sys.stderr)


def _run(command: str, options: dict[str, Any]) -> int:
    said: set[str] = set()

    def show_warning(message: object, *_: object, **__: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            _say(f"warning: {message}")

    outputs = [options[name] for name in OUTPUT_FLAGS if name in options]
    with warnings.catch_warnings(), inputs.watching(outputs, _say):
        warnings.showwarning = show_warning
        return COMMANDS[command].run(**options) or 0


def _was_meant(error: Exception) -> bool:
    """Whether this package raised it on purpose, or it merely came through, as one of NumPy's would."""
    last = traceback.extract_tb(error.__traceback__)[-1]
    homes = tuple(os.path.dirname(path) for path in (mmwave_gym.__file__, os.path.dirname(__file__)))
    return isinstance(error, OSError) or (
        last.filename.startswith(homes) and (last.line or "raise").startswith("raise")
    )


def main(argv: Sequence[str] | None = None) -> NoReturn:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors=SPELT_OUT)  # for a sign or a name that its encoding lacks
    options = vars(parse_arguments(argv))
    command = options.pop("command")
    debug = options.pop("debug", False)
    if command in KEPT_IN_THE_RESULT:
        options["as_typed"] = shlex.join(["mmwave-gym", *(sys.argv[1:] if argv is None else argv)])
    try:
        status = _run(command, options)
        sys.stdout.flush()
    except KeyboardInterrupt:
        print("stopped", file=sys.stderr)
        status = INTERRUPTED
    except BrokenPipeError:  # the reader, such as `head`, has left
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 1
    except (ValueError, OSError, MissingExtraError) as error:
        if debug:
            _show_traceback(error)
        _say(f"mmwave-gym {command}: {error}" + " (--debug shows where)" * (not debug and not _was_meant(error)))
        status = MISTAKE
    sys.exit(status)
