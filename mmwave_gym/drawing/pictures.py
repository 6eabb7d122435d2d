"""Whole pictures: for each schedule the room beside its timeline, all on one time axis."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image

from ..cells.cell import Cell
from ..cells.content import Content, Demand
from ..files.writing import PathLike, write_whole
from ..schedules.checker import check
from ..schedules.schedule import Schedule
from . import pieces
from .floor_plan import draw_floor_plan, legend_entries
from .style import INK, STILL_FORMATS, literal, one_warning_for_missing_letters, require_picture, save_figure
from .timeline import draw_timeline

FORMATS = (*STILL_FORMATS, ".gif")
WIDTH_INCHES = 9.6
ROW_INCHES = 4.0
PIXELS_AN_INCH = 100
MOST_GIF_FRAMES = 30
GIF_FRAME_MS = 700
GIF_LAST_FRAME_MS = 2500


Box = tuple[float, float, float, float]  # left, bottom, width and height, as shares of the figure


def figure_options(rows: int) -> dict[str, Any]:
    return {"figsize": (WIDTH_INCHES, 0.48 + ROW_INCHES * rows), "dpi": PIXELS_AN_INCH, "layout": "constrained"}


def _ends(schedule: Schedule) -> NDArray[np.int64]:
    return np.cumsum([pairing.slots for pairing in schedule.pairings], dtype=np.int64)


class _LinkPanels:
    """A schedule of one piece that cannot fail: the room with its relay tree, and a bar for each link."""

    widths: tuple[float, ...] = (1, 1.15)
    live_boxes: tuple[Box, ...] = ((0.06, 0.19, 0.36, 0.75), (0.60, 0.19, 0.38, 0.73))

    def __init__(self, cell: Cell, true_cell: Cell | None, live: bool) -> None:
        self.cell = cell
        self.true_cell = true_cell
        self.live = live

    def draw(self, row: Sequence[Axes], content: Content, schedule: Schedule, closed: int) -> None:
        count = len(schedule.pairings)
        shades = max(count, self.cell.num_ues.bit_length() + 2) if self.live else count
        colours = [colormaps["viridis"](share) for share in np.linspace(0, 0.85, shades)]
        draw_floor_plan(row[0], self.cell, schedule, closed, colours)
        draw_timeline(row[1], self.cell, content.demand, schedule, closed, colours)

    def legend(self, content: Content, under_way: bool) -> dict[str, Artist]:
        return legend_entries(self.cell, under_way)


class _PiecePanels(_LinkPanels):
    """Any schedule: the room with each node's share, a row for each node, and the pieces held."""

    widths = (1, 1.2, 0.2)
    live_boxes = ((0.06, 0.19, 0.36, 0.75), (0.52, 0.19, 0.37, 0.73), (0.905, 0.19, 0.075, 0.73))

    def draw(self, row: Sequence[Axes], content: Content, schedule: Schedule, closed: int) -> None:
        sent = pieces.links_sent(self.cell, content, schedule, self.true_cell)
        pieces.draw_room(row[0], self.cell, content, sent, closed, self.true_cell)
        pieces.draw_node_timeline(row[1], self.cell, content, sent, closed)
        pieces.draw_pieces_held(row[2], self.cell, content, sent, closed)

    def legend(self, content: Content, under_way: bool) -> dict[str, Artist]:
        return pieces.legend_entries(self.cell, content, self.true_cell, under_way)


def _panels_for(cell: Cell, demand: Demand | None, true_cell: Cell | None, live: bool) -> _LinkPanels:
    is_plain_demand = demand is not None and Content.stated_in(demand) is None
    nothing_can_fail = true_cell in (None, cell)
    return (_LinkPanels if is_plain_demand and nothing_can_fail else _PiecePanels)(cell, true_cell, live)


def draw(
    figure: Figure,
    cell: Cell,
    demand: Demand | None,
    schedules: Mapping[str, Schedule],
    true_cell: Cell | None = None,
    now: int | None = None,
    live: bool = False,
) -> None:
    """The schedules as they stand, or at slot `now`. A `live` picture keeps its layout from step to step."""
    figure.clear()
    panels = _panels_for(cell, demand, true_cell, live)
    grid = figure.subplots(len(schedules), len(panels.widths), squeeze=False, width_ratios=panels.widths)
    longest = max(schedule.total_slots for schedule in schedules.values())
    for row, (title, schedule) in zip(grid, schedules.items(), strict=True):
        closed = len(schedule.pairings) - schedule.last_is_open if now is None else int((_ends(schedule) <= now).sum())
        content = Content.of(demand or schedule.content or 1)
        panels.draw(row, content, schedule, closed)
        timeline = row[1]
        timeline.set_xlim(0, 1.02 * max(longest, 1))
        unproven = " (not proven optimal)" if schedule.proven is False else ""
        timeline.set_title(literal(f"{title}: {schedule.total_slots:,} slots{unproven}"), loc="left", size=11)
        if now is not None:
            timeline.axvline(now, color=INK, lw=1)
    under_way = live or now is not None or any(schedule.last_is_open for schedule in schedules.values())
    entries = panels.legend(content, under_way)
    spacing = {"ncols": len(entries), "columnspacing": 1.2, "handletextpad": 0.4}
    figure.legend(entries.values(), entries, loc="outside lower center", frameon=False, fontsize=9, **spacing)
    if live:
        figure.set_layout_engine("none")
        for axes, box in zip(grid[0], panels.live_boxes, strict=True):
            axes.set_position(box)


def draw_live(figure: Figure, cell: Cell, demand: Demand, schedule: Schedule, true_cell: Cell) -> None:
    """A frame under way, as an environment renders it."""
    draw(figure, cell, demand, {str(Content.of(demand)): schedule}, true_cell, live=True)


def pixels(figure: Figure) -> NDArray[np.uint8]:
    canvas = FigureCanvasAgg(figure)
    with one_warning_for_missing_letters():
        canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3].copy()


def plot_schedules(
    path: PathLike,
    cell: Cell,
    demand: Demand | None,
    schedules: Mapping[str, Schedule],
    true_cell: Cell | None = None,
) -> None:
    """Draw schedules for one cell, each as a floor plan and a timeline.

    Args:
        path: A file whose name ends in .png, .svg or .pdf; or in .gif, for an animation.
        cell: The cell. On a hidden channel, give the first believed one.
        demand: A number of packets, or a `Content` to show each node's pieces. With None, each schedule brings its
            own.
        schedules: The schedules, by title.
        true_cell: The hidden channel, if there is one.

    Returns:
        Nothing; it writes the file.

    Example:
        >>> square = Cell.from_positions([(0, 0), (2, 0), (2, 2), (0, 2)])
        >>> plot_schedules("plans.png", square, 12, {"serial": sbts(square, 12), "best": optimal(square, 12)})
    """
    kind = require_picture(path, FORMATS)
    if not schedules:
        raise ValueError("give at least one schedule")
    if demand is None and any(schedule.content is None for schedule in schedules.values()):
        raise ValueError("give a demand, or schedules that were each made for a Content")
    for schedule in schedules.values():
        check(cell, demand or schedule.content or 1, schedule, partial=True, true_cell=true_cell)
    figure = Figure(**figure_options(len(schedules)))
    if kind != "gif":
        draw(figure, cell, demand, schedules, true_cell)
        save_figure(figure, path)
        return
    moments = np.unique(np.concatenate([[0], *map(_ends, schedules.values())]))
    frames = []
    for now in moments[np.linspace(0, len(moments) - 1, min(len(moments), MOST_GIF_FRAMES)).round().astype(int)]:
        draw(figure, cell, demand, schedules, true_cell, now)
        frames.append(Image.fromarray(pixels(figure)))
    save_animation(path, frames, GIF_FRAME_MS)


def save_animation(path: PathLike, frames: list[Image.Image], frame_ms: int) -> None:
    buffer = io.BytesIO()
    durations = [frame_ms] * (len(frames) - 1) + [GIF_LAST_FRAME_MS]
    frames[0].save(buffer, "gif", save_all=True, append_images=frames[1:], duration=durations, loop=0)
    write_whole(path, buffer.getvalue())
