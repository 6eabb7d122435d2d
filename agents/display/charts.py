"""Line charts with 95% bands, for learning curves, the paper's figures and sweeps."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from mmwave_gym.drawing.style import MARKERS, colour, literal, save_figure
from mmwave_gym.files.writing import PathLike

PANELS_A_ROW = 3
TICK_WIDTH = 14  # characters in a line; a path or a list of flows on one line would leave no room for the axes
TITLE_WIDTH = 48
MOST_LINES = 4


class Curve(NamedTuple):
    label: str
    x: Sequence[Any]
    y: Sequence[float]
    margin: Sequence[float | None] | None = None  # half the width of the band


def plot_curves(
    path: PathLike,
    panels: Mapping[str, Sequence[Curve]],
    x_label: str,
    y_label: str,
    log_y: bool = False,
) -> None:
    """One panel for each title. A label keeps its colour and marker across them."""
    columns = min(len(panels), PANELS_A_ROW)
    rows = -(-len(panels) // columns)
    labels = list(dict.fromkeys(curve.label for curves in panels.values() for curve in curves))
    figure = Figure(figsize=(2 + 4.4 * columns, 3.8 * rows), layout="constrained")
    lines = {}
    for place, (title, curves) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(rows, columns, place)
        for curve in curves:
            lines[literal(curve.label)] = draw_curve(axes, curve, labels.index(curve.label))
        axes.set(xlabel=literal(x_label), ylabel=literal(y_label))
        axes.set_title(_folded(title, TITLE_WIDTH), fontsize=11)
        if names := list(dict.fromkeys(x for curve in curves for x in curve.x if isinstance(x, str))):
            axes.set_xticks(range(len(names)), [_folded(name, TICK_WIDTH) for name in names])
        if log_y:
            axes.set_yscale("log")
        tidy(axes)
    figure.legend(list(lines.values()), list(lines), loc="outside right center", frameon=False, fontsize=9)
    save_figure(figure, path, for_print=True)


def _folded(text: str, width: int) -> str:
    """On a few lines. Of a longer text it keeps both ends, since paths differ at the end."""
    lines = textwrap.wrap(text, width)
    if len(lines) > MOST_LINES:
        lines = [lines[0], "…", *lines[2 - MOST_LINES :]]
    return "\n".join(map(literal, lines))


def draw_curve(axes: Axes, curve: Curve, style: int) -> Any:
    x = [literal(value) if isinstance(value, str) else value for value in curve.x]
    y = np.array(curve.y, float)
    (line,) = axes.plot(x, y, color=colour(style), marker=MARKERS[style % len(MARKERS)], markersize=4.5)
    if curve.margin is not None:
        margin = np.array(curve.margin, float)
        if len(y) > 1:
            axes.fill_between(x, y - margin, y + margin, color=colour(style), alpha=0.16, linewidth=0)
        else:
            axes.errorbar(x, y, margin, color=colour(style), capsize=3)
    return line


def in_plain_numbers(axis: Axis) -> None:
    """Label a logarithmic axis with 0.3 and 20, in place of powers of ten."""
    low, high = axis.get_view_interval()
    axis.set_minor_formatter(NullFormatter())
    axis.set_major_locator(LogLocator(subs=_ticks_in_a_decade(high / low)))
    axis.set_major_formatter("{x:,g}")


def _ticks_in_a_decade(span: float) -> tuple[float, ...]:
    if span < 8:
        return (1, 1.5, 2, 3, 4, 6, 8)
    if span < 30:
        return (1, 2, 3, 5)  # with too few, matplotlib falls back on even steps, whose labels collide
    return (1, 3) if span < 300 else (1,)


def tidy(axes: Axes) -> None:
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
