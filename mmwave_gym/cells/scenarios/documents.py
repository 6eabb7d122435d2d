"""A whole scenario, as the keys of a TOML or JSON file."""

import contextlib
import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...basics.kinds import Document
from ...basics.names import ids_beside, with_ids
from ...basics.validation import (
    MAX_DEMAND,
    MAX_METRES,
    MAX_UES,
    Floats,
    InputError,
    brief,
    flag,
    float_array,
    format_version,
    known_keys,
    number,
    overridden,
    whole,
)
from ...files.text import naming
from ...radio import Pattern, Radio
from ...radio.settings import DEFAULT_RADIO, RadioLike
from ..site import Site
from .nodes import ap_first, filled
from .reading import Reading, Scenario

SCENARIO_FORMAT = 2  # adds each node's id, and is written only for nodes that have both names and ids
_TABLES = ("rates", "thresholds_db", "path_gain_db", "shadowing", "directions")
_KEYS = ("format", "demand", "interference", "radio", "nodes", "names", "ap", "blockers", *_TABLES)
_EMPTY = {"rates": 0.0, "path_gain_db": -np.inf}  # what null stands for


def scenario_from_document(document: Any, radio: RadioLike, reading: Reading) -> Scenario:
    reading.options.refuse("a whole scenario", "unit", "columns", "symmetric", "comments")
    if isinstance(document, Mapping):
        format_version("this scenario", document, SCENARIO_FORMAT)  # before its keys, which a newer one may add to
    known_keys("scenario key", document, _KEYS)
    tables = {name: _table(name, document[name]) for name in _TABLES if name in document}
    ids: list[str] = []
    if "nodes" in document:
        if "names" in document:
            raise ValueError("give each node its name, or give names with rates alone, but not both")
        names, positions = _nodes(document["nodes"], reading.for_headsets)
        ids = _ids(document["nodes"])
    elif "rates" in tables:
        names = document.get("names", [""] * len(tables["rates"]))
        positions = None
        if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
            raise InputError(f"names must be a list of texts, got {brief(names)}", "names")
    else:
        raise ValueError("a scenario needs nodes or rates")

    order = _order(names, ids, document.get("ap"), reading)
    for name, table in tables.items():
        if table.shape[:2] != (len(names),) * 2:
            raise InputError(
                f"{name} must be {len(names)} × {len(names)}, one row a node; got shape {table.shape}", name
            )
    site = Site(
        positions=None if positions is None else positions[order],
        names=with_ids(filled(names, order, reading.num_aps), ids and [ids[index] for index in order]),
        blockers=_table("blockers", document["blockers"]) if "blockers" in document else None,
        **{name: table[np.ix_(order, order)] for name, table in tables.items()},
    )
    if reading.for_headsets and positions is not None:
        reading.headings = [_heading(document["nodes"][index]) for index in order]
    reading.kind = "a whole scenario"
    reading.unit = "packets a slot" if positions is None else "m"
    demand = None if document.get("demand") is None else whole("demand", document["demand"], 1, MAX_DEMAND)
    interference = flag("interference", document.get("interference", True))
    return Scenario(site, _radio(document.get("radio", {}), radio), interference, demand)


def _order(names: list[str], ids: list[str], ap: object, reading: Reading) -> list[int]:
    """A scenario is a stored format, so only its key `ap` or the name AP moves a node to the front."""
    if ap is not None and reading.options.ap is None:
        if not isinstance(ap, str) or ap not in names:
            raise InputError(f"ap must be the name of a node, got {brief(ap)}", "ap")
        reading.options = dataclasses.replace(reading.options, ap=ap)
    places = [f"node {number}" for number in range(1, len(names) + 1)]
    return ap_first(names, places, reading, ids=ids, guess=False)


def _heading(node: Document) -> float:
    return np.nan if node.get("heading") is None else number("heading", node["heading"], -1e6, 1e6)


@contextlib.contextmanager
def _within_node(nodes: list[Any], number: int) -> Iterator[None]:
    """An error's `node` counts the earlier nodes that have its key too."""
    try:
        with naming(f"node {number}"):
            yield
    except InputError as error:
        error.node = sum(isinstance(node, dict) and error.key in node for node in nodes[: number - 1])
        raise


def _table(name: str, rows: object) -> Floats:
    if not isinstance(rows, list) or not all(isinstance(row, list) for row in rows):
        raise InputError(f"{name} must be a list of rows, got {brief(rows)}", name)
    for index, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise InputError(f"row {index} of {name} has {len(row)} values, but row 1 has {len(rows[0])}", name)
        if wrong := [value for value in row if isinstance(value, str | bool) or (value is None and name not in _EMPTY)]:
            raise InputError(f"row {index} of {name} must hold numbers, got {brief(wrong[0])}", name)
    return float_array(name, [[_EMPTY[name] if value is None else value for value in row] for row in rows])


def _nodes(nodes: object, may_have_headings: bool) -> tuple[list[str], Floats]:
    if not isinstance(nodes, list) or not 2 <= len(nodes) <= MAX_UES + 1:
        got = f"{len(nodes)} nodes" if isinstance(nodes, list) else brief(nodes)
        raise InputError(f"nodes must be a list of the AP and 1 to {MAX_UES} UEs, got {got}", "nodes")
    axes = "xyz" if any(isinstance(node, dict) and "z" in node for node in nodes) else "xy"
    names = []
    positions = []
    for index, node in enumerate(nodes, 1):
        with _within_node(nodes, index):
            known_keys("node key", node, ("id", "name", "x", "y", "z", *["heading"] * may_have_headings))
            if missing := [axis for axis in axes if axis not in node]:
                raise ValueError(f"{missing[0]} is missing" + (", and other nodes have it" if missing == ["z"] else ""))
            if not isinstance(name := node.get("name", ""), str):
                raise InputError(f"name must be text, got {brief(name)}", "name")
            names.append(name)
            positions.append([number(axis, node[axis], -MAX_METRES, MAX_METRES) for axis in axes])
    return names, np.array(positions)


def _ids(nodes: list[Any]) -> list[str]:
    if not any("id" in node for node in nodes):
        return []
    ids = []
    for index, node in enumerate(nodes, 1):
        with _within_node(nodes, index):
            ids.append(str(whole("id", node.get("id"), 0, 2**53)))
            if ids.count(ids[-1]) > 1:
                raise InputError(f"the id {ids[-1]} is already taken", "id")
    return ids


def _radio(fields: object, given: RadioLike) -> Radio:
    """The given fields win, also over a stored one that is refused."""
    if not isinstance(fields, dict):
        raise InputError(f"radio must be a table of its fields, got {brief(fields)}", "radio")
    if isinstance(antenna := fields.get("antenna"), dict):
        known_keys("antenna key", antenna, (field.name for field in dataclasses.fields(Pattern)))
        angles = {key: value for key, value in antenna.items() if key != "lobe_dbi"}
        fields = fields | {"antenna": Pattern(antenna.get("lobe_dbi", ()), **angles)}
    return overridden(overridden(DEFAULT_RADIO, fields | dict(given) if isinstance(given, Mapping) else fields), given)


def scenario_to_document(scenario: Scenario) -> Document:
    site = scenario.site
    tables = {name: getattr(site, name) for name in ("blockers", *_TABLES)}
    if site.path_gain_db is not None:
        tables["path_gain_db"] = np.where(np.isinf(site.path_gain_db), np.array(None), site.path_gain_db)

    ids = ids_beside(site.names)
    document = {"format": 2 if ids else 1, "demand": scenario.demand, "interference": scenario.interference}
    nodes: Document = {"radio": scenario.radio, "ap": site.names[0]}
    if site.positions is None:
        nodes["names"] = site.names
    else:
        places = zip(site.names, site.positions.tolist(), strict=True)
        nodes["nodes"] = [{"name": name, **dict(zip("xyz", place, strict=False))} for name, place in places]
        for node, its_id in zip(nodes["nodes"], ids, strict=False):
            node["id"] = int(its_id)
    return {key: value for key, value in (document | nodes | tables).items() if value is not None}
