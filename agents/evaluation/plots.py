"""The picture of an evaluation: quality, and quality against time."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from mmwave_gym.drawing.style import MARKERS, colour, literal, save_figure
from mmwave_gym.files.writing import PathLike

from .tables import METRIC_NAMES, Row

CONTENDER_RATIO = 1.5  # policies far behind would flatten the differences among the best
LEAST_CONTENDERS = 4


def plot_comparison(path: PathLike, summaries: Mapping[str, Sequence[Row]]) -> None:
    """A row of two panels for each set of cells."""
    labels = list(dict.fromkeys(row["policy"] for rows in summaries.values() for row in rows))
    height = max(2.6, 1 + 0.26 * len(labels))
    figure = Figure(figsize=(10.5, height * len(summaries)), layout="constrained")
    grid = figure.subplots(len(summaries), 2, squeeze=False)
    for (ranking, trade_off), (name, rows) in zip(grid, summaries.items(), strict=True):
        ranked = sorted(rows, key=lambda row: -row["mean"])
        contenders = [row for row in ranked if row["mean"] <= CONTENDER_RATIO * ranked[-1]["mean"]]
        shown = max(len(contenders), LEAST_CONTENDERS) if len(contenders) > 1 else len(ranked)
        for place, row in enumerate(ranked):
            style = labels.index(row["policy"])
            look = {"color": colour(style), "marker": MARKERS[style % len(MARKERS)], "capsize": 3}
            ranking.errorbar(row["mean"], place, xerr=row["margin"], **look)
            ranking.annotate(f"{row['mean']:,.2f}", (row["mean"], place), (9, 2), textcoords="offset points", size=8)
            if place >= len(ranked) - shown:
                trade_off.errorbar(row["ms_per_schedule"], row["mean"], yerr=row["margin"], **look)
        metric = METRIC_NAMES[rows[0]["metric"]]
        ranking.set_yticks(np.arange(len(ranked)), [literal(row["policy"]) for row in ranked])
        ranking.set(xlabel=f"{metric} (lower is better; 95% intervals)", title=literal(name))
        ranking.margins(x=0.2, y=0.12)
        trade_off.set(xlabel="median time a schedule, ms", ylabel=metric, xscale="log")
        trade_off.set_title(f"the best {shown}" if shown < len(ranked) else "")
        trade_off.xaxis.set_minor_formatter(NullFormatter())
        trade_off.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        trade_off.xaxis.set_major_formatter("{x:g}")
        for axes in (ranking, trade_off):
            axes.grid(alpha=0.25)
            axes.spines[["top", "right"]].set_visible(False)
    save_figure(figure, path)
