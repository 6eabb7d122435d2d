"""A square table of rates, rows sending, with or without names along the top and the side."""

from typing import NamedTuple

import numpy as np

from ..site import Site
from ..validation import MAX_RATE, MAX_UES, MIN_RATE, brief
from .nodes import ap_first, filled
from .rows import Row, Table, is_number, read_number, require_one_decimal_mark

MOST_TITLE_ROWS = 10
_KINDS = "a table of positions needs the columns x and y, and a matrix of rates must be square"


class _Layout(NamedTuple):
    body: list[Row]
    names: list[str]  # of the rows; empty texts where there are none
    columns: list[int]  # of the same nodes


def names_its_rows(header: Row, body: list[Row]) -> int | None:
    """The column whose entries are the header's titles, if there is one."""
    titles = [title.casefold() for title in header.cells]
    for column in range(len(titles)):
        side = {row.at(column).casefold() for row in body}
        if len(side) > 1 and "" not in side and side <= {*titles[:column], *titles[column + 1 :]}:
            return column
    return None


def _from_the_header_on(rows: list[Row]) -> list[Row]:
    for index, row in enumerate(rows[:MOST_TITLE_ROWS]):
        worded = not all(map(is_number, filter(None, row.cells)))
        if worded and len(row.cells) >= len(rows) - index - 1 and names_its_rows(row, rows[index + 1 :]) is not None:
            return rows[index:]  # whatever stands above, numbers too, is a title
    first = next((index for index, row in enumerate(rows) if any(map(is_number, row.cells[1:]))), None)
    if first is None:
        raise ValueError(f"there are no rows of numbers; {_KINDS}")
    if first and len(rows) - first > 1 and rows[first].cells[1:] != [row.at(0) for row in rows[first + 1 :]]:
        above = [index for index in range(first) if sum(map(bool, rows[index].cells)) >= len(rows) - first]
        first = above[-1] if above else first
    return rows[first:]


def _is_header(top: Row, below: list[Row]) -> bool:
    filled_cells = [cell for cell in top.cells if cell]
    if sum(map(is_number, filled_cells)) < len(filled_cells) - 1 and "0" not in filled_cells:
        return True
    # Nodes may be named by numbers. Then the corner is no rate, and there is one more row than there are nodes.
    side = [row.at(0) for row in below]
    if is_number(top.at(0)) or top.cells[1:] != side or len(set(side)) < max(len(side), 2):
        return False
    diagonal_is_empty = not top.at(0) and not any(row.at(index) for index, row in enumerate(below, 1))
    return not diagonal_is_empty or side in ([str(first + node) for node in range(len(side))] for first in (0, 1))


def _named_both_ways(header: Row, body: list[Row], side: int) -> _Layout:
    names = [row.at(side) for row in body]
    ap_first(names, [f"line {row.line}" for row in body])  # a repeated name is the clearer fault
    cornerless = sorted(header.cells) == sorted(names) and side == 0  # as R writes it
    titles = ["", *header.cells] if cornerless else header.cells
    same = str if set(names) <= set(titles) else str.casefold
    keys = [None if column == side else same(title) for column, title in enumerate(titles)]
    for name, row in zip(names, body, strict=True):
        if (count := keys.count(same(name))) != 1 or list(map(same, names)).count(same(name)) > 1:
            raise ValueError(f"line {row.line}: {brief(name)} names {count} columns in line {header.line}; {_KINDS}")
    columns = [keys.index(same(name)) for name in names]
    for column in set(range(len(titles))) - {side, *columns}:  # a column of numbers may have lost its row
        if column > min(side, *columns) and any(is_number(row.at(column)) for row in body):
            raise ValueError(
                f"line {header.line}: the column {brief(titles[column])} has numbers, but no row; {_KINDS}"
            )
    for row in body:
        if len(row.cells) > len(titles):
            raise ValueError(f"line {row.line} has more cells than the header; {_KINDS}")
    return _Layout(body, names, columns)


def _find_layout(table: Table) -> _Layout:
    rows = _from_the_header_on(table.rows)
    header, body = (rows[0], rows[1:]) if _is_header(rows[0], rows[1:]) else (None, rows)
    size = len(body)
    if not 2 <= size <= MAX_UES + 1:
        raise ValueError(f"the file has {max(size - 1, 0)} UEs, and the limit is 1 to {MAX_UES}; {_KINDS}")
    first = min(next(column for column, cell in enumerate(row.cells) if cell) for row in rows)
    has_side = 2 * sum(bool(row.at(first)) and not is_number(row.at(first)) for row in body) > size
    if header and ((side := names_its_rows(header, body)) is not None or has_side):
        return _named_both_ways(header, body, first if side is None else side)

    # Without names, an empty first column is a margin only where the rows are too long without it.
    start = first + 1 if has_side else min(first, max(max(len(row.cells) for row in rows) - size, 0))
    for row in rows:
        if len(row.cells) > start + size or (row is header and len(row.cells) < start + size):
            raise ValueError(
                f"line {row.line} has {len(row.cells) - start} values, but there are {size} rows; {_KINDS}"
            )
    names = header.cells[start:] if header else [row.at(first) if has_side else "" for row in body]
    return _Layout(body, names, list(range(start, start + size)))


def read_matrix(table: Table) -> Site:
    body, names, columns = _find_layout(table)
    size = len(body)
    for row in body:
        if (written := sum(column < table.widths[row.line] for column in columns)) < size:
            raise ValueError(f"line {row.line} has {written} values, but there are {size} rows; {_KINDS}")
    cells = [(row.line, row.at(column)) for row in body for column in columns]
    require_one_decimal_mark(cells, table.delimiter)
    rates = np.array([_rate(text, line) for line, text in cells]).reshape(size, size)
    if not any(names) and (own := np.flatnonzero(rates.diagonal())).size:  # or two positions would pass for rates
        raise ValueError(f"line {body[own[0]].line}: a node's rate to itself must be 0 or empty; {_KINDS}")
    order = ap_first(names, [f"line {row.line}" for row in body])
    return Site(rates=rates[np.ix_(order, order)], names=filled(names, order))


def _rate(text: str, line: int) -> float:
    rate = read_number(text, line, "a rate (leave it empty for no link)") if text else 0.0
    if rate and not MIN_RATE <= rate <= MAX_RATE:
        raise ValueError(f"line {line}: a rate must be 0, or from {MIN_RATE:g} to {MAX_RATE:g}; got {text}")
    return rate
