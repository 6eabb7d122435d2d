"""Reads dates and times of day as seconds. dateutil knows their spellings, and is asked once for each minute."""

import datetime
import re
from collections.abc import Sequence

import numpy as np
from dateutil import parser

from ...basics.validation import Floats, brief

DATE_FORMATS = ("dmy", "mdy", "ymd")  # the order of the day, the month and the year
DAY_S = 86_400
LONGEST_TEXT = 80
_NO_DATE = datetime.datetime(1970, 1, 1)  # for a time of day that stands alone
_COMPACT_MINUTE = r"(?:19|20)\d\d[01]\d[0-3]\d[T ]?[012]\d[0-5]\d"
_AROUND_SECONDS = re.compile(rf"(?m)^(?:(.*?\d:\d\d):|({_COMPACT_MINUTE}))(\d\d(?:[.,]\d+)?)(?!\d)(.*)$|^(.*)$")
_DAY = r"\d([-/.])\d+\1\d|\d[-. ]+[a-z]{3,}[-., ]+\d|[a-z]{3}\.? +\d+,? +\d{4}"
_DATE = re.compile(rf"(?i){_DAY}|\d:\d\d:\d\d|^{_COMPACT_MINUTE}\d\d(?!\d)")
_THREE_NUMBERS = re.compile(r"(?<![\d:])(\d{1,4})([-/.])(\d\d?)\2(\d{1,4})")


class TwoReadingsError(ValueError):
    """The dates could be in either of two formats, which give other times."""


class Calendar:
    """The minutes that a column has met. Only all of them together tell whether 01/02 is in January or in February."""

    def __init__(self) -> None:
        self._minutes: dict[str, int] = {}

    def read(self, texts: Sequence[str]) -> Floats:
        """The number of each text's minute and its seconds, as (texts, 2)."""
        parts = _AROUND_SECONDS.findall("\n".join(text.strip().replace("\n", " ") for text in texts))
        minutes = [
            self._minutes.setdefault(one + two + zone + whole, len(self._minutes)) for one, two, _, zone, whole in parts
        ]
        seconds = [float(part[2].replace(",", ".") or 0) for part in parts]
        return np.column_stack([minutes, seconds])[: len(texts)]

    def seconds(self, read: Floats, date_format: str | None = None) -> Floats:
        """From all that `read` gave, to seconds since the earliest minute."""
        zones: set[str] = set()
        formats = [date_format] if date_format else DATE_FORMATS
        starts = np.array([[_seconds_since_1970(minute, each, zones) for minute in self._minutes] for each in formats])
        possible = starts[~np.isnan(starts).any(axis=1)]  # (formats, minutes)
        if not len(possible):
            misfit = list(self._minutes)[np.isnan(starts).argmax(axis=1).max()]
            raise ValueError(f"the time must be a date, in the form of the others; got {brief(misfit)}")
        if len(zones) > 1:
            raise ValueError(
                f"its times are in {' and '.join(sorted(zones))}; write each zone as an offset, like +02:00"
            )
        readings = possible - possible.min(axis=1, keepdims=True)
        if (readings != readings[0]).any():
            raise TwoReadingsError(f"a date such as {brief(next(iter(self._minutes)))} can be read in two ways")
        seconds = readings[0][read[:, 0].astype(int)] + read[:, 1]
        has_no_dates = np.abs(possible).max() < 2 * DAY_S
        return np.unwrap(seconds, period=DAY_S) if has_no_dates else seconds  # past midnight


def _seconds_since_1970(text: str, date_format: str, zones: set[str]) -> float:
    """NaN for a text that is no date of this format. A zone that has a name and no offset is added to `zones`."""

    def offset_of(name: str | None, offset: int | None) -> int:
        zones.update([name] if name and offset is None else [])
        return offset or 0

    numbers = _THREE_NUMBERS.search(text)
    order = "ymd" if re.match(r"\d{4}", text) else date_format
    try:
        moment = parser.parse(
            text, default=_NO_DATE, dayfirst=order == "dmy", yearfirst=order == "ymd", tzinfos=offset_of
        )
        seconds = moment.replace(tzinfo=moment.tzinfo or datetime.UTC).timestamp()
    except (ValueError, ArithmeticError):
        return np.nan
    day = numbers and int(numbers.group(1, 3, 4)[order.index("d")])
    has_that_order = day in (None, moment.day)  # dateutil takes another order where that one cannot be
    is_a_bare_number = re.fullmatch(r"\d{0,11}([.,]\d*)?", text) is not None
    return seconds if has_that_order and not is_a_bare_number else np.nan


def is_date(text: str) -> bool:
    """A date, a time of day with its seconds, or both."""
    try:
        return len(text) <= LONGEST_TEXT and _DATE.search(text) is not None and len(read_dates([text])) == 1
    except ValueError:
        return False


def read_dates(texts: Sequence[str]) -> Floats:
    calendar = Calendar()
    return calendar.seconds(calendar.read(texts))
