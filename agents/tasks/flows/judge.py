"""Judges an episode of flows."""

from collections.abc import Collection
from typing import Any

import numpy as np

from mmwave_gym.basics.kinds import Figures, Observed
from mmwave_gym.core.timing import SLOT_S
from mmwave_gym.traffic.flow import TRAFFIC_FIELDS, Flow
from mmwave_gym.traffic.trace import Trace

from ...evaluation.fingerprints import CELL_ARGUMENTS
from ...evaluation.judge import Judge
from ..fairness import pcds_without_its_limit


class FlowsJudge(Judge):
    fingerprinted = CELL_ARGUMENTS | {"flows", "arrival_options", *TRAFFIC_FIELDS}

    def episode_parts(self, obs: Observed) -> object:
        scene = self.env.view.scene
        cell = scene.cell
        with_traces = zip(scene.flows, self.env.source.flow_list.traces, strict=True)
        flows = [[flow.ends, flow.mbps, flow.deadline_slots, _arrivals_of(flow, trace)] for flow, trace in with_traces]
        walking = [cell.blockers, self.env.room.blocker_speed_mps, cell.radio.blockage_loss_db]
        parts = [cell, flows, None if cell.blockers is None else walking, scene.arrival_counts, scene.tracks]
        if self.env.source.flow_list.has_weights:
            parts.append([np.log(flow.weight) for flow in scene.flows])  # a fingerprint keeps only four decimals
        return parts

    def figures(self) -> Figures:
        figures = super().figures()
        if len(self.env.flows) == 1:
            del figures["worst_missed_share"]  # it would repeat the missed share
        return figures

    def timed_units(self) -> int:
        return int(self.env.view.counters["pairings"])

    def air_seconds(self) -> float:
        return self.timed_units() * self.env.pairing_slots * SLOT_S

    def fair_rivals(self, labels: Collection[str]) -> list[str]:
        return pcds_without_its_limit(labels, self.env.num_ues)

    def twins(self, labels: Collection[str]) -> dict[str, str]:
        """One source can send on only one link at a time."""
        sources = {node for flow in self.env.flows for node in flow.ends[0]}
        return {"sbts": "direct"} if len(sources) == 1 and {"sbts", "direct"} <= set(labels) else {}


def _arrivals_of(flow: Flow, trace: Trace | None) -> Any:
    if trace is not None:
        return trace.fingerprint
    return flow.arrivals if flow.arrivals == "video" else [flow.arrivals, flow.burst_packets]
