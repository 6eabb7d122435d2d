"""Reads what a schedule's file says, as JSON or as a table. A node is given by its name, or by its number."""

import dataclasses
import math
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

from ..basics.names import checked_names, default_names, ids_of, is_id, place_of
from ..basics.validation import (
    MAX_DEMAND,
    MAX_PIECES,
    MAX_UES,
    brief,
    flag,
    format_version,
    known_keys,
    printable,
    suggestion,
    whole,
)
from ..cells.content import Content
from ..files.tables.numbers import whole_number
from ..files.tables.reader import first_with_a_header, is_text, read_tables
from ..files.tables.rows import MAX_ROWS, Row, Table
from ..files.text import decoded, looks_like_json, naming, parse_json

SCHEDULE_FORMAT = 2
_KEYS = (
    "format",
    "demand",
    "names",
    "total_slots",
    "proven",
    "rescued",
    "last_is_open",
    "unreachable",
    "content",
    "pairings",
)
_CONTENT_KEYS = tuple(field.name for field in dataclasses.fields(Content))
_OPTIONAL_COLUMNS = ("slots", "piece", "failed", *_CONTENT_KEYS)
_REPORT_COLUMNS = ("pairing", "tx", "rx", "start_slot", "rate", "sinr_db", "margin_db", "format")
_TRUTHS = {"0": False, "false": False, "no": False, "1": True, "true": True, "yes": True}


class WrittenPairing(NamedTuple):
    links: tuple[tuple[int, int], ...]
    slots: int  # 0 if its length is left out
    pieces: Sequence[int] = ()
    failed: Sequence[bool] = ()


class Written(NamedTuple):
    pairings: list[WrittenPairing]
    demand: int | None
    content: Content | None
    notes: dict[str, Any]
    total_slots: int | None = None


def read_schedule(data: bytes, names: Sequence[str]) -> Written:
    """For a cell whose nodes have these names."""
    text = decoded(data) if is_text(data) else ""
    is_a_table_in_json = '"pairing"' in text.casefold() and '"pairings"' not in text
    if looks_like_json(text) and not is_a_table_in_json:
        return read_document(parse_json(text), names)
    return _read_rows(read_tables(data), names)


def _node(value: object, names: Sequence[str]) -> int:
    if not isinstance(value, str):
        return whole("a node's number", value, 0, len(names) - 1 if names else MAX_UES)
    if not names:
        raise ValueError(f"no node is named {brief(value)}")
    return place_of(value, names)


def _optional(name: str, value: object, low: int, high: float = math.inf) -> int | None:
    return None if value is None else whole(name, value, low, high)


def _one_each(name: str, values: object, count: int) -> list[Any]:
    if not isinstance(values, list) or len(values) not in (0, count):
        raise ValueError(f"{name} must be a list with one entry for each of the {count} links, got {brief(values)}")
    return values


def read_document(document: Any, cells_names: Sequence[str] | None) -> Written:
    document = {"pairings": document} if isinstance(document, list) else document
    if isinstance(document, dict):
        format_version("this schedule", document, SCHEDULE_FORMAT)
    known_keys("schedule key", document, _KEYS)
    own_names = checked_names(document.get("names", []))
    names = own_names if cells_names is None else cells_names
    # Numbers count the file's own names, where these are the cell's in another order.
    numbered = own_names if sorted(own_names) == sorted(names) and own_names != names else names

    def node(value: object) -> int:
        return names.index(numbered[_node(value, numbered)]) if numbered != names else _node(value, names)

    if not isinstance(entries := document.get("pairings"), list) or len(entries) > MAX_ROWS:
        raise ValueError(f"pairings must be a list of up to {MAX_ROWS:,}, got {brief(entries)}")
    pairings = []
    for number, entry in enumerate(entries, 1):
        with naming(f"pairing {number}"):
            entry = known_keys(
                "pairing key",
                {"links": entry} if isinstance(entry, list) else entry,
                ("links", "slots", "pieces", "failed"),
            )
            pairs = entry.get("links")
            if not isinstance(pairs, list) or not all(isinstance(pair, list) and len(pair) == 2 for pair in pairs):
                raise ValueError(f"links must be a list of [tx, rx], got {brief(pairs)}")
            links = tuple((node(tx), node(rx)) for tx, rx in pairs)
            pieces = [
                whole("a piece", piece, 0, MAX_PIECES - 1)
                for piece in _one_each("pieces", entry.get("pieces", []), len(links))
            ]
            failed = [flag("failed", value) for value in _one_each("failed", entry.get("failed", []), len(links))]
            pairings.append(WrittenPairing(links, _optional("slots", entry.get("slots"), 1) or 0, pieces, failed))
    notes = {
        "names": names,
        "proven": None if document.get("proven") is None else flag("proven", document["proven"]),
        "rescued": whole("rescued", document.get("rescued", 0), 0),
        "last_is_open": flag("last_is_open", document.get("last_is_open", False)),
    }
    demand = _optional("demand", document.get("demand"), 1, MAX_DEMAND)
    content = None
    if document.get("content") is not None:
        content = Content(**{"demand": demand} | dict(known_keys("content key", document["content"], _CONTENT_KEYS)))  # type: ignore[arg-type]
        if numbered != names:
            audience = content.audience and list(map(node, content.audience))
            content = dataclasses.replace(content, holders=list(map(node, content.holders)), audience=audience)
    total_slots = _optional("total_slots", document.get("total_slots"), 0)
    return Written(pairings, content.demand if content else demand, content, notes, total_slots)


def as_in_a_table(name: str) -> str:
    """What is left of a name once a table has been written and read."""
    return printable(name).strip().strip("\u200b\ufeff")


def _header_of(table: Table) -> Row | None:
    return next((row for row in table.rows if {"pairing", "tx", "rx"} <= set(map(str.casefold, row.cells))), None)


def _names_used(ends: Collection[str], cells_names: Sequence[str]) -> Sequence[str]:
    """The cell's own; or AP, UE1 and so on, for a table that goes by those or that counts from an AP of 0."""
    stand_ins = default_names(len(cells_names))
    if set(ends) <= set(cells_names):
        return cells_names
    counts_places = "0" in ends and "0" not in ids_of(cells_names) and all(map(is_id, ends))
    return stand_ins if counts_places or set(ends) <= set(stand_ins) else cells_names


def _read_rows(tables: Iterable[Table], cells_names: Sequence[str]) -> Written:
    found = first_with_a_header(tables, _header_of)
    if found is None:
        raise ValueError("a schedule must be JSON, or a table with the columns pairing, tx and rx")
    table, header = found
    titles = ["_".join(title.casefold().split()) for title in header.cells]
    for title in titles:
        known = title in (*_OPTIONAL_COLUMNS, *_REPORT_COLUMNS)
        meant = "" if known else suggestion(title, {"slots", "demand"} - set(titles)) or _near_miss(title, titles)
        if meant or (title and titles.count(title) > 1):
            raise ValueError(f"{header.place}: the column {title!r} is unknown or repeated{meant}")

    rows = [row for row in table.below(header) if not row.is_a_summary or row.at(titles.index("pairing")).isdigit()]
    ends = {str(_integer(row.at(titles.index(end)))) for row in rows for end in ("tx", "rx")} - {""}
    names = _names_used(ends, cells_names)
    numbers = {f"#{node}": node for node in range(len(cells_names))}
    for spell in (as_in_a_table, str):
        numbers |= {spell(name): node for node, name in enumerate(names)}
    hops: dict[int, list[tuple[Any, ...]]] = {}
    stated: dict[Any, Any] = {}  # what is to be delivered, and each pairing's slots
    for row in rows:
        with naming(row.place):
            if len(row.cells) > len(titles):
                raise ValueError("there are more cells than in the header; quote any that hold a separator")
            fields = {title: row.at(column) for column, title in enumerate(titles)}
            format_version("this schedule", {"format": _integer(fields.get("format") or "1")}, SCHEDULE_FORMAT)
            for name in _CONTENT_KEYS:
                _note(stated, name, name, fields)
            if fields.get("demand") and not any(fields.get(name) for name in ("pairing", "tx", "rx", "slots", "piece")):
                continue  # it only says what is delivered
            number = whole("pairing", _integer(fields["pairing"]), 0)
            link = tuple(
                numbers[end] if end in numbers else _node(str(_integer(end)), names)
                for end in (fields["tx"], fields["rx"])
            )
            hops.setdefault(number, []).append((link, *_outcome(fields)))
            _note(stated, number, "slots", fields)
    pairings = []
    for number in sorted(hops):
        links, *parts = zip(*hops[number], strict=True)
        if any(None in part and set(part) != {None} for part in parts):
            raise ValueError(f"pairing {number} gives a piece or a failure for only some of its links")
        pairings.append(WrittenPairing(links, stated.get(number, 0), *(() if None in part else part for part in parts)))
    described = {key: stated[key] for key in _CONTENT_KEYS[1:] if key in stated}
    content = Content(1, **described).numbered(names) if described else None
    return Written(pairings, stated.get("demand"), content, {"names": cells_names})


def _note(stated: dict[Any, Any], key: object, column: str, fields: dict[str, str]) -> None:
    """Rows that say the same thing must agree."""
    if fields.get(column) and stated.setdefault(key, value := _stated(column, fields[column])) != value:
        raise ValueError(f"{column} is {brief(value)}, but an earlier line says {brief(stated[key])}")


def _near_miss(title: str, titles: list[str]) -> str:
    """Only in a table of format 2, since any other may have columns of its own that look like these."""
    return (
        suggestion(title, set(_OPTIONAL_COLUMNS) - set(titles)) if {"piece", "pieces", "failed"} & set(titles) else ""
    )


def _outcome(fields: dict[str, str]) -> tuple[int | None, bool | None]:
    piece = fields.get("piece")
    failed = str(_integer(fields.get("failed", ""))).casefold()
    if failed and failed not in _TRUTHS:
        raise ValueError(f"failed must be 0 or 1, got {brief(failed)}")
    return whole("piece", _integer(piece), 0, MAX_PIECES - 1) if piece else None, _TRUTHS.get(failed)


def _stated(name: str, text: str) -> object:
    if name in ("holders", "audience"):
        with naming(name):
            return parse_json(text.replace('",\N{NO-BREAK SPACE}', '", ')) if text.startswith("[") else text.split()
    return whole(name, _integer(text), int(name != "switch_slots"), MAX_DEMAND if name == "demand" else math.inf)


def _integer(text: str) -> int | str:
    number = whole_number(text)
    return text if number is None or number < 0 else number
