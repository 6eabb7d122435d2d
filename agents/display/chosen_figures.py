"""A user's choice of the figure that ranks, and of the columns that stand beside it."""

from collections.abc import Collection, Mapping, Sequence

from mmwave_gym.basics.validation import brief, suggestion

from .evaluation_format import Evaluation, Shown
from .figures import RESERVED_NAMES, TABLE_PARTS, TaskFigures, policy_rows, stored_figures

DIRECTIONS = {"min": False, "max": True}  # whether higher is better


def with_choice(sets: Mapping[str, Evaluation], columns: Sequence[str] | None, rank: str | None) -> dict[str, Shown]:
    """What each set shows. A set leaves out the columns that only the others have."""
    shown = {name: Shown() for name in sets}
    if rank is not None:
        for name, part in sets.items():
            shown[name].update(_ranking(part, rank, where=f" in the set {name}" * bool(name)))
    if columns is not None:
        typed = [columns] if isinstance(columns, str) else list(columns)
        known = {name: {part: part for part in TABLE_PARTS} | _figures_in(sets[name]) for name in sets}
        in_any_set = dict.fromkeys(spelt for of_a_set in known.values() for spelt in of_a_set)
        for column in typed:
            _require_known("column", column, in_any_set)
        for name, of_a_set in known.items():
            shown[name]["columns"] = list(dict.fromkeys(of_a_set[column] for column in typed if column in of_a_set))
    return shown


def spellings_of(task: TaskFigures) -> dict[str, str]:
    """From a heading or a name, to the figure's name. A heading wins, since that is what a table shows."""
    headings = {figure.label: figure.name for figure in (task.metric, *task.columns)}
    return {name: name for name in task.names} | headings


def _figures_in(results: Evaluation) -> dict[str, str]:
    """By their spellings. A metric of the user's own keeps its name, even if that is a heading too."""
    names = {name for row in policy_rows(results).values() for name in row} - (RESERVED_NAMES - {"return"})
    declared = {spelt: name for spelt, name in spellings_of(stored_figures(results)).items() if name in names}
    own = {name: name for name in results["settings"].get("metrics", ())}
    return {name: name for name in sorted(names)} | declared | own


def _ranking(results: Evaluation, rank: str, where: str) -> Shown:
    figures = _figures_in(results)
    spelt, _, direction = str(rank).rpartition(":")
    if rank in figures or direction not in DIRECTIONS:
        spelt, direction = rank, ""
    _require_known("rank", spelt, figures, where)
    name = figures[spelt]
    for label, row in policy_rows(results).items():
        if name not in row:
            raise ValueError(f"{name} cannot rank{where}, since the row {label} lacks it; evaluate that policy again")
    return Shown(rank=name, higher_is_better=DIRECTIONS[direction]) if direction else Shown(rank=name)


def _require_known(role: str, spelt: object, known: Collection[str], where: str = "") -> None:
    if not isinstance(spelt, str) or spelt not in known:
        allowed = ", ".join(name for name in known if " " not in name)
        raise ValueError(f"unknown {role} {brief(spelt)}{where}{suggestion(spelt, known)}; allowed: {allowed}")
