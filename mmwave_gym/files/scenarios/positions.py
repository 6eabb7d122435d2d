"""A table with a row for each node: where it stands, and maybe its name and its role."""

import difflib
from collections.abc import Mapping

import numpy as np

from ...site import Site
from ...validation import MAX_METRES, Floats, number
from ..tables.columns import only, words_of
from ..tables.rows import Row, Table, is_number, read_number, require_one_decimal_mark
from .nodes import ap_first, filled, sounds_like_ap
from .reading import Reading
from .selection import body_of, first_moment, note_unused
from .units import DEGREES, METRES, is_for_positions, unit_of_length

_SUMMARIES = ("total", "totals", "grand total", "sum", "mean", "average")
_TRUE = ("1", "true", "yes", "y", "x")
LEAST_LIKELY_EXTENT_M = 0.1
# The ellipsoid of WGS 84.
EQUATOR_M = 6_378_137.0
ECCENTRICITY_SQUARED = 6.69437999014e-3

Roles = Mapping[str, list[int]]


def read_positions(table: Table, header: Row, roles: Roles, reading: Reading) -> Site:
    reading.kind = "positions"
    reading.options.refuse("positions", "symmetric")
    if reading.options.unit is not None and not is_for_positions(reading.options.unit):
        raise ValueError(f"the unit {reading.options.unit} is for links, but these are positions")
    axes = _axes(header, roles)
    for row in table.rows:
        if row.line < header.line and not row.is_comment and all(is_number(row.at(column)) for column in axes.values()):
            raise ValueError(f"{row.place}: a node stands above the header, which is on {header.place}")
    rows = body_of(table, header, list(axes.values())[:2], reading)
    if len(axes) == 3 and not any(row.at(axes["z"]) for row in rows):
        del axes["z"]
    label = only(header, roles, "name")
    label = next(iter(roles.get("id", [])), None) if label is None else label
    rows = first_moment(rows, roles, [] if label is None else [label], reading)

    label = _names_column(header, roles, rows, set(axes.values())) if "name" not in roles else label
    names = ["" if label is None else row.at(label) for row in rows]
    if names and names[-1].casefold() in _SUMMARIES:
        raise ValueError(f"{rows[-1].place}: {names[-1]!r} looks like a summary, not a node; remove or rename it")
    marker, marked = _marked_aps(header, roles, rows, {*axes.values(), label})
    ids = [row.at(roles["id"][0]) for row in rows] if "id" in roles else []
    order = ap_first(names, [row.place for row in rows], reading, marked, ids)
    note_unused(header, {*axes.values(), label, marker}, reading)

    require_one_decimal_mark([(row, row.at(column)) for row in rows for column in axes.values()], table.delimiter)
    values = [[read_number(row.at(column), row, axis) for axis, column in axes.items()] for row in rows]
    positions = _in_metres(np.array(values).reshape(-1, len(axes))[order], header, axes, reading)
    for index, place in zip(order, positions, strict=True):
        for axis, value in zip(axes, place, strict=True):
            number(f"{rows[index].place}: {axis}", value, -MAX_METRES, MAX_METRES)
    return Site(positions=positions, names=filled(names, order))


def _axes(header: Row, roles: Roles) -> dict[str, int]:
    flat = ("x", "y") if roles.keys() >= {"x", "y"} else ("longitude", "latitude")
    axes = {axis: only(header, roles, axis) for axis in (*flat, "z")}
    is_a_box = any(words_of(title) in (["w"], ["width"]) for title in header.cells)
    if axes["z"] is None and not is_a_box:
        axes["z"] = only(header, roles, "height")
    # Other columns are passed over, unless one looks like a missing column under another name.
    known = {column for columns in roles.values() for column in columns}
    for title in (title for column, title in enumerate(header.cells) if column not in known):
        for name, spelt in (("z", "zz"), ("z", "height"), ("name", "name")):
            absent = axes["z"] is None if name == "z" else not roles.keys() & {"name", "id"}
            words = [word for word in words_of(title) if word != "weight"]
            if absent and len(words) == 1 and difflib.get_close_matches(words[0], [spelt], cutoff=0.75):
                raise ValueError(
                    f"{header.place}: unknown column {title!r} (did you mean {name!r}?); rename or remove it"
                )
    return {axis: column for axis, column in axes.items() if column is not None}


def _names_column(header: Row, roles: Roles, rows: list[Row], taken: set[int]) -> int | None:
    """With none called name: one of labels that are no mere numbers, or one of distinct texts with an AP among them."""
    for column in dict.fromkeys([*roles.get("id", []), *range(len(header.cells))]):
        cells = [row.at(column) for row in rows]
        distinct = len(set(cells)) == len(cells) and all(cells) and not all(map(is_number, cells))
        is_labels = column in roles.get("id", []) or (any(map(sounds_like_ap, cells)) and len(rows) > 2)
        is_free = column not in taken and column not in roles.get("type", [])
        if distinct and is_labels and is_free:
            return column
    return None


def _marked_aps(header: Row, roles: Roles, rows: list[Row], taken: set[int | None]) -> tuple[int | None, list[int]]:
    """The column that says which node is the AP, and the rows that it marks."""
    for column in dict.fromkeys([*roles.get("type", []), *range(len(header.cells))]):
        cells = [row.at(column) for row in rows]
        title = [word for word in words_of(header.cells[column]) if word != "is"]
        if title == ["ap"]:
            marked = [index for index, cell in enumerate(cells) if cell.casefold() in _TRUE]
        else:
            means_ap = sounds_like_ap if column in roles.get("type", []) else lambda cell: cell.casefold() == "ap"
            marked = [index for index, cell in enumerate(cells) if means_ap(cell)]
        # A column such as "served by" names the AP in every other row.
        singles_out = len(marked) == 1 or column in roles.get("type", [])
        if column not in taken and marked and singles_out:
            return column, marked
    return None, []


def _in_metres(values: Floats, header: Row, axes: Mapping[str, int], reading: Reading) -> Floats:
    option = (reading.options.unit or "").casefold()
    titles = [words_of(header.cells[column]) for column in axes.values()]
    stated = [unit_of_length(words) for words in titles]
    titled_in_degrees = not option and set(titles[0]) & set(DEGREES)
    in_degrees = "latitude" in axes or option in DEGREES or titled_in_degrees
    units = [option if option in METRES else unit or next(filter(None, stated[:2]), "m") for unit in stated]
    if "px" in units:
        raise ValueError(f"{header.place}: pixels have no size; convert the positions to metres")
    metres = values * [METRES[unit] for unit in units]
    reading.unit = "degrees, as metres east and north of the AP" if in_degrees else " and ".join(dict.fromkeys(units))
    if in_degrees and len(values):
        metres[:, :2] = _east_and_north(values[:, 0], values[:, 1])
    elif len(values) > 1 and not option and not any(stated):
        extent = np.ptp(values[:, :2], axis=0).max()
        could_be_degrees = (np.abs(values[:, :2]) <= 180).all()
        if 0 < extent < LEAST_LIKELY_EXTENT_M and could_be_degrees:
            reading.doubts.append(
                f"the room is {extent * 1000:.1f} mm wide, so these look like degrees; "
                "if so, give the option unit=degrees"
            )
    return metres


def _east_and_north(longitudes: Floats, latitudes: Floats) -> Floats:
    if (np.abs(latitudes) > 90).any() or (np.abs(longitudes) > 360).any():
        raise ValueError("a latitude must be within ±90°, and a longitude within ±360°; are the two swapped?")
    latitude = np.radians(latitudes[0])
    flattening = 1 - ECCENTRICITY_SQUARED * np.sin(latitude) ** 2
    east = (
        np.radians((longitudes - longitudes[0] + 180) % 360 - 180) * EQUATOR_M * np.cos(latitude) / np.sqrt(flattening)
    )
    north = np.radians(latitudes - latitudes[0]) * EQUATOR_M * (1 - ECCENTRICITY_SQUARED) / flattening**1.5
    return np.column_stack([east, north])
