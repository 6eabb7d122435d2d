"""What a column's title means."""

import re
import unicodedata
from collections.abc import Mapping

from ...basics.validation import brief, choice, suggestion, whole
from ..advice import scenario_option
from .lengths import METRES, unit_of_length
from .numbers import whole_number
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
    "heading": ("heading", "heading rad", "heading radians"),
    "name": ("name",),
    "type": ("type", "role", "kind", "class", "category"),
    "time": ("time", "t", "timestamp", "step", "timestep", "time step", "frame", "tick", "epoch", "date", "datetime"),
    "floor": ("floor", "storey", "story", "level"),
    "tx": ("tx", "from", "source", "src", "sender", "transmitter", "1"),
    "rx": ("rx", "to", "target", "dst", "dest", "destination", "receiver", "2"),
}
_BY_WORD = {word: role for role, words in _ROLES.items() for word in words}
_AXIS_IN_A_WORD = re.compile(r"\b[xyz](?=\w)|(?<=\b\w)[xyz]\b")  # as in xest and px
_ASIDES = {"deg", "degree", "degrees", "s", "ms", "sec", "seconds", "wgs", "84"}
ROLES = (*(role for role in _ROLES if role not in ("height", "floor")), "id", "value")
PAIRS = (("x", "y"), ("latitude", "longitude"), ("tx", "rx"))  # a table of a room has one of these

Choices = Mapping[str, str | int]  # the user's word on some columns: for a role, a title or a place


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


def roles_in(header: Row, chosen: Choices) -> dict[str, list[int]]:
    """The columns of each role."""
    roles: dict[str, list[int]] = {}
    taken = {role: column_called(header, title) for role, title in chosen.items()}
    for column, title in enumerate(header.cells):
        if (role := role_of(title)) and role not in taken and column not in taken.values():
            roles.setdefault(role, []).append(column)
    if "z" in taken:
        roles.pop("height", None)
    if "latitude" in taken:
        roles = {role: columns for role, columns in roles.items() if role not in ("x", "y")}
    roles |= {role: [column] for role, column in taken.items() if column is not None}
    if not any(roles.keys() & pair for pair in PAIRS[:2]) and not roles.keys() >= set(PAIRS[2]):
        axis_sets = matching_axes(header)
        roles |= {axis: [column] for axis, column in axis_sets[0].items()} if len(axis_sets) == 1 else {}
    return roles


def matching_axes(header: Row) -> list[dict[str, int]]:
    """Each pair of titles that differ just by x and y, such as x_est and y_est; with its z, if there is one."""
    families: dict[tuple[str, ...], dict[str, int]] = {}
    for column, title in enumerate(header.cells):
        words = _AXIS_IN_A_WORD.sub(r" \g<0> ", " ".join(words_of(title))).split()
        for place, word in enumerate(words):
            if word in ("x", "y", "z") and not role_of(title):
                families.setdefault((*words[:place], "?", *words[place + 1 :]), {})[word] = column
    return [axes for axes in families.values() if axes.keys() >= {"x", "y"}]


def column_called(header: Row, title: str | int) -> int | None:
    """By its title, or by its place from 0. A command line has only text, so digits that are no title are a place."""
    titles = [cell.casefold().lstrip("# ") for cell in header.cells]
    if isinstance(title, str) and title.casefold().lstrip("# ") in titles:
        return titles.index(title.casefold().lstrip("# "))
    place = whole_number(title) if isinstance(title, str) else title
    return place if place is not None and 0 <= place < len(titles) else None


def checked_choices(columns: Choices, headers: list[Row]) -> dict[str, str | int]:
    checked: dict[str, str | int] = {}
    for key, title in columns.items():
        role = role_of(key) if isinstance(key, str) and key not in ROLES else key
        role = choice("role of a column", _as_chosen(role or key), ROLES)
        checked[role] = title if isinstance(title, str) else whole(f"the column for {role}", title, 0)
        if all(column_called(header, checked[role]) is None for header in headers):
            titles = [cell for header in headers[:3] for cell in header.cells]
            raise ValueError(
                f"the option columns names {brief(title)}, but no column is called that{suggestion(title, titles)}"
            )
    return checked


def _as_chosen(role: str) -> str:
    return "z" if role == "height" else role


def only(header: Row, roles: Mapping[str, list[int]], role: str) -> int | None:
    """The one column of a role. Among several, one with the role's own name or a mere unit beside it wins."""
    columns = roles.get(role, [])
    plain = [
        column for column in columns if words_of(header.cells[column])[:1] == [role] and _is_plain(header.cells[column])
    ]
    if len(rivals := plain or columns) > 1:
        first, second = (header.cells[column] for column in rivals[:2])
        fault = f"{header.place}: {first!r} and {second!r} are both the column {role}"
        raise ValueError(f"{fault}; by title or by place, give {scenario_option('columns', _as_chosen(role))}")
    return rivals[0] if rivals else None


def _is_plain(title: str) -> bool:
    return len(words_of(title)) == 1 + (unit_of_length(words_of(title)) is not None)
