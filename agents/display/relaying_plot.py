"""The picture of when relaying pays."""

from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure

from mmwave_gym.basics.kinds import Figures
from mmwave_gym.drawing.style import save_figure
from mmwave_gym.files.writing import PathLike

from .charts import Curve, draw_curve, in_plain_numbers, tidy


def plot_relaying(path: PathLike, rows_by_setting: Mapping[str, Sequence[Figures]], ways: Sequence[str]) -> None:
    """A column for each setting: the slots above, and below them the UEs that those slots do not serve."""
    figure = Figure(figsize=(2.6 * len(rows_by_setting), 4.6), layout="constrained")
    grid = figure.subplots(2, len(rows_by_setting), sharex="col", sharey="row", height_ratios=(5, 2), squeeze=False)
    lines = {}
    for (above, below), (setting, rows) in zip(grid.T, rows_by_setting.items(), strict=True):
        for style, way in enumerate(ways):
            own = [row for row in rows if row["way"] == way]
            x = [row["value"] for row in own]
            slots = Curve(way, x, [row["slots_per_packet"] for row in own], [row["margin"] for row in own])
            lines[way] = draw_curve(above, slots, style)
            draw_curve(below, Curve(way, x, [100 * row["unserved"] for row in own]), style)
        above.set_yscale("log")
        below.set_xlabel(setting)
        tidy(above)
        tidy(below)
    in_plain_numbers(grid[0, 0].yaxis)
    grid[0, 0].set_ylabel("slots a packet (lower is better)")
    grid[1, 0].set_ylabel("UEs unserved, %")
    figure.legend(list(lines.values()), list(lines), loc="outside upper center", ncols=len(lines), frameon=False)
    save_figure(figure, path, for_print=True)
