"""A trace's rate over time."""

import numpy as np
from matplotlib.figure import Figure

from ..files.writing import PathLike
from ..traffic.trace import PEAK_WINDOW_S, Trace
from .style import INK, colour, save_figure

MOST_BINS = 1000
FEWEST_BINS = 8


def plot_trace(path: PathLike, trace: Trace) -> None:
    bins = int(np.clip(round(trace.loop_s / PEAK_WINDOW_S), FEWEST_BINS, MOST_BINS))
    nudged_s = np.minimum(trace.times_s + 1e-9 * trace.loop_s, trace.loop_s)  # a time on an edge starts its bin
    sizes, edges_s = np.histogram(nudged_s, bins, (0, trace.loop_s), weights=trace.sizes_bytes)
    bin_s = trace.loop_s / bins

    figure = Figure(figsize=(8, 3.4), layout="constrained")
    axes = figure.subplots()
    axes.stairs(sizes * 8e-6 / bin_s, edges_s, fill=True, color=colour(0), label=f"over each {bin_s * 1000:,.4g} ms")
    axes.axhline(trace.mbps, color=INK, linestyle="--", label=f"mean, {trace.mbps:,.6g} Mbit/s")
    axes.set(xlabel="seconds, through one loop", ylabel="Mbit/s", xlim=(0, trace.loop_s))
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper right", ncols=2, frameon=False)
    save_figure(figure, path)
