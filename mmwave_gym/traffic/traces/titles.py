"""What a title in a trace means: a time, a gap or a size, and in which unit."""

import re
from collections.abc import Mapping

from ...files.tables.columns import words_of
from ...files.tables.numbers import is_number
from ...files.tables.rows import Row

PACKET_BYTES = 1250

TIME = "time"
GAP = "gap"  # until the next row
SINCE = "since"  # the row before
SIZE = "size"
CLOCKS = (TIME, GAP, SINCE)  # a trace is read by the first of these that it has
ROLES = (*CLOCKS, SIZE)

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "days": 86_400.0, "slots": 5e-6}
BYTES = {"bytes": 1.0, "kB": 1e3, "MB": 1e6, "KiB": 2.0**10, "MiB": 2.0**20}
BYTES |= {"bits": 1 / 8, "kbit": 1e3 / 8, "Mbit": 1e6 / 8, "packets": PACKET_BYTES}

# Each is matched against a title's words in lower case, but for the few in which the case matters.
_SPELLINGS = {
    "ms": r"ms|m ?secs?|milli ?sec(ond)?s?|millis",
    "us": r"[uμ]s|[uμ] ?secs?|micro ?sec(ond)?s?|micros",
    "ns": r"ns|n ?secs?|nano ?sec(ond)?s?|nanos",
    "min": r"mins?|minutes?",
    "days": r"days?",
    "slots": r"slots?",
    "s": r"s|secs?|seconds?",
    "KiB": r"ki ?b",
    "MiB": r"mi ?b",
    "kB": r"(k|kilo) ?bytes?",
    "MB": r"(m|mega) ?bytes?",
    "kbit": r"(k|kilo) ?bits?",
    "Mbit": r"(m|mega) ?bits?",
    "bits": r"bits?",
    "bytes": r"bytes?|octets?|b",
}
_BY_CASE = {"kB": r"(?<![A-Z])[kK]B(?![a-z])", "MB": r"(?<![A-Z])MB(?![a-z])"}
_IN_PACKETS = re.compile(r"(?i)(?:[(\[]|\bin )\s*(?:packets|pkts)\b")
_BITS_OR_BYTES = {"kb", "mb"}
_WORDS = {
    GAP: r"gaps?|intervals?|to next|until next",
    SINCE: r"inter ?arrivals?|iat|delta|since (previous|last)",
    SIZE: r"(packet|pkt|frame|burst)?(sizes?|lengths?|len)|[km]?(bytes?|bits)|octets|[km]i? ?b",
    TIME: r"times?|time ?stamps?|date ?time|date|ts?|epoch|arrival|(milli|micro|nano)?seconds|secs?|^[mun]?s$",
}
_SOMETHING_ELSE = re.compile(r"\b(live|delay|latency|rtt|duration|jitter|rate|per|[kmg]?bps|window|queue)\b")
_FILLERS = {"in", "packet", "pkt", "frame", "burst"}


def _has(pattern: str, title: str) -> bool:
    return re.search(rf"\b(?:{pattern})\b", " ".join(words_of(title))) is not None


def role_of(title: str) -> str | None:
    if is_number(title) or _SOMETHING_ELSE.search(" ".join(words_of(title))) or re.search(r"/\s*s", title):
        return None
    return next((role for role, pattern in _WORDS.items() if _has(pattern, title)), None)


def unit_in(title: str, units: Mapping[str, float]) -> str | None:
    """The one of these units that a title names."""
    by_case = [unit for unit, pattern in _BY_CASE.items() if re.search(pattern, title)]
    spelt = [unit for unit, pattern in _SPELLINGS.items() if _has(pattern, title)]
    counted = ["packets"] if _IN_PACKETS.search(title) else []
    return next((unit for unit in (*by_case, *counted, *spelt) if unit in units), None)


def names_an_unknown_unit(title: str, units: Mapping[str, float]) -> bool:
    """As "time (ticks)" does, and "size_kb", which may be bits or bytes."""
    is_bracketed = re.search(r"[(\[]\s*[^\W\d]+\s*[)\]]", title) is not None
    return unit_in(title, units) is None and (is_bracketed or bool(_BITS_OR_BYTES & set(words_of(title))))


def is_plain(title: str) -> bool:
    """Whether it says no more than its role and its unit, as "Length" does and "TCP segment length" does not."""
    words = " ".join(word for word in words_of(title) if word not in _FILLERS)
    return len(re.sub(rf"\b(?:{'|'.join(_SPELLINGS.values())})\b", "", words).split()) <= 1


def columns_by_role(header: Row) -> dict[str, list[int]]:
    columns: dict[str, list[int]] = {}
    for column, title in enumerate(header.cells):
        if role := role_of(title):
            columns.setdefault(role, []).append(column)
    return columns


def heads_a_trace(row: Row) -> bool:
    roles = columns_by_role(row)
    return SIZE in roles and any(clock in roles for clock in CLOCKS)
