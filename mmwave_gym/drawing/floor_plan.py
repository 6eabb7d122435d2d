"""The room from above."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib import patheffects
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch, Wedge

from ..basics.validation import Floats
from ..cells.cell import Cell, Link
from ..core.link_model import PERSON_RADIUS_M
from ..schedules.schedule import Schedule
from .style import BEAM, COLOURS, FAINT, INK, MOST_LABELS, Colour, label

# Each state has a shape of its own as well as a colour.
_LOOKS: dict[str, dict[str, str]] = {
    "AP": {"marker": "^", "mfc": INK, "mec": INK},
    "holder": {"marker": "o", "mfc": COLOURS[0], "mec": COLOURS[0]},
    "receiving": {"marker": "D", "mfc": BEAM, "mec": INK},
    "waiting": {"marker": "o", "mfc": "white", "mec": INK},
    "unreachable": {"marker": "X", "mfc": COLOURS[5], "mec": COLOURS[5]},
}


def places_of(cell: Cell) -> Floats:
    if cell.positions is not None:
        return np.array(cell.positions[:, :2])
    angles = 2 * np.pi * np.arange(cell.num_nodes) / cell.num_nodes
    return np.column_stack([np.sin(angles), np.cos(angles)])


def draw_floor_plan(axes: Axes, cell: Cell, schedule: Schedule, closed: int, colours: Sequence[Colour]) -> None:
    """The cell once `closed` pairings are over, with the beams of the next one."""
    places = places_of(cell)
    few = cell.num_ues <= MOST_LABELS
    states = ["AP"] + ["unreachable" if ue in cell.unreachable else "waiting" for ue in range(1, cell.num_nodes)]
    for index, pairing in enumerate(schedule.pairings[: closed + 1]):
        draw_arrows(axes, places, pairing.links, colours[index] if index < closed else INK, few)
        for _, rx in pairing.links:
            states[rx] = "holder" if index < closed else "receiving"
        if index == closed and cell.positions is not None:
            draw_beams(axes, places, pairing.links, cell.radio.shown_beamwidth_deg)
    draw_people(axes, cell)
    for state, look in _LOOKS.items():
        size = (8 if few else 4.5) + 4 * (state == "AP")
        axes.add_line(Line2D(*places[np.array(states) == state].T, ls="", ms=size, zorder=4, **look))  # type: ignore[arg-type]
    if few:
        draw_names(axes, places, cell.names)
    frame_room(axes, cell, places)


def draw_people(axes: Axes, cell: Cell) -> None:
    people = [Circle((x, y), PERSON_RADIUS_M) for x, y in (() if cell.blockers is None else cell.blockers)]
    axes.add_collection(PatchCollection(people, facecolor=FAINT, alpha=0.7))


def frame_room(axes: Axes, cell: Cell, places: Floats) -> float:
    """Show these places and the cell's people, and give half the width shown."""
    shown = places if cell.blockers is None else np.vstack([places, cell.blockers])
    centre = (shown.max(axis=0) + shown.min(axis=0)) / 2
    reach = 0.6 * max(np.ptp(shown, axis=0).max(), 1)
    axes.set(xlim=centre[0] + (-reach, reach), ylim=centre[1] + (-reach, reach), aspect="equal")
    if cell.positions is None:
        axes.set(xticks=[], yticks=[], xlabel="rates alone: these places mean nothing")
    else:
        axes.set(xlabel="x, m", ylabel="y, m")
    return float(reach)


def draw_names(axes: Axes, places: Floats, names: Sequence[str]) -> None:
    """Each goes above or below its node, away from the nearest others."""
    offsets = places[None] - places[:, None]
    crowding_above = (offsets[..., 1] / (np.linalg.norm(offsets, axis=-1) ** 3 + 1e-9)).sum(axis=1)
    halo = [patheffects.withStroke(linewidth=2, foreground="white")]
    for name, (x, y), crowding in zip(names, places, crowding_above, strict=True):
        shift = (0, -14 if crowding > 0 else 8)
        axes.annotate(
            label(name), (x, y), shift, textcoords="offset points", ha="center", size=8, path_effects=halo, zorder=5
        )


def draw_arrows(axes: Axes, places: Floats, links: Sequence[Link], colour: Colour, few: bool) -> None:
    look = {"arrowstyle": "-|>", "color": colour, "lw": 1.6 if few else 1, "mutation_scale": 11 if few else 6}
    for tx, rx in links:
        axes.annotate("", places[rx], places[tx], arrowprops=look | {"shrinkB": 5 if few else 2}).set_in_layout(False)


def draw_beams(axes: Axes, places: Floats, links: Sequence[Link], width_deg: float) -> None:
    beams = []
    for tx, rx in links:
        x, y = places[rx] - places[tx]
        aim = math.degrees(math.atan2(y, x))
        beams.append(Wedge(places[tx], 1.1 * math.hypot(x, y), aim - width_deg / 2, aim + width_deg / 2))
    axes.add_collection(PatchCollection(beams, facecolor=BEAM, alpha=0.3))


def legend_entries(cell: Cell, under_way: bool) -> dict[str, Artist]:
    states = ["AP", "holder", *["receiving", "waiting"] * under_way, *["unreachable"] * bool(cell.unreachable)]
    entries: dict[str, Artist] = {state: Line2D([], [], ls="", **_LOOKS[state]) for state in states}  # type: ignore[arg-type]
    if under_way and cell.positions is not None:
        entries["beam"] = Patch(facecolor=BEAM, alpha=0.3)
    if cell.blockers is not None:
        entries["person"] = Line2D([], [], ls="", marker="o", ms=11, mfc=FAINT, mew=0)
    return entries
