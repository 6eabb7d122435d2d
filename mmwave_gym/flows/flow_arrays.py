"""Allocates what the compiled flows work on, and says what their observation holds."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np
from gymnasium import spaces

from ..basics.validation import MAX_RATE
from ..core.channel import RADIO, RUNG
from ..core.observation import FLOW_SETUP, MOST_SCALED_GAIN
from ..core.pairing.state import blank_offer_tables
from ..core.queues.state import (
    FLOW,
    FLOW_HOP,
    IPP,
    MEMBER,
    PATH,
    POISSON,
    RUN,
    TRACE,
    TRACE_ROW,
    VIDEO,
    WALKER,
    WEATHER,
    ChangingObservation,
    FlowEnvState,
    FlowState,
    TrueChannel,
)
from ..core.records import ANTENNA, TRUE_LINK, Array
from ..engine.batch import Obs
from ..engine.memory import aligned_links
from ..radio.rates import MBPS_PER_RATE
from ..traffic.flow import MAX_MBPS, MOST_WEIGHT, Flow
from .flow_source import FlowSource, packets_a_slot
from .replayed import point_at_traces

DRAWN = {"poisson": POISSON, "ipp": IPP, "video": VIDEO}
MOST_RUNGS = 18  # no link, and 17 steps by distance
MOST_AMOUNT = 1e18  # any count that 64 bits hold; Gymnasium's checker refuses an infinite bound


def observation_parts(source: FlowSource) -> "dict[str, spaces.Space[Any]]":
    size = source.num_ues + 1
    flows = len(source.flows)
    square = (size, size)

    def floats(low: float, high: float, shape: tuple[int, ...]) -> spaces.Box:
        return spaces.Box(low, high, shape, np.float32)

    def flags(shape: tuple[int, ...]) -> spaces.Box:
        return spaces.Box(0, 1, shape, np.int8)

    parts: dict[str, spaces.Space[Any]] = {
        "action_mask": spaces.MultiBinary(flows * size * size),
        "audience": flags((flows, size)),
        "brings": floats(0, MOST_AMOUNT, (flows, size, size)),
        "clock": floats(0, 2, (2,)),  # the last pairing may end after the horizon
        "directions": floats(-1, 1, (size * size, 3)),
        "flows": floats(0, MAX_MBPS / MBPS_PER_RATE, (flows, 3)),
        "link_rates": floats(0, MAX_RATE, square),
        "open": flags(square),
        "path_gain": floats(-MOST_SCALED_GAIN, MOST_SCALED_GAIN, square),
        "queues": floats(0, MOST_AMOUNT, (flows, size, max(source.lives))),
        "rates": floats(0, 1, square),
        "setup": floats(-MOST_SCALED_GAIN, 1e6, (len(FLOW_SETUP),)),
        "since_measured": floats(0, 1, square),
        "sources": flags((flows, size)),
        "strain": floats(0, 1, square),
    }
    if source.flow_list.has_weights:  # a stored model of Stable-Baselines3 refuses a space with one more key
        parts["weights"] = floats(0, MOST_WEIGHT, (flows,))
    return parts


def blank_observation(source: FlowSource, count: int) -> Obs:
    parts: Mapping[str, Any] = observation_parts(source)
    return {key: np.zeros((count, *space.shape), space.dtype) for key, space in parts.items()}


def blank_flow_state(count: int, size: int, flows: int, life: int, most_links: int) -> FlowState:
    return FlowState(
        links=aligned_links(count, size),
        truth=np.zeros((count, size, size), TRUE_LINK),
        hops=np.zeros((count, most_links), FLOW_HOP),
        run=np.zeros(count, RUN),
        antenna=np.zeros(1, ANTENNA),
        measured_at=np.zeros((count, size, size), np.int64),
        flows=np.zeros((count, flows), FLOW),
        members=np.zeros((count, flows, size), MEMBER),
        queues=np.zeros((count, flows, size, life), np.int64),
        brings=np.zeros((count, flows, size, size), np.int64),
        delays=np.zeros((count, flows, life), np.int64),
        arrival_counts=np.zeros((count, 0, flows), np.int64),
        traces=np.zeros(0, TRACE_ROW),
    )


def blank_flow_envs(source: FlowSource, count: int, obs: Obs) -> FlowEnvState:
    """The arrays for people and for replays start empty, and grow with what a scene brings."""
    size = source.num_ues + 1
    channel = TrueChannel(
        weather=np.zeros(count, WEATHER),
        radio=np.zeros(count, RADIO),
        rungs=np.zeros((count, MOST_RUNGS), RUNG),
        positions=np.zeros((count, size, 3)),
        paths=np.zeros((count, size, size), PATH),
        people=np.zeros((count, 0, 2)),
        walkers=np.zeros((count, 0), WALKER),
        tracks=np.zeros((count, 0, 0, 2)),
    )
    state = blank_flow_state(count, size, len(source.flows), max(source.lives), source.most_links)
    return FlowEnvState(
        state._replace(traces=source.trace_rows),
        channel,
        np.zeros((count, source.timing.pairings), np.int64),
        blank_offer_tables(count, size),
        ChangingObservation(*(obs[key] for key in ChangingObservation._fields)),
    )


def flow_records(flows: Sequence[Flow], source: FlowSource) -> tuple[Array, Array]:
    """The FLOW and MEMBER records of an episode that has not begun."""
    records = np.zeros(len(flows), FLOW)
    members = np.zeros((len(flows), source.num_ues + 1), MEMBER)
    for number, flow in enumerate(flows):
        sources, audience = flow.ends
        members["is_source"][number, list(sources)] = True
        members["in_audience"][number, list(audience)] = True
    records["packets_a_slot"] = list(map(packets_a_slot, flows))
    records["weight"] = [flow.weight for flow in flows]
    records["burst_packets"] = [flow.burst_packets for flow in flows]
    records["arrivals"] = [DRAWN.get(str(flow.arrivals), TRACE) for flow in flows]
    point_at_traces(records, source.flow_list.traces, [cast(float, flow.mbps) for flow in flows])
    records["life"] = source.lives
    records["source"] = members["is_source"].argmax(axis=1)
    records["destination"] = members["in_audience"].argmax(axis=1)
    records["audience_size"] = members["in_audience"].sum(axis=1)
    records["moves"] = [flow.moves for flow in flows]
    return records, members
