"""Splits a table into rows of text, and reads its numbers, however a spreadsheet saved it."""

import csv
import io
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from ..validation import MAX_UES, brief
from .text import require_modest
from .writing import from_text_cell

MAX_ROWS = 2 * MAX_UES
MAX_COLUMNS = 2 * MAX_UES
SAMPLE_ROWS = 40

_DELIMITERS = "\t;|,"
_NUMBER = re.compile(r"[-+]?(\d++[.,]?\d*+|[.,]\d++)([eE][-+]?\d++)?", re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


class Row(NamedTuple):
    line: int
    cells: list[str]  # without the empty ones at the end

    def at(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Table(NamedTuple):
    rows: list[Row]
    delimiter: str
    widths: dict[int, int]  # by line: the cells written there, empty ones included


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


def read_table(text: str) -> Table:
    require_modest(text)
    delimiter, widths = _delimiter(text), {}
    rows: list[Row] = []
    for line, written in _split(text, delimiter):
        cells = [from_text_cell(cell.strip().strip("\u200b\ufeff")) for cell in written]
        while cells and not cells[-1]:
            cells.pop()
        if not cells or (cells[0].startswith("#") and (len(cells) == 1 or (not any(map(is_number, cells)) and rows))):
            continue
        if len(rows) >= MAX_ROWS or len(cells) > MAX_COLUMNS:
            raise ValueError(f"line {line}: the table is too large; a cell has up to {MAX_UES} UEs")
        rows.append(Row(line, cells))
        widths[line] = len(written)
    if not rows:
        raise ValueError("the file is empty")
    return Table(rows, delimiter, widths)


def _normal(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFKC", text).replace("\u2212", "-")


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(_normal(text)) is not None


def require_one_decimal_mark(cells: list[tuple[int, str]], delimiter: str) -> None:
    """`cells` are the line and the text of all the numbers that will be read from one table."""
    marked = [(line, text, mark) for line, text in cells for mark in ".," if mark in text and is_number(text)]
    votes = Counter(mark for _, text, mark in marked if not _MAYBE_THOUSANDS.fullmatch(text))
    usual = votes.most_common(1)[0][0] if votes else "."
    for line, text, mark in marked:
        if mark != usual and votes:
            raise ValueError(f"line {line}: {text!r} has the decimal mark {mark!r}, but others have {usual!r}")
        if not votes and (mark == "," or delimiter == ";"):
            raise ValueError(
                f"line {line}: {text!r} may be a decimal or thousands; write one more decimal, or no separator"
            )


def read_number(text: str, line: int, what: str) -> float:
    if not is_number(text) or not math.isfinite(value := float(_normal(text).replace(",", "."))):
        raise ValueError(f"line {line}: {what} must be a number, got {brief(text) if text else 'an empty cell'}")
    return value
