"""A square table of rates, rows sending, with or without names along the top and the side."""

import numpy as np

from ..site import Site
from ..validation import MAX_RATE, MAX_UES, MIN_RATE, brief
from .nodes import ap_first, filled
from .rows import Numbers, Row, Table, is_number

_KINDS = "a table of positions needs the columns x and y, and a matrix of rates must be square"


def _without_margin(table: Table) -> tuple[list[Row], dict[int, int]]:
    """The rows less a title, and less empty columns on the left."""
    rows = table.rows
    first = next((index for index, row in enumerate(rows) if any(map(is_number, row.cells[1:]))), len(rows))
    header = next((index for index in range(first - 1, -1, -1) if _could_name(rows[index], rows[first:])), None)
    rows = rows[first if header is None else header :]
    if not rows:
        raise ValueError(f"there are no rows of numbers; {_KINDS}")
    margin = 0
    while all(not row.at(margin) for row in rows) and max(table.widths[row.line] for row in rows) - margin > len(rows):
        margin += 1
    widths = {row.line: table.widths[row.line] - margin for row in rows}
    return [Row(row.line, row.cells[margin:]) for row in rows], widths


def _could_name(row: Row, below: list[Row]) -> bool:
    return sum(map(bool, row.cells)) >= max(len(below), 2)


def _split_names(rows: list[Row]) -> tuple[Row | None, bool]:
    """The header, if there is one, and whether the first column holds names."""
    top = rows[0]
    texts_on_top = any(cell and not is_number(cell) for cell in top.cells[1:]) and not any(
        is_number(cell) and float(cell.replace(",", ".")) == 0 for cell in top.cells[:2] if cell.isascii()
    )
    # Numbered nodes: the top repeats the side, and the corner is no rate.
    side = [row.at(0) for row in rows[1:]]
    numbered = not is_number(top.at(0)) and top.cells[1:] == side and len(set(side)) == len(side) > 1
    if numbered and not top.at(0) and rows[1].at(1) == "" and top.cells[1:] not in _countings(len(side)):
        numbered = texts_on_top  # a symmetric matrix with an empty diagonal
    header = top if texts_on_top or numbered else None
    body = rows[1:] if header else rows
    named = sum(bool(row.at(0)) and not is_number(row.at(0)) for row in body)
    return header, numbered or 2 * named > len(body)


def _countings(size: int) -> list[list[str]]:
    return [[str(first + index) for index in range(size)] for first in (0, 1)]


def _column_order(header: Row, names: list[str], lines: list[int]) -> list[int]:
    """For each node, in the order of the rows, its column."""
    titles = header.cells if len(header.cells) == len(names) and _same(header.cells, names) else header.cells[1:]
    exact = set(names) <= set(titles)
    keys = [title if exact else title.casefold() for title in titles]
    for name, line in zip(names, lines, strict=True):
        if (count := keys.count(name if exact else name.casefold())) != 1:
            raise ValueError(f"line {line}: {brief(name)} names {count} columns in line {header.line}, not one")
    if len(titles) != len(names):
        raise ValueError(f"line {header.line} names {len(titles)} columns, but {len(names)} rows follow; {_KINDS}")
    order = [keys.index(name if exact else name.casefold()) for name in names]
    if len(set(order)) < len(order):
        raise ValueError(f"line {header.line}: two rows have the name of one column")
    return order


def _same(titles: list[str], names: list[str]) -> bool:
    return sorted(map(str.casefold, titles)) == sorted(map(str.casefold, names))


def read_matrix(table: Table) -> Site:
    rows, widths = _without_margin(table)
    header, has_side = _split_names(rows)
    body = rows[1:] if header else rows
    size, lines = len(body), [row.line for row in body]
    if size > MAX_UES + 1:
        raise ValueError(f"the file has {size - 1} UEs, and the limit is {MAX_UES}")
    for row in body:
        if len(row.cells) - has_side > size or widths[row.line] - has_side < size:
            count = max(len(row.cells), min(widths[row.line], size)) - has_side
            raise ValueError(f"line {row.line} has {count} values, but there are {size} rows; {_KINDS}")

    names, columns = [row.at(0) if has_side else "" for row in body], list(range(size))
    if header and not has_side:
        if len(header.cells) != size:
            raise ValueError(f"line {header.line} names {len(header.cells)} columns, but {size} rows follow; {_KINDS}")
        names, lines = header.cells, [header.line] * size
    order = ap_first(names, [f"line {line}" for line in lines])
    if header and has_side:
        columns = _column_order(header, names, lines)

    texts = [[row.at(has_side + column) for column in columns] for row in body]
    cells = [(row.line, text) for row, line_texts in zip(body, texts, strict=True) for text in line_texts]
    numbers = Numbers(cells, table.delimiter)
    rates = np.array([_rate(numbers, text, line) for line, text in cells]).reshape(size, size)
    if not header and not has_side and (own := np.flatnonzero(rates.diagonal())).size:
        raise ValueError(f"line {body[own[0]].line}: a node's rate to itself must be 0 or empty; {_KINDS}")
    return Site(rates=rates[np.ix_(order, order)], names=filled(names, order))


def _rate(numbers: Numbers, text: str, line: int) -> float:
    rate = numbers.read(text, line, "a rate (leave it empty for no link)") if text else 0.0
    if rate and not MIN_RATE <= rate <= MAX_RATE:
        raise ValueError(f"line {line}: a rate must be 0, or from {MIN_RATE:g} to {MAX_RATE:g}; got {text}")
    return rate
