"""The picture of an evaluation: quality, and quality against time."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from mmwave_gym.drawing.style import MARKERS, colour, literal, save_figure
from mmwave_gym.files.writing import PathLike

from .charts import tidy
from .result_tables import Row

CONTENDER_RATIO = 1.5  # policies far behind would flatten the differences among the best
LEAST_CONTENDERS = 3
PANELS_A_ROW = 3


def _look(style: int) -> dict[str, Any]:
    return {"color": colour(style), "marker": MARKERS[style % len(MARKERS)], "capsize": 2, "markersize": 5}


def _family(row: Row) -> str:
    """A built-in policy's name without its options."""
    name, _, options = row["policy"].partition(":")
    return name if "=" in options else row["policy"]


def _ranked(rows: Sequence[Row]) -> list[Row]:
    """The best first."""
    return sorted(rows, key=lambda row: -row["mean"] if row["metric"] == "return" else row["mean"])


def _contenders(rows: Sequence[Row]) -> list[Row]:
    ranked = _ranked(rows)
    near = [
        row for row in ranked if abs(row["mean"] - ranked[0]["mean"]) <= (CONTENDER_RATIO - 1) * abs(ranked[0]["mean"])
    ]
    return ranked[: max(len(near), LEAST_CONTENDERS)]


def _ticks_in_a_decade(span: float) -> tuple[int, ...]:
    if span < 10:
        return (1, 2, 3, 5)  # with too few, matplotlib falls back on even steps, whose labels collide
    return (1, 3) if span < 300 else (1,)


def _against_time(axes: Axes, row: Row) -> None:
    axes.set(xlabel=literal(f"median time {row['timed_unit']}, ms"), ylabel=literal(row["metric_label"]), xscale="log")
    low, high = axes.get_xlim()
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.xaxis.set_major_locator(LogLocator(subs=_ticks_in_a_decade(high / low)))
    axes.xaxis.set_major_formatter("{x:g}")
    tidy(axes)


def plot_comparison(path: PathLike, rows: Sequence[Row]) -> None:
    """The ranking, beside the best policies against their time."""
    figure = Figure(figsize=(10.5, max(2.6, 1 + 0.26 * len(rows))), layout="constrained")
    ranking, trade_off = figure.subplots(1, 2)
    ranked = _ranked(rows)[::-1]
    shown = _contenders(rows)
    better = "higher" if rows[0]["metric"] == "return" else "lower"
    for place, row in enumerate(ranked):
        ranking.errorbar(row["mean"], place, xerr=row["margin"], **_look(rows.index(row)))
        ranking.annotate(f"{row['mean']:,.2f}", (row["mean"], place), (9, 2), textcoords="offset points", size=8)
    for row in shown:
        trade_off.errorbar(row["ms_per_schedule"], row["mean"], yerr=row["margin"], **_look(rows.index(row)))
    ranking.set_yticks(np.arange(len(ranked)), [literal(row["policy"]) for row in ranked])
    ranking.set_xlabel(literal(f"{rows[0]['metric_label']} ({better} is better; 95% intervals)"))
    ranking.margins(x=0.2, y=0.12)
    tidy(ranking)
    _against_time(trade_off, rows[0])
    trade_off.set_title(f"the best {len(shown)}" if len(shown) < len(rows) else "")
    save_figure(figure, path)


def plot_suite(path: PathLike, summaries: Mapping[str, Sequence[Row]]) -> None:
    """A panel for each set, with a line through each policy's budgets. The names stand in one legend."""
    shown = {name: _contenders(rows) for name, rows in summaries.items()}
    families = list(dict.fromkeys(_family(row) for rows in shown.values() for row in rows))
    columns = min(len(shown), PANELS_A_ROW)
    panel_rows = -(-len(shown) // columns)
    figure = Figure(figsize=(1 + 3.4 * max(columns, 2), 0.6 + 2.8 * panel_rows), layout="constrained")
    lines = {}
    for place, (name, rows) in enumerate(shown.items(), 1):
        axes = figure.add_subplot(panel_rows, columns, place, title=literal(name))
        for style, family in enumerate(families):
            if points := sorted((row["ms_per_schedule"], row["mean"]) for row in rows if _family(row) == family):
                lines[literal(family)] = axes.errorbar(*np.transpose(points), **_look(style)).lines[0]
        _against_time(axes, rows[0])
    figure.legend(
        list(lines.values()), list(lines), loc="outside upper center", ncols=min(len(lines), 6), frameon=False
    )
    save_figure(figure, path)
