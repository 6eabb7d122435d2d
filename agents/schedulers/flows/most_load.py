"""The load above which no scheduler keeps up in a cell, and the nodes that hold it there."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mmwave_gym import Cell, Flow
from mmwave_gym.basics.kinds import Array
from mmwave_gym.basics.validation import brief, whole
from mmwave_gym.core.queues.rules import room_of
from mmwave_gym.core.queues.state import RUN
from mmwave_gym.core.records import record_of
from mmwave_gym.flows.flow_list import FlowList, FlowsLike
from mmwave_gym.flows.flow_source import packets_a_slot
from mmwave_gym.traffic.flow import TRAFFIC_FIELDS

from ..time_sharing import Shipment, least_time, reached_from

TIME_LIMIT_S = 60.0
TOLERANCE = 1e-6


class MostLoad(NamedTuple):
    factor: float
    bottlenecks: list[int]  # the nodes whose time is worth most; none if only the air as a whole is short
    cut_off: list[tuple[int, int]]  # as (flow, node), where a node of the audience has no route


def capacity_bound(
    cell: Cell,
    flows: FlowsLike = "stream",
    *,
    mbps: float | None = None,
    pairing_slots: int | None = None,
    switch_slots: int = 0,
) -> float:
    """The factor on the flows' rates above which no scheduler delivers everything in this cell for ever.

    It is a linear program that shares time among the links, and ignores interference and deadlines. A measured capacity
    may lie above it, since that lets 1% be missed and starts with empty queues.

    Args:
        cell: Its rates are taken to hold.
        flows: As the environment takes them: a name, a list or a file.
        mbps: For the flows that give none, as in the environment.
        pairing_slots: With it, a link carries only whole packets, and none during `switch_slots`.
        switch_slots: The part of each pairing that turns the beams.

    Returns:
        The factor. It is 0 if a node of an audience has no route, and infinite if there is no traffic.

    Example:
        >>> round(capacity_bound(Cell.from_rates([[0, 3], [3, 0]]), "downlink", mbps=2000), 3)
        3.0
    """
    if not isinstance(cell, Cell):
        raise ValueError(f"cell must be a Cell, got {brief(cell)}")
    shared = dict.fromkeys(TRAFFIC_FIELDS) | {"mbps": mbps}
    numbered = FlowList(flows, cell.num_ues, shared).numbered(cell.names)
    if pairing_slots is None:
        if switch_slots:
            raise ValueError("switch_slots needs pairing_slots")
        return most_load(cell.rates, numbered).factor
    whole("pairing_slots", pairing_slots, 1)
    whole("switch_slots", switch_slots, 0, pairing_slots - 1)
    return most_load(usable_rates(cell, pairing_slots, switch_slots), numbered).factor


def usable_rates(cell: Cell, pairing_slots: int, switch_slots: int) -> Array:
    run = np.array([record_of(RUN, {"pairing_slots": pairing_slots, "switch_slots": switch_slots})], RUN)[0]
    rates, places = np.unique(cell.rates, return_inverse=True)
    rooms = np.array([room_of(run, rate) for rate in rates.tolist()])
    return rooms[places].reshape(cell.rates.shape) / pairing_slots


def most_load(rates: Array, flows: Sequence[Flow]) -> MostLoad:
    """The flows have their nodes by number, and their rates filled in."""
    size = len(rates)
    top_rate = float(rates.max())
    heaviest = max(map(packets_a_slot, flows))
    shipments = []
    cut_off = []
    for number, flow in enumerate(flows):
        if packets_a_slot(flow) == 0:
            continue
        sources, audience = flow.ends
        holds = np.isin(np.arange(size), sources)
        reached = np.any([reached_from(rates > 0, source) for source in sources], axis=0)
        cut_off += [(number, node) for node in audience if not reached[node]]
        tx, rx = np.nonzero(rates * ~holds)
        speeds = rates[tx, rx] / top_rate * heaviest / packets_a_slot(flow)  # near 1, for the solver's tolerances
        shipments.append(Shipment(tx, rx, speeds, holds, np.array(audience), flow.moves))
    if cut_off or not shipments:
        return MostLoad(0.0 if cut_off else math.inf, [], cut_off)

    time, prices, idle = least_time(size, shipments, TIME_LIMIT_S)
    if not time:
        raise TimeoutError(f"the bound for {len(flows):,} flows among {size} nodes takes over {TIME_LIMIT_S:g} s")
    # Where the limit of n / 2 links takes the whole price, a node may still be as short of time.
    holds_back = prices >= 0.999 * prices.max() if prices.max() > TOLERANCE else idle < TOLERANCE * time
    return MostLoad(top_rate / heaviest / time, np.flatnonzero(holds_back).tolist(), [])
