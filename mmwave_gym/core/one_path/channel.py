"""The true cell over time, and what the scheduler measures of it. A path is worked out only when it is met."""

import math
from typing import NamedTuple

import numpy as np

from ...basics.kinds import Array
from ..fades import FADE_FIELDS, fade_db
from ..jit import compiled, inlined, with_methods
from ..link_model import NEPERS_A_DB, RADIO, RUNG, people_between, rate_link
from ..pairing.offers import narrow_offers
from ..pairing.rules import Beams
from ..pairing.sending import add_hop, has_room_for, mark_failures, measure_path, measure_what_was_heard
from ..pairing.state import OfferTables
from ..queues.state import FlowState
from ..randomness import substream
from ..records import ANTENNA, TRUE_LINK, Record, int64, record
from ..tables import Role, table
from ..walking import WALKER
from .people import begin_walking, move_people

MOST_RUNGS = 18  # no link, and 17 steps by distance

WEATHER = record(
    **FADE_FIELDS,
    people="i8",
    people_step="i8",
    track_rows="i8",  # 0 where the people walk by themselves
    step_m="f8",
    floor=("f8", (2, 2)),  # its low corner, and its high one
    rungs="i8",
    epoch="i8",  # another number whenever the true cell may have changed
)
PATH = record(
    clear_gain="f8",  # with no fade, and nobody in the way
    distance_m="f8",
    given_rate="f8",  # as `link_model.NOT_GIVEN` has it, where the rate model decides
    given_threshold="f8",
    epoch="i8",  # for which `truth` holds this path
)


@with_methods
class OnePathChannel(NamedTuple):
    """A `Channel` in which a link keeps the rate that it has alone. The true cell counts only where `run.hidden`."""

    truth: Array = table(TRUE_LINK, "nodes", "nodes")  # filled only as far as it is about to be met
    paths: Array = table(PATH, "nodes", "nodes")
    weather: Record = table(WEATHER)
    people: Array = table(np.float64, "people", 2)
    walkers: Array = table(WALKER, "people")
    tracks: Array = table(np.float64, "track_rows", "people", 2, role=Role.FIXED)  # to replay
    positions: Array = table(np.float64, "nodes", 3, role=Role.FIXED)
    radio: Record = table(RADIO, role=Role.FIXED)
    rungs: Array = table(RUNG, MOST_RUNGS, role=Role.FIXED)
    antennas: Array = table(ANTENNA, 1, role=Role.SHARED)

    def seed(self, key: int) -> None:
        begin_walking(self.weather, self.walkers, substream(key, 1))
        self.weather.key = substream(key, 2)

    def begin(self, state: FlowState) -> None:
        _measure_what_is_due(state, self)

    def show(self, state: FlowState, offers: OfferTables, since_slot: int) -> None:
        """It adds nothing to the observation."""

    def fits(self, state: FlowState, tx: int, rx: int) -> bool:
        return has_room_for(Beams(state.links, self.antennas[state.run.antenna]), state.hops, state.run, tx, rx)

    def join(self, state: FlowState, tx: int, rx: int) -> None:
        add_hop(Beams(state.links, self.antennas[state.run.antenna]), state.hops, state.run, tx, rx, False)

    def narrow(self, state: FlowState, offers: OfferTables) -> bool:
        return narrow_offers(Beams(state.links, self.antennas[state.run.antenna]), state.hops, state.run, offers)

    def take(self, state: FlowState, number: int) -> None:
        """It has no actions of its own."""

    def send(self, state: FlowState, pairing: Array) -> None:
        if not state.run.hidden:
            return
        for hop in pairing:
            for other in pairing:
                _fill_truth(state.run, self, int64(other.tx), int64(hop.rx))
        truth = Beams(self.truth, self.antennas[state.run.antenna])
        mark_failures(state.links, truth, pairing, state.run.margin_excess)

    def measure(self, state: FlowState, pairing: Array) -> None:
        run = state.run
        for hop in pairing:
            for other in pairing:
                state.measured_at[other.tx, hop.rx] = state.measured_at[hop.rx, other.tx] = run.slot
        if run.hidden:
            run.revision += measure_what_was_heard(state.links, self.truth, pairing)
            _pass_time(self, run.slot + run.pairing_slots)


@compiled
def fill_fades(weathers: Array, index: int, fades_db: Array) -> None:
    for one in range(len(fades_db)):
        for other in range(one):
            fades_db[one, other] = fades_db[other, one] = fade_db(weathers[index], one, other)


@inlined
def _pass_time(channel: OnePathChannel, slot: int) -> None:
    weather = channel.weather
    period = slot // weather.coherence_slots
    faded_anew = weather.fading_db > 0 and period != weather.fade_period
    weather.fade_period = period
    moved = move_people(weather, channel.people, channel.walkers, channel.tracks, channel.positions, slot)
    weather.epoch += moved | faded_anew


@compiled
def _fill_truth(run: Record, channel: OnePathChannel, one: int, other: int) -> None:
    """For a pair of nodes, both ways."""
    weather = channel.weather
    if channel.paths[one, other].epoch == weather.epoch or run.rated_in_python:
        return
    people = people_between(channel.positions, channel.people[: weather.people], max(one, other), min(one, other))
    change_db = -channel.radio.blockage_db * people
    if weather.fading_db:
        change_db += fade_db(weather, one, other)
    factor = math.exp(NEPERS_A_DB * change_db)
    rungs = channel.rungs[: weather.rungs]
    for tx, rx in ((one, other), (other, one)):
        path = channel.paths[tx, rx]
        path.epoch = weather.epoch
        given = (path.given_rate, path.given_threshold)
        rate_link(channel.radio, rungs, channel.truth[tx, rx], path.clear_gain * factor, path.distance_m, given)


@inlined
def _measure_what_is_due(state: FlowState, channel: OnePathChannel) -> None:
    """Every path at a refresh, and else those that have long had no rate."""
    run = state.run
    size = len(state.links)
    all_are_due = run.refreshes or run.measures_all
    changed = False
    for tx in range(size):
        for rx in range(size):
            is_due = all_are_due or (
                state.links[tx, rx].rate == 0 and run.slot - state.measured_at[tx, rx] >= run.retry_slots
            )
            if not is_due:
                continue
            state.measured_at[tx, rx] = run.slot
            if run.hidden and tx != rx:
                _fill_truth(run, channel, tx, rx)
                changed |= measure_path(state.links[tx, rx], channel.truth[tx, rx])
    run.revision += changed
