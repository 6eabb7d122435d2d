"""The rows of an earlier result, for pairing with new ones on the same cells."""

import posixpath
from collections.abc import Container, Mapping, Sequence
from typing import Any, NamedTuple

from mmwave_gym import Radio, Room
from mmwave_gym.files.writing import plain
from mmwave_gym.validation import brief

from ..environments import NamedEnv

_FREE_SETTINGS = ("episodes", "baseline", "seed", "episode_seeds", "actions", "strict", "render_mode")
_FIELDS = {"radio": Radio(), "room": Room()}


class Earlier(NamedTuple):
    rows: dict[str, Any]
    references: list[str]
    cells: dict[str, Any] | None = None
    optimum: str | None = None
    notes: Sequence[str] = ()
    labels: Mapping[str, str] = {}


def _first(figures: Mapping[str, Any], count: int) -> dict[str, Any]:
    return {
        name: [_first(run, count) for run in values] if name == "runs" else values[:count]
        for name, values in figures.items()
    }


def require_same_episodes(
    stored: Mapping[str, Any],
    settings: Mapping[str, Any],
    fingerprints: Sequence[str],
    env: NamedEnv,
    fingerprinted: Container[str],
) -> None:
    """The fingerprints decide on the arguments that they cover. A result that has none is judged by its settings."""
    if "settings" not in stored:
        raise ValueError(f"the stored result is of the suite {stored.get('suite')}; give that suite too")
    seeds = settings["episode_seeds"]
    theirs = _in_one_spelling(stored["settings"], env)
    ours = _in_one_spelling(settings, env)
    differing = [name for name in sorted({*theirs, *ours} - set(_FREE_SETTINGS)) if theirs.get(name) != ours.get(name)]
    are_alike = stored.get("fingerprints", [])[: len(seeds)] == fingerprints
    has_the_seeds = theirs.get("episode_seeds", [])[: len(seeds)] == seeds
    for name in differing:
        if name not in fingerprinted or "fingerprints" not in stored or (has_the_seeds and not are_alike):
            raise ValueError(f"the stored result has {name}={brief(theirs.get(name))}, not {brief(ours.get(name))}")
    if not has_the_seeds:
        raise ValueError(
            f"the stored result has {theirs['episodes']} episodes, which do not begin with these {len(seeds)}"
        )
    if "fingerprints" in stored and not are_alike:
        raise ValueError(
            "the stored result has the same settings, but other episodes: a file, a Cell or a function that they "
            "name has changed; evaluate its policies again"
        )


def _in_one_spelling(settings: Mapping[str, Any], env: NamedEnv) -> dict[str, Any]:
    """With the defaults spelt out, and paths in their shortest form."""
    defaults = plain({name: flag.default for name, flag in env.flags.items()} | env.spec.kwargs)
    spelt = defaults | dict(settings)
    for name, value in spelt.items():
        if name in _FIELDS and spelt.get("scenario") is None and isinstance(value, dict | None):
            spelt[name] = {key: each for key, each in (value or {}).items() if each != _default_field(name, key)}
        elif isinstance(value, str) and "/" in value:
            spelt[name] = posixpath.normpath(value)
    return spelt


def _default_field(argument: str, name: str) -> Any:
    return plain(getattr(_FIELDS[argument], name, None))


def stored_rows(stored: Mapping[str, Any] | None, count: int, skipped: Container[str]) -> Earlier:
    """Their first `count` episodes."""
    if stored is None:
        return Earlier({}, [])
    every = {**stored["policies"], **stored["added_policies"]}
    rows = {label: _first(row, count) for label, row in every.items() if label not in skipped}
    return Earlier(
        rows,
        [label for label in stored.get("references", []) if label in rows],
        _first(stored["cells"], count) if "cells" in stored else None,
        stored.get("optimum") if stored.get("optimum") in rows else None,
        [f"{len(rows)} rows are stored ones, whose times may come from another machine."],
        {typed: shown for typed, shown in stored.get("labels", {}).items() if typed in rows},
    )
