"""Whole pictures: for each schedule the room beside its timeline, all on one time axis."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image

from ..cell import Cell
from ..checker import check
from ..content import Content, Demand
from ..files.writing import PathLike, write_whole
from ..schedule import Schedule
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
_LIVE_BOXES = ((0.06, 0.19, 0.36, 0.75), (0.60, 0.19, 0.38, 0.73))
_LIVE_BOXES_WITH_PIECES = ((0.06, 0.19, 0.36, 0.75), (0.52, 0.19, 0.37, 0.73), (0.905, 0.19, 0.075, 0.73))


def figure_options(rows: int) -> dict[str, Any]:
    return {"figsize": (WIDTH_INCHES, 0.48 + ROW_INCHES * rows), "dpi": PIXELS_AN_INCH, "layout": "constrained"}


def _ends(schedule: Schedule) -> NDArray[np.int64]:
    return np.cumsum([pairing.slots for pairing in schedule.pairings], dtype=np.int64)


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
    in_pieces = demand is None or isinstance(demand, Content) or true_cell not in (None, cell)
    shares = (1, 1.15) if not in_pieces else (1, 1.2, 0.2)
    grid = figure.subplots(len(schedules), len(shares), squeeze=False, width_ratios=shares)
    longest = max(schedule.total_slots for schedule in schedules.values())
    for (plan, timeline, *held), (title, schedule) in zip(grid, schedules.items(), strict=True):
        count = len(schedule.pairings)
        closed = count - schedule.last_is_open if now is None else int((_ends(schedule) <= now).sum())
        content = Content.of(demand or schedule.content or 1)
        if not in_pieces:
            shades = max(count, cell.num_ues.bit_length() + 2) if live else count
            colours = [colormaps["viridis"](share) for share in np.linspace(0, 0.85, shades)]
            draw_floor_plan(plan, cell, schedule, closed, colours)
            draw_timeline(timeline, cell, content.demand, schedule, closed, colours)
        else:
            sent = pieces.links_sent(cell, content, schedule, true_cell)
            pieces.draw_room(plan, cell, content, sent, closed, true_cell)
            pieces.draw_node_timeline(timeline, cell, content, sent, closed)
            pieces.draw_pieces_held(held[0], cell, content, sent, closed)
        timeline.set_xlim(0, 1.02 * max(longest, 1))
        unproven = " (not proven optimal)" if schedule.proven is False else ""
        timeline.set_title(literal(f"{title}: {schedule.total_slots:,} slots{unproven}"), loc="left", size=11)
        if now is not None:
            timeline.axvline(now, color=INK, lw=1)
    under_way = live or now is not None or any(schedule.last_is_open for schedule in schedules.values())
    entries = (
        legend_entries(cell, under_way) if not in_pieces else pieces.legend_entries(cell, content, true_cell, under_way)
    )
    spacing = {"ncols": len(entries), "columnspacing": 1.2, "handletextpad": 0.4}
    figure.legend(entries.values(), entries, loc="outside lower center", frameon=False, fontsize=9, **spacing)
    if live:
        figure.set_layout_engine("none")
        for axes, box in zip(grid[0], _LIVE_BOXES if not in_pieces else _LIVE_BOXES_WITH_PIECES, strict=True):
            axes.set_position(box)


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
    """Write a PNG, SVG, PDF or animated GIF of schedules for one cell, each under its title.

    With a `Content`, it shows each node's pieces. With a `demand` of None, each schedule brings its own content.
    On a hidden channel, give the first believed cell and the true one.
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
    buffer = io.BytesIO()
    durations = [GIF_FRAME_MS] * (len(frames) - 1) + [GIF_LAST_FRAME_MS]
    frames[0].save(buffer, "gif", save_all=True, append_images=frames[1:], duration=durations, loop=0)
    write_whole(path, buffer.getvalue())
