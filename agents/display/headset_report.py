"""The picture of several policies among headsets: who is late when, and who is satisfied as the load grows."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator, PercentFormatter

from mmwave_gym.basics.kinds import Figures
from mmwave_gym.core.timing import SLOT_S
from mmwave_gym.drawing.style import FAINT, INK, MARKERS, MOST_LABELS, colour, label, literal, save_figure
from mmwave_gym.files.writing import PathLike

from .charts import tidy

LATE_COLOURS = colormaps["plasma_r"].with_extremes(under="white")


def plot_headset_report(path: PathLike, capacities: Figures, least_satisfied: float) -> None:
    policies = capacities["policies"]
    figure = Figure(figsize=(11, max(4.2, 0.6 + 2.3 * len(policies))), layout="constrained")
    left, right = map(figure.add_subfigure, figure.add_gridspec(1, 2, width_ratios=(1.25, 1)))  # type: ignore[call-overload]
    panels = left.subplots(len(policies), sharex=True, squeeze=False)[:, 0]
    most_late = max(2, *(np.max(found["late"]) for found in policies.values()))
    pairing_s = capacities["pairing_slots"] * SLOT_S
    for axes, (name, found) in zip(panels, policies.items(), strict=True):
        image = _draw_late_frames(axes, found, pairing_s, most_late)
        axes.set_title(f"{literal(name)}: {np.sum(found['late']):,} late", size=10, loc="left")
    panels[-1].set_xlabel("seconds, in each one's worst episode at the given load")
    span_ms = found["late_pairings"] * pairing_s * 1000
    left.colorbar(image, ax=panels, label=f"late in {span_ms:g} ms", ticks=MaxNLocator(integer=True), shrink=0.7)
    _draw_satisfied(right.subplots(), capacities, least_satisfied)
    save_figure(figure, path, for_print=True)


def _draw_late_frames(axes: Axes, found: Figures, pairing_s: float, most_late: int) -> AxesImage:
    late = np.array(found["late"])
    extent = (0, late.shape[1] * found["late_pairings"] * pairing_s, len(late) - 0.5, -0.5)
    shown = range(0, len(late), -(-len(late) // MOST_LABELS))
    axes.set_yticks(shown, [label(found["late_names"][ue]) for ue in shown], size=7)
    axes.hlines(np.arange(1, len(late)) - 0.5, *extent[:2], color=FAINT, linewidth=0.2)
    return axes.imshow(late, LATE_COLOURS, vmin=0.5, vmax=most_late, aspect="auto", interpolation="none", extent=extent)


def _draw_satisfied(axes: Axes, capacities: Figures, least_satisfied: float) -> None:
    for style, (name, found) in enumerate(capacities["policies"].items()):
        look = {"color": colour(style), "marker": MARKERS[style % len(MARKERS)], "markersize": 4}
        axes.plot(found["loads"], 1 - np.array(found["unsatisfied_shares"]), label=literal(name), **look)  # type: ignore[arg-type]
    axes.axhline(least_satisfied, color=INK, linewidth=0.8)
    axes.axvline(capacities["load"], color=FAINT, linewidth=0.8)
    axes.annotate("given load", (capacities["load"], 0.3), (3, 0), textcoords="offset points", size=8, rotation=90)
    axes.set(xlabel=literal(f"load, {capacities['unit']}"), ylabel="satisfied", ylim=(0, 1.02))
    axes.set_title("Satisfied, as the load grows", size=10, loc="left")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=3))
    tidy(axes)
    axes.legend(loc="best", frameon=False)
