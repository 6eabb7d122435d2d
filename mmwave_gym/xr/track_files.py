"""Reads a table of recorded poses: a row for each person and time."""

import os
import unicodedata
from typing import Any

import numpy as np

from ..basics.kinds import Arguments
from ..basics.validation import MAX_METRES, Floats, brief, choice, known_keys, number
from ..core.many_paths.state import HEADING, Z
from ..files import inputs
from ..files.advice import reading_option
from ..files.tables.columns import role_of, words_of
from ..files.tables.lengths import METRES, unit_of_length
from ..files.tables.measurements import RADIANS, Measurements
from ..files.tables.rows import table_of
from ..files.text import naming
from ..traffic.traces.titles import SECONDS, unit_in
from .tracks import Track, Tracks

OPTIONS = ("columns", "unit", "frame_rate", "up")
ROLES = ("time", "frame", "id", "x", "y", "z", "heading")
LENGTH_UNITS = [unit for unit in METRES if unit != "px"]
_PEOPLE = {"participant", "person", "subject", "pedestrian", "player", "track", "headset"}
HEAD_HEIGHTS_M = (0.3, 3.0)  # the median of a recording lies between these
MOST_SPEED_MPS = 15.0  # likewise
MOST_GAP_S = 2.0  # between a person's rows


def _option(name: str, *keys: str) -> str:
    return reading_option("track_options", name, *keys)


def read_tracks(given: Any, options: object) -> Tracks:
    """From a file, or from columns by title, such as a dict or a data frame."""
    if isinstance(given, Tracks):
        return given
    settled = known_keys("track option", options or {}, OPTIONS)
    if isinstance(given, str | os.PathLike):
        with naming(given):
            tracks = _tracks_in(Measurements.read(given), settled)
        inputs.tell(f"{given}: the tracks of {len(tracks.people)} people")
        return tracks
    if not hasattr(given, "keys"):
        raise ValueError(f"tracks must be a file, or columns by title as in a dict; got {brief(given)}")
    with naming("tracks"):
        titles = list(given.keys())
        rows = zip(*(np.ravel(given[title]).tolist() for title in titles), strict=True)
        return _tracks_in(Measurements.of(table_of(rows, "row", list(map(str, titles)))), settled)


def _role_of(title: str) -> str | None:
    words = set(words_of(title))
    if words - {"number", "no", "nr", "num", "id", "index", "idx"} == {"frame"}:
        return "frame"
    if words & {"heading", "yaw"}:
        return "heading"
    if words & _PEOPLE:
        return "id"
    if words & {"time", "timestamp"}:
        return "time"
    role = role_of(title)
    return {"height": "z", "name": "id"}.get(role or "", role)


def _columns_by_role(found: Measurements, chosen: dict[str, int]) -> dict[str, int]:
    """It has `time` or `frame`, and not both."""
    columns = dict(chosen)
    for role in ROLES:
        has_a_clock = role in ("time", "frame") and columns.keys() & {"time", "frame"}
        if role in columns or has_a_clock:
            continue
        titled = [place for place in range(found.width) if _role_of(found.header.at(place)) == role]
        rivals = [place for place in titled if place not in columns.values()]
        if len(rivals) > 1:
            raise found.asking(f"several columns may be the {role}", _option("columns", role))
        columns |= dict.fromkeys([role] * len(rivals), *rivals)
    if "time" in columns:
        columns.pop("frame", None)
    if missing := [role for role in ("frame" if "frame" in columns else "time", "id", "x", "y") if role not in columns]:
        raise found.asking(f"there is no column of {' or '.join(missing)}", _option("columns", *missing))
    return columns


def _tracks_in(found: Measurements, options: Arguments) -> Tracks:
    columns = _columns_by_role(found, found.chosen(options.get("columns"), ROLES))
    numeric = [role for role in columns if role != "id"]
    values = dict(zip(numeric, found.numbers([columns[role] for role in numeric]).T, strict=True))
    titles = {role: found.title(column) for role, column in columns.items()}
    given_units = options.get("unit") or ()
    units = [
        choice("unit", unit, [*LENGTH_UNITS, *SECONDS])
        for unit in (given_units if isinstance(given_units, list | tuple) else str(given_units).split(","))
    ]
    times_s = _times_s(values, titles, units, options.get("frame_rate"))
    poses = _poses(values, titles, units, choice("up", options.get("up", "z"), ("y", "z")))

    rows_by_person: dict[str, list[int]] = {}
    for place, row in enumerate(found.rows):
        if not row.at(columns["id"]):
            raise ValueError(f"{row.place}: the id is empty")
        rows_by_person.setdefault(unicodedata.normalize("NFC", row.at(columns["id"])), []).append(place)
    people = [_track_of(name, np.array(rows), times_s, poses, found) for name, rows in rows_by_person.items()]
    if not units:
        _require_a_plausible_pace(people)
    return Tracks(tuple(people))


def _times_s(values: dict[str, Floats], titles: dict[str, str], units: list[str], frame_rate: object) -> Floats:
    if frame_rate is not None:
        if "time" in values and _role_of(titles["time"]) == "time":
            raise ValueError(f"frame_rate is for a column of frames, and {titles['time']!r} has times")
        return values.get("frame", values.get("time", np.zeros(0))) / number("frame_rate", frame_rate, 1e-3, 1e6)
    if "frame" in values or _role_of(titles["time"]) == "frame":
        raise ValueError(f"the rows count frames; for how many make a second, give {_option('frame_rate')}")
    unit = next((unit for unit in units if unit in SECONDS), None) or unit_in(titles["time"], SECONDS) or "s"
    return values["time"] * SECONDS[unit]


def _poses(values: dict[str, Floats], titles: dict[str, str], units: list[str], up: str) -> Floats:
    unrecorded = np.full(len(values["x"]), np.nan)
    given_unit = next((unit for unit in units if unit in LENGTH_UNITS), None)
    metres = {}
    for axis in "xyz":
        titled_unit = unit_of_length(words_of(titles.get(axis, ""))[1:]) or unit_of_length(words_of(titles["x"])[1:])
        metres[axis] = (
            values.get(axis, unrecorded) * METRES[choice("unit", given_unit or titled_unit or "m", LENGTH_UNITS)]
        )
        if np.abs(np.nan_to_num(metres[axis])).max() > MAX_METRES:
            raise ValueError(f"{axis} must be within ±{MAX_METRES:g} m")
    headings = values.get("heading", unrecorded)
    if RADIANS.intersection(words_of(titles.get("heading", ""))):
        headings = np.degrees(headings)
    if up == "y":  # Unity's axes, whose yaw turns clockwise from +z
        headings = 90 - headings
        if "z" in values:
            metres["y"], metres["z"] = metres["z"], metres["y"]
    poses = np.column_stack([*metres.values(), headings])
    if "z" in values:
        _require_plausible_heights(poses)
    return poses


def _require_plausible_heights(poses: Floats) -> None:
    """Heads move about far more than up and down."""
    height_m = float(np.median(poses[:, Z]))
    low_m, high_m = HEAD_HEIGHTS_M
    y_looks_like_a_height = low_m <= np.median(poses[:, 1]) <= high_m and poses[:, Z].std() > max(
        0.4, 3 * poses[:, 1].std()
    )
    if not low_m <= height_m <= high_m or y_looks_like_a_height:
        raise ValueError(
            f"the heights run from {poses[:, Z].min():.3g} to {poses[:, Z].max():.3g} m, as no heads do; "
            f"check the unit, and for the axis that points up give {_option('up')}"
        )


def _track_of(name: str, rows: np.ndarray, times_s: Floats, poses: Floats, found: Measurements) -> Track:
    if len(rows) < 2:
        raise ValueError(f"{found.rows[rows[0]].place}: the track of {brief(name)} has one row, and needs two or more")
    rows = rows[np.argsort(times_s[rows], kind="stable")]
    for repeated in rows[1:][np.diff(times_s[rows]) == 0]:
        raise ValueError(f"{found.rows[repeated].place}: {brief(name)} has a row for this time already")
    own = poses[rows]
    own[:, HEADING] = np.unwrap(own[:, HEADING], period=360)
    return Track(name, times_s[rows] - times_s[rows[0]], own)


def _require_a_plausible_pace(people: list[Track]) -> None:
    gaps_s = np.concatenate([np.diff(track.times_s) for track in people])
    steps_m = np.concatenate([np.hypot(*np.diff(track.poses[:, :2], axis=0).T) for track in people])
    if (speed_mps := np.median(steps_m / gaps_s)) > MOST_SPEED_MPS:
        raise ValueError(f"these people would walk at {speed_mps:,.0f} m/s; give {_option('unit')}")
    if len(gaps_s) > 10 * len(people) and (gap_s := np.median(gaps_s)) > MOST_GAP_S:
        raise ValueError(f"the rows would be {gap_s:,.3g} s apart; for the times too, give {_option('unit')}")
