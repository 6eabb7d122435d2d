"""Turns a trace's rows into arrays."""

import contextlib
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...basics.validation import Floats, brief
from ...files.advice import arrival_option
from ...files.tables.body import Texts, chunks_of
from ...files.tables.dates import Calendar
from ...files.tables.numbers import decimal_mark, is_missing, read_number, whole_number
from ...files.tables.rows import Row, Sheet, row_of
from .layout import Layout
from .options import TraceOptions
from .titles import TIME

MAX_TRACE_ROWS = 10_000_000
MOST_TALLIED = 1000  # values of one column


class Chunk(NamedTuple):
    lines: NDArray[np.intp]
    cells: dict[int, Texts]  # by column

    def only(self, wanted: NDArray[np.bool_]) -> "Chunk":
        if wanted.all():
            return self
        return Chunk(self.lines[wanted], {column: texts[wanted] for column, texts in self.cells.items()})


class Body:
    """Reads the rows of data. `values` gathers those of the `tallied` columns, in the rows that are kept."""

    def __init__(self, sheet: Sheet, layout: Layout, options: TraceOptions, tallied: Iterable[int]) -> None:
        self._sheet = sheet
        self._layout = layout
        self._options = options
        self._mark: str | None = None  # the decimal one, once a number has settled it
        self.calendar = Calendar()
        self.passed_over: Counter[str] = Counter()
        self.values: dict[int, set[str]] = {column: set() for column in tallied}
        has_a_header = layout.header.line > 0 and not layout.header.is_comment
        self._beyond = [len(layout.header.cells)] if has_a_header and sheet.delimiter == "," else []

    def read(self) -> tuple[Floats, Floats, NDArray[np.bool_]]:
        """The times, or what the calendar read; the sizes; and which rows are kept. The others are there for gaps."""
        layout = self._layout
        columns = sorted({0, *layout.times, layout.sizes, *layout.only, *self.values, *self._beyond})
        parts = []
        rows = 0
        for lines, texts in chunks_of(self._sheet, columns, layout.first_line):
            chunk = self._data_in(Chunk(lines, dict(zip(columns, texts.T, strict=True))))
            if (rows := rows + len(chunk.lines)) > MAX_TRACE_ROWS:
                raise ValueError(f"it has too many rows, and the limit is {MAX_TRACE_ROWS:,}; cut it shorter")
            parts.append(self._numbers_of(chunk))
        if not rows:
            raise ValueError("it has no rows of data")
        clock, sizes, kept = map(np.concatenate, zip(*parts, strict=True))
        return clock, sizes, kept

    def _data_in(self, chunk: Chunk) -> Chunk:
        """A row of data mostly starts with a digit, so only the others need a look."""
        is_data = np.ones(len(chunk.lines), bool)
        starts = np.array(chunk.cells[0], "U1")
        for place in np.flatnonzero(~np.strings.isdigit(starts)).tolist():
            is_data[place] = self._is_data([texts[place] for texts in chunk.cells.values()], chunk.cells)
        chunk = chunk.only(is_data)
        for column in self._beyond:
            if "".join(chunk.cells[column]).strip():
                row = self._row(chunk, next(place for place, text in enumerate(chunk.cells[column]) if text.strip()))
                raise ValueError(f"{row.place} has more cells than the header; quote any that hold a comma")
        return chunk

    def _is_data(self, cells: list[str], columns: Iterable[int]) -> bool:
        row = row_of((1, cells), self._sheet)
        header = row_of((1, list(map(self._layout.header.at, columns))), self._sheet)
        if not row.cells or row.cells == header.cells or row.at(0).startswith("```"):
            return False
        if row.is_comment or row.is_a_summary or row.at(0).startswith(self._options.comments or ()):
            self.passed_over["rows of totals" if row.is_a_summary else "commented lines"] += 1
            return False
        return True

    def _row(self, chunk: Chunk, place: int) -> Row:
        return Row(int(chunk.lines[place]), [], self._sheet.noun)

    def _numbers_of(self, chunk: Chunk) -> tuple[Floats, Floats, NDArray[np.bool_]]:
        layout = self._layout
        kept = self._wanted(chunk)
        wanted = chunk.only(kept)
        for column, values in self.values.items():
            values.update(wanted.cells[column] if len(values) < MOST_TALLIED else ())
        timed = wanted if layout.clock == TIME else chunk
        self._settle_the_mark(timed, [layout.sizes] if layout.has_dates else [layout.sizes, layout.times[0]])
        if layout.has_dates:
            clock = self.calendar.read(list(map(" ".join, zip(*map(timed.cells.get, layout.times), strict=True))))
        else:
            clock = self._numbers(timed, layout.times[0], "the time" if layout.clock == TIME else "a gap")
        sizes = self._numbers(wanted, layout.sizes, "the size")
        return clock, sizes, kept[kept] if layout.clock == TIME else kept

    def _wanted(self, chunk: Chunk) -> NDArray[np.bool_]:
        wanted = np.ones(len(chunk.lines), bool)
        for column, values in self._layout.only.items():
            allowed = set(map(as_compared, values))
            matching = {text for text in set(chunk.cells[column]) if as_compared(text) in allowed}
            wanted &= np.array([text in matching for text in chunk.cells[column]], bool)
        self.passed_over["rows that the option only leaves out"] += int((~wanted).sum())
        if self._options.skip_empty:
            is_empty = np.array([is_missing(text.strip()) for text in chunk.cells[self._layout.sizes]], bool)
            self.passed_over["rows with no size"] += int((wanted & is_empty).sum())
            wanted &= ~is_empty
        return wanted

    def _settle_the_mark(self, chunk: Chunk, columns: Sequence[int]) -> None:
        if self._mark is None and any(mark in "".join(chunk.cells[column]) for column in columns for mark in ".,"):
            places = range(len(chunk.lines))
            cells = (
                (self._row(chunk, place), chunk.cells[column][place].strip()) for place in places for column in columns
            )
            self._mark = decimal_mark(cells, self._sheet.delimiter)

    def _numbers(self, chunk: Chunk, column: int, what: str) -> Floats:
        """Where all are written as Python writes them, NumPy reads them at once."""
        texts = chunk.cells[column]
        least = -np.inf if what == "the time" else 0
        if self._mark != "," and "_" not in "".join(texts):
            with contextlib.suppress(ValueError):
                values = texts.astype(float)
                if (np.isfinite(values) & (values >= least)).all():
                    return values
        return np.array(
            [self._number(text.strip(), self._row(chunk, place), what, least) for place, text in enumerate(texts)]
        )

    def _number(self, text: str, row: Row, what: str, least: float) -> float:
        if is_missing(text) and what == "a gap":
            return np.nan  # the first or the last row has none
        if is_missing(text) and what == "the size":
            advice = f"to pass over such rows, say true in {arrival_option('skip_empty')}"
            raise ValueError(
                f"{row.place}: the size must be a number, got {brief(text) if text else 'an empty cell'}; {advice}"
            )
        value = read_number(text.removeprefix("'"), row, what, self._mark or ".")
        if value < least:
            raise ValueError(f"{row.place}: {what} cannot be negative, got {brief(text)}")
        return value


def as_compared(text: str) -> str | int:
    """Letter case does not count, and 3.0 is 3."""
    bare = text.strip().removeprefix("'")
    number = whole_number(bare)
    return bare.casefold() if number is None else number
