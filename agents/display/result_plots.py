"""The picture of an evaluation: quality, and quality against time. Every policy is in it, with its interval."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from mmwave_gym.basics.kinds import Figures
from mmwave_gym.drawing.style import INK, MARKERS, colour, literal, save_figure
from mmwave_gym.files.writing import PathLike

from .charts import in_plain_numbers, tidy
from .result_tables import shown_name

WIDE_SPREAD = 2.0  # from the best to the worst; beyond it, a plain axis would flatten the differences among the best
PANELS_A_ROW = 3
NAMES_A_ROW = 6
STORED_NOTE = "Dotted levels are stored rows, which were not timed here."


def _look(style: int) -> dict[str, Any]:
    return {"color": colour(style), "marker": MARKERS[style % len(MARKERS)], "capsize": 2, "markersize": 5}


def _family(row: Figures) -> str:
    """A built-in policy's name without its options."""
    name, _, options = shown_name(row).partition(":")
    return name if "=" in options else shown_name(row)


def _is_timed(row: Figures) -> bool:
    """A reference that nobody plays has no time, and nor has a stored row."""
    return "ms_per_schedule" in row


def _is_a_yardstick(row: Figures) -> bool:
    return row.get("reference", False) and not _is_timed(row)


def _has_stored_rows(rows: Sequence[Figures]) -> bool:
    return not all(_is_timed(row) or _is_a_yardstick(row) for row in rows)


def _ranked(rows: Sequence[Figures]) -> list[Figures]:
    """The best first."""
    return sorted(rows, key=lambda row: -row["mean"] if row["higher_is_better"] else row["mean"])


def _draw_against_time(axes: Axes, rows: Sequence[Figures], styles: Mapping[str, int], key: Any) -> dict[str, Artist]:
    """A line through the rows that share a `key`, and a level for each that has no time. Gives them by name."""
    drawn: dict[str, Artist] = {}
    for name, style in styles.items():
        own = sorted(
            (row for row in rows if key(row) == name and _is_timed(row)), key=lambda row: row["ms_per_schedule"]
        )
        if own:
            points = [(row["ms_per_schedule"], row["mean"], row["margin"] or 0) for row in own]
            drawn[name] = axes.errorbar(*np.transpose(points), **_look(style)).lines[0]
    for row in rows:
        if not _is_timed(row) and not _is_a_yardstick(row):
            level = axes.axhline(row["mean"], color=colour(styles[key(row)]), linestyle=":", linewidth=1.2)
            drawn[f"{key(row)} (stored)"] = level
        elif not _is_timed(row):
            drawn[shown_name(row)] = axes.axhline(row["mean"], color=INK, linestyle="--", linewidth=1)
            half = row["margin"] or 0
            axes.axhspan(row["mean"] - half, row["mean"] + half, color=INK, alpha=0.08, linewidth=0)

    axes.set(xlabel=literal(f"median time {rows[0]['timed_unit']}, ms"), ylabel=literal(rows[0]["figure"].label))
    axes.set_xscale("log")
    in_plain_numbers(axes.xaxis)
    lowest = min(row["mean"] - (row["margin"] or 0) for row in rows)
    if lowest > 0 and max(row["mean"] for row in rows) > WIDE_SPREAD * lowest:
        axes.set_yscale("log")
        in_plain_numbers(axes.yaxis)
    tidy(axes)
    return drawn


def _draw_ranking(axes: Axes, ranked: Sequence[Figures], styles: Mapping[str, int]) -> None:
    """The first row at the top."""
    for place, row in enumerate(reversed(ranked)):
        look = _look(styles[row["policy"]])
        if _is_a_yardstick(row):
            look.update(color=INK, marker="|")
        axes.errorbar(row["mean"], place, xerr=row["margin"], **look)
        value = format(row["mean"], row["figure"].format)
        axes.annotate(value, (row["mean"], place), (9, 2), textcoords="offset points", size=8)
    axes.set_yticks(np.arange(len(ranked)), [literal(shown_name(row)) for row in reversed(ranked)])
    if ranked[0]["figure"].format.endswith("%"):
        axes.xaxis.set_major_formatter(PercentFormatter(xmax=1))
    axes.locator_params(axis="x", nbins=6)
    axes.margins(x=0.2, y=0.12)
    tidy(axes)


def _label_of_a_ranking(row: Figures) -> str:
    better = "higher" if row["higher_is_better"] else "lower"
    return literal(f"{row['figure'].label} ({better} is better; 95% intervals)")


def plot_figures(path: PathLike, summaries: Mapping[str, Sequence[Sequence[Figures]]]) -> None:
    """A row of panels for each set, and a panel for each figure. The first figure sets the order of the policies."""
    policies = dict.fromkeys(row["policy"] for panels in summaries.values() for rows in panels for row in rows)
    styles = {policy: style for style, policy in enumerate(policies)}
    columns = max(map(len, summaries.values()))
    panel_height = max(2.2, 1 + 0.26 * len(policies))
    figure = Figure(figsize=(1 + 4.4 * columns, panel_height * len(summaries)), layout="constrained")
    for line, (name, panels) in enumerate(summaries.items()):
        order = [row["policy"] for row in _ranked(panels[0])]
        for column, rows in enumerate(panels):
            axes = figure.add_subplot(len(summaries), columns, line * columns + column + 1, title=literal(name))
            by_policy = {row["policy"]: row for row in rows}
            _draw_ranking(axes, [by_policy[policy] for policy in order if policy in by_policy], styles)
            axes.set_xlabel(literal(rows[0]["figure"].label) if column else _label_of_a_ranking(rows[0]))
    save_figure(figure, path, for_print=True)


def plot_comparison(path: PathLike, rows: Sequence[Figures]) -> None:
    """The ranking, beside the same policies against their time."""
    figure = Figure(figsize=(10.5, max(2.6, 1 + 0.26 * len(rows))), layout="constrained")
    ranking, trade_off = figure.subplots(1, 2)
    styles = {row["policy"]: style for style, row in enumerate(rows)}
    _draw_ranking(ranking, _ranked(rows), styles)
    ranking.set_xlabel(_label_of_a_ranking(rows[0]))
    _draw_against_time(trade_off, rows, styles, key=lambda row: row["policy"])
    if _has_stored_rows(rows):
        trade_off.set_title(STORED_NOTE, size=9)
    save_figure(figure, path, for_print=True)


def plot_suite(path: PathLike, summaries: Mapping[str, Sequence[Figures]]) -> None:
    """A panel for each set, with a line through each policy's budgets. The names stand in one legend."""
    families = dict.fromkeys(_family(row) for rows in summaries.values() for row in rows if not _is_a_yardstick(row))
    styles = {family: style for style, family in enumerate(families)}
    columns = min(len(summaries), PANELS_A_ROW)
    panel_rows = -(-len(summaries) // columns)
    figure = Figure(figsize=(1 + 3.4 * max(columns, 2), 0.8 + 3.0 * panel_rows), layout="constrained")
    drawn: dict[str, Artist] = {}
    for place, (name, rows) in enumerate(summaries.items(), 1):
        axes = figure.add_subplot(panel_rows, columns, place, title=literal(name))
        drawn |= _draw_against_time(axes, rows, styles, key=_family)
    names = list(map(literal, drawn))
    in_a_row = min(len(names), NAMES_A_ROW if columns == PANELS_A_ROW else NAMES_A_ROW // 2)
    figure.legend(list(drawn.values()), names, loc="outside upper center", ncols=in_a_row, frameon=False)
    notes = ["Bars are 95% intervals.", *[STORED_NOTE] * any(map(_has_stored_rows, summaries.values()))]
    figure.supxlabel(" ".join(notes), size=9)
    save_figure(figure, path, for_print=True)
