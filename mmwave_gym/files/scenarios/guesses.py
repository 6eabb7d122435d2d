"""Says why a table is no cell, with the option that would most likely make it one."""

import shlex
from collections import Counter
from collections.abc import Mapping, Sequence

from ...validation import brief
from ..advice import scenario_option
from ..tables.columns import PAIRS, Choices, role_of, roles_in, twin_axes, typeable
from ..tables.numbers import is_number
from ..tables.rows import Row, Table

KINDS = "a room needs the columns x and y, or latitude and longitude; or tx, rx and a value; or a square matrix"


def traffic_is_no_room(path: str) -> str:
    command = shlex.join(["mmwave-gym", "inspect", "--arrivals", path])
    return f"this is traffic, with times and sizes, and no room; give it as the --arrivals of flows, or run {command}"


def what_is_missing(table: Table, headers: Sequence[Row], chosen: Choices) -> str:
    rows = [row for row in table.rows if not row.is_comment] or table.rows
    if not any(is_number(cell) for row in rows for cell in row.cells):
        return f"there are no numbers in it; {KINDS}"
    for header in headers:
        if fault := _half_a_pair(table, header, chosen):
            return fault
    width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    top, *below = (row for row in rows if len(row.cells) == width)
    if any(map(is_number, top.cells)):
        return _about_no_header([top, *below], len(rows))
    unknown = f"{top.place}: none of the columns {brief(', '.join(top.cells))} is known"
    roles = next(iter(twin_axes(top)), None) or _likely_roles(below, width)
    if roles is None:
        return f"{unknown}; {KINDS}"
    titles = {role: typeable(top, column) for role, column in roles.items() if role not in ("name", "id")}
    return f"{unknown}; if these are {_kind_of(roles)}, give {scenario_option('columns', titles)}"


def _half_a_pair(table: Table, header: Row, chosen: Choices) -> str | None:
    roles = roles_in(header, chosen)
    taken = {column for columns in roles.values() for column in columns}
    body = table.below(header)
    for pair in PAIRS:
        missing = set(pair) - roles.keys()
        if len(missing) != 1 or len(header.cells) < 2:
            continue
        (role,) = missing
        fault = f"{header.place}: the column {role} is missing"
        free = [column for column, title in enumerate(header.cells) if column not in taken and not role_of(title)]
        near = [column for column in free if role[:3] in header.cells[column].casefold()]
        fitting = [column for column in free if role in ("tx", "rx") or _holds_numbers(body, column)]
        for column in near or fitting:
            advice = scenario_option("columns", {**chosen, role: typeable(header, column)})
            return f"{fault} (is it {brief(header.cells[column])}?); if so, give {advice}"
        return f"{fault}; add it"
    return None


def _about_no_header(rows: list[Row], count: int) -> str:
    width = len(rows[0].cells)
    fault = f"this {count} × {width} table has no header, and is no square matrix"
    roles = _likely_roles(rows, width)
    if roles is None:
        return f"{fault}; {KINDS}"
    by_column = {column: role for role, column in roles.items()}
    titles = [by_column.get(column, "other").replace("value", "rate") for column in range(width)]
    return (
        f"{fault}; if these are {_kind_of(roles)}, add a header such as {','.join(titles)}, "
        f"or give {scenario_option('columns', titles)}"
    )


def _holds_numbers(rows: Sequence[Row], column: int) -> bool:
    return bool(rows) and all(is_number(row.at(column)) for row in rows[:100])


def _likely_roles(rows: list[Row], width: int) -> dict[str, int] | None:
    numbers = [column for column in range(width) if _holds_numbers(rows, column)]
    texts = [column for column in range(width) if column not in numbers]
    if len(numbers) == 1 and len(texts) >= 2:
        return {"tx": texts[0], "rx": texts[1], "value": numbers[0]}
    if len(numbers) < 2:
        return None
    names = [column for column in texts if len({row.at(column) for row in rows}) == len(rows)]
    roles = dict(zip(["name"], names, strict=False))
    return roles | dict(zip(["id"] * (len(numbers) > 3) + ["x", "y", "z"], numbers, strict=False))


def _kind_of(roles: Mapping[str, int]) -> str:
    return "links" if "tx" in roles else "positions"
