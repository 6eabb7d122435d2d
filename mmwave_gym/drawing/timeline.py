"""A schedule along time: a band for each pairing, and a bar for each link."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from ..cells.cell import Cell
from ..schedules.schedule import Schedule
from .style import BEAM, INK, MOST_LABELS, Colour, label


def draw_timeline(
    axes: Axes, cell: Cell, demand: int, schedule: Schedule, closed: int, colours: Sequence[Colour]
) -> None:
    """Pairing number `closed`, from 0, is marked as under way, and later ones are faint."""
    weights = cell.weights(demand)
    few = cell.num_ues <= MOST_LABELS
    start = 0
    names: list[str] = []
    for index, pairing in enumerate(schedule.pairings):
        axes.axvspan(start, start + pairing.slots, color="black", alpha=0.09 if index % 2 else 0.03, lw=0)
        axes.barh(
            range(len(names), len(names) + len(pairing.links)),
            [weights[link] for link in pairing.links],
            height=0.75 if few else 1,
            left=start,
            color=BEAM if index == closed else colours[index],
            alpha=0.25 if index > closed else 1,
            edgecolor=INK,
            linewidth=0.8 if index == closed and few else 0,
        )
        names += [f"{label(cell.names[tx])} → {label(cell.names[rx])}" for tx, rx in pairing.links]
        start += pairing.slots
    if few:
        axes.set_yticks(range(len(names)), names, size=8)
    else:
        axes.set_ylabel("UEs, in the order served")
    axes.set(ylim=(cell.num_ues - 0.4, -0.6), xlabel="slots")
    axes.spines[["top", "right"]].set_visible(False)
