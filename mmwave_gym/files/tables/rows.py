"""A table as rows of text, whatever it was stored in."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ...basics.validation import MAX_UES
from ..text import MAX_SEPARATORS, Text
from ..writing import from_text_cell
from .numbers import is_number

MAX_ROWS = 300_000  # every link of the largest cell
MAX_COLUMNS = 2 * MAX_UES

_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")  # such as #DIV/0!
_SUMMARIES = ("total", "totals", "grand total", "sum", "mean", "average")

Line = tuple[int, list[str]]  # its number, and its cells as written


class Sheet(NamedTuple):
    """A table that is yet to be read. Its lines come one at a time, so it may be far larger than the memory."""

    lines: Iterable[Line]
    noun: str = "line"  # what a message calls one
    delimiter: str = ""  # of a text
    title: str = ""  # of a workbook's sheet
    text: Text | None = None  # whose lines these are, split at the delimiter


class Row(NamedTuple):
    line: int
    cells: list[str]  # without the empty ones at the end
    noun: str = "line"
    marked: bool = False  # by a # that stood alone before its cells

    def at(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def place(self) -> str:
        return f"{self.noun} {self.line}" if self.line else self.noun

    @property
    def is_comment(self) -> bool:
        return self.marked or (self.at(0).startswith("#") and not _SPREADSHEET_ERROR.fullmatch(self.at(0)))

    @property
    def is_a_summary(self) -> bool:
        """Whether it starts as a spreadsheet's row of totals does."""
        return names_a_summary(next(filter(None, self.cells), ""))


class Table(NamedTuple):
    rows: list[Row]
    delimiter: str
    widths: dict[int, int]  # by line: the cells written there, empty ones included
    comments: list[Row]  # passed over, but one may be the header, or state the unit
    titles: tuple[str, ...] = ()  # from outside the rows, such as a sheet's name

    def above(self, row: Row) -> list[Row]:
        """All that stands above a row, in order."""
        rows = sorted(other for other in (*self.rows, *self.comments) if other.line < row.line)
        return [Row(0, [title]) for title in self.titles] + rows

    def below(self, header: Row) -> list[Row]:
        """The rows under a header, without the repeats of it that joined files have."""
        return [row for row in self.rows if row.line > header.line and row.cells != header.cells]


def names_a_summary(text: str) -> bool:
    return text.casefold().rstrip(":") in _SUMMARIES


def sheet_of(rows: Iterable[Sequence[object]], noun: str, header: Sequence[str] | None = None) -> Sheet:
    """From values that are no text, such as a workbook's or an array's."""

    def text(value: object) -> str:
        return "" if value is None else str(value, "utf-8", "replace") if isinstance(value, bytes) else str(value)

    def lines() -> Iterator[Line]:
        if header is not None:
            yield 0, list(header)
        for line, row in enumerate(rows, 1):
            yield line, list(map(text, row))

    return Sheet(lines(), noun)


def table_of(rows: Iterable[Sequence[object]], noun: str, header: Sequence[str] | None = None) -> Table:
    return require_rows(gathered(sheet_of(rows, noun, header)))


def require_rows(table: Table) -> Table:
    if not table.rows:
        raise ValueError("the file is empty" + ", but for comments" * bool(table.comments))
    return table


def row_of(line: Line, sheet: Sheet) -> Row:
    """It has no cells if it is empty, or only a rule, as under a header in Markdown."""
    number, written = line
    cells = [cell.strip().strip("\u200b\ufeff") for cell in written]
    if sheet.delimiter:
        cells = list(map(from_text_cell, cells))
    while cells and not cells[-1]:
        cells.pop()
    is_a_rule = not any(cell.strip("-:=+") for cell in cells) and any(len(cell) > 2 for cell in cells)
    return Row(number, [] if is_a_rule else cells, sheet.noun if number else "the header")


def gathered(sheet: Sheet, comments: str | None = None) -> Table:
    """A whole sheet, with its comments set apart. The lines that start with `comments` are among those."""
    table = Table([], sheet.delimiter, {}, [], (sheet.title,) if sheet.title else ())
    count = 0
    for line, written in sheet.lines:
        count += len(written) + 1
        row = row_of((line, written), sheet)
        if count > MAX_SEPARATORS or len(table.rows) >= MAX_ROWS or len(row.cells) > MAX_COLUMNS:
            raise ValueError(
                f"{row.place}: the table is too large; the limits are {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns "
                f"and {MAX_SEPARATORS:,} values"
            )
        if not row.cells:
            continue
        table.widths[line] = len(written)
        if comments is not None and row.cells[0].startswith(comments):
            bare = [row.cells[0].removeprefix(comments).strip(), *row.cells[1:]]
            table.comments.append(row._replace(cells=bare[sheet.delimiter == " " and not bare[0] :], marked=True))
        elif _is_only_a_comment(row, is_first=not table.rows):
            table.comments.append(row)
        else:
            table.rows.append(row)
    if sheet.delimiter == " ":
        _take_off_marks(table)
    if sheet.noun == "row":  # a workbook stores no empty cell at the end of a row
        table.widths.update(dict.fromkeys(table.widths, max(table.widths.values(), default=0)))
    return table


def _is_only_a_comment(row: Row, is_first: bool) -> bool:
    """A row that starts with # may also be the header, or hold the values of a node whose name starts so."""
    may_be_data = len(row.cells) > 1 and (is_first or any(map(is_number, row.cells)))
    return row.is_comment and not may_be_data


def _take_off_marks(table: Table) -> None:
    """Between spaces, the # of a comment is no cell, unless it heads a column of row numbers."""
    width = next((len(row.cells) for row in reversed(table.rows) if not row.is_comment), 0)
    for rows in (table.rows, table.comments):
        for index, row in enumerate(rows):
            heads_a_column = len(row.cells) == width and not any(map(is_number, row.cells))
            starts_with_a_mark = len(row.cells) > 1 and row.cells[0] in ("#", "%")
            if starts_with_a_mark and not row.marked and not heads_a_column:
                rows[index] = row._replace(cells=row.cells[1:], marked=True)
                table.widths[row.line] -= 1
