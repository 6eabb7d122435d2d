"""Schedules as JSON and as CSV. A node is given by its name, or by its number with the AP as 0."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..cell import Cell, Link
from ..schedule import Pairing, Schedule
from ..site import checked_names
from ..validation import MAX_DEMAND, MAX_UES, brief, flag, format_version, known_keys, suggestion, whole
from .rows import Row, read_table
from .text import looks_like_json, naming, parse_json, read_text
from .writing import PathLike, csv_text, json_text, write_whole

SCHEDULE_FORMAT = 1
_KEYS = ("format", "demand", "names", "total_slots", "proven", "rescued", "last_is_open", "unreachable", "pairings")


class LinkReport(NamedTuple):
    pairing: int  # from 1
    start_slot: int
    slots: int
    tx: str
    rx: str
    rate: float
    sinr_db: float | None  # None without geometry
    margin_db: float | None  # over γ


def report_links(cell: Cell, schedule: Schedule) -> list[LinkReport]:
    reports, start = [], 0
    for number, pairing in enumerate(schedule.pairings, 1):
        sinrs = [None] * len(pairing.links) if cell.positions is None else cell.sinr_db(pairing.links).tolist()
        for (tx, rx), sinr_db in zip(pairing.links, sinrs, strict=True):
            margin_db = None if sinr_db is None else sinr_db - cell.thresholds_db.item(tx, rx)
            ends = cell.names[tx], cell.names[rx]
            reports.append(LinkReport(number, start, pairing.slots, *ends, cell.rates.item(tx, rx), sinr_db, margin_db))
        start += pairing.slots
    return reports


def schedule_to_json(schedule: Schedule, **notes: Any) -> str:
    document = {"format": SCHEDULE_FORMAT, **notes, "names": schedule.names, "total_slots": schedule.total_slots}
    document |= {name: getattr(schedule, name) for name in ("proven", "rescued", "last_is_open")}
    return json_text(document | {"pairings": schedule.pairings})


def save_schedule(path: PathLike, cell: Cell, demand: int, schedule: Schedule, as_csv: bool) -> None:
    if as_csv:
        rows = [(*report, demand, SCHEDULE_FORMAT) for report in report_links(cell, schedule)]
        write_whole(path, csv_text([(*LinkReport._fields, "demand", "format"), *rows]))
    else:
        unreachable = [cell.names[node] for node in cell.unreachable]
        write_whole(path, schedule_to_json(schedule, demand=demand, unreachable=unreachable))


class _Written(NamedTuple):
    """A file's schedule before it meets a cell. Lengths and the demand may be left out."""

    pairings: list[tuple[list[Link], int | None]]
    demand: int | None
    notes: dict[str, Any]
    total_slots: int | None = None

    def schedule(self, lengths: Sequence[int]) -> Schedule:
        pairings = (
            Pairing(tuple(links), slots or length)
            for (links, slots), length in zip(self.pairings, lengths, strict=True)
        )
        schedule = Schedule(tuple(pairings), **self.notes)
        if self.total_slots not in (None, schedule.total_slots):
            raise ValueError(f"total_slots is {self.total_slots}, but the pairings add up to {schedule.total_slots}")
        return schedule


def schedule_from_json(text: str) -> Schedule:
    written = _from_document(parse_json(text), None)
    if any(slots is None for _, slots in written.pairings):
        raise ValueError("each pairing needs its slots; without them, use Schedule.from_links")
    return written.schedule([0] * len(written.pairings))


def load_schedule(path: PathLike, cell: Cell, demand: int | None, default_demand: int) -> tuple[Schedule, int]:
    """A schedule for this cell, and its demand: the one given, else the file's, else the default."""
    with naming(path):
        text = read_text(path)
        written = _from_document(parse_json(text), cell) if looks_like_json(text) else _from_table(text, cell)
        demand = demand or written.demand or default_demand
        timed = Schedule.from_links(cell, demand, (links for links, _ in written.pairings))
        return written.schedule([pairing.slots for pairing in timed.pairings]), demand


def _node(value: Any, names: Sequence[str]) -> int:
    if not isinstance(value, str):
        return whole("a node's number", value, 0, len(names) - 1 if names else MAX_UES)
    if value not in names:
        raise ValueError(f"no node is named {brief(value)}{suggestion(value, names)}")
    return names.index(value)


def _optional(name: str, value: Any, low: int, high: float = math.inf) -> int | None:
    return None if value is None else whole(name, value, low, high)


def _from_document(document: Any, cell: Cell | None) -> _Written:
    document = {"pairings": document} if isinstance(document, list) else document
    if isinstance(document, dict):
        format_version("this schedule", document, SCHEDULE_FORMAT)
    known_keys("schedule key", document, _KEYS)
    own_names = checked_names(document.get("names", []))
    names = own_names if cell is None else cell.names
    # Numbers count the file's own names, where these are the cell's in another order.
    numbered = own_names if sorted(own_names) == sorted(names) else names
    if not isinstance(entries := document.get("pairings"), list) or len(entries) > 2 * MAX_UES:
        raise ValueError(f"pairings must be a list of up to {2 * MAX_UES}, got {brief(entries)}")
    pairings = []
    for number, entry in enumerate(entries, 1):
        with naming(f"pairing {number}"):
            entry = known_keys(
                "pairing key", {"links": entry} if isinstance(entry, list) else entry, ("links", "slots")
            )
            pairs = entry.get("links")
            if not isinstance(pairs, list) or not all(isinstance(pair, list) and len(pair) == 2 for pair in pairs):
                raise ValueError(f"links must be a list of [tx, rx], got {brief(pairs)}")
            nodes = [_node(end, numbered) for pair in pairs[: 2 * MAX_UES] for end in pair]
            nodes = [names.index(numbered[node]) for node in nodes] if names else nodes
            pairings.append(
                (list(zip(nodes[::2], nodes[1::2], strict=True)), _optional("slots", entry.get("slots"), 1))
            )
    notes = {
        "names": names,
        "proven": None if document.get("proven") is None else flag("proven", document["proven"]),
        "rescued": whole("rescued", document.get("rescued", 0), 0),
        "last_is_open": flag("last_is_open", document.get("last_is_open", False)),
    }
    demand = _optional("demand", document.get("demand"), 1, MAX_DEMAND)
    return _Written(pairings, demand, notes, _optional("total_slots", document.get("total_slots"), 0))


def _from_table(text: str, cell: Cell) -> _Written:
    rows = read_table(text).rows
    header = next((row for row in rows if {"pairing", "tx", "rx"} <= set(map(str.casefold, row.cells))), None)
    if header is None:
        raise ValueError("a schedule must be JSON, or a table with the columns pairing, tx and rx")
    titles = [title.casefold() for title in header.cells]
    for title in titles:
        meant = suggestion(title, {"slots", "demand"} - set(titles)) if title not in LinkReport._fields else ""
        if meant or (title and titles.count(title) > 1):
            raise ValueError(f"line {header.line}: the column {title!r} is unknown or repeated{meant}")

    links: dict[int, list[Link]] = {}
    stated: dict[object, int] = {}  # the demand, and each pairing's slots
    for row in (row for row in rows if row.line > header.line and row.cells != header.cells):
        with naming(f"line {row.line}"):
            fields = _fields(row, titles)
            format_version("this schedule", {"format": _integer(fields.get("format") or "1")}, SCHEDULE_FORMAT)
            number = whole("pairing", _integer(fields["pairing"]), 0)
            tx, rx = (
                _node(end if end in cell.names else _integer(end), cell.names) for end in (fields["tx"], fields["rx"])
            )
            links.setdefault(number, []).append((tx, rx))
            for key, name, most in ((number, "slots", math.inf), ("demand", "demand", MAX_DEMAND)):
                value = _optional(name, _integer(fields.get(name, "")) if fields.get(name) else None, 1, most)
                if value and stated.setdefault(key, value) != value:
                    raise ValueError(f"{name} is {value}, but an earlier line says {stated[key]}")
    pairings = [(links[number], stated.get(number)) for number in sorted(links)]
    return _Written(pairings, stated.get("demand"), {"names": cell.names})


def _fields(row: Row, titles: list[str]) -> dict[str, str]:
    if len(row.cells) > len(titles):
        raise ValueError("there are more cells than in the header; quote any that hold a separator")
    return {title: row.at(column) for column, title in enumerate(titles)}


def _integer(text: str) -> int | str:
    digits = text.removesuffix(".0").removesuffix(",0")
    return int(digits) if digits.isascii() and digits.isdigit() and len(digits) < 20 else text
