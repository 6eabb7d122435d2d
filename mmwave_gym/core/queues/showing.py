"""Keeps the observation of flows up to date. It shows the believed cell alone, and no rule reads it."""

from typing import NamedTuple

from ...basics.kinds import Array
from ...basics.validation import MAX_RATE
from ..jit import inlined
from ..observation import MOST_SCALED_GAIN, scaled_gain, show_rates
from ..records import index_of
from ..tables import shown, shown_flags
from .state import FlowState

MOST_AMOUNT = 1e18  # any count that 64 bits hold; Gymnasium's checker refuses an infinite bound


class FlowObservation(NamedTuple):
    """The part that steps change."""

    action_mask: Array = shown_flags("actions")
    rates: Array = shown(0, 1, "nodes", "nodes")
    strain: Array = shown(0, 1, "nodes", "nodes")
    path_gain: Array = shown(-MOST_SCALED_GAIN, MOST_SCALED_GAIN, "nodes", "nodes")
    link_rates: Array = shown(0, MAX_RATE, "nodes", "nodes")
    since_measured: Array = shown(0, 1, "nodes", "nodes")
    queues: Array = shown(0, MOST_AMOUNT, "flows", "nodes", "life")
    brings: Array = shown(0, MOST_AMOUNT, "flows", "nodes", "nodes")
    open: Array = shown_flags("nodes", "nodes")
    clock: Array = shown(0, 2, 2)  # the last pairing may end after the horizon


@inlined
def show_measurements(state: FlowState, obs: FlowObservation, since_slot: int) -> None:
    """The believed cell, of whose gains only those that were measured since this slot are new."""
    links = state.links
    show_rates(links, obs.rates, obs.strain)
    for tx in range(len(links)):
        for rx in range(len(links)):
            obs.link_rates[tx, rx] = links[tx, rx].rate
            if state.measured_at[tx, rx] >= since_slot:
                obs.path_gain[tx, rx] = scaled_gain(links[tx, rx].gain * (tx != rx))


@inlined
def _show_amounts(packets: Array, amounts: Array, per_slot: float) -> None:
    counts = packets.flat
    places = amounts.flat
    for place in range(packets.size):
        places[index_of(place)] = counts[index_of(place)] * per_slot


@inlined
def show_new_pairing(state: FlowState, obs: FlowObservation) -> None:
    run = state.run
    _show_amounts(state.queues, obs.queues, 1.0 / run.pairing_slots)
    _show_amounts(state.brings, obs.brings, 1.0 / run.pairing_slots)
    per_refresh = 1.0 / run.refresh_slots
    for tx in range(len(state.links)):
        for rx in range(len(state.links)):
            obs.since_measured[tx, rx] = (run.slot - state.measured_at[tx, rx]) * per_refresh
            obs.open[tx, rx] = 0
        obs.since_measured[tx, tx] = 0
    obs.clock[0] = run.slot / run.horizon_slots
    obs.clock[1] = (run.next_refresh - run.slot) * per_refresh if run.has_refreshes else 0.0
