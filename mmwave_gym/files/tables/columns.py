"""What a column's title means."""

import re
import unicodedata
from collections.abc import Mapping

from ...validation import brief, choice, suggestion, whole
from ..scenarios.units import METRES, unit_of_length
from .rows import Row

_FILLERS = {
    "pos",
    "position",
    "coord",
    "coords",
    "coordinate",
    "coordinates",
    "loc",
    "location",
    "axis",
    "in",
    "of",
    "gps",
}
_OWNERS = {"node", "ue", "device", "user", "station", "sta", "antenna", "ant", "mote", "sensor", "host", "site"}
_NUMBERS = {"id", "index", "idx", "no", "nr", "num", "number"}
_ROLES = {
    "x": ("x", "east", "easting"),
    "y": ("y", "north", "northing"),
    "z": ("z",),
    "height": ("h", "height", "altitude", "alt", "elevation", "elev", "up"),
    "latitude": ("lat", "latitude"),
    "longitude": ("lon", "long", "lng", "longitude"),
    "name": ("name",),
    "type": ("type", "role", "kind", "class", "category"),
    "time": ("time", "t", "timestamp", "step", "timestep", "time step", "frame", "tick", "epoch"),
    "tx": ("tx", "from", "source", "src", "sender", "transmitter", "1"),
    "rx": ("rx", "to", "target", "dst", "dest", "destination", "receiver", "2"),
}
_BY_WORD = {word: role for role, words in _ROLES.items() for word in words}
_ASIDES = {"deg", "degree", "degrees", "s", "ms", "sec", "seconds", "wgs", "84"}
ROLES = (*(role for role in _ROLES if role != "height"), "id", "value")


def words_of(title: str) -> list[str]:
    """As in "posX", "x_pos", "xpos" and "# <X(m)>"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", title[:200])).casefold()
    spaced = re.sub(
        r"\b([xyz])(?=pos|coord|loc)|(?:(?<=pos)|(?<=coord)|(?<=loc))([xyz])\b|(?<=node)(id)\b", r" \g<0> ", spaced
    )
    return re.findall(r"[^\W\d_]+|\d+", spaced)


def role_of(title: str) -> str | None:
    words = words_of(title)
    kept = [word for word in words if word not in _FILLERS | _ASIDES and word not in METRES]
    bare = [word for word in kept if word not in _OWNERS]
    if not bare or set(bare) <= _NUMBERS | {"label"}:
        return "id" if kept else None
    role = _BY_WORD.get(" ".join(bare)) or _BY_WORD.get(
        " ".join(word for word in bare if word not in _NUMBERS | {"name"})
    )
    if role in ("tx", "rx"):
        return None if words[0].isdigit() or (words[-1].isdigit() and words[0] != "node") else role
    is_angle = role == "height" and {"deg", "degree", "degrees"} & set(words)
    return None if is_angle or set(bare) & _NUMBERS else role


def roles_in(header: Row, chosen: Mapping[str, str | int]) -> dict[str, list[int]]:
    """The columns of each role. `chosen` is the user's word on some of them."""
    roles: dict[str, list[int]] = {}
    taken = {role: _place(header, title) for role, title in chosen.items()}
    for column, title in enumerate(header.cells):
        if (role := role_of(title)) and role not in taken and column not in taken.values():
            roles.setdefault(role, []).append(column)
    if "latitude" in taken:
        roles = {role: columns for role, columns in roles.items() if role not in ("x", "y")}
    return roles | {role: [column] for role, column in taken.items() if column is not None}


def _place(header: Row, title: str | int) -> int | None:
    if not isinstance(title, str):
        return title if title < len(header.cells) else None
    titles = [cell.casefold().lstrip("# ") for cell in header.cells]
    return titles.index(title.casefold()) if title.casefold() in titles else None


def checked_choices(columns: Mapping[str, str | int], headers: list[Row]) -> dict[str, str | int]:
    checked: dict[str, str | int] = {}
    for key, title in columns.items():
        role = role_of(key) if isinstance(key, str) and key not in ROLES else key
        role = choice("role of a column", "z" if role == "height" else role or key, ROLES)
        checked[role] = title if isinstance(title, str) else whole(f"the column for {role}", title, 0)
        if all(_place(header, checked[role]) is None for header in headers):
            titles = [cell for header in headers[:3] for cell in header.cells]
            raise ValueError(
                f"the option columns names {brief(title)}, but no column is called that{suggestion(title, titles)}"
            )
    return checked


def only(header: Row, roles: Mapping[str, list[int]], role: str) -> int | None:
    """The one column of a role. Among several, one with the role's own name or a mere unit beside it wins."""
    columns = roles.get(role, [])
    plain = [
        column for column in columns if words_of(header.cells[column])[:1] == [role] and _is_plain(header.cells[column])
    ]
    if len(rivals := plain or columns) > 1:
        first, second = (header.cells[column] for column in rivals[:2])
        raise ValueError(
            f"{header.place}: {first!r} and {second!r} are both the column {role}; choose with the option columns"
        )
    return rivals[0] if rivals else None


def _is_plain(title: str) -> bool:
    return len(words_of(title)) == 1 + (unit_of_length(words_of(title)) is not None)
