"""What nodes are called, and which node a user means."""

import functools
from collections import Counter
from collections.abc import Sequence

from .validation import brief, suggestion

MAX_NAME_LENGTH = 200
MOST_DIGITS = 20


class Names(tuple[str, ...]):
    """The names of nodes that their file numbers too. The ids travel with them, and play no part in comparing them."""

    ids: tuple[str, ...] = ()


@functools.cache
def default_names(size: int, num_aps: int = 1) -> tuple[str, ...]:
    ues = (f"UE{node}" for node in range(1, size - num_aps + 1))
    return ("AP", *ues, *(f"AP{number}" for number in range(2, num_aps + 1)))


def checked_names(names: object) -> tuple[str, ...]:
    if not isinstance(names, list | tuple):
        raise ValueError(f"names must be a list of texts, got {brief(names)}")
    for name in names:
        if not is_name(name):
            raise ValueError(f"a name must be one line of 1 to {MAX_NAME_LENGTH} characters, got {brief(name)}")
    if len(set(names)) < len(names):
        raise ValueError(f"two nodes have the name {Counter(names).most_common(1)[0][0]!r}; each needs its own")
    return names if isinstance(names, Names) else tuple(names)


def is_name(name: object) -> bool:
    if not isinstance(name, str) or not name.strip():
        return False
    return len(name) <= MAX_NAME_LENGTH and not _has_control(name)


def _has_control(name: str) -> bool:
    return any(letter < " " or "\x7f" <= letter <= "\x9f" or "\ud800" <= letter <= "\udfff" for letter in name)


def is_id(text: str) -> bool:
    return text.isascii() and text.isdigit() and len(text) < MOST_DIGITS


def with_ids(names: Sequence[str], ids: Sequence[str]) -> tuple[str, ...]:
    """Nodes with no names of their own are called by their ids. Ids that count from the AP as 0 say nothing new."""
    if not ids or list(map(int, ids)) == list(range(len(names))):
        return tuple(names)
    if tuple(names) == default_names(len(names)):
        return tuple(ids)
    both = Names(names)
    both.ids = tuple(ids)
    return both


def ids_beside(names: Sequence[str]) -> tuple[str, ...]:
    """Those of nodes that have names as well; or else none."""
    return names.ids if isinstance(names, Names) else ()


def ids_of(names: Sequence[str]) -> Sequence[str]:
    """The number by which a user's text means each node: its id if it has one, and else its place."""
    if ids := ids_beside(names):
        return ids
    if not all(map(is_id, names[1:])):
        return list(map(str, range(len(names))))
    ap_may_be_zero = not is_id(names[0]) and "0" not in names
    return ["0" if ap_may_be_zero else names[0], *names[1:]]


def place_of(text: str, names: Sequence[str], noun: str = "node") -> int:
    """The node that a text means: by its name, by its id, or as AP or UE3, which count by place."""
    if text in names:
        return names.index(text)
    ids = ids_of(names)
    if is_id(text):
        numbers = [int(each) if is_id(each) else None for each in ids]
        if int(text) in numbers:
            return numbers.index(int(text))
        listed = ", ".join(ids) if len(ids) < 7 else ", ".join([*ids[:3], "…", ids[-1]])
        raise ValueError(f"no {noun} has the number {text}; the AP and the UEs have {listed}")
    stand_ins = default_names(len(names))
    if text in stand_ins and not any(map(_may_be_mistaken_for_a_stand_in, names[1:])):
        return stand_ins.index(text)
    raise ValueError(f"no {noun} is named {brief(text)}{suggestion(text, names)}")


def _may_be_mistaken_for_a_stand_in(name: str) -> bool:
    """Beside "UE 3" or "STA3", UE3 would more likely mean that node than the third."""
    return name.casefold() == "ap" or (not is_id(name) and any(map(str.isdigit, name)))
