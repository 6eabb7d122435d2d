"""What all kinds of file share: the node named AP comes first."""

from collections.abc import Sequence

from ..site import checked_names, default_names
from ..validation import MAX_UES
from .text import naming


def ap_first(names: Sequence[str], places: Sequence[str]) -> list[int]:
    """The file's nodes in the cell's order. `places` says where each stands in the file; a name may be empty."""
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
    ap = next((index for index, name in enumerate(names) if name.casefold() == "ap"), 0)
    return sorted(range(len(names)), key=lambda index: index != ap)


def filled(names: Sequence[str], order: Sequence[int]) -> tuple[str, ...]:
    """The names in the cell's order, with a default for each that is empty."""
    result = []
    for node, index in enumerate(order):
        name = names[index] or default_names(len(order))[node]
        while not names[index] and name in names:
            name += "+"
        result.append(name)
    return tuple(result)
