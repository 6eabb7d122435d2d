"""A plain table of measurements: a header, and under it columns of numbers."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...basics.validation import Floats, brief, choice, suggestion, whole
from ..text import read_bytes
from ..writing import PathLike
from .columns import column_called, words_of
from .lengths import METRES
from .numbers import decimal_mark, is_missing, is_number, read_number
from .reader import read_tables
from .refusals import columns_of, header_and_data
from .rows import Row, Table

RADIANS = {"rad", "radian", "radians"}
DEGREES = {"deg", "degree", "degrees"}
_UNITS = {"s", "ms", "us", "ns", "db", "dbi", "dbm", *METRES, *RADIANS, *DEGREES}


class Measurements(NamedTuple):
    table: Table
    header: Row  # it has no cells if the table has none
    units: Row  # likewise, for a row of them under the header
    rows: list[Row]

    @classmethod
    def of(cls, table: Table) -> "Measurements":
        header, data = header_and_data(table)
        units = Row(0, [])
        *higher, last = [units, *table.above(data[0])]
        has_only_units = all(set(words_of(cell.lower())) <= _UNITS and not is_number(cell) for cell in last.cells)
        if higher and has_only_units and len(higher[-1].cells) >= max(len(data[0].cells), 2):
            header, units = higher[-1], last
        first_line = data[0].line if header is None else max(header.line, units.line) + 1
        header = header or Row(0, [])
        rows = [row for row in table.below(header) if row.line >= first_line and not row.is_comment]
        return cls(table, header, units, rows)

    @classmethod
    def read(cls, path: PathLike) -> "Measurements":
        """Of a workbook, the first sheet that has numbers."""
        tables = read_tables(read_bytes(path))
        with_numbers = (table for table in tables if any(any(map(is_number, row.cells)) for row in table.rows))
        return cls.of(next(with_numbers, tables[0]))

    @property
    def width(self) -> int:
        return len(self.header.cells) or max(len(row.cells) for row in self.rows)

    def title(self, column: int) -> str:
        """With its unit."""
        return f"{self.header.at(column)} {self.units.at(column)}".strip()

    def words(self, column: int) -> set[str]:
        """Both those of "beamGain" and of "dBi"."""
        return {*words_of(self.title(column)), *words_of(self.title(column).lower())}

    def has_only_text(self, column: int) -> bool:
        cells = [row.at(column) for row in self.rows]
        return not any(map(is_number, cells)) and not all(map(is_missing, cells))

    def titled(self, is_wanted: Callable[[set[str]], object]) -> list[int]:
        return [column for column in range(self.width) if is_wanted(self.words(column))]

    def chosen(self, columns: object, roles: Collection[str]) -> dict[str, int]:
        """From the option `columns`, as a dict or as a command line's "x=east,y=2"."""
        if isinstance(columns, str):
            columns = dict(part.strip().partition("=")[::2] for part in columns.split(","))
        if not isinstance(columns, Mapping | None):
            raise ValueError(f"the option columns must give a title or a place for each role; got {brief(columns)}")
        titles = Row(0, [self.header.at(column) for column in range(self.width)])
        places = {}
        for role, title in (columns or {}).items():
            wanted = title if isinstance(title, str) else whole(f"the column for {role}", title, 0)
            place = column_called(titles, wanted)
            if place is None:
                raise ValueError(f"no column is called {brief(title)}{suggestion(title, self.header.cells)}")
            places[choice("role of a column", role, roles)] = place
        return places

    def asking(self, cause: str, option: str) -> ValueError:
        return ValueError(f"{cause}; {columns_of(self.table)}; by title or by place, give {option}")

    def numbers(self, columns: Sequence[int], may_be_missing: Collection[int] = ()) -> Floats:
        """(rows, columns), with NaN for a value that may be missing and is."""
        for row in self.rows:
            if len(row.cells) > self.table.widths.get(self.header.line, self.width):
                raise ValueError(f"{row.place} has more cells than the header; quote any that hold a separator")
        mark = decimal_mark(((row, row.at(column)) for row in self.rows for column in columns), self.table.delimiter)

        def value(row: Row, column: int) -> float:
            if column in may_be_missing and is_missing(row.at(column)):
                return np.nan
            return read_number(row.at(column), row, self.header.at(column) or f"column {column}", mark)

        return np.array([[value(row, column) for column in columns] for row in self.rows])
