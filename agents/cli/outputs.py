"""The files that a command writes at its end."""

import argparse
import itertools
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from mmwave_gym.files.writing import require_outputs, write_whole

TABLES = ("csv", "markdown", "latex")
OUTPUT_FLAGS = ("json", *TABLES, "plot")


def add_result_flags(parser: argparse.ArgumentParser, picture: str) -> None:
    files = parser.add_argument_group("files to write")
    files.add_argument("--json", metavar="FILE", help="everything that was measured")
    files.add_argument("--plot", metavar="FILE", help=f"{picture}, as PNG, SVG or PDF")
    for style in TABLES:
        files.add_argument(f"--{style}", metavar="FILE", help="the table")


def write_result(result: Any, kind: str, path: str) -> None:
    """For a result that has `table`, `save` and `plot`."""
    if kind in TABLES:
        write_whole(path, result.table(kind))
    else:
        (result.save if kind == "json" else result.plot)(path)


def take_outputs(options: dict[str, Any], animated: bool = False) -> dict[str, str]:
    """Remove the files to write from the options, and refuse now any that could not be written later."""
    files = {name: options.pop(name) for name in OUTPUT_FLAGS if name in options}
    require_outputs(files.values(), reading=options.get("scenario"))
    if "plot" in files:
        from mmwave_gym.drawing import style

        style.require_picture(files["plot"], (*style.STILL_FORMATS, *[".gif"] * animated))
    return files


def unused_name(wanted: str) -> str:
    """This name if no file has it, and else the first free one of name-2, name-3, …."""
    path = Path(wanted)
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
    return str(next(name for name in itertools.chain([path], numbered) if not name.exists()))


def finish(text: str, files: Mapping[str, str], write: Callable[[str, str], None]) -> None:
    """Print the text and write every file, whatever becomes of the others."""
    faults = []
    try:
        print(text, flush=True)
    finally:  # a closed pipe must not cost the files
        for kind, path in files.items():
            try:
                write(kind, path)
            except (ValueError, OSError) as error:
                faults.append(str(error))
        if faults:
            raise ValueError("; ".join(faults))
