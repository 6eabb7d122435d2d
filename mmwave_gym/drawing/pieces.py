"""A delivery in pieces: the room with each node's share, a timeline with one row a node, and the pieces held."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch, Wedge

from ..basics.kinds import Array
from ..basics.validation import Floats
from ..cells.cell import Cell
from ..cells.content import Content
from ..core.link_model import PERSON_RADIUS_M
from ..core.pieces.rules import weight
from ..schedules.checker import Referee
from ..schedules.schedule import Schedule
from .floor_plan import draw_beams, draw_names, draw_people, frame_room, places_of
from .style import BEAM, COLOURS, FAINT, INK, MOST_LABELS, label

HELD = COLOURS[0]
FAILED = COLOURS[5]
MOST_ROW_NAMES = 31


class Sent(NamedTuple):
    tx: int
    rx: int
    piece: int
    failed: bool
    pairing: int
    start: int
    slots: int  # that the link itself needs


def links_sent(cell: Cell, content: Content, schedule: Schedule, true_cell: Cell | None) -> list[Sent]:
    sent = []
    start = 0
    for index, (pairing, rates, *_) in enumerate(Referee(cell, content, true_cell).replay(schedule)):
        for link, piece, failed, rate in zip(pairing.links, pairing.pieces, pairing.failed, rates, strict=True):
            slots = weight(content.piece_packets, rate)
            sent.append(Sent(*link, piece, failed, index, start + content.switch_slots, slots))
        start += pairing.slots
    return sent


def pieces_held(cell: Cell, content: Content, sent: list[Sent], closed: int) -> Array:
    held = np.repeat(content.roles(cell.names)[0][:, None], content.pieces, axis=1)
    for link in sent:
        held[link.rx, link.piece] |= link.pairing < closed and not link.failed
    return held


def _piece_colours(content: Content) -> Floats:
    return colormaps["viridis"](np.linspace(0.05, 0.9, content.pieces) if content.pieces > 1 else [0.35])


def hidden_people(cell: Cell, true_cell: Cell | None) -> list[tuple[float, float]]:
    in_view = [] if cell.blockers is None else cell.blockers.tolist()
    everyone = [] if true_cell is None or true_cell.blockers is None else true_cell.blockers.tolist()
    return [(x, y) for x, y in everyone if [x, y] not in in_view]


def draw_room(axes: Axes, cell: Cell, content: Content, sent: list[Sent], closed: int, true_cell: Cell | None) -> None:
    """A line is as wide as the pieces that it has carried, and a node is filled by the share that it holds."""
    places = places_of(cell)
    few = cell.num_ues <= MOST_LABELS
    hidden = hidden_people(cell, true_cell)
    reach = frame_room(axes, cell, np.vstack([places, *hidden]))
    draw_people(axes, cell)
    people = [Circle(place, PERSON_RADIUS_M) for place in hidden]
    axes.add_collection(PatchCollection(people, facecolor="#f6dccb", edgecolor=FAILED, linestyle=":", linewidth=0.9))

    carried = Counter(frozenset(link[:2]) for link in sent if link.pairing < closed and not link.failed)
    widths = [0.4 + (2.6 if few else 1.4) * min(count / content.pieces, 1) for count in carried.values()]
    axes.add_collection(
        LineCollection([places[list(ends)] for ends in carried], linewidths=widths, color=HELD, alpha=0.35)
    )
    failures = [places[list(link[:2])] for link in sent if link.pairing < closed and link.failed]
    axes.add_collection(LineCollection(failures, color=FAILED, linestyle="--", linewidth=1.1))
    axes.plot(*np.reshape([ends.mean(axis=0) for ends in failures], (-1, 2)).T, "x", color=FAILED, ms=6, mew=1.6)
    under_way = [(link.tx, link.rx) for link in sent if link.pairing == closed]
    axes.add_collection(LineCollection([places[list(link)] for link in under_way], color=INK, linewidth=1.2))
    if cell.positions is not None:
        draw_beams(axes, places, under_way, cell.radio.shown_beamwidth_deg)

    holders, wants = content.roles(cell.names)
    radius = reach * (0.042 if few else 0.028)
    shares = pieces_held(cell, content, sent, closed).mean(axis=1)
    others = np.flatnonzero(~holders)
    rings = [Circle(places[node], radius) for node in others]
    slices = [Wedge(places[node], radius, 90 - 360 * shares[node], 90) for node in others]
    edges, fills = ([on if wants[node] else FAINT for node in others] for on in (INK, HELD))
    axes.add_collection(PatchCollection(rings, facecolor="white", edgecolor=edges, linewidth=0.8, zorder=4))
    axes.add_collection(PatchCollection(slices, facecolor=fills, linewidth=0, zorder=4))
    axes.plot(*places[holders].T, "^", color=INK, ms=11 if few else 8, zorder=4)
    if few:
        draw_names(axes, places, cell.names)


def draw_node_timeline(axes: Axes, cell: Cell, content: Content, sent: list[Sent], closed: int) -> None:
    """A node's row has a bar, in the piece's colour, while it receives, and a thin line while it sends."""
    shades = _piece_colours(content)

    def bar(link: Sent, row: int, half_height: float) -> list[tuple[float, float]]:
        left = link.start
        right = link.start + link.slots
        top = row - half_height
        bottom = row + half_height
        return [(left, top), (right, top), (right, bottom), (left, bottom)]

    shown = [link for link in sent if link.pairing <= closed]
    colours = [BEAM if link.pairing == closed else "white" if link.failed else shades[link.piece] for link in shown]
    edges = [FAILED if link.failed and link.pairing < closed else "white" for link in shown]
    lines = [0.9 if link.failed else 0.4 * (len(sent) < 1000) for link in shown]
    axes.add_collection(PolyCollection([bar(link, link.tx, 0.07) for link in shown], facecolor=FAINT, linewidth=0))
    axes.add_collection(
        PolyCollection([bar(link, link.rx, 0.4) for link in shown], facecolor=colours, edgecolor=edges, linewidth=lines)
    )
    failures = [(link.start + link.slots / 2, link.rx) for link in shown if link.failed and link.pairing < closed]
    axes.plot(*np.reshape(failures, (-1, 2)).T, "x", color=FAILED, ms=4.5)
    if cell.num_nodes <= MOST_ROW_NAMES:
        axes.set_yticks(range(cell.num_nodes), map(label, cell.names), size=8 if cell.num_ues <= MOST_LABELS else 6)
    else:
        axes.set_ylabel("node")
    axes.set(ylim=(cell.num_nodes - 0.5, -0.5), xlabel="slots")
    axes.spines[["top", "right"]].set_visible(False)


def draw_pieces_held(axes: Axes, cell: Cell, content: Content, sent: list[Sent], closed: int) -> None:
    """On the timeline's rows. It is also the key to the pieces' colours."""
    picture = np.where(
        pieces_held(cell, content, sent, closed)[..., None], _piece_colours(content), (0.94, 0.94, 0.94, 1)
    )
    edge = 0.5 * (cell.num_nodes <= MOST_ROW_NAMES and content.pieces <= 16)
    axes.pcolormesh(
        np.arange(content.pieces + 1) - 0.5, np.arange(cell.num_nodes + 1) - 0.5, picture, edgecolor="white", lw=edge
    )
    axes.set(ylim=(cell.num_nodes - 0.5, -0.5), yticks=[], xticks=sorted({0, content.pieces - 1}), xlabel="pieces held")
    axes.spines[:].set_visible(False)


def legend_entries(cell: Cell, content: Content, true_cell: Cell | None, under_way: bool) -> dict[str, Artist]:
    def mark(marker: str, **look: object) -> Line2D:
        return Line2D([], [], ls="", marker=marker, **{"ms": 8} | look)  # type: ignore[arg-type]

    entries: dict[str, Artist] = {
        "holder": mark("^", color=INK),
        "share held": mark("o", mfc=HELD, mec=INK, fillstyle="right"),
    }
    if content.audience is not None:
        entries["not in the audience"] = mark("o", mfc="white", mec=FAINT)
    entries |= {
        "receives": Patch(color=_piece_colours(content)[content.pieces // 2]),
        "sends": Line2D([], [], color=FAINT),
    }
    if under_way:
        entries["under way"] = Patch(color=BEAM)
    if cell.blockers is not None:
        entries["person"] = mark("o", mfc=FAINT, mew=0, ms=11)
    if true_cell is not None and true_cell is not cell:
        entries["failed"] = mark("x", color=FAILED, mew=1.6)
    if hidden_people(cell, true_cell):
        entries["hidden person"] = mark("o", mfc="#f6dccb", mec=FAILED, ms=11)
    return entries
