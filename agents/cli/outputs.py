"""The files that a command writes at its end."""

from collections.abc import Callable, Mapping
from typing import Any

OUTPUT_FLAGS = ("json", "csv", "markdown", "latex", "plot")


def take_outputs(options: dict[str, Any], animated: bool = False) -> dict[str, str]:
    """Remove the files to write from the options, and refuse now any that could not be written later."""
    from mmwave_gym.files.writing import require_outputs

    files = {name: options.pop(name) for name in OUTPUT_FLAGS if name in options}
    require_outputs(files.values(), reading=options.get("scenario"))
    if "plot" in files:
        from mmwave_gym.drawing import style

        style.require_picture(files["plot"], (*style.STILL_FORMATS, *[".gif"] * animated))
    return files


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
