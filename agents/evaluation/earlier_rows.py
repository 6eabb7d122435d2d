"""The rows of an earlier result, for pairing with new ones on the same cells."""

from collections.abc import Container, Mapping, Sequence
from typing import Any, NamedTuple

from mmwave_gym.validation import brief

_FREE_SETTINGS = ("episodes", "baseline", "seed", "episode_seeds", "actions", "strict", "render_mode")


class Earlier(NamedTuple):
    rows: dict[str, Any]
    references: list[str]
    cells: dict[str, Any] | None = None
    optimum: str | None = None
    notes: Sequence[str] = ()


def _first(figures: Mapping[str, Any], count: int) -> dict[str, Any]:
    return {
        name: [_first(run, count) for run in values] if name == "runs" else values[:count]
        for name, values in figures.items()
    }


def require_same_cells(stored: Mapping[str, Any], settings: Mapping[str, Any]) -> None:
    if "settings" not in stored:
        raise ValueError(f"the stored result is of the suite {stored.get('suite')}; give that suite too")
    theirs = stored["settings"]
    seeds = settings["episode_seeds"]
    for name in sorted({*theirs, *settings} - set(_FREE_SETTINGS)):
        if theirs.get(name) != settings.get(name):
            raise ValueError(f"the stored result has {name}={brief(theirs.get(name))}, not {brief(settings.get(name))}")
    if theirs.get("episode_seeds", [])[: len(seeds)] != seeds:
        raise ValueError(
            f"the stored result has {theirs['episodes']} episodes, which do not begin with these {len(seeds)}"
        )


def stored_rows(stored: Mapping[str, Any] | None, settings: Mapping[str, Any], skipped: Container[str]) -> Earlier:
    if stored is None:
        return Earlier({}, [])
    require_same_cells(stored, settings)
    count = settings["episodes"]
    every = {**stored["policies"], **stored["added_policies"]}
    rows = {label: _first(row, count) for label, row in every.items() if label not in skipped}
    return Earlier(
        rows,
        [label for label in stored.get("references", []) if label in rows],
        _first(stored["cells"], count) if "cells" in stored else None,
        stored.get("optimum") if stored.get("optimum") in rows else None,
        [f"{len(rows)} rows are stored ones, whose times may come from another machine."],
    )
