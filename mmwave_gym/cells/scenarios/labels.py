"""The columns that say which node a row of positions is: its name, its id, and whether it is the AP."""

from collections.abc import Collection, Mapping

from ...basics.names import is_id, is_name
from ...files.tables.columns import only, words_of
from ...files.tables.dates import is_date
from ...files.tables.numbers import is_number, whole_number
from ...files.tables.rows import Row
from .nodes import sounds_like_ap

Roles = Mapping[str, list[int]]

_TRUE = ("1", "true", "yes", "y", "x")


def owner_column(header: Row, roles: Roles, rows: list[Row], axes: Collection[int]) -> int | None:
    """The one that tells whose row it is, in a trace over time too."""
    if "name" in roles:
        return only(header, roles, "name")
    if "id" in roles:
        return roles["id"][0]
    times = roles.get("time", [])
    start = [row for row in rows if list(map(row.at, times)) == list(map(rows[0].at, times))]
    return names_column(header, roles, start, axes) if times and len(start) < len(rows) else None


def names_column(header: Row, roles: Roles, rows: list[Row], axes: Collection[int]) -> int | None:
    """With none called name: one of distinct texts that is titled as labels, or has an AP, or is the only one."""
    if "name" in roles:
        return only(header, roles, "name")
    taken = {*axes, *roles.get("type", []), *roles.get("time", [])}
    free = [column for column, title in enumerate(header.cells) if column not in taken and not _flags_the_ap(title)]
    texts = [column for column in free if _are_distinct_texts([row.at(column) for row in rows])]
    labelled = [column for column in texts if column in roles.get("id", [])]
    with_an_ap = [column for column in texts if any(sounds_like_ap(row.at(column)) for row in rows)]
    fit = [column for column in texts if all(is_name(row.at(column)) for row in rows)]
    return next(iter(labelled or with_an_ap or (fit if len(fit) == 1 else [])), None)


def _are_distinct_texts(cells: list[str]) -> bool:
    return len(set(cells)) == len(cells) and all(cells) and not all(map(is_number, cells)) and not is_date(cells[0])


def ids_column(header: Row, roles: Roles, rows: list[Row]) -> tuple[int | None, list[str]]:
    """The column that numbers the nodes, and their numbers. One that merely counts the rows comes last."""
    for column in sorted(roles.get("id", []), key=lambda column: "id" not in words_of(header.cells[column])):
        ids = [str(whole_number(row.at(column))) for row in rows]
        if all(map(is_id, ids)) and len(set(ids)) == len(ids):
            return column, ids
    return None, []


def marked_aps(
    header: Row, roles: Roles, rows: list[Row], taken: Collection[int | None], may_be_several: bool
) -> tuple[int | None, list[int]]:
    """The column that says which node is the AP, and the rows that it marks."""
    for column in dict.fromkeys([*roles.get("type", []), *range(len(header.cells))]):
        cells = [row.at(column) for row in rows]
        if _flags_the_ap(header.cells[column]):
            marked = [index for index, cell in enumerate(cells) if cell.casefold() in _TRUE]
        else:
            means_ap = sounds_like_ap if column in roles.get("type", []) else lambda cell: cell.casefold() == "ap"
            marked = [index for index, cell in enumerate(cells) if means_ap(cell)]
        # A column such as "served by" names the AP in every other row.
        singles_out = len(marked) == 1 or column in roles.get("type", [])
        singles_out |= may_be_several and _flags_the_ap(header.cells[column])
        if column not in taken and marked and singles_out:
            return column, marked
    return None, []


def _flags_the_ap(title: str) -> bool:
    return [word for word in words_of(title) if word != "is"] == ["ap"]
