"""Reads dates and times of day as seconds. dateutil knows their spellings, and is asked once for each minute."""

import contextlib
import datetime
import re
import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...validation import Floats

DAY_S = 86_400
LONGEST_TEXT = 80
_NO_DATE = datetime.datetime(1970, 1, 1)  # for a time of day that stands alone
_SECONDS = re.compile(r"(?<=\d:\d\d):(\d\d(?:[.,]\d++)?)")
_DATE = re.compile(r"\d+([-/.])\d+\1\d+|\d[-. ]+[^\W\d]{3,}[-., ]+\d|[^\W\d]{3,}\.? +\d+,? +\d{4}")


def _seconds_since_1970(text: str, day_first: bool) -> float:
    """NaN for a text that is no date. One with no time zone counts as UTC, which has no summer time."""
    from dateutil import parser

    moment = None
    with contextlib.suppress(ValueError):
        moment = datetime.datetime.fromisoformat(text)  # far quicker
    if moment is None:
        starts_with_the_year = text[:4].isdigit()
        with contextlib.suppress(ValueError, ArithmeticError), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about a zone's name, which is the same in every row
            moment = parser.parse(text, default=_NO_DATE, dayfirst=day_first and not starts_with_the_year)
    try:
        return np.nan if moment is None else moment.replace(tzinfo=moment.tzinfo or datetime.UTC).timestamp()
    except (ValueError, OverflowError):  # a zone that is more than a day off
        return np.nan


def is_date(text: str) -> bool:
    """A date, a time of day with its seconds, or both."""
    return Calendar().place_of(text)[0] >= 0


class Calendar:
    """The minutes that a column has met. Only all of them together tell whether 01/02 is in January or in February."""

    def __init__(self) -> None:
        self._minutes: dict[str, int] = {}
        self._month_first: list[float] = []

    def place_of(self, text: str) -> tuple[int, float]:
        """The number of this text's minute, or −1 if it is no date; and its seconds."""
        found = _SECONDS.search(text)
        minute = text if found is None else text[: found.start()] + text[found.end() :]
        number = self._minutes.get(minute)
        if number is None:
            may_be_one = len(text) <= LONGEST_TEXT and (found or _DATE.search(text))
            start = _seconds_since_1970(minute, day_first=False) if may_be_one else np.nan
            if np.isnan(start):
                return -1, 0.0
            number = self._minutes[minute] = len(self._minutes)
            self._month_first.append(start)
        return number, 0.0 if found is None else float(found[1].replace(",", "."))

    def seconds(self, minutes: NDArray[np.intp], within: Floats) -> Floats:
        """From what `place_of` gave to seconds since the earliest minute, by the reading that spans less time."""
        month_first = np.array(self._month_first)
        day_first = np.array([_seconds_since_1970(minute, day_first=True) for minute in self._minutes])
        starts = day_first if np.ptp(day_first) < np.ptp(month_first) else month_first
        seconds = (starts - starts.min())[minutes] + within
        has_no_dates = np.abs(starts).max() < 2 * DAY_S
        return np.unwrap(seconds, period=DAY_S) if has_no_dates else seconds  # past midnight


def read_dates(texts: Sequence[str]) -> Floats | None:
    """Seconds since the earliest minute; None unless all the texts are dates."""
    calendar = Calendar()
    places = []
    for text in texts:
        places.append(calendar.place_of(text))
        if places[-1][0] < 0:
            return None
    minutes, within = np.array(places).T
    return calendar.seconds(minutes.astype(np.intp), within)
