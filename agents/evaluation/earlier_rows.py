"""The rows of an earlier result, for pairing with new ones on the same cells."""

import posixpath
import warnings
from collections.abc import Container, Mapping, Sequence
from typing import Any, NamedTuple

from mmwave_gym import Radio, Room
from mmwave_gym.basics.kinds import Arguments
from mmwave_gym.basics.validation import brief
from mmwave_gym.files.writing import plain
from mmwave_gym.tasks import Task

from ..display.evaluation_format import Entrant, Evaluation
from ..display.figures import policy_rows, stored_figures, usual_ranking
from ..environments import NamedEnv
from ..policies.registry import POLICIES
from .idle_episodes import only_episodes

_FREE_SETTINGS = ("episodes", "baseline", "seed", "episode_seeds", "actions", "strict", "render_mode")
_HORIZON_BEFORE_0_4 = 40_000  # of flows, where a result gives none
_FIELDS = {"radio": Radio(), "room": Room()}


class Earlier(NamedTuple):
    rows: dict[str, Any]
    references: list[str]
    cells: dict[str, Any] | None = None
    optimum: str | None = None
    notes: Sequence[str] = ()
    labels: Mapping[str, str] = {}
    entrants: Mapping[str, list[Entrant]] = {}


def require_same_episodes(
    stored: Evaluation,
    settings: Arguments,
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


def _in_one_spelling(settings: Arguments, env: NamedEnv) -> dict[str, Any]:
    """With the defaults spelt out, and paths in their shortest form."""
    defaults = plain({name: flag.default for name, flag in env.flags.items()} | env.spec.kwargs)
    spelt = defaults | dict(settings)
    if spelt.get("horizon_slots", 0) is None:
        spelt["horizon_slots"] = _HORIZON_BEFORE_0_4
    for name, value in spelt.items():
        if name in _FIELDS and spelt.get("scenario") is None and isinstance(value, dict | None):
            spelt[name] = {key: each for key, each in (value or {}).items() if each != _default_field(name, key)}
        elif isinstance(value, str) and "/" in value:
            spelt[name] = posixpath.normpath(value)
    return spelt


def _default_field(argument: str, name: str) -> object:
    return plain(getattr(_FIELDS[argument], name, None))


def _label_of_today(label: str, stored: Evaluation, revision: int) -> str:
    """A baseline may have changed since, so its stored row must not pass for today's."""
    is_outdated = stored_figures(stored).revision != revision and label.partition(":")[0] in POLICIES
    return f"{label} (of {stored['version']})" if is_outdated else label


def stored_rows(stored: Evaluation | None, count: int, skipped: Container[str], task: Task) -> Earlier:
    """Their first `count` episodes."""
    if stored is None:
        return Earlier({}, [])
    if usual_ranking(stored).name not in (task.metric.name, "return"):
        note = f"The stored rows lack the {task.metric.label} that ranks today, and are left out; evaluate them again."
        warnings.warn(note, stacklevel=4)
        return Earlier({}, [], notes=[note])
    relabelled = {_label_of_today(label, stored, task.revision): row for label, row in policy_rows(stored).items()}
    rows = {label: only_episodes(row, range(count)) for label, row in relabelled.items() if label not in skipped}
    return Earlier(
        rows,
        [label for label in stored.get("references", []) if label in rows],
        only_episodes(stored["cells"], range(count)) if "cells" in stored else None,
        stored.get("optimum") if stored.get("optimum") in rows else None,
        [f"{len(rows)} rows are stored ones, whose times may come from another machine."],
        {typed: shown for typed, shown in stored.get("labels", {}).items() if typed in rows},
        {label: members for label, members in stored.get("entrants", {}).items() if label in rows},
    )
