"""Splits a table into rows of text, and reads its numbers, however a spreadsheet saved it."""

import csv
import io
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

from ...validation import MAX_UES, brief
from ..text import MAX_SEPARATORS, require_modest
from ..writing import from_text_cell

MAX_ROWS = 300_000  # every link of the largest cell
MAX_COLUMNS = 2 * MAX_UES
SAMPLE_ROWS = 40

_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "none", "null", "-", "–", "—", "inf", "-inf", "+inf"}
_DELIMITERS = "\t;|,"
_NUMBER = re.compile(r"[-+]?(\d++[.,]?\d*+|[.,]\d++)([eE][-+]?\d++)?", re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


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
        return self.marked or self.at(0).startswith("#")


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


def _split(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {line}: {error}") from None


def _delimiter(text: str) -> str:
    """The one that splits most lines. A comma comes last among equals, since it may be a decimal mark."""
    if stated := re.match(r'(?i)"?sep=([^\w\s"]|\t)"?\n', text):
        return stated[1]
    lines = list(islice((line for line in io.StringIO(text) if line.strip() and line[0] != "#"), SAMPLE_ROWS))
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in lines]
    counts = {mark: sum(mark in line for line in unquoted) for mark in _DELIMITERS}
    most = max(counts.values())
    return next(mark for mark in _DELIMITERS if 3 * counts[mark] >= 2 * most) if 2 * most >= len(lines) else " "


def read_table(text: str, comments: str | None = None) -> Table:
    require_modest(text)
    text = re.sub(r"(?m)^```\w*(?=\r?$)", "", text)  # the fence of a table that was copied from Markdown
    delimiter = _delimiter(text)
    if delimiter == " ":
        text = text.replace("\t", " ")
    return _gathered(_split(text, delimiter), delimiter, "line", comments)


def table_of(
    rows: Iterable[Sequence[Any]],
    noun: str,
    header: Sequence[str] | None = None,
    comments: str | None = None,
    may_be_empty: bool = False,
) -> Table:
    """A table from values that are no text, such as a workbook's or an array's."""

    def text(value: Any) -> str:
        return "" if value is None else str(value, "utf-8", "replace") if isinstance(value, bytes) else str(value)

    def written() -> Iterator[tuple[int, list[str]]]:
        if header is not None:
            yield 0, list(header)
        for line, row in enumerate(rows, 1):
            yield line, list(map(text, row))

    table = _gathered(written(), "", noun, comments, may_be_empty)
    if header is not None and table.rows and not table.rows[0].line:
        table.rows[0] = table.rows[0]._replace(noun="the header")
    widest = max(table.widths.values(), default=0)  # a sheet stores no empty cell at the end of a row
    return table._replace(widths=dict.fromkeys(table.widths, widest) if noun == "row" else table.widths)


def _gathered(
    lines: Iterable[tuple[int, list[str]]], delimiter: str, noun: str, comments: str | None, may_be_empty: bool = False
) -> Table:
    table = Table([], delimiter, {}, [])
    count = 0
    for line, written in lines:
        count += len(written) + 1
        cells = [cell.strip().strip("\u200b\ufeff") for cell in written]
        cells = list(map(from_text_cell, cells)) if delimiter else cells
        while cells and not cells[-1]:
            cells.pop()
        if count > MAX_SEPARATORS or len(table.rows) >= MAX_ROWS or len(cells) > MAX_COLUMNS:
            raise ValueError(f"{noun} {line}: the table is too large; a cell has up to {MAX_UES} UEs")
        if not cells:
            continue
        row = Row(line, cells, noun)
        table.widths[line] = len(written)
        if comments is not None and cells[0].startswith(comments):
            bare = [cells[0].removeprefix(comments).strip(), *cells[1:]]
            table.comments.append(Row(line, bare[delimiter == " " and not bare[0] :], noun, marked=True))
        elif _is_only_a_comment(row, is_first=not table.rows):
            table.comments.append(row)
        else:
            table.rows.append(row)
    if not table.rows and not may_be_empty:
        raise ValueError("the file is empty" + ", but for comments" * bool(table.comments))
    if delimiter == " ":
        _take_off_marks(table)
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


def _normal(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFKC", text).replace("\u2212", "-")


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(_normal(text)) is not None


def is_missing(text: str) -> bool:
    return len(text) < 5 and _normal(text).casefold() in _MISSING


def require_one_decimal_mark(cells: list[tuple[Row, str]], delimiter: str) -> None:
    """`cells` are all the numbers that will be read from one table, each with its row."""
    marked = [(row, text, mark) for row, text in cells for mark in ".," if mark in text and is_number(text)]
    votes = Counter(mark for _, text, mark in marked if not _MAYBE_THOUSANDS.fullmatch(text))
    usual = votes.most_common(1)[0][0] if votes else "."
    for row, text, mark in marked:
        if mark != usual and votes:
            raise ValueError(f"{row.place}: {text!r} has the decimal mark {mark!r}, but others have {usual!r}")
        if not votes and (mark == "," or delimiter == ";"):
            raise ValueError(
                f"{row.place}: {text!r} may be a decimal or thousands; write one more decimal, or no separator"
            )


def read_number(text: str, row: Row, what: str) -> float:
    if not is_number(text) or not math.isfinite(value := float(_normal(text).replace(",", "."))):
        raise ValueError(f"{row.place}: {what} must be a number, got {brief(text) if text else 'an empty cell'}")
    return value
