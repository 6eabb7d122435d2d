"""A square table of links, rows sending, with or without names along the top and the side."""

from typing import NamedTuple

import numpy as np

from ...radio import Radio
from ...site import Site
from ...validation import MAX_UES, brief, suggestion
from ..advice import scenario_option
from ..tables.numbers import decimal_mark, is_missing, is_number
from ..tables.rows import Row, Table
from .links import read_value, site_of_links
from .nodes import require_distinct, sounds_like_ap
from .reading import Reading
from .selection import note_unused
from .units import PACKETS

MOST_TITLE_ROWS = 10
_SQUARE = "a matrix must be square"
_CROSSED_OUT = ("x", "\\", "/", "*", "--", "self")  # the ways in which people mark the diagonal


class NoMatrixError(ValueError):
    """There is no evidence that the table was meant as one."""


class _Layout(NamedTuple):
    header: Row | None
    body: list[Row]
    names: list[str]  # of the rows; empty texts where there are none
    columns: list[int]  # of the same nodes
    named_both_ways: bool = False


def names_its_rows(header: Row, body: list[Row]) -> int | None:
    """The column whose entries are the header's titles, if there is one."""
    titles = [title.casefold() for title in header.cells]
    for column in range(len(titles) if 1 < len(body) <= 2 * MAX_UES else 0):
        side = {row.at(column).casefold() for row in body}
        # Numbers name the nodes only at the start of the rows: elsewhere they are rates that happen to match.
        are_rates = all(map(is_number, side)) and any(body[0].cells[:column])
        are_names = len(side) > 1 and "" not in side and not are_rates
        if are_names and side <= {*titles[:column], *titles[column + 1 :]}:
            return column
    return None


def _from_the_header_on(rows: list[Row]) -> list[Row]:
    for index, row in enumerate(rows[:MOST_TITLE_ROWS]):
        worded = not all(is_number(cell) or is_missing(cell) or cell in _CROSSED_OUT for cell in row.cells)
        if worded and len(row.cells) >= len(rows) - index - 1 and names_its_rows(row, rows[index + 1 :]) is not None:
            return rows[index:]  # whatever stands above, numbers too, is a title
    first = next((index for index, row in enumerate(rows) if any(map(is_number, row.cells[1:]))), None)
    if first is None:
        raise NoMatrixError
    if first and len(rows) - first > 1 and not _numbers_the_nodes(rows[first], rows[first + 1 :]):
        above = [index for index in range(first) if sum(map(bool, rows[index].cells)) >= len(rows) - first]
        first = above[-1] if above else first
    return rows[first:]


def _is_header(top: Row, below: list[Row]) -> bool:
    filled_cells = [cell for cell in top.cells if cell]
    if sum(map(is_number, filled_cells)) < len(filled_cells) - 1 and "0" not in filled_cells:
        return True
    return _numbers_the_nodes(top, below)


def _numbers_the_nodes(top: Row, below: list[Row]) -> bool:
    """Whether a row of numbers is a header. The first row of a symmetric matrix repeats the first column too."""
    if len(below) < 2:
        return False
    if _counts_up(top.cells) and len(top.cells) == len(below):  # as pandas writes it with no index
        return not any(_has_value(row.at(place)) for place, row in enumerate(below))
    side = [row.at(0) for row in below]
    if is_number(top.at(0)) or top.cells[1:] != side or len(set(side)) < len(side):
        return False
    corner_is_on_the_diagonal = all(row.at(place) == top.at(0) for place, row in enumerate(below, 1))
    return not corner_is_on_the_diagonal or _counts_up(side)


def _counts_up(cells: list[str]) -> bool:
    return cells in ([str(first + node) for node in range(len(cells))] for first in (0, 1))


def _unmatched(name: str, titles: list[str], names: list[str]) -> str:
    spare = [title for title in titles if title and title not in names]
    return f", and the column {brief(spare[0])} has no row" if len(spare) == 1 else suggestion(name, spare)


def _named_both_ways(header: Row, body: list[Row], side: int) -> _Layout:
    names = [row.at(side) for row in body]
    require_distinct(names, [row.place for row in body])  # a repeated name is the clearer fault
    cornerless = sorted(header.cells) == sorted(names) and side == 0  # as R writes it
    titles = ["", *header.cells] if cornerless else header.cells
    same = str if set(names) <= set(titles) else str.casefold
    keys = [None if column == side else same(title) for column, title in enumerate(titles)]
    for name, row in zip(names, body, strict=True):
        if (count := keys.count(same(name))) != 1 or list(map(same, names)).count(same(name)) > 1:
            raise ValueError(
                f"{row.place}: {brief(name)} names {count} columns in {header.place}"
                f"{_unmatched(name, titles[side + 1 :], names)}"
            )
    columns = [keys.index(same(name)) for name in names]
    for column in set(range(len(titles))) - {side, *columns}:  # a column of numbers may have lost its row
        if column > min(side, *columns) and any(is_number(row.at(column)) for row in body):
            raise ValueError(f"{header.place}: the column {brief(titles[column])} has numbers, but no row; {_SQUARE}")
    for row in body:
        if len(row.cells) > len(titles):
            raise ValueError(f"{row.place} has more cells than the header; {_SQUARE}")
    return _Layout(header, body, names, columns, named_both_ways=True)


class _Grid(NamedTuple):
    """The rows that may be a matrix, and what their shape says."""

    header: Row | None
    body: list[Row]
    first: int  # the first column in which anything is written

    @property
    def rows(self) -> list[Row]:
        return self.body if self.header is None else [self.header, *self.body]

    @property
    def has_side(self) -> bool:
        """Whether most rows begin with a name."""
        starts = [row.at(self.first) for row in self.body]
        names = sum(not is_missing(start) and not is_number(start) for start in starts)
        return 2 * names > len(self.body)

    @property
    def shares_names(self) -> bool:
        """Whether at least half of the names at the side stand in the header too."""
        if self.header is None or not self.has_side:
            return False
        titles = {title.casefold() for title in self.header.cells}
        shared = sum(row.at(self.first).casefold() in titles for row in self.body)
        return 2 * shared >= len(self.body)

    def has_a_matrixs_shape(self, widths: dict[int, int]) -> bool:
        """Whether it is square, or a lower triangle. `widths` counts the empty cells at a line's end too."""
        size = len(self.body)
        side = self.has_side
        filled = [len(row.cells) - self.first - side for row in self.body]
        written = [widths[row.line] - side for row in self.body]
        fitting_rows = sum(least <= size <= most for least, most in zip(filled, written, strict=True))
        is_square = size > 1 and 2 * fitting_rows > size
        is_triangle = size > 2 and filled == list(range(1, size + 1))
        return is_square or is_triangle

    @property
    def has_values_on_its_diagonal(self) -> bool:
        return any(_has_value(row.at(self.first + place)) for place, row in enumerate(self.body, 1))


def _may_be_in_the_matrix(rows: list[Row], index: int) -> bool:
    """A comment counts only if it is a row of values whose name starts with #, or a header that names the nodes."""
    row = rows[index]
    if not row.is_comment:
        return True
    if not row.marked and len(row.cells) > 2 and any(map(is_number, row.cells)):
        return True
    return index < MOST_TITLE_ROWS and _names_nodes(row, rows[index + 1 :])


def _grid_of(table: Table) -> _Grid:
    kept = [row for index, row in enumerate(table.rows) if _may_be_in_the_matrix(table.rows, index)]
    rows = _from_the_header_on(kept)
    first = min(next(column for column, cell in enumerate(row.cells) if cell) for row in rows)
    if _is_header(rows[0], rows[1:]):
        return _Grid(rows[0], rows[1:], first)
    return _Grid(None, rows, first)


def _find_layout(table: Table) -> _Layout:
    grid = _grid_of(table)
    header = grid.header
    size = len(grid.body)
    named_column = None if header is None else names_its_rows(header, grid.body)
    if named_column is None and not grid.shares_names and not grid.has_a_matrixs_shape(table.widths):
        raise NoMatrixError
    if not 2 <= size <= MAX_UES + 1:
        raise ValueError(f"the matrix has {max(size - 1, 0)} UEs, and the limit is 1 to {MAX_UES}")

    if header is not None and named_column is not None:
        return _named_both_ways(header, grid.body, named_column)
    if header is None or not grid.has_side:
        return _named_one_way_at_most(grid)
    # There are names both ways, and they do not all match.
    if any(map(is_number, header.cells)):
        raise NoMatrixError  # its first row is data too, as in a list of links with no header
    if not grid.shares_names and grid.has_values_on_its_diagonal:
        raise NoMatrixError
    return _named_both_ways(header, grid.body, grid.first)


def _named_one_way_at_most(grid: _Grid) -> _Layout:
    header, body, first = grid
    size = len(body)
    has_side = grid.has_side
    # Without names, an empty first column is a margin only where the rows are too long without it.
    spare_columns = max(max(len(row.cells) for row in grid.rows) - size, 0)
    start = first + 1 if has_side else min(first, spare_columns)
    for row in grid.rows:
        values = len(row.cells) - start
        if values > size or (row is header and values < size):
            raise ValueError(f"{row.place} has {values} values, but there are {size} rows; {_SQUARE}")
    if header is None:
        names = [row.at(first) if has_side else "" for row in body]
    else:
        names = [name.lstrip("# ") if header.is_comment else name for name in header.cells[start:]]
    return _Layout(header, body, names, list(range(start, start + size)))


def _names_nodes(row: Row, below: list[Row]) -> bool:
    has_ap = len(row.cells) == len(below) and any(sounds_like_ap(cell.lstrip("# ")) for cell in row.cells)
    return has_ap or names_its_rows(row, below) is not None


def _has_value(text: str) -> bool:
    return is_number(text) and text.strip("0.,-+eE") != ""


def read_matrix(table: Table, radio: Radio, reading: Reading) -> Site:
    header, body, names, columns, named_both_ways = _find_layout(table)
    reading.kind = "a matrix of links"
    size = len(body)
    written = [sum(column < table.widths[row.line] for column in columns) for row in body]
    is_triangle = written in (list(range(size)), list(range(1, size + 1))) and size > 2
    for row, count in zip(body, written, strict=True):
        if count < size and not is_triangle:
            raise ValueError(f"{row.place} has {count} values, but there are {size} rows; {_SQUARE}")
    cells = [(row, row.at(column)) for row in body for column in columns]
    for node in range(size):  # people cross the diagonal out in many ways
        row, text = cells[node * (size + 1)]
        cells[node * (size + 1)] = row, "" if text.casefold() in _CROSSED_OUT else text
    mark = decimal_mark(cells, table.delimiter)
    values = np.array([read_value(text, row, mark) for row, text in cells]).reshape(size, size)
    own = np.flatnonzero(np.nan_to_num(values.diagonal()))
    linked = np.nan_to_num(values) != 0

    above = table.above(header or body[0])
    side = [column for column, cell in enumerate(body[0].cells) if cell == names[0] != "" and column not in columns]
    corner = list(filter(None, map(header.at, [*range(min(columns)), *side]))) if header else []
    labels = [*corner, *(" ".join(row.cells) for row in reversed(above))]
    if titles := sum(bool(row.line) for row in above):
        reading.passed_over.append(f"{titles} {body[0].noun}{'s' * (titles > 1)} of title")
    if header and named_both_ways and len(header.cells) > size:
        note_unused(header, {*range(min(columns)), *side, *columns}, reading)
    site = site_of_links(values, names, [row.place for row in body], lambda tx, _: body[tx], labels, radio, reading)

    if not named_both_ways and reading.unit == PACKETS:
        columns_if_so = ["name"] * (header is None and any(names)) + ["x", "y", "z"][:size]
        if_positions = f"if these are positions, give {scenario_option('columns', columns_if_so)}"
        if len(own) and not any(names):  # or two positions would pass for rates
            raise ValueError(f"{body[own[0]].place}: a node's rate to itself must be 0 or empty; {if_positions}")
        is_small_and_one_way = size <= 3 and header is None and (linked != linked.T).any()
        if reading.options.unit is None and (len(own) or is_small_and_one_way):
            reading.doubts.append(
                f"this was read as a matrix of rates, which the unit packets confirms; {if_positions}"
            )
    return site
