"""What the tables of an evaluation show."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

from mmwave_gym.basics.kinds import Figures
from mmwave_gym.tasks import Column

from .evaluation_format import Evaluation
from .figures import (
    CUT_SHORT_NOTE,
    chosen_means,
    higher_is_better,
    ranking_figure,
    shows_air_time,
    stored_figures,
    usual_ranking,
)
from .table_styles import Section

TableColumn = tuple[str, Callable[[Figures], str]]  # its heading, and the text of a row's cell

REFERENCE_NOTE = "A reference row was shown the true cell, and is no competitor."
REFERENCE_NOTES = {"multicast": "multicast is no policy, but the AP alone with a beam as wide as each group of UEs."}
FEWER_NOTE = "† It leaves out UEs that the policies serve, so its figure flatters it, and is compared with none."
SCORE_NOTE = "The score is the mean, over these sets, of each one's figure as a multiple of that of {}."
# The keys of a summary that stand behind a column which is no figure of an episode.
_KEYS_OF_PARTS = {
    "difference": ("baseline", "difference", "difference_margin"),
    "wins": ("wins", "ties", "losses"),
    "gap": ("gap", "gap_to"),
    "ms": ("ms_per_schedule",),
    "replaced": ("invalid_actions",),
}


def legend_of(parts: Collection[Evaluation]) -> str:
    intervals = "± is a 95% interval, paired for differences."
    if all("columns" in part.get("shown", {}) for part in parts):
        return intervals
    units = " or ".join(dict.fromkeys(stored_figures(part).timed_unit for part in parts))
    return (
        f"{intervals} ms is the median time {units}, and air ms the air time that this schedules. "
        "replaced counts masked actions."
    )


def with_margin(value: float, margin: float | None, form: str) -> str:
    return f"{value:{form}}" + ("" if margin is None else f" ± {margin:{form.lstrip('+')}}")


def shown_name(row: Figures) -> str:
    is_shortened = isinstance(row.get("shown_as"), str)  # in a stored result, a number there is a user's metric
    return row["shown_as" if is_shortened else "policy"] + " (reference)" * row.get("reference", False)


def serves_fewer(row: Figures, rows: Sequence[Figures]) -> bool:
    """Whether this is a reference that leaves out more UEs than the first policy does."""
    return row.get("reference", False) and row.get("unreachable", 0) > rows[0].get("unreachable", 0)


def _best_of(rows: Sequence[Figures], form: str, highest: bool, key: str = "mean") -> list[Figures]:
    """The competitors that no other beats in the digits shown. One alone is not marked."""
    rivals = [row for row in rows if not row.get("reference")]
    if len(rivals) < 2:
        return []
    best = (max if highest else min)(row[key] for row in rivals)
    return [row for row in rivals if format(row[key], form) == format(best, form)]


def _figure(name: str, form: str, margin: str = "") -> Callable[[Figures], str]:
    return lambda row: with_margin(row[name], row.get(margin), form) if name in row else ""


def _wins_ties_and_losses(row: Figures) -> str:
    return "{wins}/{ties}/{losses}".format(**row) if "wins" in row else ""


def _versus(results: Evaluation) -> str:
    baseline = results["settings"]["baseline"]
    return f"vs {results.get('labels', {}).get(baseline, baseline)}"


def _paired_columns(figure: Column, results: Evaluation) -> list[TableColumn]:
    """A figure with its interval, and its difference from the baseline's."""
    name = figure.name
    return [
        (figure.label, _figure(name, figure.format, f"{name}_margin")),
        (_versus(results), _figure(f"{name}_difference", "+" + figure.format, f"{name}_difference_margin")),
    ]


def _totals_in(results: Evaluation) -> dict[str, str]:
    """Each with its note."""
    return {**stored_figures(results).totals, "cut_short": CUT_SHORT_NOTE}


def _possible_columns(results: Evaluation, summary: Sequence[Figures]) -> dict[str, list[TableColumn]]:
    """By the names that choose them, in their usual order."""
    task = stored_figures(results)
    ranked_by = ranking_figure(results)
    columns: dict[str, list[TableColumn]] = {
        "difference": [(_versus(results), _figure("difference", "+" + ranked_by.format, "difference_margin"))],
        "wins": [("win/tie/loss", _wins_ties_and_losses)],
    }
    for name in results["settings"].get("metrics", ()):
        if name != ranked_by.name:
            columns[name] = _paired_columns(Column(name), results)
    for figure in (task.metric, *task.columns):
        if figure != ranked_by and any(figure.name in row for row in summary):
            columns[figure.name] = [(figure.label, _figure(figure.name, figure.format))]
    if "gap" in summary[0]:
        columns["gap"] = [(f"gap to {summary[0]['gap_to']}", _figure("gap", "+.1%"))]
    columns.setdefault("ms", []).append(("ms", _figure("ms_per_schedule", ",.2f")))  # a metric may have that name
    if shows_air_time(results) and any("air_ms" in row for row in summary):
        columns["air_ms"] = [("air ms", _figure("air_ms", ",.2f"))]
    columns.setdefault("replaced", []).append(("replaced", _figure("invalid_actions", ",")))
    return columns | {total: [(total.replace("_", " "), _figure(total, ","))] for total in _totals_in(results)}


def _further_columns(results: Evaluation, summary: Sequence[Figures]) -> list[TableColumn]:
    """Those after the figure that ranks. Unless the user chose them, a total is shown only where it is not 0."""
    possible = _possible_columns(results, summary)
    chosen = results.get("shown", {}).get("columns")
    if chosen is None:
        idle = [total for total in _totals_in(results) if not any(row.get(total) for row in summary)]
        chosen = [name for name in possible if name not in idle]
    for figure in chosen_means(results):
        mean, difference = _paired_columns(figure, results)
        possible[figure.name] = [mean, difference] if "difference" in chosen else [mean]
    return [column for name in chosen for column in possible.get(name, ())]


def chosen_part_of(row: Figures, results: Evaluation) -> Figures:
    """A row of the summary, with only the keys behind the user's columns."""
    chosen = results.get("shown", {}).get("columns")
    if chosen is None:
        return row
    endings = ("", "_margin", "_difference", "_difference_margin") if "difference" in chosen else ("", "_margin")
    keys = ["set", "policy", "shown_as", "reference", "metric", "mean", "margin"]
    for name in chosen:
        keys += [*_KEYS_OF_PARTS.get(name, ()), *(name + ending for ending in endings)]
    return {key: row[key] for key in keys if key in row}


def _title(results: Evaluation) -> str:
    settings = results["settings"]
    plural = "s" * (settings["episodes"] > 1)
    size = f" of {settings['num_ues']} UEs" if "num_ues" in settings else ""
    return f"{settings['episodes']:,} {stored_figures(results).episode_noun}{plural}{size}"


def section(name: str, results: Evaluation, summary: Sequence[Figures], idle_episodes: int) -> Section:
    ranked_by = ranking_figure(results)
    columns: list[TableColumn] = [
        ("policy", lambda row: shown_name(row) + " †" * serves_fewer(row, summary)),
        (ranked_by.label, _figure("mean", ranked_by.format, "margin")),
        *_further_columns(results, summary),
    ]
    shown = [row for row in summary if row["policy"] not in results.get("twins", {})]
    rows = [[text_of(row) for _, text_of in columns] for row in shown]
    best = {(shown.index(row), 1) for row in _best_of(shown, ranked_by.format, higher_is_better(results))}
    title = f"{name}: {_title(results)}" if name else _title(results)
    return Section(title, [heading for heading, _ in columns], rows, _notes(results, summary, idle_episodes), best)


def _notes(results: Evaluation, summary: Sequence[Figures], idle_episodes: int) -> list[str]:
    of_totals = [note for total, note in _totals_in(results).items() if note and any(row.get(total) for row in summary)]
    notes = [*results.get("notes", []), *dict.fromkeys(of_totals)]
    if idle_episodes:
        notes.append(f"No figure counts the {idle_episodes:,} that had no traffic.")
    if results.get("references"):
        notes.append(REFERENCE_NOTE)
    notes += [note for label, note in REFERENCE_NOTES.items() if label in results.get("reference_rows", {})]
    if any(serves_fewer(row, summary) for row in summary):
        notes.append(FEWER_NOTE)
    ranked_by = ranking_figure(results)
    if higher_is_better(results) or ranked_by != usual_ranking(results):
        notes.append(f"A {'higher' if higher_is_better(results) else 'lower'} {ranked_by.label} is better.")
    return notes + [f"Here {repeat} is the same as {shown}." for repeat, shown in results.get("twins", {}).items()]


def _beside_the_metric(results: Evaluation) -> list[Column]:
    if "columns" in results.get("shown", {}):
        return chosen_means(results)
    return [each for each in stored_figures(results).columns if each.beside_metric and each != ranking_figure(results)]


class _OverviewColumn(NamedTuple):
    texts: dict[str, str]  # by the policy's shown name
    best: list[str]


def _column_of_a_set(results: Evaluation, rows: Sequence[Figures], with_margins: bool) -> _OverviewColumn:
    form = ranking_figure(results).format
    beside = _beside_the_metric(results)
    texts = {}
    for row in rows:
        text = with_margin(row["mean"], row["margin"] if with_margins else None, form)
        text += "".join(f" ({row[figure.name]:{figure.format}})" for figure in beside if figure.name in row)
        texts[shown_name(row)] = text + " †" * serves_fewer(row, rows)
    return _OverviewColumn(texts, [shown_name(row) for row in _best_of(rows, form, higher_is_better(results))])


def _column_of_scores(scores: Sequence[Figures], summary: Sequence[Figures], highest: bool) -> _OverviewColumn:
    by_policy = {row["policy"]: row for row in summary}
    rows = [by_policy[found["policy"]] | found for found in scores]
    texts = {shown_name(row): with_margin(row["score"], row["margin"] or None, ".3f") for row in rows}
    return _OverviewColumn(texts, [shown_name(row) for row in _best_of(rows, ".3f", highest, key="score")])


def overview(
    sets: Mapping[str, Evaluation], summary: Sequence[Figures], scores: Sequence[Figures], with_margins: bool
) -> Section:
    headings = list(sets)
    columns = []
    for name, part in sets.items():
        of_the_set = [row for row in summary if row.get("set", "") == name and "mean" in row]
        columns.append(_column_of_a_set(part, of_the_set, with_margins))
    notes = [FEWER_NOTE] if any(text.endswith("†") for column in columns for text in column.texts.values()) else []
    if scores:
        headings.append("score")
        columns.append(_column_of_scores(scores, summary, all(map(higher_is_better, sets.values()))))
        baselines = dict.fromkeys(_versus(part).removeprefix("vs ") for part in sets.values())
        notes.append(SCORE_NOTE.format(" or ".join(baselines)))

    names = dict.fromkeys(name for column in columns for name in column.texts)
    order = sorted(names, key=lambda name: name.endswith(" (reference)"))
    rows = [[name, *(column.texts.get(name, "") for column in columns)] for name in order]
    best = {(order.index(name), place) for place, column in enumerate(columns, 1) for name in column.best}
    figures = dict.fromkeys(map(_figures_in_an_overview, sets.values()))
    return Section(f"All sets: {'; or '.join(figures)}", ["policy", *headings], rows, notes, best)


def _figures_in_an_overview(results: Evaluation) -> str:
    return ranking_figure(results).label + "".join(f" ({each.label})" for each in _beside_the_metric(results))
