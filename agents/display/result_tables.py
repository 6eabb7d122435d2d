"""What the tables of an evaluation show."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from mmwave_gym.basics.kinds import Figures

from .evaluation_format import Evaluation
from .figures import CUT_SHORT_NOTE, RETURN, ranking_figure, shows_air_time, stored_figures
from .table_styles import Section

TableColumn = tuple[str, Callable[[Figures], str]]  # its heading, and the text of a row's cell

REFERENCE_NOTE = "A reference row was shown the true cell, and is no competitor."
REFERENCE_NOTES = {"multicast": "multicast is no policy, but the AP alone with a beam as wide as each group of UEs."}
FEWER_NOTE = "† It leaves out UEs that the policies serve, so its figure flatters it, and is compared with none."


def legend_of(parts: Iterable[Evaluation]) -> str:
    units = " or ".join(dict.fromkeys(stored_figures(part).timed_unit for part in parts))
    return (
        f"± is a 95% interval, paired for differences. ms is the median time {units}, and air ms the air time "
        "that this schedules. replaced counts masked actions."
    )


def with_margin(value: float, margin: float | None, form: str) -> str:
    return f"{value:{form}}" + ("" if margin is None else f" ± {margin:{form.lstrip('+')}}")


def shown_name(row: Figures) -> str:
    is_shortened = isinstance(row.get("shown_as"), str)  # in a stored result, a number there is a user's metric
    return row["shown_as" if is_shortened else "policy"] + " (reference)" * row.get("reference", False)


def serves_fewer(row: Figures, rows: Sequence[Figures]) -> bool:
    """Whether this is a reference that leaves out more UEs than the first policy does."""
    return row.get("reference", False) and row.get("unreachable", 0) > rows[0].get("unreachable", 0)


def _best_of(rows: Sequence[Figures], form: str) -> list[Figures]:
    """The competitors that no other beats in the digits shown. One alone is not marked."""
    rivals = [row for row in rows if not row.get("reference")]
    if len(rivals) < 2:
        return []
    best = (max if rivals[0]["metric"] == RETURN.name else min)(row["mean"] for row in rivals)
    return [row for row in rivals if format(row["mean"], form) == format(best, form)]


def _figure(name: str, form: str, margin: str = "") -> Callable[[Figures], str]:
    return lambda row: with_margin(row[name], row.get(margin), form) if name in row else ""


def _wins_ties_and_losses(row: Figures) -> str:
    return "{wins}/{ties}/{losses}".format(**row) if "wins" in row else ""


def _compared_columns(results: Evaluation) -> list[TableColumn]:
    """The figure that ranks, and the user's metrics, each beside its difference from the baseline."""
    ranked_by = ranking_figure(results)
    baseline = results["settings"]["baseline"]
    versus = f"vs {results.get('labels', {}).get(baseline, baseline)}"
    columns = [
        (ranked_by.label, _figure("mean", ranked_by.format, "margin")),
        (versus, _figure("difference", "+" + ranked_by.format, "difference_margin")),
        ("win/tie/loss", _wins_ties_and_losses),
    ]
    for name in results["settings"].get("metrics", ()):
        columns.append((name, _figure(name, ".4g", f"{name}_margin")))
        columns.append((versus, _figure(f"{name}_difference", "+.4g", f"{name}_difference_margin")))
    return columns


def _title(results: Evaluation) -> str:
    settings = results["settings"]
    plural = "s" * (settings["episodes"] > 1)
    size = f" of {settings['num_ues']} UEs" if "num_ues" in settings else ""
    return f"{settings['episodes']:,} {stored_figures(results).episode_noun}{plural}{size}"


def section(name: str, results: Evaluation, summary: Sequence[Figures], idle_episodes: int) -> Section:
    task = stored_figures(results)
    means = [figure for figure in (task.metric, *task.columns) if any(figure.name in row for row in summary)]
    all_totals = {**task.totals, "cut_short": CUT_SHORT_NOTE}
    totals = {total: note for total, note in all_totals.items() if any(row.get(total) for row in summary)}

    def name_of(row: Figures) -> str:
        return shown_name(row) + " †" * serves_fewer(row, summary)

    columns: list[TableColumn] = [("policy", name_of), *_compared_columns(results)]
    columns += [(figure.label, _figure(figure.name, figure.format)) for figure in means]
    if "gap" in summary[0]:
        columns.append((f"gap to {summary[0]['gap_to']}", _figure("gap", "+.1%")))
    columns.append(("ms", _figure("ms_per_schedule", ",.2f")))
    if shows_air_time(results) and any("air_ms" in row for row in summary):
        columns.append(("air ms", _figure("air_ms", ",.2f")))
    columns.append(("replaced", _figure("invalid_actions", ",")))
    columns += [(total.replace("_", " "), _figure(total, ",")) for total in totals]

    notes = [*results.get("notes", []), *dict.fromkeys(filter(None, totals.values()))]
    if idle_episodes:
        notes.append(f"No figure counts the {idle_episodes:,} that had no traffic.")
    if results.get("references"):
        notes.append(REFERENCE_NOTE)
    notes += [note for label, note in REFERENCE_NOTES.items() if label in results.get("reference_rows", {})]
    if any(serves_fewer(row, summary) for row in summary):
        notes.append(FEWER_NOTE)
    if ranking_figure(results) is RETURN:
        notes.append("A higher return is better.")
    title = f"{name}: {_title(results)}" if name else _title(results)
    repeats = results.get("twins", {})
    notes += [f"Here {repeat} is the same as {shown}." for repeat, shown in repeats.items()]
    shown = [row for row in summary if row["policy"] not in repeats]
    rows = [[text_of(row) for _, text_of in columns] for row in shown]
    best = {(shown.index(row), 1) for row in _best_of(shown, ranking_figure(results).format)}
    return Section(title, [heading for heading, _ in columns], rows, notes, best)


def overview(sets: Mapping[str, Evaluation], summary: Sequence[Figures], with_margins: bool) -> Section:
    ranked_by = {name: ranking_figure(part) for name, part in sets.items()}
    beside = {
        name: [each for each in stored_figures(part).columns if each.beside_metric] for name, part in sets.items()
    }
    cells: dict[str, dict[str, str]] = {}  # by policy, and then by set
    best = set()
    for column, name in enumerate(sets, 1):
        of_the_set = [row for row in summary if row.get("set", "") == name and "mean" in row]
        for row in of_the_set:
            text = with_margin(row["mean"], row["margin"] if with_margins else None, ranked_by[name].format)
            text += "".join(f" ({row[figure.name]:{figure.format}})" for figure in beside[name] if figure.name in row)
            cells.setdefault(shown_name(row), {})[name] = text + " †" * serves_fewer(row, of_the_set)
        best |= {(shown_name(row), column) for row in _best_of(of_the_set, ranked_by[name].format)}
    order = sorted(cells, key=lambda label: label.endswith(" (reference)"))
    rows = [[label, *(cells[label].get(name, "") for name in sets)] for label in order]
    notes = [FEWER_NOTE] if any(text.endswith("†") for row in rows for text in row[1:]) else []
    labels = dict.fromkeys(
        ranked_by[name].label + "".join(f" ({each.label})" for each in beside[name]) for name in sets
    )
    return Section(
        f"All sets: {'; or '.join(labels)}",
        ["policy", *sets],
        rows,
        notes,
        {(order.index(label), column) for label, column in best},
    )
