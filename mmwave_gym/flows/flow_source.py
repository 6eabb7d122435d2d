"""The arguments of MmWaveFlows-v0, checked, and the scene of each episode."""

import contextlib
import dataclasses
import functools
import math
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import ClassVar, cast

import numpy as np

from ..basics.kinds import Arguments, Array
from ..basics.validation import (
    MAX_METRES,
    MAX_UES,
    Floats,
    choice,
    flag,
    float_array,
    number,
    overridden,
    require_all,
    whole,
)
from ..cells.cell import Cell
from ..cells.room import Room
from ..cells.site import MAX_BLOCKERS
from ..core.queues.arrivals import MOST_FRAME_RATE
from ..core.tables import Lengths
from ..engine.arguments import QUEUE_ARGUMENTS
from ..engine.cell_source import CellSource
from ..engine.idle_settings import Idle
from ..files.text import naming
from ..traffic.flow import IN_BURSTS, MAX_SLOTS, Flow
from .flow_list import FlowList
from .flow_records import batches_a_pairing, packets_a_slot, trace_rows

COUNTS = ("packets", "frames")
LEAST_HORIZON_SLOTS = 40_000
DEADLINES_A_HORIZON = 20  # with fewer, much of the traffic would still wait at the end, and never be judged
MAX_LIFE = 1000  # pairings
MAX_QUEUE_COUNTS = 20_000_000  # flows × nodes × the longest life
MAX_LOG_LINKS = 20_000_000
MAX_BURSTS = 10**9  # in an episode; each is drawn by itself
MAX_PAIRS = 10**15  # in an episode; a thousandth of what 64 bits hold
MAX_REPLAYED_NUMBERS = 20_000_000


@dataclass(frozen=True)
class Timing:
    """The environment's clock, and how it measures the cell."""

    pairing_slots: int
    switch_slots: int
    horizon_slots: int
    coherence_slots: int
    # Where there are no refreshes, the first of these is only the unit of `since_measured`.
    refresh_slots: int = 20_000
    refresh_cost_slots: int = 0
    retry_slots: int = 0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            may_be_zero = name in ("switch_slots", "refresh_cost_slots", "retry_slots")
            vars(self)[name] = whole(name, value, 0 if may_be_zero else 1, MAX_SLOTS)
        for part, total in (("switch_slots", "pairing_slots"), ("refresh_cost_slots", "refresh_slots")):
            if getattr(self, part) >= getattr(self, total):
                raise ValueError(
                    f"{part} is {getattr(self, part):,}, and must be less than {total}, {getattr(self, total):,}"
                )

    @property
    def pairings(self) -> int:
        """In an episode."""
        return math.ceil(self.horizon_slots / self.pairing_slots)

    def life_of(self, flow: Flow) -> int:
        deadline = cast(int, flow.deadline_slots)
        life = deadline // self.pairing_slots
        if not 1 <= life <= MAX_LIFE:
            raise ValueError(
                f"deadline_slots is {deadline:,}, and must last 1 to {MAX_LIFE:,} pairings "
                f"of {self.pairing_slots:,} slots"
            )
        if deadline > self.horizon_slots:
            raise ValueError(f"horizon_slots is {self.horizon_slots:,}, shorter than a deadline of {deadline:,}")
        return life


@dataclass(frozen=True, eq=False)
class Scene:
    """What holds for a whole episode."""

    cell: Cell  # with its people where they start
    flows: tuple[Flow, ...]  # with their nodes by number
    arrival_counts: Array | None  # (pairings, flows)
    tracks: Floats | None  # (steps, people, 2)


def horizon_for(flows: Iterable[Flow], least_slots: int = LEAST_HORIZON_SLOTS) -> int:
    longest_deadline = max(cast(int, flow.deadline_slots) for flow in flows)
    return min(max(DEADLINES_A_HORIZON * longest_deadline, least_slots), MAX_SLOTS)


class FlowSource(CellSource):
    traffic_defaults: ClassVar[Arguments] = {}  # for the fields of a flow, where they are not MmWaveFlows-v0's
    default_frame_rate: ClassVar[float] = QUEUE_ARGUMENTS["frame_rate"].default

    def __init__(self, settings: Arguments) -> None:
        self.miss_cost = number("miss_cost", settings["miss_cost"], 0, 1e6)
        self.fading_db = number("fading_db", settings["fading_db"], 0, 50)
        self.frame_rate = number("frame_rate", settings["frame_rate"], 0.001, MOST_FRAME_RATE)
        self.counts_frames = choice("count", settings["count"], COUNTS) == "frames"
        self.measures_all = flag("measures_all", settings["measures_all"])
        self._set_up_cells(settings)

        self.flow_list = FlowList(settings["flows"], self.num_ues, settings, self.traffic_defaults, self.num_aps)
        self.trace_rows = trace_rows(self.flow_list.traces)
        self.settings |= self.flow_list.shared
        for cell in self.fixed_cells:
            self.flow_list.numbered(cell.names)
        self.flows = self.flow_list.numbered(self.names)
        if settings["horizon_slots"] is None:
            self.settings["horizon_slots"] = horizon_for(self.flows)
        times = [entry.name for entry in dataclasses.fields(Timing) if entry.name in settings]
        self.timing = Timing(**{name: self.settings[name] for name in times})
        self.lives = self._lives()
        self.most_links = self.timing.pairings * (self.size // 2)
        self._require_limits()

    def _set_up_cells(self, settings: Arguments) -> None:
        room = overridden(Room(), settings["room"])
        if room.ue_speed_mps:
            raise ValueError("UEs stand still among flows; set the room's ue_speed_mps to 0, or use MmWaveXR-v0")
        super().__init__(settings)

    @property
    def num_aps(self) -> int:
        return self.size - self.num_ues

    @property
    def files_as_read(self) -> dict[str, Arguments]:
        """For an argument that may be a file, the arguments that make the same environment without reading it."""
        return {"scenario": {"scenario": self.fixed_cells, "scenario_options": None}} if self.fixed_cells else {}

    @property
    def most_ues(self) -> int:
        return MAX_UES

    def arguments_with_ues(self, count: int) -> Arguments:
        """Those to change, for another number of UEs."""
        if self._has_scenario:
            raise ValueError('a scenario has its own UEs, so their number cannot vary; give of="mbps"')
        return {"num_ues": count}

    @functools.cached_property
    def frames_a_pairing(self) -> float:
        """The mean number of batches, each times the size of its audience."""
        total = 0.0
        for flow, trace in zip(self.flows, self.flow_list.traces, strict=True):
            total += batches_a_pairing(flow, trace, self.frame_rate, self.timing.pairing_slots) * len(flow.ends[1])
        return total

    @property
    def lengths(self) -> Lengths:
        """Of the axes of its tables. Those for a replay start empty."""
        of_the_flows = {"flows": len(self.flows), "life": max(self.lives)}
        of_the_log = {"hops": self.most_links, "pairings": self.timing.pairings, "replayed_pairings": 0}
        return {"nodes": self.size, "ues": self.num_ues, "node_pairs": self.size**2, **of_the_flows, **of_the_log}

    def idle_settings(self) -> Iterator[Idle]:
        if not self.fading_db and self.timing.coherence_slots != QUEUE_ARGUMENTS["coherence_slots"].default:
            yield "coherence_slots", "without fading_db"
        if self.frame_rate != self.default_frame_rate and all(flow.arrivals != "video" for flow in self.flows):
            yield "frame_rate", 'without arrivals="video"'
        yield from self.flow_list.idle_settings()
        yield from super().idle_settings()

    def _lives(self) -> list[int]:
        lives = []
        for place, flow in zip(self.flow_list.places, self.flows, strict=True):
            with contextlib.nullcontext() if self.flow_list.kind else naming(place):
                lives.append(self.timing.life_of(flow))
        return lives

    def _require_limits(self) -> None:
        slots = (self.timing.pairings + 1) * self.timing.pairing_slots
        packets = [packets_a_slot(flow) * slots for flow in self.flows]
        pairs = bursts = 0.0
        for flow, count in zip(self.flows, packets, strict=True):
            pairs += count * len(flow.ends[1])
            bursts += count / cast(int, flow.burst_packets) if flow.arrivals in IN_BURSTS else 0
        queue_counts = len(self.flows) * self.size * max(self.lives)
        for what, amount, limit, remedy in (
            ("flows × nodes × the longest life", queue_counts, MAX_QUEUE_COUNTS, "lower deadline_slots"),
            ("the most links in an episode's log", self.most_links, MAX_LOG_LINKS, "lower horizon_slots"),
            ("the bursts in an episode", bursts, MAX_BURSTS, "raise burst_packets, or lower mbps"),
            ("an episode's packets × their audience", pairs, MAX_PAIRS, "lower mbps or horizon_slots"),
        ):
            if amount > limit:
                raise ValueError(f"{what} would be {amount:,.0f}, and the limit is {limit:,}; {remedy}")

    def _require_fit(self, cell: Cell) -> Cell:
        if cell.positions is None and self.fading_db:
            raise ValueError("fading_db needs geometry, and this cell has only rates; give positions")
        return super()._require_fit(cell)

    def _draw_people(self, cell: Cell, rng: np.random.Generator) -> Floats:
        assert cell.positions is not None
        return self.floor_of(cell).draw_clear_of(cell.positions, self.room.blockers, rng)

    def draw_scene(self, options: Arguments, rng: np.random.Generator) -> Scene:
        """From the options of a reset, as far as they say."""
        counts, tracks = self._replays(options)
        cell = self.given_cell(options, rng) or self.draw_cell(rng)
        if tracks is not None:
            if cell.positions is None:
                raise ValueError("people need geometry, and this cell has only rates; give positions")
            cell = cell.replace(blockers=tracks[0])
        return Scene(cell, self.flow_list.numbered(cell.names), counts, tracks)

    def _replays(self, options: Arguments) -> tuple[Array | None, Floats | None]:
        """The arrivals and the people's tracks, as far as the options of a reset give them."""
        counts = None if options.get("arrival_counts") is None else self._checked_counts(options["arrival_counts"])
        tracks = None if options.get("people") is None else _checked_tracks(options["people"])
        return counts, tracks

    def _checked_counts(self, given: object) -> Array:
        counts = float_array("arrival_counts", given)
        flows = len(self.flows)
        if counts.ndim != 2 or counts.shape[1] != flows or counts.size > MAX_REPLAYED_NUMBERS:
            raise ValueError(
                f"arrival_counts must have a row for each pairing and a column for each flow, which is {flows}, "
                f"with up to {MAX_REPLAYED_NUMBERS:,} numbers; got shape {counts.shape}"
            )
        require_all(
            "arrival_counts", counts, (counts >= 0) & (counts == np.floor(counts)), "a whole number of at least 0"
        )
        audiences = [len(flow.ends[1]) for flow in self.flows]
        if (pairs := float(counts.sum(axis=0) @ audiences)) > MAX_PAIRS:
            raise ValueError(f"arrival_counts × their audience add up to {pairs:g}, and the limit is {MAX_PAIRS:,}")
        if counts.any() and not counts[: self.timing.pairings].any():
            warnings.warn(
                f"all of arrival_counts lies past the episode's {self.timing.pairings:,} pairings", stacklevel=2
            )
        return np.array(counts[: self.timing.pairings + 1], np.int64)


def _checked_tracks(given: object) -> Floats:
    tracks = float_array("people", given)
    has_the_axes = tracks.ndim == 3 and tracks.shape[2] == 2 and len(tracks) > 0
    if not has_the_axes or tracks.shape[1] > MAX_BLOCKERS or tracks.size > MAX_REPLAYED_NUMBERS:
        raise ValueError(
            f"people must be steps × persons × 2 metres, with up to {MAX_BLOCKERS:,} persons "
            f"and {MAX_REPLAYED_NUMBERS:,} numbers; got shape {tracks.shape}"
        )
    require_all("people", tracks, np.abs(tracks) <= MAX_METRES, f"finite, and within ±{MAX_METRES:g} m")
    return tracks
