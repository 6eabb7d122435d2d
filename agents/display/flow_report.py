"""The picture of several policies on flows: their queues, their delays, and what they miss as the load grows."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from mmwave_gym.basics.kinds import Figures
from mmwave_gym.core.timing import SLOT_S
from mmwave_gym.drawing.style import FAINT, INK, MARKERS, colour, literal, save_figure
from mmwave_gym.files.writing import PathLike

from .charts import tidy

LINEAR_BELOW = 0.001  # the axis of the missed share is logarithmic above this
_DASHES = ("-", "--", "-.", ":")


def plot_flow_report(path: PathLike, capacities: Figures, most_missed_share: float) -> None:
    figure = Figure(figsize=(12.5, 4.1), layout="constrained")
    queues, delays, misses = figure.subplots(1, 3)
    pairing_ms = capacities["pairing_slots"] * SLOT_S * 1000
    lines = {}
    for style, (label, found) in enumerate(capacities["policies"].items()):
        look = {"color": colour(style), "linestyle": _DASHES[style % len(_DASHES)], "linewidth": 1.5}
        times_ms = np.arange(len(found["backlog"])) * found["backlog_pairings"] * pairing_ms
        queues.plot(times_ms, found["backlog"], **look)
        _draw_delays(delays, found, pairing_ms, look)
        (lines[literal(label)],) = misses.plot(
            found["loads"], found["missed_shares"], marker=MARKERS[style % len(MARKERS)], markersize=3.5, **look
        )

    queues.set(xlabel="time, ms", ylabel="waiting (packets × their audience)", title="Queues, at the given load")
    queues.set_ylim(bottom=0)
    delays.set(xlabel="delay, ms", ylabel="delivered by then", title="Delay, at the given load", ylim=(0, 1.02))
    delays.set_xlim(left=0)
    delays.yaxis.set_major_formatter(PercentFormatter(1))
    _frame_misses(misses, capacities, most_missed_share)
    for axes in (queues, delays, misses):
        tidy(axes)
    figure.legend(
        list(lines.values()), list(lines), loc="outside lower center", ncols=min(len(lines), 7), frameon=False
    )
    save_figure(figure, path, for_print=True)


def _draw_delays(axes: Axes, found: Figures, pairing_ms: float, look: Mapping[str, Any]) -> None:
    """A missed packet is never delivered, so a curve ends below 100% by the missed share."""
    delivered_by = np.cumsum([0, *found["delays"]])
    shares = delivered_by / max(delivered_by[-1], 1) * (1 - (found["missed_share"] or 0))
    axes.step(np.arange(len(shares)) * pairing_ms, shares, where="post", **look)


def _frame_misses(axes: Axes, capacities: Figures, most_missed_share: float) -> None:
    axes.axhline(most_missed_share, color=INK, linewidth=0.8)
    axes.axvline(capacities["load"], color=FAINT, linewidth=0.8)
    axes.annotate("given load", (capacities["load"], 1), (3, -10), textcoords="offset points", size=8, color=INK)
    axes.set_yscale("symlog", linthresh=LINEAR_BELOW, linscale=0.4)
    axes.set_yticks([0, 0.001, 0.01, 0.1, 1], ["0", "0.1%", "1%", "10%", "100%"])
    widest = max(capacities["load"], *(found["capacity"] for found in capacities["policies"].values()))
    axes.set(xlabel=literal(f"load, {capacities['unit']}"), ylabel="missed", title="Missed, as the load grows")
    axes.set(xlim=(0, 1.3 * widest), ylim=(0, 1))
