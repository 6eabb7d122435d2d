"""A table with a row for each link: its sender, its receiver and a value. Matrices end here too."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...basics.validation import MAX_RATE, MAX_UES, MIN_RATE, Floats, brief
from ...files.advice import scenario_option
from ...files.tables.columns import only, words_of
from ...files.tables.numbers import decimal_mark, is_missing, read_number, whole_number
from ...files.tables.refusals import asking
from ...files.tables.rows import Row, Table
from ...radio import Radio
from ..site import Site
from .nodes import ap_first, filled
from .reading import Reading
from .selection import body_of, first_moments, note_unused
from .units import RATE_UNITS, asking_for_the_unit, rates_from, settle_unit, unit_of_links

_RATE_WORDS = {"rate", "rates", "capacity", "throughput", "bitrate", "datarate", "speed", "value", "goodput"}


class Links(NamedTuple):
    """With the nodes in the file's order."""

    values: Floats  # (n, n), with NaN for none
    names: Sequence[str]
    places: Sequence[str]  # of each node in the file
    row_of: Callable[[int, int], Row]  # a link
    states_directions: bool = False


def read_links(table: Table, header: Row, roles: Mapping[str, list[int]], radio: Radio, reading: Reading) -> Site:
    reading.kind = "a list of links"
    if "pairing" in map(str.casefold, header.cells):
        raise ValueError("this is a schedule, not a scenario; mmwave-gym check takes the scenario first")
    ends = [only(header, roles, role) or 0 for role in ("tx", "rx")]
    value = _value_column(table, header, roles, reading)
    rows = first_moments(body_of(table, header, [value], reading), roles, ends, reading)
    note_unused(header, {*ends, value}, reading)

    first_seen: dict[str, str] = {}
    for row in rows:
        for end, role in zip(ends, ("tx", "rx"), strict=True):
            if not row.at(end):
                raise ValueError(f"{row.place}: {role} is empty")
            first_seen.setdefault(_node_name(row.at(end)), row.place)
    names = (
        sorted(first_seen, key=int)
        if all(name.isascii() and name.isdigit() for name in first_seen)
        else list(first_seen)
    )
    if not 2 <= len(names) <= MAX_UES + 1:
        raise ValueError(f"the file has {max(len(names) - 1, 0)} UEs, and the limit is 1 to {MAX_UES}")
    by_spelling: dict[str, str] = {}
    for name in names:
        letters = re.sub(r"\W(?!\d)|(?<!\d)\W", "", unicodedata.normalize("NFKC", name).casefold())  # 1.11 is not 11.1
        if (other := by_spelling.setdefault(letters or name, name)) != name:
            raise ValueError(f"{other!r} and {name!r} may be one node or two; spell them alike, or further apart")

    mark = decimal_mark([(row, row.at(value)) for row in rows], table.delimiter)
    numbers = {name: index for index, name in enumerate(names)}
    values = np.full((len(names), len(names)), np.nan)
    given: dict[tuple[int, ...], Row] = {}
    for row in rows:
        link = tuple(numbers[_node_name(row.at(end))] for end in ends)
        amount = read_value(row.at(value), row, mark)
        if link[0] == link[1] and np.nan_to_num(amount):
            name = names[link[0]]
            raise ValueError(f"{row.place} has a link from {name} to {name}; no two nodes may share a name or an id")
        if given.setdefault(link, row) is not row and not np.array_equal(values[link], amount, equal_nan=True):
            raise ValueError(f"{row.place}: this link has another value at {given[link].place}; keep one of them")
        values[link] = amount
    if blank := sum(not np.isfinite(values[link]) for link in given):
        reading.passed_over.append(f"{blank} link{'s' * (blank > 1)} with no finite value")
    labels = [header.cells[value], *(" ".join(row.cells) for row in reversed(table.above(header)))]
    states_directions = "1" not in words_of(header.at(ends[0]))  # as "node 1" does not
    links = Links(values, names, [first_seen[name] for name in names], lambda tx, rx: given[tx, rx], states_directions)
    return site_of_links(links, labels, radio, reading)


def _node_name(text: str) -> str:
    """A program may write node 3 as 3.0, or as 3.000e+00; and é as one character, or as two."""
    if text.isascii() and not text.isdigit():
        number = whole_number(re.sub(r"[.,]0+$", "", text))
        return text if number is None else str(number)
    return unicodedata.normalize("NFC", text)


def _value_column(table: Table, header: Row, roles: Mapping[str, list[int]], reading: Reading) -> int:
    if "value" in roles:
        return roles["value"][0]
    taken = {column for columns in roles.values() for column in columns}
    others = [column for column in range(len(header.cells)) if column not in taken and header.cells[column]]
    units = {column: unit_of_links(header.cells[column]) for column in others}
    asked = [
        column for column in others if reading.options.unit and units[column] == unit_of_links(reading.options.unit)
    ]
    rates = [
        column for column in others if units[column] in RATE_UNITS or _RATE_WORDS & set(words_of(header.cells[column]))
    ]
    found = asked or rates or [column for column in others if units[column]]
    if not others:
        raise ValueError(f"{header.place}: a list of links needs a column of values beside tx and rx, such as rate")
    if not found and len(others) == 1 and reading.options.unit is None:
        raise ValueError(asking_for_the_unit(f"{header.place}: {brief(header.at(others[0]))} names no unit"))
    found = found or others
    if len({units[column] for column in found}) < len(found):
        titles = " or ".join(brief(header.cells[column]) for column in found[:4])
        raise ValueError(asking(table, f"the value may be {titles}", scenario_option("columns", "value")))
    return found[0]


def names_a_value(title: str) -> bool:
    return bool(unit_of_links(title) or _RATE_WORDS & set(words_of(title)))


def read_value(text: str, row: Row, mark: str) -> float:
    return np.nan if is_missing(text) else read_number(text, row, "a link's value (leave it empty for no link)", mark)


def site_of_links(links: Links, labels: Sequence[str], radio: Radio, reading: Reading) -> Site:
    """`labels` may state the unit."""
    values = links.values
    np.fill_diagonal(values, np.nan)
    unit = settle_unit(labels, values, reading)
    given = ~np.isnan(values) & (values != 0)
    rates = rates_from(values, unit, radio, reading)
    for tx, rx in np.argwhere((rates != 0) & ~((rates >= MIN_RATE) & (rates <= MAX_RATE)))[:1].tolist():
        raise ValueError(
            f"{links.row_of(tx, rx).place}: a rate must be 0, or from {MIN_RATE:g} to {MAX_RATE:g} packets a slot; "
            f"got {values[tx, rx]:g} {unit}"
        )
    if reading.options.symmetric:
        rates = np.where(given, rates, rates.T)
    elif reading.options.symmetric is None and given.any() and not (given & given.T).any():
        advice = f"say true to mirror them, or false, in {scenario_option('symmetric')}"
        if not links.states_directions:
            raise ValueError(f"every link is given one way only, and may be meant both ways; {advice}")
        reading.remarks.append(f"every link goes one way only, from its sender; {advice}")
    order = ap_first(links.names, links.places, reading)
    return Site(rates=rates[np.ix_(order, order)], names=filled(links.names, order))
