"""A table with a row for each link: its sender, its receiver and a value. Matrices end here too."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ...radio import Radio
from ...site import Site
from ...validation import MAX_RATE, MAX_UES, MIN_RATE, Floats, brief
from ..advice import scenario_option
from ..tables.columns import only, typeable, words_of
from ..tables.numbers import decimal_mark, is_missing, is_number, read_number, whole_number
from ..tables.rows import Row, Table
from .nodes import ap_first, filled
from .reading import Reading
from .selection import body_of, first_moments, note_unused
from .units import PACKETS, RATE_UNITS, how_to_settle_the_unit, rates_from, settle_unit, unit_of_links

_RATE_WORDS = {"rate", "rates", "capacity", "throughput", "bitrate", "datarate", "speed", "value", "goodput"}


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
        letters = re.sub(r"\W", "", unicodedata.normalize("NFKC", name).casefold())
        if (other := by_spelling.setdefault(letters or name, name)) != name:
            reading.doubts.append(f"{other!r} and {name!r} were read as two nodes; if they are one, spell them alike")

    mark = decimal_mark([(row, row.at(value)) for row in rows], table.delimiter)
    numbers = {name: index for index, name in enumerate(names)}
    values = np.full((len(names), len(names)), np.nan)
    given: dict[tuple[int, ...], Row] = {}
    for row in rows:
        link = tuple(numbers[_node_name(row.at(end))] for end in ends)
        amount = read_value(row.at(value), row, mark)
        if given.setdefault(link, row) is not row and not np.array_equal(values[link], amount, equal_nan=True):
            raise ValueError(f"{row.place}: this link has another value at {given[link].place}; keep one of them")
        values[link] = amount
    if blank := sum(not np.isfinite(values[link]) for link in given):
        reading.passed_over.append(f"{blank} link{'s' * (blank > 1)} with no finite value")
    labels = [header.cells[value], *(" ".join(row.cells) for row in reversed(table.above(header)))]
    return site_of_links(
        values, names, [first_seen[name] for name in names], lambda tx, rx: given[tx, rx], labels, radio, reading
    )


def _node_name(text: str) -> str:
    """A program may write node 3 as 3.0, or as 3.000e+00; and é as one character, or as two."""
    if text.isascii() and not text.isdigit():
        number = whole_number(re.sub(r"[.,]0+$", "", text))
        return text if number is None else str(number)
    return unicodedata.normalize("NFC", text)


def _value_column(table: Table, header: Row, roles: Mapping[str, list[int]], reading: Reading) -> int:
    if "value" in roles:
        return roles["value"][0]
    rows = [row for row in table.rows if row.line > header.line][:100]
    taken = {column for columns in roles.values() for column in columns}
    others = [column for column in range(len(header.cells)) if column not in taken and header.cells[column]]
    units = {column: unit_of_links(header.cells[column]) for column in others}
    asked = [
        column for column in others if reading.options.unit and units[column] == unit_of_links(reading.options.unit)
    ]
    rates = [
        column for column in others if units[column] in RATE_UNITS or _RATE_WORDS & set(words_of(header.cells[column]))
    ]
    known = asked or rates or [column for column in others if units[column]]
    found = known or [column for column in others if any(is_number(row.at(column)) for row in rows)]
    if not found:
        raise ValueError(f"{header.place}: a list of links needs a column of values beside tx and rx, such as rate")
    if len(found) > 1 and (not known or len({units[column] for column in found}) < len(found)):
        titles = " or ".join(brief(header.cells[column]) for column in found[:4])
        chosen = {"tx": roles["tx"][0], "rx": roles["rx"][0], "value": found[0]}
        advice = scenario_option("columns", {role: typeable(header, column) for role, column in chosen.items()})
        raise ValueError(f"{header.place}: the value may be {titles}; for the first, give {advice}")
    if not known and reading.options.unit is None:
        reading.doubts.append(
            f"the column {brief(header.cells[found[0]])} was read as rates; {how_to_settle_the_unit()}"
        )
    return found[0]


def names_a_value(title: str) -> bool:
    return bool(unit_of_links(title) or _RATE_WORDS & set(words_of(title)))


def read_value(text: str, row: Row, mark: str) -> float:
    return np.nan if is_missing(text) else read_number(text, row, "a link's value (leave it empty for no link)", mark)


def site_of_links(
    values: Floats,
    names: Sequence[str],
    places: Sequence[str],
    row_of: Callable[[int, int], Row],
    labels: Sequence[str],
    radio: Radio,
    reading: Reading,
) -> Site:
    """From n × n values in the file's order, with NaN for none. `labels` may state the unit."""
    np.fill_diagonal(values, np.nan)
    unit = settle_unit(labels, values, reading)
    given = ~np.isnan(values) & (values != 0)
    rates = rates_from(values, unit, radio, reading)
    for tx, rx in np.argwhere((rates != 0) & ~((rates >= MIN_RATE) & (rates <= MAX_RATE)))[:1].tolist():
        raise ValueError(
            f"{row_of(tx, rx).place}: a rate must be 0, or from {MIN_RATE:g} to {MAX_RATE:g} packets a slot; "
            f"got {values[tx, rx]:g} {unit}" + _about_another_unit(values[tx, rx], reading)
        )
    if reading.options.symmetric:
        rates = np.where(given, rates, rates.T)
    elif reading.options.symmetric is None and given.any() and not (given & given.T).any():
        advice = scenario_option("symmetric", True)
        reading.doubts.append(f"every link is given one way only, and was read so; to mirror them, give {advice}")
    order = ap_first(names, places, reading)
    return Site(rates=rates[np.ix_(order, order)], names=filled(names, order))


def _about_another_unit(value: float, reading: Reading) -> str:
    is_too_large = value > MAX_RATE and reading.unit == PACKETS
    return f". If these are bits a second, give {scenario_option('unit', 'bit/s')}" if is_too_large else ""
