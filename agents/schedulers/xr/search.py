"""Looks for the worthiest pairing. It is judged as a whole, since each link slows and endangers the others."""

import math

from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.many_paths.channel import ManyPathsChannel, believed_paths
from mmwave_gym.core.many_paths.power import rung_at
from mmwave_gym.core.pairing.rules import is_in
from mmwave_gym.core.records import Record

from ..sorting import sort_falling
from .outlook import chance, feared_paths
from .workspace import Workspace

FIRST_LINKS = 4
NOT_WORKED_OUT = -1.0
NO_CANDIDATE = -1


@inlined
def _heard(channel: ManyPathsChannel, work: Workspace, source: int, into: int) -> Record:
    """What one candidate puts into another. Most are never asked for, so each is worked out when it first is."""
    heard = work.heard[source, into]
    if heard.believed == NOT_WORKED_OUT:
        one = work.candidates[source]
        other = work.candidates[into]
        heard.believed = channel.room.leak * believed_paths(channel).gain(one.tx, one.rx, other.tx, other.rx)
        heard.feared = channel.room.leak * feared_paths(channel, work).gain(one.tx, one.rx, other.tx, other.rx)
    return heard


@inlined
def worth_under(channel: ManyPathsChannel, candidate: Record, believed: float, feared: float) -> float:
    """The believed interference sets its rate, and the feared one its chance. With no rate it may not be there."""
    rung = rung_at(channel.room, channel.rungs, candidate.snr / (1.0 + believed))
    if rung == 0:
        return -math.inf
    spare = candidate.signal / ((1.0 + feared) * channel.rungs[rung].threshold)
    return candidate.worth[rung] * chance(spare, candidate.doubt)


@inlined
def worth_with(channel: ManyPathsChannel, work: Workspace, count: int, added: int) -> float:
    """Of the first `count` choices, and one more candidate."""
    candidate = work.candidates[added]
    for choice in work.choices[:count]:
        chosen = work.candidates[choice.candidate]
        if is_in(chosen, candidate.tx) | is_in(chosen, candidate.rx):
            return -math.inf
    total = believed = feared = 0.0
    for choice in work.choices[:count]:
        suffered = _heard(channel, work, choice.candidate, added)
        believed += suffered.believed
        feared += suffered.feared
        caused = _heard(channel, work, added, choice.candidate)
        chosen = work.candidates[choice.candidate]
        total += worth_under(channel, chosen, choice.believed + caused.believed, choice.feared + caused.feared)
    return total + worth_under(channel, candidate, believed, feared)


@compiled
def choose(channel: ManyPathsChannel, work: Workspace, count: int, added: int) -> float:
    """Add a candidate to the first `count` choices, and give the worth of them all."""
    worth = worth_with(channel, work, count, added)
    new = work.choices[count]
    new.candidate = added
    new.believed = new.feared = 0.0
    for choice in work.choices[:count]:
        suffered = _heard(channel, work, choice.candidate, added)
        new.believed += suffered.believed
        new.feared += suffered.feared
        caused = _heard(channel, work, added, choice.candidate)
        choice.believed += caused.believed
        choice.feared += caused.feared
    return worth


@compiled
def fill(channel: ManyPathsChannel, work: Workspace, count: int, worth: float, barred: int) -> tuple[int, float]:
    """Add whichever candidate raises the worth most, until none does. Gives the links and the worth then."""
    while True:
        best = NO_CANDIDATE
        most = worth
        for added in range(work.summary.candidates):
            if added != barred and worth + work.candidates[added].alone > most:
                with_it = worth_with(channel, work, count, added)
                if with_it > most:
                    best = added
                    most = with_it
        if best == NO_CANDIDATE:
            return count, worth
        worth = choose(channel, work, count, best)
        count += 1


@inlined
def _keep(work: Workspace, count: int) -> None:
    work.summary.chosen = count
    for place in range(count):
        work.best[place] = work.choices[place].candidate


@compiled
def best_pairing(channel: ManyPathsChannel, work: Workspace) -> float:
    """Fill `work.best`, and give its worth. It starts from a few links, and then tries to do without each."""
    candidates = work.summary.candidates
    for one in range(candidates):
        work.order[one] = one
        work.merits[one] = work.candidates[one].alone
        for other in range(candidates):
            work.heard[one, other].believed = NOT_WORKED_OUT
    sort_falling(work.order[:candidates], work.merits)

    work.summary.chosen = 0
    most = 0.0
    for first in work.order[: min(candidates, FIRST_LINKS)]:
        count, worth = fill(channel, work, 1, choose(channel, work, 0, first), NO_CANDIDATE)
        if worth > most:
            most = worth
            _keep(work, count)

    dropped = 0
    while dropped < work.summary.chosen:
        count = 0
        worth = 0.0
        for place in range(work.summary.chosen):
            if place != dropped:
                worth = choose(channel, work, count, work.best[place])
                count += 1
        count, worth = fill(channel, work, count, worth, work.best[dropped])
        dropped += 1
        if worth > most * (1 + 1e-9):
            most = worth
            _keep(work, count)
            dropped = 0
    return most
