"""What each pair is likely to be now: its measured paths, turned with the heads, and in or out of their shadows."""

from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.many_paths.channel import ManyPathsChannel
from mmwave_gym.core.many_paths.geometry import FIRST_BEHIND, is_behind_the_head, is_ue
from mmwave_gym.core.many_paths.power import Paths, rung_at, strongest_path
from mmwave_gym.core.many_paths.state import BEARINGS, PATHS, STRAIGHT
from mmwave_gym.core.queues.state import FlowState
from mmwave_gym.core.records import Record, index_of

from .headings import LATEST, turn_since
from .workspace import Workspace

AGE_SLOTS = 20_000  # the unit of an age
MOST_AGE = 5.0
LARGE_TURN_DEG = 60
SHADOW_DEG = 180 - FIRST_BEHIND + 0.5  # to each side of straight back


@inlined
def chance(spare: float, doubt: float) -> float:
    """That a link delivers, if its SINR is expected to be `spare` times its γ. It is a logistic curve in dB."""
    odds = (spare * spare) ** 2
    return odds / (odds + doubt) if doubt else 1.0


@inlined
def _turned(bearing: int, turn_deg: int) -> int:
    turned = bearing - turn_deg
    return turned + BEARINGS * ((turned < 0) - (turned >= BEARINGS))


@inlined
def _behind(room: Record, is_behind: bool, was_behind: bool) -> float:
    """The factor on a measured gain."""
    if is_behind == was_behind:
        return 1.0
    return room.head_gain if is_behind else 1.0 / room.head_gain


@inlined
def _turn_paths(channel: ManyPathsChannel, work: Workspace, node: int, other: int) -> int:
    """Give one end its bearings as they would be now, and the turn that this took."""
    turn_deg = turn_since(work.headings, node, other) if is_ue(channel.room, node) else 0
    for path in range(PATHS):
        work.outlooks[node, other].bearing[path] = _turned(channel.believed[node, other].bearing[path], turn_deg)
    return abs(turn_deg)


@inlined
def _edge_deg(state: FlowState, work: Workspace, node: int, age: float) -> float:
    """How far a UE's bearings may be off. It has turned since its heading was known, and walked for this `age`."""
    heading_age = (state.run.slot - work.headings[node, LATEST].slot) / AGE_SLOTS
    return work.tuning.edge_deg * min(heading_age, MOST_AGE) + work.tuning.edge_drift_deg * age


@inlined
def _shade(
    channel: ManyPathsChannel, work: Workspace, ends: tuple[int, int], path: int, edge_deg: float
) -> tuple[float, bool]:
    """At the first end: the factor on a path's measured gain, and whether the path is near the shadow's edge."""
    if not is_ue(channel.room, ends[0]):
        return 1.0, False
    bearing = work.outlooks[ends].bearing[path]
    was_behind = is_behind_the_head(channel.believed[ends].bearing[path])
    factor = _behind(channel.room, is_behind_the_head(bearing), was_behind)
    return factor, abs(abs(bearing - 180) - SHADOW_DEG) < edge_deg


@inlined
def _shade_paths(
    state: FlowState, channel: ManyPathsChannel, work: Workspace, one: int, other: int, age: float
) -> tuple[float, float]:
    """Fill the turned paths' gains. Gives the link's with its beams, and the share of that near a shadow's edge."""
    forth = work.outlooks[one, other]
    back = work.outlooks[other, one]
    sending = channel.codebook[channel.chosen_beams[one, other]]
    listening = channel.codebook[channel.chosen_beams[other, one]]
    edge_here = _edge_deg(state, work, one, age)
    edge_there = _edge_deg(state, work, other, age)
    total = at_an_edge = 0.0
    for path in range(PATHS):
        here, is_near_here = _shade(channel, work, (one, other), path, edge_here)
        there, is_near_there = _shade(channel, work, (other, one), path, edge_there)
        forth.gain[path] = channel.believed[one, other].gain[path] * here * there
        heard = forth.gain[path] * sending[index_of(forth.bearing[path])] * listening[index_of(back.bearing[path])]
        total += heard
        at_an_edge += heard * (is_near_here or is_near_there)
    return total, at_an_edge / max(total, 1e-300)


@inlined
def _staleness(tuning: Record, believed: Record, outlook: Record, age: float, turns_deg: int) -> float:
    staleness = tuning.stale_age * age + tuning.stale_turn * min(turns_deg / LARGE_TURN_DEG, 1.0)
    staleness += tuning.stale_shadow * (outlook.gain[STRAIGHT] != believed.gain[STRAIGHT])
    return staleness + tuning.stale_failure * believed.failures


@inlined
def _copy_verdicts(forth: Record, back: Record) -> None:
    back.signal = forth.signal
    back.doubt = forth.doubt
    back.trust = forth.trust
    back.usable_rate = forth.usable_rate
    back.fresh_rate = forth.fresh_rate
    back.hoped_rate = forth.hoped_rate
    back.novelty = forth.novelty
    back.staleness = forth.staleness


@inlined
def _foresee_pair(state: FlowState, channel: ManyPathsChannel, work: Workspace, one: int, other: int) -> None:
    tuning = work.tuning
    room = channel.room
    forth = work.outlooks[one, other]
    back = work.outlooks[other, one]
    believed = channel.believed[one, other]
    link = state.links[one, other]
    age = min((state.run.slot - state.measured_at[one, other]) / AGE_SLOTS, MOST_AGE)
    turns_deg = _turn_paths(channel, work, one, other) + _turn_paths(channel, work, other, one)
    gain, share_at_an_edge = _shade_paths(state, channel, work, one, other, age)

    forth.signal = room.power * gain
    forth.doubt = (tuning.doubt + tuning.doubt_of_fades * room.fading_db**2 + tuning.doubt_of_age * age) * (age > 0)
    distrust = tuning.distrust_of_age * age + tuning.distrust_of_failure * believed.failures**2
    forth.trust = 1.0 / (1.0 + distrust + tuning.distrust_of_edge * share_at_an_edge)
    spare = forth.signal * room.margin / (link.strain * believed.snr) if link.rate else 0.0
    forth.usable_rate = link.rate * forth.trust * chance(spare, forth.doubt)

    forth.novelty = min(tuning.novelty * age + believed.failures, 1.0)
    forth.fresh_rate = forth.hoped_rate = forth.staleness = 0.0
    if is_ue(room, one) or is_ue(room, other):
        _, fresh_gain = strongest_path(forth, back, channel.best_gains)
        forth.fresh_rate = channel.rungs[rung_at(room, channel.rungs, room.power * max(fresh_gain, gain))].rate
        forth.hoped_rate = min(forth.fresh_rate + tuning.hope * age, channel.rungs[-1].rate)
        forth.staleness = _staleness(tuning, believed, forth, age, turns_deg)
    _copy_verdicts(forth, back)

    caution = tuning.caution + tuning.caution_of_age * age if age else 1.0
    for path in range(PATHS):
        forth.gain[path] = back.gain[path] = forth.gain[path] * caution


@compiled
def foresee(state: FlowState, channel: ManyPathsChannel, work: Workspace) -> None:
    """Fill `work.outlooks`. The headings must be up to date."""
    for one in range(len(state.links)):
        for other in range(one):
            _foresee_pair(state, channel, work, one, other)


@inlined
def feared_paths(channel: ManyPathsChannel, work: Workspace) -> Paths:
    return Paths(work.outlooks, channel.chosen_beams, channel.codebook)
