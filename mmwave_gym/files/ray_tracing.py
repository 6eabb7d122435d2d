"""A room traced by NIST's Q-D software. Each ordered pair of nodes keeps its strongest ray at the first time step."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..radio.propagation import MAX_PATH_GAIN_DB
from ..site import Site
from ..validation import MAX_METRES, MAX_UES, Floats, brief, number, numbers, suggestion, whole
from .text import MAX_FILE_BYTES, encoding_of, naming, parse_json, require_file

CHANNELS = Path("Ns3/QdFiles/qdOutput.json")
POSITIONS = Path("Visualizer/NodePositions.json")
MAX_TRACE_BYTES = 4 * 2**30  # it is read a line at a time
_ANGLES = ("AODAZ", "AODEL", "AOAAZ", "AOAEL")


def find_channels(folder: Path) -> Path:
    for place in (
        folder / "Output" / CHANNELS,
        folder / CHANNELS,
        folder / "QdFiles" / CHANNELS.name,
        folder / CHANNELS.name,
    ):
        if place.is_file():
            return place
    raise ValueError(f"a folder must come from NIST's Q-D software, and this one has no Output/{CHANNELS.as_posix()}")


def holds_channels(path: Path) -> bool:
    with require_file(path, MAX_TRACE_BYTES).open("rb") as file:
        head = file.read(2**16)
    text = head.decode(encoding_of(head), "ignore").lstrip()
    return path.name == CHANNELS.name or (text.startswith("{") and '"TX":' in text and '"RX":' in text)


def _objects(path: Path, keys: tuple[str, ...]) -> Iterator[tuple[str, dict[str, Any]]]:
    with require_file(path, MAX_TRACE_BYTES).open("rb") as file:
        encoding = encoding_of(file.read(4))
    with path.open(encoding=encoding) as lines:
        for line, text in enumerate(iter(lambda: lines.readline(MAX_FILE_BYTES), ""), 1):
            if len(text) == MAX_FILE_BYTES:
                raise ValueError(f"line {line} is longer than the limit of {MAX_FILE_BYTES // 2**20} MiB")
            if not text.strip():
                continue
            entry = parse_json(text.strip(), line)
            if missing := [key for key in keys if not isinstance(entry, dict) or key not in entry]:
                near = suggestion(missing[0], entry).replace("did you mean", "is it") if isinstance(entry, dict) else ""
                raise ValueError(f"line {line}: the key {missing[0]!r} is missing{near}")
            yield f"line {line}", entry


def _first_step(name: str, value: Any) -> list[Any]:
    """From [time][item], where a list of one may be written bare."""
    if isinstance(value, list) and any(isinstance(step, list) for step in value):
        value = value[0]
    if isinstance(value, dict | str) or value is None:
        raise ValueError(f"{name} must be a list of numbers, got {brief(value)}")
    return value if isinstance(value, list) else [value]


def _read_positions(path: Path) -> Floats:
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


def _direction(azimuth_deg: float, zenith_deg: float) -> tuple[float, float, float]:
    azimuth, zenith = math.radians(azimuth_deg), math.radians(zenith_deg)
    return math.sin(zenith) * math.cos(azimuth), math.sin(zenith) * math.sin(azimuth), math.cos(zenith)


def _strongest_ray(entry: dict[str, Any]) -> tuple[float, list[float]] | None:
    gains = [number("Gain", gain, -math.inf, MAX_PATH_GAIN_DB) for gain in _first_step("Gain", entry["Gain"])]
    angles = {name: _first_step(name, entry[name]) for name in _ANGLES}
    for name, values in angles.items():
        if len(values) != len(gains):
            raise ValueError(f"{name} has {len(values)} rays, but Gain has {len(gains)}")
    if not gains:
        return None
    ray = int(np.argmax(gains))
    return gains[ray], [number(name, values[ray], -720, 720) for name, values in angles.items()]


def read_traced_site(channels: Path) -> Site:
    folder = channels.absolute().parent
    beside = folder / POSITIONS.name
    positions_path = beside if beside.is_file() else folder.parent.parent / POSITIONS
    with naming(positions_path):
        positions = _read_positions(positions_path)
    size = len(positions)
    gains_db, listed = np.full((size, size), -np.inf), np.eye(size, dtype=bool)
    departures, arrivals = np.zeros((2, size, size, 3))
    with naming(channels.name):
        for line, entry in _objects(channels, ("TX", "RX", "Gain", *_ANGLES)):
            with naming(line):
                tx, rx = (whole(key, entry[key], 0, size - 1) for key in ("TX", "RX"))
                ray = _strongest_ray(entry)
            listed[tx, rx] = True
            if ray is not None and tx != rx and ray[0] > gains_db[tx, rx]:
                gains_db[tx, rx], angles = ray
                departures[tx, rx], arrivals[rx, tx] = _direction(*angles[:2]), _direction(*angles[2:])
        if not listed.all():  # a pair with no path still has its line, so the file was cut short
            tx, rx = np.argwhere(~listed)[0]
            raise ValueError(f"no line has TX {tx} and RX {rx}; for no path, give that line empty lists")
    directions = np.where(departures.any(axis=-1, keepdims=True), departures, arrivals)
    return Site(positions=positions, path_gain_db=gains_db, directions=directions)
