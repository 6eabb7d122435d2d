"""A table with a row for each node: where it stands, and maybe its name and its role."""

import difflib
from collections.abc import Mapping

import numpy as np

from ...basics.names import with_ids
from ...basics.validation import MAX_METRES, Floats, number
from ...files.advice import scenario_option
from ...files.tables.columns import only, words_of
from ...files.tables.lengths import METRES, unit_of_length
from ...files.tables.measurements import RADIANS
from ...files.tables.numbers import decimal_mark, is_missing, is_number, read_number
from ...files.tables.refusals import asking
from ...files.tables.rows import Row, Table, names_a_summary
from ..site import Site
from .labels import Roles, ids_column, marked_aps, names_column, owner_column
from .nodes import ap_first, filled
from .reading import Reading
from .selection import body_of, first_moments, how_to_leave_out, note_unused
from .units import DEGREES, is_for_positions

LEAST_LIKELY_EXTENT_M = 0.1
# The ellipsoid of WGS 84.
EQUATOR_M = 6_378_137.0
ECCENTRICITY_SQUARED = 6.69437999014e-3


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
    owner = owner_column(header, roles, rows, axes.values())
    rows = first_moments(rows, roles, [] if owner is None else [owner], reading)
    written_ids = [row.at(roles["id"][0]) for row in rows] if "id" in roles else []
    if all(written_ids) and len(set(written_ids)) < len(written_ids) and not roles.keys() & {"name", "type"}:
        raise ValueError(asking(table, "an id is in several rows, as over time", scenario_option("columns", "time")))
    if "z" in axes and _has_too_few_heights(header, rows, axes["z"], reading):
        del axes["z"]
    if "z" not in axes:
        _require_one_floor(header, roles, rows)

    label = names_column(header, roles, rows, axes.values())
    names = ["" if label is None else row.at(label) for row in rows]
    if names and names_a_summary(names[-1]):
        raise ValueError(f"{rows[-1].place}: {names[-1]!r} looks like a summary, not a node; remove or rename it")
    numbering, ids = ids_column(header, roles, rows)
    marker, marked = marked_aps(header, roles, rows, {*axes.values(), label}, reading.for_headsets)
    order = ap_first(names, [row.place for row in rows], reading, marked, ids or written_ids)
    heading = only(header, roles, "heading") if reading.for_headsets else None
    note_unused(header, {*axes.values(), label, numbering, marker, heading}, reading)

    ordered = [rows[index] for index in order]
    positions = _positions(ordered, header, axes, table.delimiter, reading)
    _require_a_plausible_room(positions, table, reading)
    if heading is not None:
        reading.headings = _headings(ordered, header, heading, table.delimiter)
    all_names = filled(names, order, reading.num_aps)
    return Site(positions=positions, names=with_ids(all_names, ids and [ids[index] for index in order]))


def _headings(rows: list[Row], header: Row, column: int, delimiter: str) -> list[float]:
    cells = [(row, row.at(column)) for row in rows]
    mark = decimal_mark(sorted(cells), delimiter)
    values = [np.nan if is_missing(text) else read_number(text, row, "heading", mark) for row, text in cells]
    return np.degrees(values).tolist() if RADIANS.intersection(words_of(header.at(column))) else values


def _positions(rows: list[Row], header: Row, axes: Mapping[str, int], delimiter: str, reading: Reading) -> Floats:
    mark = decimal_mark([(row, row.at(column)) for row in sorted(rows) for column in axes.values()], delimiter)
    values = [[read_number(row.at(column), row, axis, mark) for axis, column in axes.items()] for row in rows]
    positions = _in_metres(np.array(values).reshape(-1, len(axes)), header, axes, reading)
    for row, place in zip(rows, positions, strict=True):
        for axis, value in zip(axes, place, strict=True):
            number(f"{row.place}: {axis}", value, -MAX_METRES, MAX_METRES)
    return positions


def _has_too_few_heights(header: Row, rows: list[Row], column: int, reading: Reading) -> bool:
    """Where only a few nodes lack one, that is an error instead."""
    given = sum(not is_missing(row.at(column)) for row in rows)
    is_mostly_empty = 2 * given < len(rows)
    if given and is_mostly_empty:
        reading.remarks.append(
            f"only {given} of {len(rows)} nodes have a value under {header.at(column)!r}, so the heights were passed "
            "over, and all nodes are on one level; to use them, give every node one"
        )
    return is_mostly_empty


def _require_one_floor(header: Row, roles: Roles, rows: list[Row]) -> None:
    for column in roles.get("floor", []):
        if len({row.at(column) for row in rows} - {""}) > 1:
            fault = f"the column {header.at(column)!r} has several floors, so each node needs a column z, in metres"
            raise ValueError(f"{fault}; or, {how_to_leave_out('that column')}")


def _require_a_plausible_room(metres: Floats, table: Table, reading: Reading) -> None:
    """Unless the user has said which columns these are, or their unit."""
    chosen = reading.options.columns or ()
    has_chosen_z = bool(chosen) and (not isinstance(chosen, Mapping) or not {"z", "height"}.isdisjoint(chosen))
    if metres[:, 2:].min(initial=0) < 0 and not has_chosen_z:
        cause = f"a height of {metres[:, 2].min():g} m is below the floor, as when y points up"
        raise ValueError(asking(table, cause, scenario_option("columns", "x", "y", "z")))
    extent_m = np.ptp(metres[:, :2], axis=0).max() if len(metres) else 0
    if 0 < extent_m < LEAST_LIKELY_EXTENT_M and reading.unit == "m" and reading.options.unit is None:
        cause = (
            f"the room is {extent_m * 1000:.1f} mm wide, so these look like degrees. If they are not, give their unit"
        )
        raise ValueError(asking(table, cause, scenario_option("columns", "longitude", "latitude")))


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


def _in_metres(values: Floats, header: Row, axes: Mapping[str, int], reading: Reading) -> Floats:
    option = (reading.options.unit or "").casefold()
    titles = [words_of(header.cells[column]) for column in axes.values()]
    stated = [unit_of_length(words) if len(words) > 1 else None for words in titles]  # px alone is an x
    titled_in_degrees = not option and set(titles[0]) & set(DEGREES)
    in_degrees = "latitude" in axes or option in DEGREES or titled_in_degrees
    units = [option if option in METRES else unit or next(filter(None, stated[:2]), "m") for unit in stated]
    if "px" in units:
        raise ValueError(f"{header.place}: pixels have no size; convert the positions to metres")
    metres = values * [METRES[unit] for unit in units]
    reading.unit = "degrees, as metres east and north of the AP" if in_degrees else " and ".join(dict.fromkeys(units))
    if in_degrees and len(values):
        metres[:, :2] = _east_and_north(values[:, 0], values[:, 1])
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
