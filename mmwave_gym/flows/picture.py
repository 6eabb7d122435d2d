"""An episode of flows as it stands: the room with its people and links, beside each queue by age."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..basics.kinds import Array
from ..cells.cell import Link
from ..core.timing import SLOT_S
from ..drawing.floor_plan import draw_arrows, draw_beams, draw_names, draw_people, frame_room, places_of
from ..drawing.pictures import Box
from ..drawing.style import BEAM, COLOURS, FAINT, INK, MOST_LABELS, label
from .flow_view import FlowView

MOST_QUEUES = 24
MOST_LETTERS_A_LINE = 19  # of a queue's title, which would else reach into the room
AGE_COLOURS = colormaps["plasma_r"]
FAILED = COLOURS[5]
_BOXES = {"room": (0.06, 0.19, 0.36, 0.72), "queues": (0.6, 0.19, 0.29, 0.72), "ages": (0.91, 0.19, 0.015, 0.72)}


def draw_flows(figure: Figure, view: FlowView) -> None:
    _draw_room(draw_beside_the_room(figure, view, _legend_entries(view), _BOXES), view)


def draw_beside_the_room(figure: Figure, view: FlowView, legend: dict[str, Any], boxes: dict[str, Box]) -> Axes:
    """The title, the queues and the legend. Gives the room's axes, still empty."""
    figure.clear()
    figure.set_layout_engine("none")  # so that the picture keeps its layout from step to step
    room, queues, ages = map(figure.add_axes, boxes.values())
    _draw_queues(queues, view)
    figure.colorbar(ScalarMappable(Normalize(0, 100), AGE_COLOURS), cax=ages, label="age, % of the deadline")
    figures = view.figures()
    counts = ", ".join(f"{figures[name]:,} {name}" for name in ("waiting", "delivered", "missed"))
    what = " (frames)" * view.source.counts_frames
    figure.suptitle(f"{view.counters['slot'] * SLOT_S * 1000:,.1f} ms: {counts}{what}", x=0.06, ha="left", size=11)
    look: dict[str, Any] = {"frameon": False, "fontsize": 9, "columnspacing": 1.2, "handletextpad": 0.5}
    figure.legend(legend.values(), legend, loc="lower center", ncols=len(legend), **look)
    return room


def _draw_room(axes: Axes, view: FlowView) -> None:
    """The people are drawn where they really stand, although no scheduler sees them."""
    cell = view.true_cell
    places = places_of(cell)
    few = cell.num_ues <= MOST_LABELS
    floor = view.source.floor_of(cell)
    frame_room(axes, cell, places if cell.positions is None else np.vstack([places, floor.low, floor.high]))
    draw_people(axes, cell)

    last = view.last_links
    failed = last["failed"]
    draw_arrows(axes, places, _ends(last[~failed]), FAINT, few)
    draw_arrows(axes, places, _ends(last[failed]), FAILED, few)
    axes.plot(*((places[last["tx"][failed]] + places[last["rx"][failed]]) / 2).T, "x", color=FAILED, mew=1.6)
    draw_arrows(axes, places, _ends(view.open_links), INK, few)
    if cell.positions is not None:
        draw_beams(axes, places, _ends(view.open_links), cell.radio.shown_beamwidth_deg)

    axes.plot(*places[1:].T, "o", mfc="white", mec=INK, ms=7 if few else 4, zorder=4)
    axes.plot(*places[0], "^", color=INK, ms=11, zorder=4)
    if few:
        draw_names(axes, places, cell.names)


def _ends(hops: Array) -> list[Link]:
    return list(zip(hops["tx"].tolist(), hops["rx"].tolist(), strict=True))


def _queues_shown(lengths: Array) -> list[tuple[int, int]]:
    """As (flow, node): all of them where they fit, and else the longest that are not empty."""
    flat = lengths.ravel()
    chosen = np.arange(len(flat))
    if len(flat) > MOST_QUEUES:
        longest = np.argsort(-flat, kind="stable")[:MOST_QUEUES]
        chosen = np.sort(longest[flat[longest] > 0])
    return [divmod(place, lengths.shape[1]) for place in chosen.tolist()]


def _draw_queues(axes: Axes, view: FlowView) -> None:
    """A bar for each queue, with its oldest packets first."""
    queues = view.queues[:, : view.source.num_ues + 1]  # any further APs repeat the first
    names = view.scene.cell.names
    lengths = queues.sum(axis=2)
    shown = _queues_shown(lengths)
    blocks = []
    age_shares = []
    for row, (flow, node) in enumerate(shown):
        left = 0
        for age in np.flatnonzero(queues[flow, node])[::-1]:
            right = left + queues[flow, node, age]
            blocks.append([(left, row - 0.4), (right, row - 0.4), (right, row + 0.4), (left, row + 0.4)])
            age_shares.append((age + 1) / view.source.lives[flow])
            left = right
    axes.add_collection(PolyCollection(blocks, facecolor=AGE_COLOURS(np.array(age_shares)), linewidth=0))

    def title_of(flow: int, node: int) -> str:
        owner = label(names[node])
        if len(view.flows) == 1:
            return owner
        parts = [label(view.flows[flow].label(names)), f"at {owner}"]
        return (" " if sum(map(len, parts)) <= MOST_LETTERS_A_LINE else "\n").join(parts)

    axes.set_yticks(range(len(shown)), [title_of(*queue) for queue in shown], size=8)
    left_out = np.count_nonzero(lengths) > MOST_QUEUES
    axes.set_xlabel(f"packets held, in the {MOST_QUEUES} longest queues" if left_out else "packets held")
    axes.set(xlim=(0, 1.05 * max(lengths.max(), 1)), ylim=(max(len(shown), min(lengths.size, 12)) - 0.5, -0.5))
    axes.spines[["top", "right"]].set_visible(False)


def _legend_entries(view: FlowView) -> dict[str, Any]:
    entries = {
        "AP": Line2D([], [], ls="", marker="^", ms=9, color=INK),
        "UE": Line2D([], [], ls="", marker="o", mfc="white", mec=INK),
        "open pairing": Patch(facecolor=BEAM, alpha=0.3),
        "last pairing": Line2D([], [], color=FAINT),
    }
    if view.counters["hidden"]:
        entries["failed"] = Line2D([], [], marker="x", color=FAILED, mew=1.6)
    if view.scene.cell.blockers is not None:
        entries["person"] = Line2D([], [], ls="", marker="o", ms=11, mfc=FAINT, mew=0)
    return entries
