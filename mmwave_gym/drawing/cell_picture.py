"""A cell by itself: the room, beside the rate of every link."""

import numpy as np
from matplotlib.figure import Figure

from ..cells.cell import Cell
from ..files.writing import PathLike
from ..schedules.schedule import Schedule
from .floor_plan import draw_floor_plan, legend_entries
from .pictures import figure_options
from .style import MOST_LABELS, label, save_figure


def plot_cell(path: PathLike, cell: Cell) -> None:
    figure = Figure(**figure_options(1))
    plan, table = figure.subplots(1, 2)
    draw_floor_plan(plan, cell, Schedule(), 0, [])
    image = table.imshow(
        np.where(cell.rates > 0, cell.rates, np.nan), vmin=0, vmax=cell.rates.max() or 1, interpolation="nearest"
    )
    figure.colorbar(image, label="packets a slot; white is no link", shrink=0.8)
    table.set(xlabel="receiver", ylabel="sender")
    if cell.num_ues <= MOST_LABELS:
        table.set_xticks(range(cell.num_nodes), map(label, cell.names), rotation=90, size=8)
        table.set_yticks(range(cell.num_nodes), map(label, cell.names), size=8)
    entries = {"UE" if state == "waiting" else state: artist for state, artist in legend_entries(cell, True).items()}
    shown = [state for state in entries if state not in ("holder", "receiving", "beam")]
    figure.legend(
        [entries[state] for state in shown], shown, loc="outside lower center", ncols=len(shown), frameon=False
    )
    save_figure(figure, path)
