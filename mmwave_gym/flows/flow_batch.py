"""A batch of cells, each with an episode of flows under way. This begins the episodes, and compiled code steps them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar

import numpy as np

from ..basics.kinds import Arguments, Array, Obs, Space
from ..cells.measuring import is_rated_by_function
from ..core.actions import link_action_count, link_of
from ..core.pairing.state import OfferTables
from ..core.queues import kernels
from ..core.queues.showing import FlowObservation
from ..core.queues.state import FLOW, FLOW_HOP, MEMBER, RUN, FlowOutcome, FlowState
from ..core.queues.step import FlowEnvState
from ..core.randomness import uint64
from ..core.records import Orders, record_of
from ..core.tables import Lengths, Table, as_bytes, blank, grown, stepped_tables
from ..engine.batch import Batch, Stepping
from ..engine.spaces import dict_space, shown_arrays, shown_spaces
from ..radio.propagation import channel_model
from ..traffic.flow import Flow
from .channel_setup import ChannelSetup
from .flow_records import flow_records
from .flow_source import FlowSource, Scene
from .one_path_setup import OnePathSetup
from .scene_observation import SceneObservation, ShownWeights, show_cell, show_flows

TALLIES = ("ue_delivered", "ue_missed", "air_slots")
BYTES_A_LINK = 75  # of the paper's problem


class FlowBatch(Batch):
    """For another channel, a subclass names its `channel_class`."""

    channel_class: ClassVar[type[ChannelSetup]] = OnePathSetup
    source: FlowSource

    def __init__(self, source: FlowSource, count: int) -> None:
        self.channel = self.channel_class(source, count)
        link_actions = link_action_count(source.size, len(source.flows))
        super().__init__(source, count, action_count=link_actions + self.channel.own_actions)
        lengths = {**source.lengths, "actions": self.action_count}
        self.envs = FlowEnvState(
            blank(FlowState, count, lengths)._replace(traces=source.trace_rows),
            self.channel.tables,
            blank(OfferTables, count, lengths),
            blank(FlowObservation, count, lengths),
        )
        self._scene_obs = blank(SceneObservation, count, lengths)
        # A stored model of Stable-Baselines3 refuses a space with one more key, so only flows with weights show them.
        self._weights = blank(ShownWeights, count, lengths) if source.flow_list.has_weights else None
        self.scenes: dict[int, Scene] = {}
        self.notes: list[dict[str, object]] = [{} for _ in range(count)]
        self._records: tuple[tuple[Flow, ...], tuple[Array, Array]] | None = None  # of the latest flows
        self.rates_in_python = False  # whether any scene so far may need that

    @staticmethod
    def links_a_cell(source: FlowSource) -> int:
        size = source.size
        of_each_flow = size * (13 * size + 12 * max(source.lives) + MEMBER.itemsize) + FLOW.itemsize
        of_the_log = source.most_links * FLOW_HOP.itemsize + 8 * source.timing.pairings
        return 3 * size**2 + (len(source.flows) * of_each_flow + of_the_log) // BYTES_A_LINK

    @property
    def _shown_tables(self) -> tuple[object, ...]:
        """The channel is last, so that a table of its own takes the place of one with the same name."""
        return self.envs.obs, self._scene_obs, self._weights, self.envs.channel

    def _observation_views(self) -> Obs:
        return shown_arrays(*self._shown_tables)

    def observation_space(self) -> Space:
        return dict_space(shown_spaces(*self._shown_tables))

    def tallies(self) -> dict[str, Array]:
        return {name: getattr(self.envs.state, name) for name in TALLIES}

    def _describe_action(self, action: int) -> str:
        if (own_action := action - (self.action_count - self.channel.own_actions)) >= 0:
            return self.channel.describe(own_action)
        return "flow {} over link {}→{}".format(*link_of(action, self.size))

    def blank_outcome(self) -> FlowOutcome:
        flags = np.zeros((3, self.count), bool)
        counts = np.zeros((4, self.count), np.int64)
        return FlowOutcome(np.zeros(self.count), *flags, *counts)

    def stepping(self, orders: Orders, scores: Array | None) -> Stepping:
        return Stepping(kernels.step_flows_range, (self.envs, orders, scores), self.blank_outcome())

    def step_one(self, index: int, action: int) -> None:
        kernels.step_flows(self.envs, index, action)

    def step_by_scores(self, index: int, scores: Array) -> bool:
        _, _, invalid, *_ = kernels.step_flows_by_scores(self.envs, index, scores)
        return invalid

    def stepped_tables(self) -> Iterator[tuple[Table, Array]]:
        return stepped_tables(*self.envs)

    def lengths_in_use(self, index: int) -> Lengths:
        run = self.counters
        of_the_log = {"hops": run["hops"].item(index), "pairings": run["pairings"].item(index) + 1}
        return {**of_the_log, **self.channel.lengths_in_use(index)}

    @property
    def layout(self) -> Mapping[str, object]:
        source = self.source
        return {
            "lives of the flows": source.lives,
            "weights of the flows": [flow.weight for flow in source.flows],
            **vars(source.timing),
            "traces": source.flow_list.traces if any(source.flow_list.traces) else None,
            "miss_cost": source.miss_cost,
            "fading_db": source.fading_db,
            **{name: source.settings[name] for name in ("frame_rate", "count", "measures_all")},
        }

    def objects_of(self, index: int) -> tuple[Scene, Mapping[str, object]]:
        return self.scenes[index], dict(self.notes[index])

    def restore(self, index: int, objects: tuple[Scene, Mapping[str, object]], tables: Sequence[bytes]) -> None:
        scene, notes = objects
        if self.scenes.get(index) is not scene:
            self.set_scene(index, scene)
        run = self.counters[index]
        own = (run["serial"] + 1, run["antenna"])
        self.put_back(index, tables)
        run["serial"], run["antenna"] = own
        self.notes[index] = dict(notes)

    @property
    def counters(self) -> Array:
        return self.envs.state.run

    @property
    def ended(self) -> Array:
        return self.counters["over"].copy()

    def finish_steps(self, first: int, end: int) -> None:
        """Begin the pairings that await a true cell whose rates only Python can work out."""
        if self.rates_in_python:
            for index in first + np.flatnonzero(self.counters["awaits_python"][first:end]):
                self._open_pairing(int(index))

    def _open_pairing(self, index: int) -> None:
        if self.counters["rated_in_python"][index]:
            self.channel.rate_in_python(self.envs.state, index, self.scenes[index])
        kernels.open_pairing_of(self.envs, index)

    def restart(self, index: int, options: Arguments | None = None) -> None:
        rng = self.rng(index)
        key = uint64(rng.integers(2**64, dtype=np.uint64))  # first, so that it does not depend on the cell
        scene = self.source.draw_scene(options or {}, rng)
        self.notes[index] = {}
        self._reset_run(index, scene)
        self.set_scene(index, scene)
        self._reset_queues(index, scene)
        self.channel.restart(self.envs.state, index, scene)
        kernels.seed_episode(self.envs, index, key)
        self._open_pairing(index)

    def _records_of(self, flows: tuple[Flow, ...]) -> tuple[Array, Array]:
        if self._records is None or self._records[0] is not flows:
            source = self.source
            records, members = flow_records(flows, self.size, source.lives, source.flow_list.traces, source.frame_rate)
            members[:, source.num_ues + 1 :] = members[:, :1]  # the APs are one node to a flow
            self._records = (flows, (records, members))
        return self._records[1]

    def _reset_run(self, index: int, scene: Scene) -> None:
        source = self.source
        timing = source.timing
        flows, _ = self._records_of(scene.flows)
        packets_a_pairing = flows["packets_a_slot"] @ flows["audience_size"] * timing.pairing_slots
        fields = vars(timing) | {
            "has_refreshes": "refresh_slots" in source.settings,
            "refresh_pairings": math.ceil(timing.refresh_cost_slots / timing.pairing_slots),
            "own_queues": source.num_ues + 1,
            "counts_frames": source.counts_frames,
            "measures_all": source.measures_all,
            "miss_cost": source.miss_cost,
            "mean_pairs": (source.frames_a_pairing if source.counts_frames else packets_a_pairing) or 1.0,
            "serial": self.counters["serial"][index] + 1,
            "margin_excess": 10 ** (scene.cell.radio.margin_db / 10) - 1,
            "interference": scene.cell.interference,
            "replays": scene.arrival_counts is not None,
        }
        self.counters[index] = record_of(RUN, fields)

    def _reset_queues(self, index: int, scene: Scene) -> None:
        state = self.envs.state
        flows, members = self._records_of(scene.flows)
        as_bytes(state.flows[index])[:] = as_bytes(flows)
        as_bytes(state.members[index])[:] = as_bytes(members)
        for counts in (state.queues, state.delays, *self.tallies().values()):
            counts[index] = 0

    def set_scene(self, index: int, scene: Scene) -> None:
        """Write all that no step changes."""
        self.scenes[index] = scene
        self.rates_in_python |= is_rated_by_function(scene.cell.site, scene.cell.radio)
        state = self.envs.state
        if scene.arrival_counts is not None:
            state = grown(state, {"replayed_pairings": len(scene.arrival_counts)})
            state.arrival_counts[index] = 0
            state.arrival_counts[index, : len(scene.arrival_counts)] = scene.arrival_counts
        model = channel_model(scene.cell.radio, scene.cell.interference)
        self.channel.set_scene(state, index, scene, model)
        self.envs = self.envs._replace(state=state, channel=self.channel.tables)
        vars(self).pop("_stepped_bytes", None)  # a table may have grown

        flows, members = self._records_of(scene.flows)
        show_flows(self._scene_obs, index, flows, members)
        show_cell(self._scene_obs, index, scene.cell, model.radio[0], self.source)
        if self._weights is not None:
            self._weights.weights[index] = flows["weight"]
