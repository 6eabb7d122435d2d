"""The load above which no scheduler keeps up in a cell, and the nodes that hold it there."""

import math
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mmwave_gym import Cell, Flow
from mmwave_gym.basics.kinds import Array
from mmwave_gym.basics.validation import brief, flag, number, whole
from mmwave_gym.core.queues.rules import room_of
from mmwave_gym.core.queues.state import RUN
from mmwave_gym.core.records import record_of
from mmwave_gym.flows.flow_list import FlowList, FlowsLike
from mmwave_gym.flows.flow_source import packets_a_slot
from mmwave_gym.traffic.flow import TRAFFIC_FIELDS

from ..time_sharing import Shipment, least_time, reached_from
from .pairing_bound import least_time_in_pairings

MOST_NODES_WITH_INTERFERENCE = 65  # its tables grow with the square of the links
PAIRINGS_TIME_LIMIT_S = 45.0
TIME_LIMIT_S = 60.0
SLACK_TO_WARN_OF = 0.01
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
    interference: bool = False,
    time_limit_s: float = PAIRINGS_TIME_LIMIT_S,
) -> float:
    """The factor on the flows' rates above which no scheduler delivers everything in this cell for ever.

    It is a linear program that shares time among the links, and ignores deadlines. A measured capacity may lie above
    it, since that lets 1% be missed and starts with empty queues.

    Args:
        cell: Its rates are taken to hold.
        flows: As the environment takes them: a name, a list or a file.
        mbps: For the flows that give none, as in the environment.
        pairing_slots: With it, a link carries only whole packets, and none during `switch_slots`.
        switch_slots: The part of each pairing that turns the beams.
        interference: Share the time only among pairings that keep rules 2 and 3. That bound is tighter, and slower.
        time_limit_s: For the search among those pairings. If it stops early, the factor is still a bound, and a
            warning says so if the exact one could be over 1% lower.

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
    rates = cell.rates
    if pairing_slots is not None:
        whole("pairing_slots", pairing_slots, 1)
        whole("switch_slots", switch_slots, 0, pairing_slots - 1)
        rates = usable_rates(cell, pairing_slots, switch_slots)
    elif switch_slots:
        raise ValueError("switch_slots needs pairing_slots")
    if flag("interference", interference):
        return _most_load_in_pairings(cell, rates, numbered, number("time_limit_s", time_limit_s, 0, 1e6))
    return most_load(rates, numbered).factor


def _most_load_in_pairings(cell: Cell, rates: Array, flows: Sequence[Flow], time_limit_s: float) -> float:
    if cell.num_nodes > MOST_NODES_WITH_INTERFERENCE:
        raise ValueError(f"the bound with interference takes up to {MOST_NODES_WITH_INTERFERENCE - 1} UEs")
    loose = most_load(rates, flows).factor
    if loose in (0.0, math.inf):
        return loose
    unit = _unit_of_load(rates, flows)
    time = least_time_in_pairings(cell, _shipments_of(rates, flows), unit / loose, time_limit_s)
    if (slack := 1 - time.at_least / time.at_most) > SLACK_TO_WARN_OF:
        warnings.warn(
            f"The search stopped early. This is a bound, but the exact one may be {slack:.0%} lower.", stacklevel=3
        )
    return min(unit / time.at_least, loose)


def usable_rates(cell: Cell, pairing_slots: int, switch_slots: int) -> Array:
    run = np.array([record_of(RUN, {"pairing_slots": pairing_slots, "switch_slots": switch_slots})], RUN)[0]
    rates, places = np.unique(cell.rates, return_inverse=True)
    rooms = np.array([room_of(run, rate) for rate in rates.tolist()])
    return rooms[places].reshape(cell.rates.shape) / pairing_slots


def _unit_of_load(rates: Array, flows: Sequence[Flow]) -> float:
    """The factor at which the heaviest flow fills the fastest link. Times in it are near 1, as the solver needs."""
    return float(rates.max()) / max(map(packets_a_slot, flows))


def _shipments_of(rates: Array, flows: Sequence[Flow]) -> list[Shipment]:
    shipments = []
    for flow in filter(packets_a_slot, flows):
        sources, audience = flow.ends
        holds = np.isin(np.arange(len(rates)), sources)
        tx, rx = np.nonzero(rates * ~holds)
        speeds = rates[tx, rx] / _unit_of_load(rates, flows) / packets_a_slot(flow)
        shipments.append(Shipment(tx, rx, speeds, holds, np.array(audience), flow.moves))
    return shipments


def _cut_off(rates: Array, flows: Sequence[Flow]) -> list[tuple[int, int]]:
    cut_off = []
    for place, flow in enumerate(flows):
        sources, audience = flow.ends
        reached = np.any([reached_from(rates > 0, source) for source in sources], axis=0)
        cut_off += [(place, node) for node in audience if packets_a_slot(flow) and not reached[node]]
    return cut_off


def most_load(rates: Array, flows: Sequence[Flow]) -> MostLoad:
    """The flows have their nodes by number, and their rates filled in."""
    size = len(rates)
    if cut_off := _cut_off(rates, flows):
        return MostLoad(0.0, [], cut_off)
    if not any(map(packets_a_slot, flows)):
        return MostLoad(math.inf, [], [])

    time, prices, idle = least_time(size, _shipments_of(rates, flows), TIME_LIMIT_S)
    if not time:
        raise TimeoutError(f"the bound for {len(flows):,} flows among {size} nodes takes over {TIME_LIMIT_S:g} s")
    # Where the limit of n / 2 links takes the whole price, a node may still be as short of time.
    holds_back = prices >= 0.999 * prices.max() if prices.max() > TOLERANCE else idle < TOLERANCE * time
    return MostLoad(_unit_of_load(rates, flows) / time, np.flatnonzero(holds_back).tolist(), [])
