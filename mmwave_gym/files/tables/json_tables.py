"""A table in JSON: a list of objects or of rows, or one object on each line."""

import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any

from ...basics.kinds import Document
from ...basics.validation import brief
from ..text import parse_json
from .refusals import no_table
from .rows import Sheet, sheet_of

LINES_THAT_NAME_THE_KEYS = 1000

_PLACES = ("position", "pos", "location", "coordinates", "coords", "xyz")
_TWO_OBJECTS = re.compile(r'\s*+\{[^\n]*\}[ \t]*+\n\s*+\{"')


def is_json_lines(text: str) -> bool:
    return _TWO_OBJECTS.match(text) is not None


def json_lines_sheet(blocks: Iterable[str]) -> Sheet:
    items = _objects(chain.from_iterable(map(io.StringIO, blocks)))
    first = list(islice(items, LINES_THAT_NAME_THE_KEYS))
    return _sheet_of_objects(first, items, "line")


def _objects(lines: Iterable[str]) -> Iterator[Document]:
    for number, line in enumerate(lines, 1):
        item = parse_json(line, number) if line.strip() else {}
        if not isinstance(item, dict):
            raise ValueError(f"line {number}: each line must be a JSON object, got {brief(item)}")
        yield _flattened(item)


def json_sheet(document: Any, first_line: str) -> Sheet:
    """From a list; or from an object with a list for each column, or with one list of rows."""
    if isinstance(document, dict):
        lists = {key: value for key, value in document.items() if isinstance(value, list)}
        if len(lists) == 1:
            (document,) = lists.values()
        elif len({len(values) for values in lists.values()}) == 1:
            return sheet_of(zip(*lists.values(), strict=True), "item", list(lists))
    kinds = set(map(type, document)) if isinstance(document, list) else set()
    if kinds == {list}:
        return sheet_of(document, "row")
    items = list(map(_flattened, document)) if kinds == {dict} else []
    if not items or all(isinstance(value, dict | list) for value in items[0].values()):
        raise no_table(first_line)
    return _sheet_of_objects(items, (), "item")


def _sheet_of_objects(first: list[Document], others: Iterable[Document], noun: str) -> Sheet:
    keys = list(dict.fromkeys(key for item in first for key in item))
    return sheet_of((list(map(item.get, keys)) for item in chain(first, others)), noun, keys)


def _flattened(item: Document) -> Document:
    flat: Document = {}
    for key, value in item.items():
        is_place = key.casefold() in _PLACES
        if is_place and isinstance(value, dict):
            flat |= value
        elif is_place and isinstance(value, list) and len(value) in (2, 3):
            flat |= dict(zip("xyz", value, strict=False))
        else:
            flat[key] = value
    return flat
