"""The one way to read a table: find its header, decide its kind from evidence, and say what was read."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from ...radio import Radio
from ...site import Site
from ...validation import brief
from ..tables.columns import checked_choices, role_of, roles_in
from ..tables.rows import Row, Table, is_number, table_of
from .links import read_links
from .matrix import NoMatrixError, names_its_rows, read_matrix
from .positions import read_positions
from .reading import Reading
from .units import is_for_positions

MOST_ROWS_TO_HEADER = 1000
KINDS = (
    "positions need the columns x and y, or latitude and longitude; a list of links needs tx, rx and a value; "
    "and a matrix is square. The option columns can name them"
)
_PAIRS = (("x", "y"), ("latitude", "longitude"), ("tx", "rx"))


def read_site(table: Table, radio: Radio, reading: Reading) -> Site:
    columns = reading.options.columns
    chosen = dict[str, str | int]()
    wants_positions = is_for_positions(reading.options.unit)
    if isinstance(columns, Mapping) and not all(isinstance(place, int) for place in columns.values()):
        chosen = checked_choices(columns, _possible_headers(table))
    elif columns is not None:
        table = _under_titles(table, columns)
    for header in _possible_headers(table):
        roles = roles_in(header, chosen)
        pair = next((pair for pair in _PAIRS if roles.keys() >= set(pair)), None)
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
    raise ValueError(_what_is_missing(table, chosen))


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
        by_place = {place: role for role, place in checked_choices(columns, table.rows).items()}
        columns = [by_place.get(place, "") for place in range(max(len(row.cells) for row in table.rows))]
    titles = [str(title).strip() for title in (columns.split(",") if isinstance(columns, str) else columns)]
    first = next(
        (index for index, row in enumerate(table.rows) if any(map(is_number, row.cells)) and not row.is_comment), 0
    )
    header = Row(0, titles, "the option columns")
    return table._replace(rows=[header, *table.rows[first:]], widths=table.widths | {0: len(titles)})


def _what_is_missing(table: Table, chosen: Mapping[str, Any]) -> str:
    for header in _possible_headers(table):
        roles = roles_in(header, chosen)
        for pair in _PAIRS:
            if len(missing := set(pair) - roles.keys()) == 1 and len(header.cells) > 1:
                (role,) = missing
                near = [title for title in header.cells if role[:3] in title.casefold() and not role_of(title)]
                hint = f" (is it {near[0]!r}?)" if near else ""
                return f"{header.place}: the column {role} is missing{hint}; the option columns can name it"
    rows = [row for row in table.rows if not row.is_comment] or table.rows
    width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    top = next(row for row in rows if len(row.cells) == width)
    if not any(is_number(cell) for row in rows for cell in row.cells):
        return f"there are no numbers in it; {KINDS}"
    if not any(map(is_number, top.cells)):
        return f"{top.place}: none of the columns {brief(', '.join(top.cells))} is known; {KINDS}"
    numbers = sum(map(is_number, top.cells))
    shape = f"this {len(rows)} × {width} table has no header, and is no square matrix"
    if width == 3 and numbers == 1:
        return f"{shape}; if it lists links, add the header tx,rx,rate, or give the option columns"
    titles = ["name"] * (width - numbers == 1) + ["id"] * (numbers == 4) + ["x", "y", "z"][: min(numbers, 3)]
    example = ",".join(titles) if len(titles) == width > 1 else "name,x,y,z"
    return f"{shape}; add a header such as {example} for positions or tx,rx,rate for links, or give the option columns"


def table_from_json(items: list[Any]) -> Table:
    """A list of objects, one a node or a link; or a list of rows."""
    if items and all(isinstance(item, list) for item in items):
        return table_of(items, "row")
    if not items or not all(isinstance(item, dict) for item in items):
        raise ValueError(f"a JSON list must hold nodes, links or the rows of a matrix, got {brief(items)}")
    flat = [_flattened(item) for item in items]
    keys = list(dict.fromkeys(key for item in flat for key in item))
    return table_of(([item.get(key) for key in keys] for item in flat), "item", header=keys)


def _flattened(item: dict[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in item.items():
        is_place = key.casefold() in ("position", "pos", "location", "coordinates", "coords", "xyz")
        if is_place and isinstance(value, dict):
            flat |= value
        elif is_place and isinstance(value, list) and len(value) in (2, 3):
            flat |= dict(zip("xyz", value, strict=False))
        else:
            flat[key] = value
    return flat
