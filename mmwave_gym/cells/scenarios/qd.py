"""A room traced by NIST's Q-D software. Each ordered pair of nodes keeps its strongest ray at the first time step.

Angles are in each antenna array's own frame. Where a node has several, they are turned into the node's.
"""

import dataclasses
import math
import re
from collections.abc import Iterator
from itertools import islice, takewhile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...basics.kinds import Document
from ...basics.names import default_names, with_ids
from ...basics.validation import MAX_METRES, MAX_UES, Floats, brief, number, numbers, suggestion, whole
from ...files.tables.numbers import read_number
from ...files.tables.reader import read_tables
from ...files.tables.rows import Row
from ...files.text import Text, naming, opened, parse_json, read_bytes, require_file
from ...radio.propagation import MAX_PATH_GAIN_DB
from ..site import Site
from .nodes import ap_first
from .reading import Reading

CHANNELS = "qdOutput.json"
JSON_PLACES = "NodePositions.json"
ARRAY_PLACES = "PAAPosition.json"
CSV_PLACES = "NodesPosition.csv"
INPUT_PLACE = "NodePosition{}.dat"
TARGET_CHANNELS = "qdTargetOutput.json"  # of its sensing mode; the echoes alone
MAX_TRACE_BYTES = 4 * 2**30  # it is read a line at a time
_PAIR_FILE = re.compile(r"Tx(\d+)Rx(\d+)\.txt")
_ANGLES = ("AODAZ", "AODEL", "AOAAZ", "AOAEL")
# The sensing mode spells the same keys otherwise, as in paaTx and aodAz.
_KEYS = {
    key.replace("_", "").casefold(): key
    for key in ("TX", "RX", "PAA_TX", "PAA_RX", "Gain", "Node", "Position", "PAA", "Orientation", *_ANGLES)
}
_TEXT_LINES = ("Delay", "Gain", "Phase", "AODEL", "AODAZ", "AOAEL", "AOAAZ")


class Ray(NamedTuple):
    gain_db: float
    departure: Floats  # unit vectors
    arrival: Floats


class Array(NamedTuple):
    node: int
    number: int


Rays = dict[tuple[int, int], Ray | None]  # by (tx, rx)


def direction(azimuth: Any, zenith: Any) -> Floats:
    """From radians to unit vectors."""
    return np.stack([np.sin(zenith) * np.cos(azimuth), np.sin(zenith) * np.sin(azimuth), np.cos(zenith)], axis=-1)


def holds_channels(path: Path) -> bool:
    with require_file(path, MAX_TRACE_BYTES).open("rb") as file:
        head = file.read(2**16)
    by_name = path.name in (CHANNELS, TARGET_CHANNELS) or _PAIR_FILE.fullmatch(path.name) is not None
    return by_name or any(tx in head and rx in head for tx, rx in ((b'"TX":', b'"AODAZ":'), (b'"paaTx":', b'"paaRx":')))


def _find_channels(path: Path) -> Path:
    """The JSON file, or the folder of text files."""
    if path.name == TARGET_CHANNELS:
        return path.with_name(CHANNELS)
    if not path.is_dir():
        return path.parent if _PAIR_FILE.fullmatch(path.name) else path
    for folder in (path / "Output/Ns3/QdFiles", path / "Ns3/QdFiles", path / "QdFiles", path):
        if (folder / CHANNELS).is_file():
            return folder / CHANNELS
        if any(folder.glob("Tx*Rx*.txt")):
            return folder
    raise ValueError(
        f"a folder is read as the output of NIST's Q-D software, but this one has neither {CHANNELS} nor Tx0Rx1.txt "
        "in Output/Ns3/QdFiles; to read a file in it, name that file"
    )


def _lines(path: Path) -> Iterator[str]:
    with opened(path, MAX_TRACE_BYTES) as (file, _):
        for block in Text(file, MAX_TRACE_BYTES):
            yield from map(str.strip, block.removesuffix("\n").split("\n"))


def _objects(path: Path, keys: tuple[str, ...]) -> Iterator[tuple[str, Document]]:
    for line, text in enumerate(_lines(path), 1):
        if not text:
            continue
        entry = parse_json(text, line)
        if isinstance(entry, dict):
            entry = {_KEYS.get(key.replace("_", "").casefold(), key): value for key, value in entry.items()}
        if missing := [key for key in keys if not isinstance(entry, dict) or key not in entry]:
            near = suggestion(missing[0], entry).replace("did you mean", "is it") if isinstance(entry, dict) else ""
            raise ValueError(f"line {line}: the key {missing[0]!r} is missing{near}")
        yield f"line {line}", entry


def _first_step(name: str, value: object) -> list[Any]:
    """From [time][item], where a list of one may be written bare."""
    if isinstance(value, list) and any(isinstance(step, list) for step in value):
        value = value[0]
    if isinstance(value, dict | str) or value is None:
        raise ValueError(f"{name} must be a list of numbers, got {brief(value)}")
    return value if isinstance(value, list) else [value]


def _read_positions(folder: Path) -> Floats:
    """`folder` holds the channels."""
    up = folder.absolute().parent
    for path in (
        folder / JSON_PLACES,
        up.parent / "Visualizer" / JSON_PLACES,
        folder / CSV_PLACES,
        up / "NodesPosition" / CSV_PLACES,
    ):
        if path.is_file():
            with naming(path):
                return _json_positions(path) if path.suffix == ".json" else _csv_positions(path)
    if given := _input_files(up.parent.parent / "Input"):
        return _as_positions([_first_row(path) for path in given])
    raise ValueError(
        f"the positions are missing: there is no Input/{INPUT_PLACE.format(0)}, no Output/Ns3/NodesPosition/"
        f"{CSV_PLACES}, and no Output/Visualizer/{JSON_PLACES}, which Q-D writes only with switchSaveVisualizerFiles"
    )


def _input_files(folder: Path) -> list[Path]:
    """One for each node, with a row for each time."""
    paths = (folder / INPUT_PLACE.format(node) for node in range(MAX_UES + 2))
    return list(takewhile(Path.is_file, paths))


def _first_row(path: Path) -> Row:
    with naming(path):
        return read_tables(read_bytes(path))[0].rows[0]._replace(line=0, noun=str(path))


def _json_positions(path: Path) -> Floats:
    places = {}
    for line, entry in _objects(path, ("Node", "Position")):
        with naming(line):
            node = whole("Node", entry["Node"], 0, MAX_UES)
            if node in places:
                raise ValueError(f"node {node} appears twice")
            place = _first_step("Position", entry["Position"])
            places[node] = numbers("Position", place, range(3, 4), -MAX_METRES, MAX_METRES)
    if missing := set(range(max(len(places), 2))) - places.keys():
        raise ValueError(f"node {min(missing)} is missing")
    return np.array([places[node] for node in sorted(places)])


def _csv_positions(path: Path) -> Floats:
    return _as_positions(read_tables(read_bytes(path))[0].rows)


def _as_positions(rows: list[Row]) -> Floats:
    whole("the number of UEs", len(rows) - 1, 1, MAX_UES)
    if wrong := [row for row in rows if len(row.cells) != 3]:
        raise ValueError(f"{wrong[0].place} must be a node's x, y and z, got {brief(wrong[0].cells)}")
    return np.array([[read_number(cell, row, "a position", ".") for cell in row.cells] for row in rows])


def _strongest_ray(entry: Document) -> Ray | None:
    written = [-math.inf if gain is None else gain for gain in _first_step("Gain", entry["Gain"])]  # MATLAB's NaN
    gains = [number("Gain", gain, -math.inf, MAX_PATH_GAIN_DB) for gain in written]
    angles = {name: _first_step(name, entry[name]) for name in _ANGLES}
    for name, values in angles.items():
        if len(values) != len(gains):
            raise ValueError(f"{name} has {len(values)} rays, but Gain has {len(gains)}")
    if max(gains, default=-math.inf) == -math.inf:
        return None
    ray = int(np.argmax(gains))
    radians = np.radians([number(name, values[ray], -720, 720) for name, values in angles.items()])
    return Ray(gains[ray], direction(*radians[:2]), direction(*radians[2:]))


def _array_frames(folder: Path, arrays: set[Array]) -> dict[Array, Floats]:
    """For each, the matrix that turns its directions into its node's. `folder` holds the channels."""
    from scipy.spatial.transform import Rotation

    if len({array.node for array in arrays}) == len(arrays):
        return dict.fromkeys(arrays, np.eye(3))  # each node has one frame, and any will do
    path = folder.absolute().parents[1] / "Visualizer" / ARRAY_PLACES
    frames = {}
    for line, entry in _objects(path, ("Node", "PAA", "Orientation")) if path.is_file() else ():
        with naming(f"{path}: {line}"):
            radians = numbers("Orientation", _first_step("Orientation", entry["Orientation"]), range(3, 4), -7, 7)
            array = Array(whole("Node", entry["Node"], 0), whole("PAA", entry["PAA"], 0))
            frames[array] = Rotation.from_euler("ZXY", radians).as_matrix()
    if not arrays <= frames.keys():
        raise ValueError(
            f"a node has several antenna arrays, and Output/Visualizer/{ARRAY_PLACES} does not say how each is turned; "
            "Q-D writes it with switchSaveVisualizerFiles"
        )
    return frames


def _array_at(entry: Document, end: str, size: int) -> Array:
    return Array(whole(end, entry[end], 0, size - 1), whole(f"PAA_{end}", entry.get(f"PAA_{end}", 0), 0))


def _json_rays(path: Path, size: int) -> Rays:
    found = []
    for line, entry in _objects(path, ("TX", "RX", "Gain", *_ANGLES)):
        with naming(line):
            found.append((_array_at(entry, "TX", size), _array_at(entry, "RX", size), _strongest_ray(entry)))
    frames = _array_frames(path.parent, {end for sender, receiver, _ in found for end in (sender, receiver)})
    rays: Rays = {}
    for sender, receiver, ray in found:
        pair = sender.node, receiver.node
        known = rays.setdefault(pair, None)
        if ray is not None and (known is None or ray.gain_db > known.gain_db):
            rays[pair] = Ray(ray.gain_db, frames[sender] @ ray.departure, frames[receiver] @ ray.arrival)
    for tx, rx in _pairs(size):
        if (tx, rx) not in rays:  # a pair with no path still has its line, so the file was cut short
            raise ValueError(f"no line has TX {tx} and RX {rx}; for no path, give that line empty lists")
    return rays


def _pairs(size: int) -> list[tuple[int, int]]:
    return [(tx, rx) for tx in range(size) for rx in range(size) if tx != rx]


def _text_rays(folder: Path, size: int) -> Rays:
    for path in folder.glob("Tx*Rx*.txt"):
        if (ends := _PAIR_FILE.fullmatch(path.name)) and max(map(int, ends.groups())) >= size:
            raise ValueError(f"there is a file {path.name}, but there are positions for only {size} nodes")
    rays = {}
    for tx, rx in _pairs(size):
        with naming(name := f"Tx{tx}Rx{rx}.txt"):
            rays[tx, rx] = _text_ray(list(islice(filter(None, _lines(folder / name)), 1 + len(_TEXT_LINES))))
    return rays


def _text_ray(lines: list[str]) -> Ray | None:
    """From a file's first block: its number of rays, and then a line for each of their properties."""
    try:
        count = int(lines[0].strip(", "))
        rows = [[float(value) for value in line.replace(",", " ").split()] for line in lines[1:] if count]
    except (ValueError, IndexError):
        raise ValueError("it must begin with the number of rays, and then seven lines of numbers") from None
    if count and [len(row) for row in rows] != [count] * len(_TEXT_LINES):
        raise ValueError(
            f"its {count} rays need seven lines of {count} values, but the lines have {[len(row) for row in rows]}"
        )
    return _strongest_ray(dict(zip(_TEXT_LINES, rows, strict=True))) if count else None


def read_traced_site(path: Path, reading: Reading) -> Site:
    reading.options.refuse("a ray-traced room", "unit", "columns", "symmetric", "comments")
    channels = _find_channels(path)
    positions = _read_positions(channels if channels.is_dir() else channels.parent)
    size = len(positions)
    with naming(channels.name):
        rays = _text_rays(channels, size) if channels.is_dir() else _json_rays(channels, size)
    reading.kind = "a room traced by NIST's Q-D software"
    reading.unit = "m and dB"
    reading.passed_over.append("all but each pair's strongest ray at the first time")
    if channels.with_name(TARGET_CHANNELS).is_file():
        reading.passed_over.append("the targets' echoes")

    gains_db = np.full((size, size), -np.inf)
    departures, arrivals = np.zeros((2, size, size, 3))
    for (tx, rx), ray in rays.items():
        if ray is not None and tx != rx:
            gains_db[tx, rx], departures[tx, rx], arrivals[rx, tx] = ray
    directions = np.where(departures.any(axis=-1, keepdims=True), departures, arrivals)
    site = Site(positions=positions, path_gain_db=gains_db, directions=directions)
    order = ap_first([""] * size, [f"node {node}" for node in range(size)], reading, ids=site.names)
    return dataclasses.replace(site.reordered(order), names=with_ids(default_names(size), list(map(str, order))))
