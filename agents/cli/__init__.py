"""The command `mmwave-gym`. Each subcommand imports what it needs only when it runs, so that --help is quick."""

import os
import sys
import threading
from collections.abc import Sequence
from typing import NoReturn

import mmwave_gym

from ..extras import MissingExtraError
from . import check, evaluate, reproduce, schedule, sweep, train
from .flags import Parser

COMMANDS = {
    "train": train,
    "eval": evaluate,
    "schedule": schedule,
    "check": check,
    "reproduce": reproduce,
    "sweep": sweep,
}
MISTAKE, INTERRUPTED = 2, 130


def build_parser() -> Parser:
    parser = Parser(prog="mmwave-gym", description="Link scheduling in directional 60 GHz cells.")
    parser.add_argument("--version", action="version", version=mmwave_gym.__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, module in COMMANDS.items():
        module.add_flags(commands.add_parser(name, help=module.__doc__, description=module.__doc__))
    return parser


def main(argv: Sequence[str] | None = None) -> NoReturn:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # for a name that the terminal's encoding lacks
    options = vars(build_parser().parse_args(argv))
    command = options.pop("command")
    try:
        status = COMMANDS[command].run(**options) or 0
        sys.stdout.flush()
    except KeyboardInterrupt:
        print("stopped", file=sys.stderr)
        status = INTERRUPTED
    except BrokenPipeError:  # the reader, such as `head`, has left
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 1
    except (ValueError, OSError, MissingExtraError) as error:
        print(f"mmwave-gym {command}: {' '.join(str(error).splitlines())}", file=sys.stderr)
        status = MISTAKE
    if any(thread.name == "milp" for thread in threading.enumerate()):  # a normal exit would wait for it, or crash
        sys.stdout.flush()
        os._exit(status)
    sys.exit(status)
