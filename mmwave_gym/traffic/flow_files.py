"""A file of flows: a table with a row for each, or a list in JSON or TOML."""

import difflib
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ..basics.validation import brief, format_version, known_keys
from ..files.tables.columns import words_of
from ..files.tables.numbers import decimal_mark, read_number
from ..files.tables.reader import first_with_a_header, is_text, read_tables
from ..files.tables.rows import Row, Table
from ..files.text import decoded, looks_like_json, naming, parse_json, parse_toml, read_bytes
from ..files.writing import PathLike
from .flow import ARRIVALS, Flow, as_flow

FLOWS_FORMAT = 1

# Each column by the titles that it goes by, as `words_of` spells them.
_TITLES = {
    "sources": ("sources", "source", "from", "src", "tx", "sender"),
    "audience": ("audience", "destination", "destinations", "to", "dst", "rx", "receiver"),
    "mbps": ("mbps", "mbit s", "rate mbps", "rate mbit s"),
    "deadline_slots": ("deadline slots",),
    "arrivals": ("arrivals", "arrival"),
    "burst_packets": ("burst packets",),
    "name": ("name", "flow", "flow name"),
    "weight": ("weight",),
}
_COLUMN_OF = {title: column for column, titles in _TITLES.items() for title in titles}
_NUMBERS = ("mbps", "deadline_slots", "burst_packets", "weight")
# A title with such a word is surely meant for that column, but may be in another unit.
_TELLTALES = {
    "mbps": {"rate", "mbps", "kbps", "gbps", "bps", "bitrate", "mbit", "gbit", "kbit", "load", "throughput"},
    "deadline_slots": {"deadline", "latency", "delay"},
    "burst_packets": {"burst"},
}
_ROWS_IN_JSON = re.compile(r"\s*\[\s*\[")
_TOML_FLOWS = re.compile(r"(?m)^[ \t]*(\[\[[ \t]*flows[ \t]*\]\]|flows[ \t]*=)")

Placed = tuple[str, Flow]  # with where it stands, for an error that shows only in a cell


def read_flows(path: PathLike) -> list[Placed]:
    file = Path(path).expanduser()
    with naming(path):
        placed = _read(read_bytes(file), file.parent)
        if not placed:
            raise ValueError("it lists no flow")
    return [(f"{path}: {place}", flow) for place, flow in placed]


def _read(data: bytes, folder: Path) -> list[Placed]:
    text = decoded(data) if is_text(data) else ""
    if _TOML_FLOWS.search(text):  # first, since [[flows]] begins as JSON does
        return _from_document(parse_toml(text), folder)
    if looks_like_json(text) and not _ROWS_IN_JSON.match(text):
        return _from_document(parse_json(text), folder)
    found = first_with_a_header(read_tables(data), _header_of)
    if found is None:
        raise ValueError("a file of flows must be JSON, TOML, or a table with the columns sources and audience")
    return _from_table(*found, folder)


def _from_document(document: object, folder: Path) -> list[Placed]:
    if isinstance(document, dict):
        format_version("this file", known_keys("key", document, ("flows", "format")), FLOWS_FORMAT)
        document = document.get("flows")
    if not isinstance(document, list):
        raise ValueError('expected a list of flows, by itself or under the key "flows"')
    return placed_flows(_with_its_trace_found(fields, folder) for fields in document)


def _with_its_trace_found(fields: Any, folder: Path) -> Any:
    """A trace is looked for beside the file that names it, and then in the working folder."""
    arrivals = fields.get("arrivals") if isinstance(fields, dict) else None
    is_beside = isinstance(arrivals, str) and arrivals not in ARRIVALS and os.path.isfile(folder / arrivals)
    return fields | {"arrivals": folder / str(arrivals)} if is_beside else fields


def placed_flows(listed: Iterable[object]) -> list[Placed]:
    """From `Flow`s, or from dicts of their fields."""
    placed = []
    for number, given in enumerate(listed):
        with naming(f"flow {number}"):
            placed.append((f"flow {number}", as_flow(given)))
    return placed


def _column_of(title: str) -> str | None:
    return _COLUMN_OF.get(" ".join(words_of(title)))


def _header_of(table: Table) -> Row | None:
    return next((row for row in table.rows if {"sources", "audience"} <= set(map(_column_of, row.cells))), None)


def _columns_in(header: Row) -> dict[str, int]:
    """Another column is passed over, unless it looks meant for one that is missing."""
    found = [_column_of(title) for title in header.cells]
    for place, title in enumerate(header.cells):
        if found[place] and found.count(found[place]) > 1:
            raise ValueError(f"{header.place}: two columns give the {found[place]}; keep one")
        if found[place] is None and (meant := _meant_for(title, set(_TITLES) - set(found))):
            raise ValueError(f"{header.place}: the column {brief(title)} is unknown; call it {meant}, in that unit")
    return {column: place for place, column in enumerate(found) if column}


def _meant_for(title: str, missing: set[str]) -> str | None:
    for column in sorted(missing):
        if _TELLTALES.get(column, set()) & set(words_of(title)):
            return column
    return next(iter(difflib.get_close_matches(title.casefold(), missing - {"name"}, cutoff=0.7)), None)


def _from_table(table: Table, header: Row, folder: Path) -> list[Placed]:
    columns = _columns_in(header)
    rows = [row for row in table.below(header) if not row.is_comment and not _is_the_totals(row, columns)]
    numbers = [(row, row.at(columns[name])) for row in rows for name in _NUMBERS if name in columns]
    mark = decimal_mark(numbers, table.delimiter)
    placed = []
    for row in rows:
        if len(row.cells) > len(header.cells):
            raise ValueError(f"{row.place} has more cells than the header; join several nodes with +")
        fields = _with_its_trace_found(_fields_in(row, columns, mark), folder)
        with naming(row.place):
            placed.append((row.place, Flow(**fields)))
    return placed


def _is_the_totals(row: Row, columns: Mapping[str, int]) -> bool:
    return row.is_a_summary and not (row.at(columns["sources"]) and row.at(columns["audience"]))


def _fields_in(row: Row, columns: Mapping[str, int], mark: str) -> dict[str, Any]:
    fields: dict[str, Any] = {end: row.at(columns[end]) for end in ("sources", "audience")}
    for column, place in columns.items():
        text = row.at(place)
        if column in fields or not text:
            continue
        if column in _NUMBERS:
            value = read_number(text, row, column, mark)
            fields[column] = int(value) if value.is_integer() else value
        else:
            fields[column] = text.casefold() if column == "arrivals" and text.casefold() in ARRIVALS else text
    return fields
