"""Reads a table's numbers, with either decimal mark and with or without marks between the thousands."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from typing import Protocol

from ...basics.validation import brief

_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "none", "null", "-", "–", "—", "inf", "-inf", "+inf"}
_WHERE_A_COMMA_IS_FREE = (";", "\t", "|")  # with these separators, it may be the decimal mark
_FIRST_GROUP = r"[1-9]\d{0,2}"


def _number_with(mark: str, thousands: str) -> re.Pattern[str]:
    plain = rf"(?:\d++[{mark}]?\d*+|[{mark}]\d++)(?:[eE][-+]?\d++)?"
    grouped = rf"{_FIRST_GROUP}(?:[ '’{thousands}]\d{{3}})++(?:[{mark}]\d++)?"
    an_ip_address = r"\d++(?:\.\d++){3}$"
    return re.compile(rf"[-+]?(?:{plain}|(?!{an_ip_address}){grouped})", re.ASCII)


_NUMBER_WITH = {".": _number_with(".", ","), ",": _number_with(",", ".")}  # by decimal mark
_PLAINLY_WRITTEN = {".": str.maketrans("", "", " '’,"), ",": str.maketrans(",", ".", " '’.")}


class Placed(Protocol):
    @property
    def place(self) -> str: ...


def _normal(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFKC", text).replace("\u2212", "-")


def _possible_marks(text: str) -> str:
    """The decimal marks with which this text is a number."""
    text = _normal(text)
    return "".join(mark for mark, pattern in _NUMBER_WITH.items() if pattern.fullmatch(text))


def is_number(text: str) -> bool:
    return bool(_possible_marks(text))


def is_missing(text: str) -> bool:
    return len(text) < 5 and _normal(text).casefold() in _MISSING


def value_of(text: str, mark: str) -> float:
    """NaN if the text is no number with this decimal mark."""
    text = _normal(text)
    return float(text.translate(_PLAINLY_WRITTEN[mark])) if _NUMBER_WITH[mark].fullmatch(text) else math.nan


def whole_number(text: str) -> int | None:
    """Of 600, 600.0, 6.00E+02 or 1,250; None for any other text, and for 1.000, which may be either of two."""
    if text.isascii() and text.isdigit():
        return int(text) if len(text) < 20 else None
    values = {value for mark in ".," if (value := value_of(text, mark)).is_integer() and abs(value) < 2**53}
    return int(values.pop()) if len(values) == 1 else None


def decimal_mark(cells: Iterable[tuple[Placed, str]], delimiter: str) -> str:
    """The one that the numbers of a table share. `cells` are all that will be read, each with its row."""
    marked = [(row, text, _possible_marks(text)) for row, text in cells if "." in text or "," in text]
    votes = Counter(marks for _, _, marks in marked if len(marks) == 1)
    if votes:
        return votes.most_common(1)[0][0]
    for row, text, marks in marked:
        if marks and ("," in text or delimiter in _WHERE_A_COMMA_IS_FREE):
            raise ValueError(
                f"{row.place}: {text!r} may be a decimal or thousands; write one more decimal, or no separator"
            )
    return "."


def read_number(text: str, row: Placed, what: str, mark: str) -> float:
    value = value_of(text, mark)
    if math.isnan(value) and is_number(text):
        other = _possible_marks(text)
        raise ValueError(f"{row.place}: {text!r} has the decimal mark {other!r}, but others have {mark!r}")
    if not math.isfinite(value):
        raise ValueError(f"{row.place}: {what} must be a number, got {brief(text) if text else 'an empty cell'}")
    return value
