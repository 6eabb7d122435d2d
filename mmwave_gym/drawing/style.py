"""Colours that colour-blind readers can tell apart, and saving a figure."""

import contextlib
import io
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from ..basics.validation import printable
from ..files.writing import PathLike, require_writable, write_whole

# Okabe and Ito's palette, less its yellow, which is faint on white.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000")
MARKERS = "osD^vPX*"
INK = "#222222"
FAINT = "#999999"
BEAM = COLOURS[1]
MOST_LABELS = 20  # UEs; above this, names would hide the picture
MOST_LETTERS = 14
STILL_FORMATS = (".png", ".svg", ".pdf")
DPI = 110
PRINT_DPI = 200
_FOR_JOURNALS: Any = {"pdf.fonttype": 42}  # they refuse the fonts of type 3 that matplotlib would embed
MISSING_LETTERS = "the font lacks some letters of these names; set matplotlib's font.family to one that has them"

Colour = str | tuple[float, float, float, float]


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def literal(text: str) -> str:
    """Text that matplotlib will not read as mathematics."""
    return printable(text).replace("$", r"\$")


def label(name: str) -> str:
    return literal(name if len(name) <= MOST_LETTERS else name[: MOST_LETTERS - 1] + "…")


def require_picture(path: PathLike, formats: Sequence[str] = STILL_FORMATS) -> str:
    """The format that a file's name asks for."""
    if (suffix := Path(path).suffix.lower()) not in formats:
        raise ValueError(f"cannot draw {path}: its name must end in {', '.join(formats)}")
    require_writable(path)
    return suffix[1:]


@contextlib.contextmanager
def one_warning_for_missing_letters() -> Iterator[None]:
    """Matplotlib warns for each letter that its fonts lack, every time that it draws one."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    messages = {
        MISSING_LETTERS if "missing from" in str(warning.message) else str(warning.message): warning.category
        for warning in caught
    }
    for message, category in messages.items():
        warnings.warn(message, category, stacklevel=1)


def save_figure(figure: Figure, path: PathLike, for_print: bool = False) -> None:
    buffer = io.BytesIO()
    with one_warning_for_missing_letters(), rc_context(_FOR_JOURNALS):
        figure.savefig(buffer, format=require_picture(path), dpi=PRINT_DPI if for_print else DPI)
    write_whole(path, buffer.getvalue())
