"""When relaying pays: one wide beam against three ways to relay, as one setting of the cell changes at a time."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

import mmwave_gym
from mmwave_gym.basics.kinds import Arguments, Figures
from mmwave_gym.files.writing import PathLike, plain

from ..display.result_tables import with_margin
from ..display.table_styles import Section, csv_table, render
from ..display.terminal import progress_bar
from ..evaluation.comparison import evaluate
from ..evaluation.intervals import margin
from ..evaluation.stored import Stored
from .grid import split_settings

CELLS = 300  # multicast is slow in a few cells, so a small sample flatters it
MULTICAST = "multicast"


class Axis(NamedTuple):
    label: str
    setting: str  # as a sweep's grid names it
    values: tuple[float, ...]


AXES = (
    Axis("power, dBm", "radio.tx_power_dbm", (-12, -9, -6, -3, 0, 3, 6, 9)),
    Axis("side of the room, m", "area_m", (5, 10, 15, 20, 30, 40)),
    Axis("people", "room.blockers", (0, 5, 10, 20, 40)),
    Axis("switch_slots", "switch_slots", (0, 10, 25, 50, 100, 200)),
)
# None of these has learned, so none is favoured by the cells that it trained on.
OF_WHOLE_FRAMES = {"PCDS": "pcds", "whole frames": "local-search"}
PIECES = "pieces"
OF_PIECES = {PIECES: "local-search:iterations=48"}
COUNTS_OF_PIECES = (2, 5, 10)  # each cell takes the best, since many pieces suit only beams that turn at once
WAYS = (MULTICAST, *OF_WHOLE_FRAMES, PIECES)


class Relaying(Stored):
    """A dict with the keys of the JSON file. `rows` has one for each setting, value and way to deliver."""

    FORMAT = 1
    MADE_BY = "mmwave-gym relaying"

    def table(self, style: str = "text") -> str:
        if style == "csv":
            return csv_table(self["rows"], self.FORMAT)
        cells = f"{self['settings']['episodes']:,} cells of {self['settings']['num_ues']} UEs"
        legend = f"Slots a packet, with 95% intervals over {cells}. In brackets is the share of UEs left unserved."
        return render([self._section(label) for label in self._axes()], style, legend, other_styles=["csv"])

    def _axes(self) -> dict[str, list[Figures]]:
        by_axis: dict[str, list[Figures]] = {}
        for row in self["rows"]:
            by_axis.setdefault(row["setting"], []).append(row)
        return by_axis

    def _section(self, label: str) -> Section:
        lines: dict[float, list[str]] = {}
        for row in self._axes()[label]:
            unserved = f" ({row['unserved']:.1%})" if row["unserved"] else ""
            entry = with_margin(row["slots_per_packet"], row["margin"], ".2f") + unserved
            lines.setdefault(row["value"], [f"{row['value']:g}"]).append(entry)
        return Section(f"Against {label}", [label, *WAYS], list(lines.values()), [])

    def plot(self, path: PathLike) -> None:
        from ..display.relaying_plot import plot_relaying

        plot_relaying(path, self._axes(), WAYS)


def compare_relaying(
    episodes: int = CELLS,
    seed: int = 0,
    num_ues: int = 10,
    radio: Mapping[str, object] | None = None,
    progress: bool = False,
) -> Relaying:
    """`radio` changes the default one at every point, but its power only where that is not what varies."""
    fixed = {"num_ues": num_ues, "radio": radio}
    settings = {"episodes": episodes, "seed": seed, **plain(fixed)}
    result = Relaying(format=Relaying.FORMAT, version=mmwave_gym.__version__, settings=settings, rows=[])
    with progress_bar("points", sum(len(axis.values) for axis in AXES), progress) as bar:
        for axis in AXES:
            for value in axis.values:
                arguments, _ = split_settings(fixed | {axis.setting: value})
                for way, figures in _ways_at(episodes, seed, arguments):
                    result["rows"].append({"setting": axis.label, "value": value, "way": way, **figures})
                bar.advance()
    return result


def _ways_at(episodes: int, seed: int, arguments: Arguments) -> Iterator[tuple[str, Figures]]:
    def rows_of(policies: Mapping[str, str], pieces: int) -> Figures:
        baseline = next(iter(policies))
        results = evaluate(policies, episodes, seed, baseline=baseline, env="delivery", pieces=pieces, **arguments)
        return results["policies"] | results["reference_rows"]

    rows = rows_of(OF_WHOLE_FRAMES, pieces=1)
    by_count = [rows_of(OF_PIECES, count)[PIECES] for count in COUNTS_OF_PIECES]
    rows[PIECES] = by_count[0] | {"slots_per_packet": np.min([row["slots_per_packet"] for row in by_count], axis=0)}
    for way in WAYS:
        slots = rows[way]["slots_per_packet"]
        unserved = float(np.mean(rows[way]["unreachable"])) / arguments["num_ues"]
        yield way, {"slots_per_packet": float(np.mean(slots)), "margin": margin(slots), "unserved": unserved}
