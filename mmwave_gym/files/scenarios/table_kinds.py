"""The one way to read a table: find its header, decide its kind from evidence, and say what was read."""

from collections.abc import Mapping
from typing import Any

from ...names import is_id
from ...radio import Radio
from ...site import Site
from ..tables.columns import PAIRS, checked_choices, role_of, roles_in
from ..tables.numbers import is_number
from ..tables.rows import Row, Table
from ..traces.titles import heads_a_trace
from .guesses import traffic_is_no_room, what_is_missing
from .links import names_a_value, read_links
from .matrix import NoMatrixError, names_its_rows, read_matrix
from .positions import read_positions
from .reading import Reading
from .units import is_for_positions

MOST_ROWS_TO_HEADER = 1000


def read_site(table: Table, radio: Radio, reading: Reading) -> Site:
    columns = reading.options.columns
    chosen = dict[str, str | int]()
    wants_positions = is_for_positions(reading.options.unit)
    if columns is None and _is_traffic(_possible_headers(table)):
        raise ValueError(traffic_is_no_room(reading.path))
    if isinstance(columns, Mapping) and not _are_places(columns):
        chosen = checked_choices(columns, _possible_headers(table) or table.rows)
    elif columns is not None:
        table = _under_titles(table, columns)
    for header in _possible_headers(table):
        roles = roles_in(header, chosen)
        pair = next((pair for pair in PAIRS if roles.keys() >= set(pair)), None)
        body = [row for row in table.rows if row.line > header.line] if pair else []
        if pair is None or not _heads(header, body, roles, pair, chosen):
            continue
        if titles := [row for row in table.rows if row.line < header.line]:
            reading.passed_over.append(f"{len(titles)} {header.noun}{'s' * (len(titles) > 1)} of title")
        if pair == ("tx", "rx"):
            return read_links(table, header, roles, radio, reading)
        return read_positions(table, header, roles, reading)
    is_named_matrix = bool(table.rows) and names_its_rows(table.rows[0], table.rows[1:]) is not None
    if columns is None and (is_named_matrix or not wants_positions):
        try:
            return read_matrix(table, radio, reading)
        except NoMatrixError:
            pass
    raise ValueError(what_is_missing(table, _possible_headers(table), chosen))


def _are_places(columns: Mapping[str, str | int]) -> bool:
    """Whether all the chosen columns are given by place, so that the table needs no header."""
    return all(not isinstance(place, str) or is_id(place) for place in columns.values())


def _possible_headers(table: Table) -> list[Row]:
    """A commented row comes last, since a comment may merely speak of x and y."""
    rows = [row for row in table.rows[:MOST_ROWS_TO_HEADER] if not all(map(is_number, row.cells))]
    return sorted(
        [*rows, *table.comments[:MOST_ROWS_TO_HEADER]], key=lambda row: (row.is_comment, -row.line * row.is_comment)
    )


def _heads(
    header: Row, body: list[Row], roles: Mapping[str, list[int]], pair: tuple[str, str], chosen: Mapping[str, Any]
) -> bool:
    """Whether this row is a header, and its words are not the names of a matrix's nodes or the prose of a title."""
    if any(role not in roles for role in chosen):
        return False
    side = names_its_rows(header, body)
    titles = {header.cells[roles[role][0]].casefold() for role in pair}
    if side is not None and titles <= {row.at(side).casefold() for row in body}:
        return False
    for row in body[:3]:  # a title that speaks of x and y stands above the real header
        if row.cells != header.cells and not row.is_comment and {*pair} <= set(map(role_of, row.cells)):
            return False
    return pair != ("tx", "rx") or not body or len(header.cells) >= len(body[0].cells)


def _under_titles(table: Table, columns: Any) -> Table:
    """The table under the user's own header, in place of any that it has."""
    if isinstance(columns, Mapping):
        by_place = {int(place): role for role, place in checked_choices(columns, table.rows).items()}
        columns = [by_place.get(place, "") for place in range(max(len(row.cells) for row in table.rows))]
    titles = [str(title).strip() for title in (columns.split(",") if isinstance(columns, str) else columns)]
    first = next(
        (index for index, row in enumerate(table.rows) if any(map(is_number, row.cells)) and not row.is_comment), 0
    )
    header = Row(0, titles, "the option columns")
    return table._replace(rows=[header, *table.rows[first:]], widths=table.widths | {0: len(titles)})


def _is_traffic(headers: list[Row]) -> bool:
    """A log of packets has senders and receivers too, but its sizes are no rates."""
    for header in headers:
        if heads_a_trace(header) and not any(map(is_number, header.cells)):
            has_positions = any(roles_in(header, {}).keys() >= set(pair) for pair in PAIRS[:2])
            return not has_positions and not any(map(names_a_value, header.cells))
    return False
