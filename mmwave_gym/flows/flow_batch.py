"""A batch of cells, each with an episode of flows under way. This begins the episodes, and compiled code steps them."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import gymnasium
import numpy as np

from ..cells.cell import Cell
from ..cells.measuring import in_space
from ..core.channel import NEPERS_A_DB, NOT_GIVEN
from ..core.observation import FLOW_SETUP, scaled_gain, scaled_packets
from ..core.queues import kernels
from ..core.queues.people import STEP_SLOTS
from ..core.queues.state import FLOW, FLOW_HOP, MEMBER, RUN, WEATHER, FlowOutcome
from ..core.randomness import uint64
from ..core.records import Array, Orders, Record, record_of
from ..core.timing import SLOT_S
from ..engine.antennas import AntennaPool
from ..engine.batch import Batch, Obs, dict_space
from ..engine.memory import arrays_in, as_bytes, grown
from ..radio.antennas import Pattern
from ..radio.propagation import channel_model
from ..radio.rates import rungs, threshold_db
from ..traffic.flow import Flow
from .flow_arrays import blank_flow_envs, blank_observation, flow_records, observation_parts
from .flow_source import FlowSource, Scene
from .flow_view import FlowView

_BYTES_A_LINK = 75  # of the paper's problem


class FlowBatch(Batch):
    def __init__(self, source: FlowSource, count: int) -> None:
        super().__init__(source, count, action_count=len(source.flows) * (source.num_ues + 1) ** 2)
        self.source = source
        self._obs = blank_observation(source, count)
        self.envs = blank_flow_envs(source, count, self._obs)
        self.scenes: dict[int, Scene] = {}
        self.notes: list[dict[str, Any]] = [{} for _ in range(count)]
        self._antennas = AntennaPool(source.radio.pattern)
        self._records: tuple[tuple[Flow, ...], tuple[Array, Array]] | None = None  # of the latest flows
        self.rates_in_python = False  # whether any scene so far has needed that

    @staticmethod
    def links_a_cell(source: FlowSource) -> int:
        """Its memory, in units of one link of the paper's problem."""
        size = source.num_ues + 1
        of_each_flow = size * (13 * size + 12 * max(source.lives) + MEMBER.itemsize) + FLOW.itemsize
        of_the_log = source.most_links * FLOW_HOP.itemsize + 8 * source.timing.pairings
        return 3 * size**2 + (len(source.flows) * of_each_flow + of_the_log) // _BYTES_A_LINK

    def _observation_views(self) -> Obs:
        return self._obs

    def observation_space(self) -> "gymnasium.Space[Any]":
        return dict_space(observation_parts(self.source))

    def view(self, index: int) -> FlowView:
        return FlowView(self, index)

    def _describe_link(self, action: int) -> str:
        flow, link = divmod(action, self.size**2)
        return f"flow {flow} over {super()._describe_link(link)}"

    def blank_outcome(self) -> FlowOutcome:
        flags = np.zeros((2, self.count), bool)
        counts = np.zeros((4, self.count), np.int64)
        return FlowOutcome(np.zeros(self.count), *flags, *counts)

    def stepping(
        self, orders: Orders, scores: Array | None, outcome: FlowOutcome
    ) -> tuple[Callable[..., None], tuple[Any, ...]]:
        return kernels.step_flows_range, (self.envs, orders, scores, outcome)

    def endings(self, outcome: FlowOutcome) -> tuple[Array, Array]:
        return np.zeros(self.count, bool), outcome.truncated

    def step_one(self, index: int, action: int) -> None:
        kernels.step_flows(self.envs, index, action)

    def step_by_scores(self, index: int, scores: Array) -> bool:
        _, _, invalid, *_ = kernels.step_flows_by_scores(self.envs, index, scores)
        return invalid

    def stepped_arrays(self) -> list[Array]:
        left_out = np.empty(0)
        state = self.envs.state._replace(antenna=left_out, arrival_counts=left_out, traces=left_out)
        channel = self.envs.channel._replace(tracks=left_out)
        return [array for array in arrays_in(self.envs._replace(state=state, channel=channel)) if array.size]

    @property
    def counters(self) -> Array:
        return self.envs.state.run

    @property
    def ended(self) -> Array:
        return self.counters["over"].copy()

    def finish_steps(self, first: int, end: int) -> None:
        """Begin the pairings that await a true cell whose rates only Python can work out."""
        if self.rates_in_python:
            for index in first + np.flatnonzero(self.envs.channel.weather["awaits_truth"][first:end]):
                self._open_pairing(int(index))

    def _open_pairing(self, index: int) -> None:
        channel = self.envs.channel
        weather = channel.weather[index]
        if weather["rated_in_python"] and channel.paths["epoch"][index, 0, 0] != weather["epoch"]:
            true_links = self.view(index).true_cell.link_table
            for name in ("rate", "strain", "gain", "leak"):
                self.envs.state.truth[name][index] = true_links[name]
            channel.paths["epoch"][index] = weather["epoch"]
        kernels.open_pairing_of(self.envs, index)

    def restart(self, index: int, options: Mapping[str, Any] | None = None) -> None:
        rng = self.rng(index)
        key = uint64(rng.integers(2**64, dtype=np.uint64))  # first, so that it does not depend on the cell
        scene = self.source.draw_scene(options or {}, rng)
        self.notes[index] = {}
        self._reset_run(index, scene)
        self.set_scene(index, scene)
        self._reset_queues(index, scene)
        self._reset_channel(index, scene)
        kernels.seed_episode(self.envs, index, key)
        self._open_pairing(index)

    def _records_of(self, flows: tuple[Flow, ...]) -> tuple[Array, Array]:
        if self._records is None or self._records[0] is not flows:
            self._records = (flows, flow_records(flows, self.source))
        return self._records[1]

    def _reset_run(self, index: int, scene: Scene) -> None:
        timing = self.source.timing
        flows, _ = self._records_of(scene.flows)
        pairs_a_slot = flows["packets_a_slot"] @ flows["audience_size"]
        fields = {name: getattr(timing, name) for name in vars(timing) if name in (RUN.names or ())}
        fields |= {
            "refresh_pairings": math.ceil(timing.refresh_cost_slots / timing.pairing_slots),
            "miss_cost": self.source.miss_cost,
            "mean_pairs": pairs_a_slot * timing.pairing_slots or 1.0,
            "serial": self.envs.state.run["serial"][index] + 1,
            "margin_excess": 10 ** (scene.cell.radio.margin_db / 10) - 1,
            "interference": scene.cell.interference,
            "hidden": bool(self.source.fading_db) or scene.cell.blockers is not None,
            "replays": scene.arrival_counts is not None,
        }
        self.envs.state.run[index] = record_of(RUN, fields)

    def _reset_queues(self, index: int, scene: Scene) -> None:
        state = self.envs.state
        flows, members = self._records_of(scene.flows)
        as_bytes(state.flows[index])[:] = as_bytes(flows)
        as_bytes(state.members[index])[:] = as_bytes(members)
        state.queues[index] = 0
        state.delays[index] = 0

    def _reset_channel(self, index: int, scene: Scene) -> None:
        """The first refresh then makes the believed links the true ones."""
        cell = scene.cell
        channel = self.envs.channel
        as_bytes(self.envs.state.links[index])[:] = as_bytes(cell.link_table)
        people = np.zeros((0, 2)) if cell.blockers is None else cell.blockers
        is_hidden = self.envs.state.run["hidden"][index]
        floor = self.source.floor_of(cell)
        channel.people[index, : len(people)] = people
        channel.weather[index] = record_of(
            WEATHER,
            {
                "fading_db": self.source.fading_db,
                "coherence_slots": self.source.timing.coherence_slots,
                "people": len(people),
                "track_rows": 0 if scene.tracks is None else len(scene.tracks),
                "step_m": self.source.room.blocker_speed_mps * STEP_SLOTS * SLOT_S,
                "floor": (floor.low, floor.high),
                "rungs": len(rungs(cell.radio)),
                "epoch": 1,
                "rated_in_python": is_hidden and _needs_python(cell),
            },
        )
        if is_hidden:
            self._reset_paths(index, cell)

    def _reset_paths(self, index: int, cell: Cell) -> None:
        truth = self.envs.state.truth[index]
        for name in ("x", "y", "z", "norm"):
            truth[name] = cell.link_table[name]
        paths = self.envs.channel.paths[index]
        positions = self.envs.channel.positions[index]
        paths["epoch"] = 0
        paths["clear_gain"] = np.exp(NEPERS_A_DB * cell.clear_gain_db)
        paths["distance_m"] = np.linalg.norm(positions[None] - positions[:, None], axis=-1)
        site = cell.site
        if site.rates is None:
            paths["given_rate"], paths["given_threshold"] = NOT_GIVEN
            return
        thresholds_db = threshold_db(cell.radio, site.rates) if site.thresholds_db is None else site.thresholds_db
        paths["given_rate"] = site.rates
        with np.errstate(over="ignore"):
            paths["given_threshold"] = 10 ** (thresholds_db / 10)

    def set_scene(self, index: int, scene: Scene) -> None:
        """Write all that no step changes."""
        self.scenes[index] = scene
        cell = scene.cell
        self.rates_in_python |= _needs_python(cell)
        self._make_room_for(scene, index)
        state = self.envs.state
        channel = self.envs.channel
        model = channel_model(cell.radio, cell.interference)
        channel.radio[index] = model.radio[0]
        channel.rungs[index, : len(model.rungs)] = model.rungs
        channel.positions[index] = 0 if cell.positions is None else in_space(cell.positions)
        if scene.arrival_counts is not None:
            state.arrival_counts[index] = 0
            state.arrival_counts[index, : len(scene.arrival_counts)] = scene.arrival_counts
        if scene.tracks is not None:
            steps, people, _ = scene.tracks.shape
            channel.tracks[index, :steps, :people] = scene.tracks
        self._show_scene(index, scene)

    def _make_room_for(self, scene: Scene, index: int) -> None:
        state = self.envs.state
        channel = self.envs.channel
        people = 0 if scene.cell.blockers is None else len(scene.cell.blockers)
        pairings = 0 if scene.arrival_counts is None else len(scene.arrival_counts)
        steps = 0 if scene.tracks is None else len(scene.tracks)
        self.envs = self.envs._replace(
            state=state._replace(arrival_counts=grown(state.arrival_counts, (self.count, pairings))),
            channel=channel._replace(
                people=grown(channel.people, (self.count, people)),
                walkers=grown(channel.walkers, (self.count, people)),
                tracks=grown(channel.tracks, (self.count, steps, people)),
            ),
        )
        self.use_antenna(index, scene.cell.radio.pattern)

    def use_antenna(self, index: int, pattern: Pattern) -> None:
        state = self.envs.state
        state.run["antenna"][index] = self._antennas.place_of(pattern, state.run["antenna"])
        if state.antenna is not self._antennas.records:
            self.envs = self.envs._replace(state=state._replace(antenna=self._antennas.records))

    def _show_scene(self, index: int, scene: Scene) -> None:
        flows, members = self._records_of(scene.flows)
        obs = self._obs
        obs["sources"][index] = members["is_source"]
        obs["audience"][index] = members["in_audience"]
        obs["flows"][index].T[:] = flows["packets_a_slot"], flows["life"] / flows["life"].max(), flows["moves"]
        if "weights" in obs:
            obs["weights"][index] = flows["weight"]
        for axis, name in enumerate("xyz"):
            obs["directions"][index, :, axis] = scene.cell.link_table[name].ravel()
        setup = self._setup(scene.cell, self.envs.channel.radio[index])
        obs["setup"][index] = [setup[name] for name in FLOW_SETUP]

    def _setup(self, cell: Cell, radio: Record) -> dict[str, float]:
        timing = self.source.timing
        has_a_radio = cell.positions is not None
        return {
            "link_budget": scaled_gain(radio["snr_per_gain"] * has_a_radio),
            "interference_factor": scaled_gain(radio["interference_factor"] * has_a_radio),
            "switch_share": timing.switch_slots / timing.pairing_slots,
            "miss_cost": self.source.miss_cost,
            "fading_db": self.source.fading_db,
            "margin_db": cell.radio.margin_db * has_a_radio,
            "beamwidth": radio["beamwidth_deg"] / 180 * has_a_radio,
            "interference": cell.interference,
            "pairing_slots": scaled_packets(timing.pairing_slots),
        }


def _needs_python(cell: Cell) -> bool:
    return callable(cell.radio.rate_model) and cell.site.rates is None and cell.positions is not None
