"""The true cell over time, and what the scheduler measures of it. A path is worked out only when it is met."""

import math

from ..channel import NEPERS_A_DB, people_between, rate_link
from ..jit import compiled, inlined
from ..pairing.sending import measure_path
from ..randomness import normal_of, substream
from ..records import Array, Record, int64
from .pairings import close_flow_pairing
from .people import move_people
from .state import FlowState, TrueChannel, pairing_in


@inlined
def fade_db(weather: Record, one: int, other: int) -> float:
    """The error in a pair's gain in this period, which is the same both ways."""
    period_key = substream(weather.key, weather.fade_period)
    return weather.fading_db * normal_of(substream(substream(period_key, min(one, other)), max(one, other)))


@compiled
def fill_fades(weathers: Array, index: int, fades_db: Array) -> None:
    for one in range(len(fades_db)):
        for other in range(one):
            fades_db[one, other] = fades_db[other, one] = fade_db(weathers[index], one, other)


@compiled
def pass_time(channel: TrueChannel, slot: int) -> None:
    weather = channel.weather
    period = slot // weather.coherence_slots
    faded_anew = weather.fading_db > 0 and period != weather.fade_period
    weather.fade_period = period
    weather.epoch += move_people(channel, slot) | faded_anew


@inlined
def _fill_true_link(state: FlowState, channel: TrueChannel, tx: int, rx: int, factor: float) -> None:
    path = channel.paths[tx, rx]
    path.epoch = channel.weather.epoch
    given = (path.given_rate, path.given_threshold)
    rate_link(channel.radio, channel.rungs, state.truth[tx, rx], path.clear_gain * factor, path.distance_m, given)


@compiled
def _fill_truth(state: FlowState, channel: TrueChannel, one: int, other: int) -> None:
    """For a pair of nodes, both ways."""
    weather = channel.weather
    if channel.paths[one, other].epoch == weather.epoch or weather.rated_in_python:
        return
    people = people_between(channel.positions, channel.people, max(one, other), min(one, other))
    change_db = -channel.radio.blockage_db * people
    if weather.fading_db:
        change_db += fade_db(weather, one, other)
    factor = math.exp(NEPERS_A_DB * change_db)
    _fill_true_link(state, channel, one, other, factor)
    _fill_true_link(state, channel, other, one, factor)


@compiled
def measure_what_is_due(state: FlowState, channel: TrueChannel) -> None:
    """As a pairing begins: every path at a refresh, and else those that have long had no rate."""
    run = state.run
    size = len(state.links)
    changed = False
    for tx in range(size):
        for rx in range(size):
            is_due = run.refreshes or (
                state.links[tx, rx].rate == 0 and run.slot - state.measured_at[tx, rx] >= run.retry_slots
            )
            if not is_due:
                continue
            state.measured_at[tx, rx] = run.slot
            if run.hidden and tx != rx:
                _fill_truth(state, channel, tx, rx)
                changed |= measure_path(pairing_in(state), tx, rx)
    run.revision += changed


@compiled
def send_in_the_true_cell(state: FlowState, channel: TrueChannel) -> float:
    """Close the open pairing, and let its time pass. Gives its charges."""
    run = state.run
    pairing = state.hops[run.closed_hops : run.hops]
    for hop in pairing:
        for other in pairing:
            state.measured_at[other.tx, hop.rx] = state.measured_at[hop.rx, other.tx] = run.slot
            if run.hidden:
                _fill_truth(state, channel, int64(other.tx), int64(hop.rx))
    charges = close_flow_pairing(state)
    if run.hidden:
        pass_time(channel, run.slot + run.pairing_slots)
    return charges
