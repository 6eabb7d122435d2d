"""A room whose scheduler knows each path as it was last measured. A true path is traced only when it is met."""

import math
from typing import NamedTuple

import numpy as np

from ...basics.kinds import Array
from ...basics.validation import MAX_RATE
from ..fades import fade_db
from ..jit import compiled, inlined, with_methods
from ..link_model import NEPERS_A_DB, RADIO, RUNG
from ..observation import MOST_SCALED_GAIN, scaled_gain
from ..pairing.rules import SLACK, is_in
from ..pairing.state import OfferTables
from ..queues.pairings import is_silent
from ..queues.state import FlowState
from ..randomness import substream
from ..records import Record, index_of, int64
from ..tables import Role, at, shown, shown_flags, table
from ..walking import STEP_SLOTS
from .geometry import Surroundings, is_ue, trace_pair
from .power import Paths, give_rate, has_a_rate, rung_at, strongest_path
from .state import BEARINGS, BELIEVED_PAIR, MOST_BEAMS, NOBODY, PATHS, ROOM, TRUE_PAIR

MOST_FAILURES = 1e9


@with_methods
class ManyPathsChannel(NamedTuple):
    """A `Channel` in which a link's rate follows the pairing. Its own actions are the sweeps, by node."""

    # What a scheduler may know.
    believed: Array = table(BELIEVED_PAIR, "nodes", "nodes")
    chosen_beams: Array = table(np.int16, "nodes", "nodes")  # that the row's node uses for the column's
    swept_at: Array = table(np.int64, "nodes")  # slots
    sweepers: Array = table(np.int16, "pairings")  # the node that swept in each, or NOBODY
    room: Record = table(ROOM)
    rungs: Array = table(RUNG, "rungs", role=Role.SHARED)
    codebook: Array = table(np.float64, "beams", BEARINGS, role=Role.SHARED)  # linear gains
    best_beams: Array = table(np.int16, BEARINGS, role=Role.SHARED)
    best_gains: Array = table(np.float64, BEARINGS, role=Role.SHARED)

    # What it may not.
    truth: Array = table(TRUE_PAIR, "nodes", "nodes")
    poses: Array = table(np.float64, "steps", "bodies", 4, role=Role.FIXED)
    shadowing: Array = table(np.float64, "nodes", "nodes", role=Role.FIXED)  # as a factor on the gain
    radio: Record = table(RADIO, role=Role.FIXED)
    own_gains_db: Array = table(np.float64, "own_gains", role=Role.SHARED)

    # Its part of the observation.
    is_ap: Array = shown_flags("nodes")
    failures: Array = shown(0, MOST_FAILURES, "nodes", "nodes")
    beams: Array = shown(0, MOST_BEAMS, "nodes", "nodes")
    paths: Array = shown(-MOST_SCALED_GAIN, MOST_SCALED_GAIN, "nodes", "nodes", PATHS)
    bearings: Array = shown(0, 1, "nodes", "nodes", PATHS)
    open_rates: Array = shown(0, MAX_RATE, "nodes", "nodes")
    directions: Array = shown(-1, 1, "node_pairs", 3)

    def seed(self, key: int) -> None:
        self.room.key = substream(key, 1)

    def begin(self, state: FlowState) -> None:
        run = state.run
        self.room.fade_period = run.slot // self.room.coherence_slots
        if run.measures_all or run.pairings == 0:
            measure_all(state, self)

    def show(self, state: FlowState, offers: OfferTables, since_slot: int) -> None:
        _show_beliefs(state, self, offers, since_slot)

    def fits(self, state: FlowState, tx: int, rx: int) -> bool:
        return state.links[tx, rx].rate > 0 and _heard_if_joined(state, self, tx, rx) < math.inf

    def join(self, state: FlowState, tx: int, rx: int) -> None:
        run = state.run
        run.hops += 1
        join_pairing(self, state.hops[run.closed_hops : run.hops], tx, rx)
        state.hops[run.hops - 1].pairing = run.pairings

    def narrow(self, state: FlowState, offers: OfferTables) -> bool:
        return _narrow_offers(state, self, offers)

    def take(self, state: FlowState, number: int) -> None:
        room = self.room
        room.sweeper = number
        room.sweeps += 1
        state.run.silent_until = state.run.pairings + room.sweep_pairings
        _measure_from(state, self, int64(number), len(state.links))

    def send(self, state: FlowState, pairing: Array) -> None:
        run = state.run
        self.sweepers[run.pairings] = NOBODY
        if is_silent(run):
            self.sweepers[run.pairings] = self.room.sweeper
            state.air_slots[self.room.sweeper] = run.pairing_slots
        _mark_failures(run, self, pairing)

    def measure(self, state: FlowState, pairing: Array) -> None:
        for hop in pairing:
            if hop.failed:
                self.believed[hop.tx, hop.rx].failures += 1
                self.believed[hop.rx, hop.tx].failures += 1
            elif hop.packets:
                _measure_pair(state, self, int64(hop.tx), int64(hop.rx))


@inlined
def believed_paths(channel: ManyPathsChannel) -> Paths:
    return Paths(channel.believed, channel.chosen_beams, channel.codebook)


@compiled
def join_pairing(channel: ManyPathsChannel, pairing: Array, tx: int, rx: int) -> None:
    """Make a link the last hop of this pairing, and give every hop the rate that it now has."""
    room = channel.room
    paths = believed_paths(channel)
    added = pairing[len(pairing) - 1]
    added.tx = tx
    added.rx = rx
    added.heard = 0.0
    added.failed = added.collided = False
    for hop in pairing[: len(pairing) - 1]:
        hop.heard += room.leak * paths.gain(tx, rx, hop.tx, hop.rx)
        added.heard += room.leak * paths.gain(hop.tx, hop.rx, tx, rx)
    for hop in pairing:
        give_rate(room, channel.rungs, hop, channel.believed[hop.tx, hop.rx].snr, hop.heard)


@inlined
def heard_beside(channel: ManyPathsChannel, pairing: Array, tx: int, rx: int) -> float:
    """What a pairing would put into a further link. It is infinite if that breaks rule 2, or leaves a link no rate."""
    for hop in pairing:
        if is_in(hop, tx) | is_in(hop, rx):
            return math.inf
    room = channel.room
    paths = believed_paths(channel)
    heard = 0.0
    for hop in pairing:
        into_the_hop = hop.heard + room.leak * paths.gain(tx, rx, hop.tx, hop.rx)
        if not has_a_rate(room, channel.believed[hop.tx, hop.rx].snr, into_the_hop):
            return math.inf
        heard += room.leak * paths.gain(hop.tx, hop.rx, tx, rx)
    return heard if has_a_rate(room, channel.believed[tx, rx].snr, heard) else math.inf


@inlined
def _heard_if_joined(state: FlowState, channel: ManyPathsChannel, tx: int, rx: int) -> float:
    return heard_beside(channel, state.hops[state.run.closed_hops : state.run.hops], tx, rx)


@compiled
def _narrow_offers(state: FlowState, channel: ManyPathsChannel, offers: OfferTables) -> bool:
    any_is_left = False
    for tx in range(len(state.links)):
        for rx in range(len(state.links)):
            if not offers.mask[tx, rx]:
                continue
            sinr = channel.believed[tx, rx].snr / (1.0 + _heard_if_joined(state, channel, tx, rx))
            channel.open_rates[tx, rx] = channel.rungs[rung_at(channel.room, channel.rungs, sinr)].rate if sinr else 0.0
            offers.mask[tx, rx] = sinr > 0
            any_is_left |= sinr > 0
    for hop in state.hops[state.run.closed_hops : state.run.hops]:
        channel.open_rates[hop.tx, hop.rx] = hop.rate
    return any_is_left


@compiled
def fill_truth(run: Record, channel: ManyPathsChannel, one: int, other: int) -> None:
    """Bring a pair's true paths up to the open pairing, both ways."""
    room = channel.room
    forth = channel.truth[one, other]
    back = channel.truth[other, one]
    step = run.slot // STEP_SLOTS
    if forth.step == step and forth.fade_period == room.fade_period:
        return
    if forth.step != step:
        low = min(one, other)  # so that not even its rounding depends on which end asks
        high = max(one, other)
        around = Surroundings(room, channel.radio, channel.own_gains_db, channel.poses[step], len(channel.truth))
        trace_pair(around, low, high, channel.shadowing[low, high], channel.truth[low, high], channel.truth[high, low])
    fade = math.exp(NEPERS_A_DB * fade_db(room, one, other)) if room.fading_db else 1.0
    for path in range(PATHS):
        forth.gain[path] = back.gain[path] = forth.unfaded_gain[path] * fade
    forth.step = back.step = step
    forth.fade_period = back.fade_period = room.fade_period


@compiled
def _mark_failures(run: Record, channel: ManyPathsChannel, pairing: Array) -> None:
    room = channel.room
    truth = Paths(channel.truth, channel.chosen_beams, channel.codebook)
    for hop in pairing:
        heard = 0.0
        for other in pairing:
            fill_truth(run, channel, int64(other.tx), int64(hop.rx))
            if other.tx != hop.tx:
                heard += room.leak * truth.gain(other.tx, other.rx, hop.tx, hop.rx)
        sinr = room.power * truth.gain(hop.tx, hop.rx, hop.tx, hop.rx) / (1.0 + heard)
        plain_threshold = hop.strain * channel.believed[hop.tx, hop.rx].snr / room.margin
        hop.failed = sinr * SLACK < plain_threshold


@inlined
def _believe(channel: ManyPathsChannel, link: Record, node: int, other: int, strongest: int) -> None:
    """One end of a pair takes the true paths, and aims along the strongest."""
    true = channel.truth[node, other]
    believed = channel.believed[node, other]
    for path in range(PATHS):
        believed.gain[path] = true.gain[path]
        believed.bearing[path] = true.bearing[path]
    believed.failures = 0
    channel.chosen_beams[node, other] = channel.best_beams[true.bearing[strongest]]
    link.gain = true.gain[strongest]
    level = math.sqrt(max(1.0 - true.rise[strongest] ** 2, 0.0))
    link.x = level * math.cos(math.radians(float(true.bearing[strongest])))
    link.y = level * math.sin(math.radians(float(true.bearing[strongest])))
    link.z = true.rise[strongest]
    link.norm = 1.0


@compiled
def _measure_pair(state: FlowState, channel: ManyPathsChannel, one: int, other: int) -> None:
    room = channel.room
    state.run.revision += 1
    fill_truth(state.run, channel, one, other)
    strongest, _ = strongest_path(channel.truth[one, other], channel.truth[other, one], channel.best_gains)
    _believe(channel, state.links[one, other], one, other, strongest)
    _believe(channel, state.links[other, one], other, one, strongest)
    snr = room.power * believed_paths(channel).gain(one, other, one, other)
    may_link = is_ue(room, one) or is_ue(room, other)
    for tx, rx in ((one, other), (other, one)):
        channel.believed[tx, rx].snr = snr
        state.measured_at[tx, rx] = state.run.slot
        give_rate(room, channel.rungs, state.links[tx, rx], snr * may_link, 0.0)


@inlined
def _measure_from(state: FlowState, channel: ManyPathsChannel, node: int, end: int) -> None:
    """A node's pairs with the nodes before `end`."""
    channel.swept_at[node] = state.run.slot
    for other in range(end):
        if other != node:
            _measure_pair(state, channel, node, other)


@compiled
def measure_all(state: FlowState, channel: ManyPathsChannel) -> None:
    for node in range(len(state.links)):
        _measure_from(state, channel, node, node)


@compiled
def measure_all_of(states: FlowState, channels: ManyPathsChannel, index: int) -> None:
    measure_all(at(states, index), at(channels, index))


@compiled
def gain_between(channels: ManyPathsChannel, index: int, source: int, target: int, tx: int, rx: int) -> float:
    """As `Paths.gain`, for what one cell of a batch believes."""
    return believed_paths(at(channels, index)).gain(source, target, tx, rx)


@compiled
def _show_beliefs(state: FlowState, channel: ManyPathsChannel, offers: OfferTables, since_slot: int) -> None:
    size = len(state.links)
    for node in range(size):
        for other in range(size):
            believed = channel.believed[node, other]
            link = state.links[node, other]
            channel.failures[node, other] = believed.failures
            channel.open_rates[node, other] = link.rate * offers.mask[node, other]
            if state.measured_at[node, other] < since_slot:
                continue
            channel.beams[node, other] = channel.chosen_beams[node, other]
            direction = channel.directions[index_of(node * size + other)]
            direction[0] = link.x
            direction[1] = link.y
            direction[2] = link.z
            for path in range(PATHS):
                channel.paths[node, other, path] = scaled_gain(believed.gain[path])
                channel.bearings[node, other, path] = believed.bearing[path] / BEARINGS
