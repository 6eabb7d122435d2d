"""What all kinds of file share: which node is the AP, and the names."""

import re
from collections.abc import Sequence

from ...basics.names import checked_names, default_names
from ...basics.validation import MAX_UES, brief, suggestion
from ...files.advice import scenario_option
from ...files.text import naming
from .reading import Reading

_AP_WORDS = r"w?ap|bs|gnb|gnodeb|enb|enodeb|pcp|pcp/ap|access[\s_-]?point|base[\s_-]?station|router|gateway"
_AP_NAME = re.compile(rf"(?i)(?:{_AP_WORDS})(?:[\s_#-]*\d+)?|ap[\s_-].*|.*[\s_-]ap(?:[\s_-]*\d+)?")
_NEAR_THE_AP = re.compile(r"(?i).*\b(?:near|by|under|behind|beside|to|from|of)[\s_-].*")


def sounds_like_ap(text: str) -> bool:
    return _AP_NAME.fullmatch(text[:200]) is not None and not _NEAR_THE_AP.fullmatch(text[:200].replace("_", " "))


def require_distinct(names: Sequence[str], places: Sequence[str]) -> None:
    """`places` says where each node stands in the file. A name may be empty."""
    if len(names) > MAX_UES + 1:
        raise ValueError(f"the file has {len(names) - 1} UEs, and the limit is {MAX_UES}")
    seen: dict[str, str] = {}
    for name, place in zip(names, places, strict=True):
        if name != "":
            with naming(place):
                checked_names([name])
            key = "AP" if name.casefold() == "ap" else name
            if key in seen:
                raise ValueError(f"{place}: the name {name!r} is already taken, at {seen[key]}")
            seen[key] = place


def ap_first(
    names: Sequence[str],
    places: Sequence[str],
    reading: Reading,
    marked: Sequence[int] = (),
    ids: Sequence[str] = (),
    guess: bool = True,
) -> list[int]:
    """The file's nodes in the cell's order.

    The AP is the one that the user chose; else the one named AP; else one that a column `marked`; else, with `guess`,
    one with a name like an AP's; else the first.
    """
    require_distinct(names, places)
    if not names:
        return []
    named = [index for index, name in enumerate(names) if name.casefold() == "ap"]
    alike = [index for index, name in enumerate(names) if sounds_like_ap(name)]
    if reading.for_headsets:
        return _aps_around_the_ues(names, places, reading, [*named, *(marked or alike)], ids)
    likely = named or list(marked) or alike * guess or [0]
    if len(likely) > 1 and reading.options.ap is None:
        rivals = " or ".join(brief(names[index] or places[index]) for index in likely[:4])
        raise ValueError(f"the AP may be {rivals}; by name, id or place, give {scenario_option('ap')}")
    ap = likely[0] if reading.options.ap is None else _chosen(reading.options.ap, names, ids)
    reading.ap_place = places[ap]
    return sorted(range(len(names)), key=lambda index: index != ap)


def _aps_around_the_ues(
    names: Sequence[str], places: Sequence[str], reading: Reading, aps: list[int], ids: Sequence[str]
) -> list[int]:
    """One AP, the UEs, and then the other APs."""
    chosen = [] if reading.options.ap is None else [_chosen(reading.options.ap, names, ids)]
    first, *others = dict.fromkeys(chosen + aps or [0])
    reading.ap_place = places[first]
    reading.num_aps = 1 + len(others)
    return [first, *(index for index in range(len(names)) if index != first and index not in others), *others]


def _chosen(ap: str | int, names: Sequence[str], ids: Sequence[str]) -> int:
    for labels in (names, ids) if isinstance(ap, str) else ():
        for fold in (str, str.casefold):
            if fold(str(ap)) in (folded := [fold(label) for label in labels]):
                return folded.index(fold(str(ap)))
    if str(ap).isascii() and str(ap).isdigit() and int(ap) < len(names):
        return int(ap)
    raise ValueError(
        f"the option ap must be a node's name or id, or its place from 0 to {len(names) - 1}; "
        f"got {brief(ap)}{suggestion(ap, filter(None, names))}"
    )


def filled(names: Sequence[str], order: Sequence[int], num_aps: int = 1) -> tuple[str, ...]:
    """The names in the cell's order, with a default for each that is empty."""
    result = []
    for node, index in enumerate(order):
        name = names[index] or default_names(len(order), num_aps)[node]
        while not names[index] and name in names:
            name += "+"
        result.append(name)
    return tuple(result)
