"""What the tables of an evaluation show."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from .figures import CUT_SHORT_NOTE, RETURN, ranking_figure, stored_figures
from .table_styles import Section

Row = Mapping[str, Any]
TableColumn = tuple[str, Callable[[Row], str]]  # its heading, and the text of a row's cell

REFERENCE_NOTE = "A reference row was shown the true cell, and is no competitor."


def legend_of(parts: Iterable[Mapping[str, Any]]) -> str:
    units = " or ".join(dict.fromkeys(stored_figures(part).timed_unit for part in parts))
    return (
        f"± is a 95% interval, paired for differences; ms is the median time {units}; replaced counts masked actions."
    )


def with_margin(value: float, margin: float | None, form: str) -> str:
    return f"{value:{form}}" + ("" if margin is None else f" ± {margin:{form.lstrip('+')}}")


def _name(row: Row) -> str:
    return row["policy"] + " (reference)" * row.get("reference", False)


def _figure(name: str, form: str, margin: str = "") -> Callable[[Row], str]:
    return lambda row: with_margin(row[name], row.get(margin), form) if name in row else ""


def _wins_ties_and_losses(row: Row) -> str:
    return "{wins}/{ties}/{losses}".format(**row) if "wins" in row else ""


def _compared_columns(results: Mapping[str, Any]) -> list[TableColumn]:
    """The figure that ranks, and the user's metrics, each beside its difference from the baseline."""
    ranked_by = ranking_figure(results)
    versus = f"vs {results['settings']['baseline']}"
    columns = [
        (ranked_by.label, _figure("mean", ranked_by.format, "margin")),
        (versus, _figure("difference", "+" + ranked_by.format, "difference_margin")),
        ("win/tie/loss", _wins_ties_and_losses),
    ]
    for name in results["settings"].get("metrics", ()):
        columns.append((name, _figure(name, ".4g", f"{name}_margin")))
        columns.append((versus, _figure(f"{name}_difference", "+.4g", f"{name}_difference_margin")))
    return columns


def _title(results: Mapping[str, Any]) -> str:
    settings = results["settings"]
    plural = "s" * (settings["episodes"] > 1)
    size = f" of {settings['num_ues']} UEs" if "num_ues" in settings else ""
    return f"{settings['episodes']:,} {stored_figures(results).episode_noun}{plural}{size}"


def section(name: str, results: Mapping[str, Any], summary: Sequence[Row]) -> Section:
    task = stored_figures(results)
    means = [figure for figure in (task.metric, *task.columns) if any(figure.name in row for row in summary)]
    all_totals = {**task.totals, "cut_short": CUT_SHORT_NOTE}
    totals = {total: note for total, note in all_totals.items() if any(row.get(total) for row in summary)}

    columns: list[TableColumn] = [("policy", _name), *_compared_columns(results)]
    columns += [(figure.label, _figure(figure.name, figure.format)) for figure in means]
    if "gap" in summary[0]:
        columns.append((f"gap to {summary[0]['gap_to']}", _figure("gap", "+.1%")))
    columns.append(("ms", _figure("ms_per_schedule", ",.2f")))
    columns.append(("replaced", _figure("invalid_actions", ",")))
    columns += [(total.replace("_", " "), _figure(total, ",")) for total in totals]

    notes = [*results.get("notes", []), *dict.fromkeys(filter(None, totals.values()))]
    if any(row.get("reference") for row in summary):
        notes.append(REFERENCE_NOTE)
    if ranking_figure(results) is RETURN:
        notes.append("A higher return is better.")
    title = f"{name}: {_title(results)}" if name else _title(results)
    twins = results.get("twins", {})
    notes += [f"Here {twin} is the same as {shown}." for twin, shown in twins.items()]
    rows = [[text_of(row) for _, text_of in columns] for row in summary if row["policy"] not in twins]
    return Section(title, [heading for heading, _ in columns], rows, notes)


def overview(sets: Mapping[str, Mapping[str, Any]], summary: Sequence[Row]) -> Section:
    ranked_by = {name: ranking_figure(part) for name, part in sets.items()}
    beside = {
        name: [each for each in stored_figures(part).columns if each.beside_metric] for name, part in sets.items()
    }
    cells: dict[str, dict[str, str]] = {}  # by policy, and then by set
    for row in summary:
        name = row.get("set", "")
        text = f"{row['mean']:{ranked_by[name].format}}"
        text += "".join(f" ({row[figure.name]:{figure.format}})" for figure in beside[name] if figure.name in row)
        cells.setdefault(_name(row), {})[name] = text
    rows = [[label, *(by_set.get(name, "") for name in sets)] for label, by_set in cells.items()]
    labels = dict.fromkeys(
        ranked_by[name].label + "".join(f" ({each.label})" for each in beside[name]) for name in sets
    )
    return Section(f"All sets: {'; or '.join(labels)}", ["policy", *sets], rows, [])
