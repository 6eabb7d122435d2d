"""An episode among headsets as it stands: the heads, each link's beams and path, and recent sweeps and failures."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch, Polygon, Rectangle, Wedge

from ..basics.kinds import Array
from ..basics.validation import Floats
from ..core.many_paths.geometry import FIRST_BEHIND, LAST_BEHIND
from ..core.many_paths.state import BEARINGS, HEADING, NOBODY, STRAIGHT
from ..core.timing import SLOT_S
from ..drawing.floor_plan import draw_names
from ..drawing.style import BEAM, COLOURS, FAINT, INK, MOST_LABELS
from ..flows.picture import FAILED, draw_beside_the_room
from .xr_view import XRView

RECENT_SLOTS = 10_000  # a sweep or a failure stays in the picture this long, since it is over in one pairing
BEAM_RANGE_DB = 14  # below the codebook's peak, where an outline reaches its node
# Sizes, as shares of the room's longer side.
BEAM_SIZE = 0.15
HEAD_SIZE = 0.017
SHADOW_SIZE = 0.05
SWEEP_SIZE = 0.06
SWEEP = COLOURS[2]
REFLECTED = COLOURS[0]
FIGURE_INCHES = (9.6, 6.4)
_BOXES = {"room": (0.06, 0.13, 0.53, 0.8), "queues": (0.73, 0.13, 0.17, 0.8), "ages": (0.92, 0.13, 0.012, 0.8)}


def draw_headsets(figure: Figure, view: XRView) -> None:
    figure.set_size_inches(*FIGURE_INCHES)
    draw_room(draw_beside_the_room(figure, view, _legend_entries(view), _BOXES), view)


def draw_room(axes: Axes, view: XRView) -> None:
    """Everyone is drawn where they really are. The links are those of the open pairing, or else of the last one."""
    layout = view.scene.layout
    low, high = layout.walls
    side_m = float((high - low).max())
    bodies = view.bodies
    axes.add_patch(Rectangle(tuple(low), *(high - low), fill=False, edgecolor=FAINT, lw=1.5))
    centre = (low + high) / 2
    reach = np.array([-0.58, 0.58]) * side_m
    axes.set(xlim=centre[0] + reach, ylim=centre[1] + reach, aspect="equal", xlabel="x, m", ylabel="y, m")

    people = [Circle(tuple(pose[:2]), HEAD_SIZE * side_m) for pose in bodies[view.size :]]
    axes.add_collection(PatchCollection(people, facecolor=FAINT))
    _draw_heads(axes, bodies[layout.ues], side_m)
    axes.plot(*bodies[layout.aps, :2].T, "^", color=INK, ms=9, zorder=4)
    for hop in view.open_links if len(view.open_links) else view.last_links:
        _draw_link(axes, view, int(hop["tx"]), int(hop["rx"]), side_m)
    _draw_recent_events(axes, view, side_m)
    if layout.num_ues <= MOST_LABELS:
        draw_names(axes, bodies[: view.size, :2], layout.names)


def _toward(degrees: Floats) -> Floats:
    return np.column_stack([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])


def _draw_heads(axes: Axes, poses: Floats, side_m: float) -> None:
    radius_m = HEAD_SIZE * side_m
    shadows = [
        Wedge((x, y), SHADOW_SIZE * side_m, heading + FIRST_BEHIND, heading + LAST_BEHIND) for x, y, _, heading in poses
    ]
    axes.add_collection(PatchCollection(shadows, facecolor=FAINT, alpha=0.45))
    heads = [Circle(tuple(pose[:2]), radius_m) for pose in poses]
    axes.add_collection(PatchCollection(heads, facecolor="white", edgecolor=INK, zorder=4))
    noses = poses[:, :2] + 2 * radius_m * _toward(poses[:, HEADING])
    axes.plot(*np.stack([poses[:, :2], noses]).transpose(2, 0, 1), color=INK, lw=1.3, zorder=5)


def path_in_use(view: XRView, tx: int, rx: int) -> int:
    """The one that is believed to bring most with the pair's beams."""
    channel = view.channel
    believed = channel.believed[view.index]
    beams = channel.chosen_beams[view.index]
    sending = channel.codebook[beams[tx, rx], believed["bearing"][tx, rx]]
    listening = channel.codebook[beams[rx, tx], believed["bearing"][rx, tx]]
    return int((believed["gain"][tx, rx] * sending * listening).argmax())


def _on_the_wall(walls: Array, path: int, start: Floats, end: Floats) -> Floats:
    """Where a reflected path turns."""
    axis, side = divmod(path - 1, 2)
    start_m, end_m = abs(start[axis] - walls[side, axis]), abs(end[axis] - walls[side, axis])
    place = start + (end - start) * start_m / max(start_m + end_m, 1e-9)
    place[axis] = walls[side, axis]
    return place


def _draw_link(axes: Axes, view: XRView, tx: int, rx: int, side_m: float) -> None:
    poses = view.poses
    gains_dbi = view.codebook.gains_dbi
    for node, other in ((tx, rx), (rx, tx)):
        below_the_peak_db = gains_dbi.max() - gains_dbi[view.channel.chosen_beams[view.index, node, other]]
        radii_m = BEAM_SIZE * side_m * np.maximum(1 - below_the_peak_db / BEAM_RANGE_DB, 0)
        outline = poses[node, :2] + radii_m[:, None] * _toward(poses[node, HEADING] + np.arange(BEARINGS))
        axes.add_patch(Polygon(outline, facecolor=BEAM, edgecolor=BEAM, alpha=0.4, lw=0.6))

    start, end = poses[tx, :2], poses[rx, :2]
    path = path_in_use(view, tx, rx)
    colour = INK if path == STRAIGHT else REFLECTED
    if path != STRAIGHT:
        turn = _on_the_wall(np.array(view.scene.layout.walls), path, start, end)
        axes.plot(*np.array([start, turn]).T, color=colour, lw=1.4)
        start = turn
    look = {"arrowstyle": "-|>", "color": colour, "lw": 1.4, "shrinkA": 0, "shrinkB": 5}
    axes.annotate("", tuple(end), tuple(start), arrowprops=look)


def _draw_recent_events(axes: Axes, view: XRView, side_m: float) -> None:
    places = view.poses[:, :2]
    first = max(int(view.counters["pairings"]) - max(RECENT_SLOTS // view.source.timing.pairing_slots, 1), 0)
    rings = [
        Circle(tuple(places[node]), SWEEP_SIZE * side_m) for node in set(view.sweepers[first:].tolist()) - {NOBODY}
    ]
    axes.add_collection(PatchCollection(rings, facecolor="none", edgecolor=SWEEP, linestyle="--"))
    log = view.log
    failed = log[log["failed"] & (log["pairing"] >= first)]
    for tx, rx in set(zip(failed["tx"].tolist(), failed["rx"].tolist(), strict=True)):
        axes.plot(*places[[tx, rx]].T, color=FAILED, lw=0.8, ls=":")
        axes.plot(*places[[tx, rx]].mean(axis=0), "x", color=FAILED, mew=1.6)


def _legend_entries(view: XRView) -> dict[str, Any]:
    recently = f"last {RECENT_SLOTS * SLOT_S * 1000:g} ms"
    entries = {
        "AP": Line2D([], [], ls="", marker="^", ms=8, color=INK),
        "head": Line2D([], [], ls="", marker="o", mfc="white", mec=INK),
        "its shadow": Patch(facecolor=FAINT, alpha=0.45),
        "beam": Patch(facecolor=BEAM, alpha=0.4),
        "straight": Line2D([], [], color=INK),
        "reflected": Line2D([], [], color=REFLECTED),
        f"sweep, {recently}": Line2D([], [], ls="", marker="o", ms=11, mfc="none", mec=SWEEP),
        "failure": Line2D([], [], ls=":", marker="x", color=FAILED, mew=1.6),
    }
    if view.scene.poses.shape[1] > view.size:
        entries["person"] = Line2D([], [], ls="", marker="o", mfc=FAINT, mew=0)
    return entries
