"""Turns a trace's rows into arrays, a chunk at a time, so that the memory holds only the numbers."""

import contextlib
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import compress, islice

import numpy as np

from ...validation import Floats, brief
from ..tables.dates import Calendar
from ..tables.numbers import decimal_mark, is_missing, read_number, whole_number
from ..tables.rows import Line, Row, Sheet, row_of
from .layout import Layout
from .titles import TIME

CHUNK_ROWS = 200  # with many more, Python's collector of garbage takes half of the time
MAX_TRACE_ROWS = 10_000_000
MOST_TALLIED = 1000  # values of one column


class _NotPlainError(Exception):
    """A chunk has something but rows of plain numbers, so each of its lines needs a look."""


class Body:
    """The rows that were read so far. `tallies` counts the values of some further columns in those that were kept."""

    def __init__(self, sheet: Sheet, layout: Layout, comments: str | None, tallied: Iterable[int]) -> None:
        self._sheet = sheet
        self._layout = layout
        self._comments = comments or "#"
        starts = "|".join(["#", re.escape(self._comments), "total", "grand", "sum", "mean", "average", "$"])
        self._may_be_no_data = re.compile(rf"(?im)^\s*+(?:{starts})")
        self._last_column = max(*layout.times, layout.sizes, *layout.only)
        has_a_header = layout.header.line > 0 and not layout.header.is_comment
        self._widest = len(layout.header.cells) if has_a_header and sheet.delimiter == "," else None
        self._mark: str | None = None  # the decimal one, once a number has settled it
        self._calendar = Calendar()
        self._chunks: list[Floats] = []  # each (rows, 4): the minute of a date, the time, the size, and 1 if it is kept
        self.rows = 0
        self.passed_over: Counter[str] = Counter()
        self.tallies: dict[int, Counter[str]] = {column: Counter() for column in tallied}

    def read(self, lines: Iterable[Line]) -> None:
        data = (line for line in lines if line[0] >= self._layout.first_line and line[1])
        while chunk := list(islice(data, CHUNK_ROWS)):
            try:
                self._take_plain([cells for _, cells in chunk])
            except _NotPlainError:
                self._take_rows([row for line in chunk if (row := self._data_in(line))])
            if self.rows > MAX_TRACE_ROWS:
                raise ValueError(f"it has more than the limit of {MAX_TRACE_ROWS:,} rows; cut it shorter")

    def columns(self) -> tuple[Floats, Floats, np.ndarray]:
        """The times, the sizes, and which rows the option `only` keeps. Of the others, only gaps are there at all."""
        minutes, times, sizes, kept = (
            np.concatenate([np.zeros(0), *(chunk[:, part] for chunk in self._chunks)]) for part in range(4)
        )
        self._chunks = []
        if self._layout.has_dates and len(times):
            times = self._calendar.seconds(minutes.astype(np.intp), times)
        return times, sizes, kept > 0

    def _wanted(self, rows: Sequence[Sequence[str]]) -> list[bool]:
        wanted = [True] * len(rows)
        for column, values in self._layout.only.items():
            cells = [row[column] for row in rows]
            allowed = set(map(_as_compared, values))
            matching = {cell for cell in set(cells) if _as_compared(cell) in allowed}
            wanted = [so_far and cell in matching for so_far, cell in zip(wanted, cells, strict=True)]
        return wanted

    def _take_plain(self, rows: list[list[str]]) -> None:
        """The quick way, which takes whole columns at once."""
        widths = set(map(len, rows))
        has_even_rows = min(widths) > self._last_column and max(widths) <= (self._widest or max(widths))
        if not has_even_rows or self._may_be_no_data.search("\n".join(row[0] for row in rows)):
            raise _NotPlainError
        wanted = self._wanted(rows)
        read = list(compress(rows, wanted)) if self._layout.clock == TIME else rows
        chunk = np.zeros((len(read), 4))
        chunk[:, 2] = self._plain_numbers([row[self._layout.sizes] for row in read])
        if self._layout.has_dates:
            chunk[:, :2] = np.reshape([self._calendar.place_of(self._time_in(row)) for row in read], (-1, 2))
        else:
            chunk[:, 1] = self._plain_numbers([row[self._layout.times[0]] for row in read])
        never_negative = [0, 2] if self._layout.clock == TIME else [1, 2]
        if (chunk[:, never_negative] < 0).any():
            raise _NotPlainError
        self._keep(chunk, rows, wanted)

    def _plain_numbers(self, texts: list[str]) -> Floats:
        joined = "\n".join(texts)
        may_be_thousands = "." in joined and self._mark != "."
        if not may_be_thousands and "_" not in joined:  # Python alone would take 1_000
            with contextlib.suppress(ValueError):
                values = np.array(joined.replace(",", ".").split("\n") if self._mark == "," and texts else texts, float)
                if np.isfinite(values).all() and len(values) == len(texts):
                    return values
        raise _NotPlainError

    def _time_in(self, cells: Sequence[str]) -> str:
        return " ".join([cells[column] for column in self._layout.times]).strip()

    def _data_in(self, line: Line) -> Row | None:
        """With a cell, if only an empty one, for each column that is read."""
        row = row_of(line, self._sheet)
        if not row.cells or row.cells == self._layout.header.cells:
            return None
        has_the_users_mark = self._comments != "#" and row.cells[0].startswith(self._comments)
        if row.is_comment or has_the_users_mark or row.is_a_summary:
            self.passed_over["row of totals" if row.is_a_summary else "commented line"] += 1
            return None
        if self._widest is not None and len(row.cells) > self._widest:
            raise ValueError(f"{row.place} has more cells than the header; quote any that hold a comma")
        row.cells.extend([""] * (self._last_column + 1 - len(row.cells)))
        return row

    def _take_rows(self, rows: list[Row]) -> None:
        """The careful way, which knows every spelling of a number, and names the line of a fault."""
        layout = self._layout
        wanted = self._wanted([row.cells for row in rows])
        read = list(compress(rows, wanted)) if layout.clock == TIME else rows
        numeric = [layout.sizes] if layout.has_dates else [layout.sizes, layout.times[0]]
        numbers = [(row, row.at(column)) for row in read for column in numeric]
        mark = self._mark or decimal_mark(numbers, self._sheet.delimiter)
        if any("." in text or "," in text for _, text in numbers):
            self._mark = mark
        chunk = np.zeros((len(read), 4))
        chunk[:, :3] = np.reshape([(*self._time_of(row, mark), self._size_of(row, mark)) for row in read], (-1, 3))
        self._keep(chunk, [row.cells for row in rows], wanted)

    def _time_of(self, row: Row, mark: str) -> tuple[int, float]:
        layout = self._layout
        text = self._time_in(row.cells)
        if layout.has_dates:
            minute, seconds = self._calendar.place_of(text)
            if minute < 0:
                raise ValueError(f"{row.place}: the time must be a date, as the first is; got {brief(text)}")
            return minute, seconds
        if layout.clock == TIME:
            return 0, read_number(text, row, "the time", mark)
        has_no_neighbour = row.line in (layout.first_line, self._sheet.last_line)
        return 0, 0.0 if has_no_neighbour and is_missing(text) else _amount(text, row, "a gap", mark)

    def _size_of(self, row: Row, mark: str) -> float:
        return _amount(row.at(self._layout.sizes), row, "the size", mark)

    def _keep(self, chunk: Floats, rows: Sequence[Sequence[str]], wanted: list[bool]) -> None:
        chunk[:, 3] = 1 if self._layout.clock == TIME else wanted
        self._chunks.append(chunk)
        self.rows += len(rows)
        for column, tally in self.tallies.items():
            if len(tally) < MOST_TALLIED:
                tally.update(row[column].strip() for row in compress(rows, wanted) if column < len(row))


def _amount(text: str, row: Row, what: str, mark: str) -> float:
    value = read_number(text, row, what, mark)
    if value < 0:
        raise ValueError(f"{row.place}: {what} cannot be negative, got {brief(text)}")
    return value


def _as_compared(text: str) -> str | int:
    """Letter case does not count, and 3.0 is 3."""
    number = whole_number(text.strip())
    return text.strip().casefold() if number is None else number
