"""The one way to read a table: find its header, decide its kind from evidence, and say what was read."""

import shlex
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

from ...basics.kinds import Arguments
from ...basics.names import is_id
from ...basics.validation import brief
from ...files.advice import scenario_option
from ...files.tables.columns import PAIRS, Choices, checked_choices, role_of, roles_in, words_of
from ...files.tables.lengths import unit_of_length
from ...files.tables.numbers import is_number
from ...files.tables.refusals import UnknownTableError, asking, header_and_data
from ...files.tables.rows import Row, Table
from ...files.text import naming
from ...radio import Radio
from ...traffic.traces.titles import heads_a_trace
from ..site import Site
from .links import names_a_value, read_links
from .matrix import NoMatrixError, names_its_rows, read_matrix
from .positions import read_positions
from .reading import Reading
from .units import is_for_positions, unit_of_links

MOST_ROWS_TO_HEADER = 1000


def read_first_site(tables: Sequence[Table], radio: Radio, reading: Reading) -> Site:
    """Of a workbook, the first sheet that is meant as a room. A fault in it is no reason to read the next."""
    if not tables[0].titles:  # only the sheets of a workbook have titles
        return read_site(tables[0], radio, reading)
    faults = []
    for table in tables:
        sheet = f"sheet {brief(table.titles[0])}"
        with naming(sheet):
            try:
                site = read_site(table, radio, reading)
            except UnknownTableError as error:
                faults.append(f"{sheet}: {error}")
                continue
        reading.kind += f" in the {sheet}"
        others = [other for other in tables if other is not table]
        reading.passed_over += [f"the sheet {brief(other.titles[0])}" for other in others]
        if any(is_number(cell) for other in others for row in other.rows for cell in row.cells):
            reading.remarks.append(f"other sheets have numbers too, but only the first room was read, from the {sheet}")
        return site
    raise ValueError(faults[0])


def read_site(table: Table, radio: Radio, reading: Reading) -> Site:
    columns = reading.options.columns
    chosen = dict[str, str | int]()
    wants_positions = is_for_positions(reading.options.unit)
    if columns is None and _is_traffic(_possible_headers(table)):
        command = shlex.join(["mmwave-gym", "inspect", "--arrivals", reading.path])
        raise UnknownTableError(f"this is traffic, and no room; give it as the --arrivals of flows, or run {command}")
    if isinstance(columns, Mapping) and (not _are_places(columns) or header_and_data(table)[0]):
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
    _refuse(table, chosen)


def _refuse(table: Table, chosen: Choices) -> NoReturn:
    header, _ = header_and_data(table)
    found = set(roles_in(header, chosen) if header else ())
    for pair in PAIRS:
        if len(lacking := set(pair) - found) == 1:
            raise ValueError(asking(table, f"the column {lacking.pop()} is missing", scenario_option("columns", *pair)))
    cause = f"it has no {'known titles' if header else 'header'}, and is no square matrix"
    in_links = scenario_option("columns", "tx", "rx", "value")
    raise UnknownTableError(
        asking(
            table, cause, f"{in_links} for a list of links; or, for positions, {scenario_option('columns', 'x', 'y')}"
        )
    )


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
    header: Row, body: list[Row], roles: Mapping[str, list[int]], pair: tuple[str, str], chosen: Arguments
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
    own, data = header_and_data(table)
    header = Row(
        0,
        [_with_its_unit(title, own.at(place) if own else "") for place, title in enumerate(titles)],
        "the option columns",
    )
    rows = [row for row in table.rows if row.line >= data[0].line]
    return table._replace(rows=[header, *rows], widths=table.widths | {0: len(titles)})


def _with_its_unit(title: str, own_title: str) -> str:
    """A new title keeps the unit that the file states, unless it states another."""
    unit, own_unit = (unit_of_length(words_of(each)[1:]) or unit_of_links(each) for each in (title, own_title))
    return f"{title} ({own_unit})" if own_unit and not unit and title != "other" else title


def _is_traffic(headers: list[Row]) -> bool:
    """A log of packets has senders and receivers too, but its sizes are no rates."""
    for header in headers:
        if heads_a_trace(header) and not any(map(is_number, header.cells)):
            has_positions = any(roles_in(header, {}).keys() >= set(pair) for pair in PAIRS[:2])
            return not has_positions and not any(map(names_a_value, header.cells))
    return False
