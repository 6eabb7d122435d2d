"""Picks a sweep or a pairing in one room, from the tuned rule's worths and the network's corrections.

The rule's search runs on worths that the network has scaled. It then runs again without each of its links, and from
other first links. Those pairings are the *options*. An option's logit is its worth, plus what the network adds for each
link: for being there, for its risk, for the rate that it loses to the others, and for what it hears of them.
"""

import math
from typing import NamedTuple

import numpy as np

from mmwave_gym.basics.kinds import Array
from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.many_paths.power import rung_at
from mmwave_gym.core.randomness import substream, uint64, uniform
from mmwave_gym.core.records import Record, record
from mmwave_gym.core.tables import table

from ....schedulers.xr.outlook import chance as chance_to_deliver
from ....schedulers.xr.search import NO_CANDIDATE, best_pairing, choose, fill, worth_under, worth_with
from ....schedulers.xr.tuned_greedy import forgone_by_a_sweep
from ...choices import SENDS, SWEEPS, Played
from ..layout import CORRECTIONS, FACTOR, HEARD, PRESENCE, RISK, SLOWDOWN
from .features import SWEEP_CANDIDATES, top_worth_of
from .sight import Room

SHARPNESS = 25.0  # the logit of a link whose worth is the top one, if that is large
LEAST_TOP_WORTH = 0.5
MOST_PAIRINGS = 10
OTHER_FIRST_LINKS = 8
SAY_ON_SWEEPS = 0.4  # of what the network may add for a link; with more, its sweeps did harm
CERTAIN = 5.0  # an option whose logit is this far below the best has no chance
NO_SWEEP = 0  # the first option; the sweeps follow, and then the pairings
FIRST_PAIRING = 1 + SWEEP_CANDIDATES
MOST_OPTIONS = FIRST_PAIRING + MOST_PAIRINGS

OPTION = record(members="i8", key="u8", logit="f8", rule_worth="f8")


class Options(NamedTuple):
    notes: Array = table(OPTION, MOST_OPTIONS)
    members: Array = table(np.int64, MOST_OPTIONS, "nodes")  # candidates
    terms: Array = table(np.float32, MOST_OPTIONS, "nodes", CORRECTIONS)  # what each one's weights are multiplied by


class Chance(NamedTuple):
    """What a search needs to explore."""

    explores: bool
    sampler: Array  # SAMPLER (1,)
    played: Played


@inlined
def _scale_worths(room: Room, weights: Array) -> None:
    for number, candidate in enumerate(room.rule.candidates[: room.rule.summary.candidates]):
        candidate.alone *= weights[number, FACTOR]
        for rung in range(len(candidate.worth)):
            candidate.worth[rung] *= weights[number, FACTOR]


@inlined
def _add_up_logit(options: Options, place: int, weights: Array) -> None:
    option = options.notes[place]
    option.logit = 0.0
    for member in range(option.members):
        for term in range(CORRECTIONS):
            option.logit += options.terms[place, member, term] * weights[options.members[place, member], term]


@inlined
def _write_terms(room: Room, choice: Record, logit_a_worth: float, factor: float, terms: Array) -> float:
    """Of one link among the others. Gives its worth as the rule has it."""
    channel = room.channel
    candidate = room.rule.candidates[choice.candidate]
    alone = channel.rungs[rung_at(channel.room, channel.rungs, candidate.snr)]
    rung = channel.rungs[rung_at(channel.room, channel.rungs, candidate.snr / (1 + choice.believed))]
    rule_worth = worth_under(channel, candidate, choice.believed, choice.feared) / factor
    terms[FACTOR] = logit_a_worth * rule_worth
    terms[PRESENCE] = 1
    terms[RISK] = 1 - chance_to_deliver(candidate.signal / ((1 + choice.feared) * rung.threshold), candidate.doubt)
    terms[SLOWDOWN] = 1 - rung.rate / alone.rate
    terms[HEARD] = math.log10(1 + choice.feared)
    return rule_worth


@compiled
def _offer_pairing(room: Room, links: int, logit_a_worth: float, weights: Array, options: Options, end: int) -> int:
    """The rule's first `links` choices, unless they are an option already. Gives the new end of the options."""
    choices = room.rule.choices[:links]
    key = uint64(0)  # the same in any order
    for choice in choices:
        key += substream(uint64(0), choice.candidate)
    is_new = links > 0 and end < MOST_OPTIONS
    for other in options.notes[FIRST_PAIRING:end]:
        is_new &= other.key != key
    if not is_new:
        return end

    option = options.notes[end]
    option.members = links
    option.key = key
    option.rule_worth = 0.0
    for member, choice in enumerate(choices):
        options.members[end, member] = choice.candidate
        factor = weights[choice.candidate, FACTOR]
        option.rule_worth += _write_terms(room, choice, logit_a_worth, factor, options.terms[end, member])
    _add_up_logit(options, end, weights)
    return end + 1


@compiled
def _vary_the_best(room: Room, first: int, barred: int) -> int:
    """From one candidate, or without one, keep the best pairing's links that pay, and fill up. Gives their count."""
    channel = room.channel
    rule = room.rule
    count = 0
    worth = 0.0
    if first != NO_CANDIDATE:
        worth = choose(channel, rule, 0, first)
        count = 1
    for kept in rule.best[: rule.summary.chosen]:
        if kept != barred and worth_with(channel, rule, count, kept) > worth:
            worth = choose(channel, rule, count, kept)
            count += 1
    count, _ = fill(channel, rule, count, worth, barred)
    return count


@inlined
def _list_pairings(room: Room, logit_a_worth: float, weights: Array, options: Options) -> int:
    """Gives the end of the options."""
    rule = room.rule
    best_pairing(room.channel, rule)
    best = rule.best[: rule.summary.chosen]
    for count, number in enumerate(best):
        choose(room.channel, rule, count, number)
    end = _offer_pairing(room, len(best), logit_a_worth, weights, options, FIRST_PAIRING)
    for barred in best:
        end = _offer_pairing(room, _vary_the_best(room, NO_CANDIDATE, barred), logit_a_worth, weights, options, end)
    for first in rule.order[: min(rule.summary.candidates, OTHER_FIRST_LINKS)]:
        is_in_the_best = False
        for number in best:
            is_in_the_best |= number == first
        if not is_in_the_best and end < MOST_OPTIONS:
            end = _offer_pairing(room, _vary_the_best(room, first, NO_CANDIDATE), logit_a_worth, weights, options, end)
    return end


@inlined
def _list_sweeps(
    room: Room, candidates: Array, logit_a_worth: float, weights: Array, options: Options, end_of_pairings: int
) -> int:
    """Each one's logit is against sending, whose logit is 0. Gives the end of the sweeps among the options."""
    most_worth = 0.0
    for option in options.notes[FIRST_PAIRING:end_of_pairings]:
        most_worth = max(most_worth, option.rule_worth)
    forgone = forgone_by_a_sweep(room.channel, room.rule, most_worth)
    options.notes[NO_SWEEP].members = 0
    options.notes[NO_SWEEP].logit = 0.0
    end = NO_SWEEP + 1
    for number in range(room.rule.summary.candidates, len(candidates)):
        options.notes[end].members = 1
        options.members[end, 0] = number
        terms = options.terms[end, 0]
        terms[FACTOR] = logit_a_worth * (room.rule.nodes[candidates[number].tx].sweep_worth - forgone)
        terms[PRESENCE] = SAY_ON_SWEEPS * (end_of_pairings > FIRST_PAIRING)  # with nothing to send, a sweep is free
        terms[RISK] = terms[SLOWDOWN] = terms[HEARD] = 0
        _add_up_logit(options, end, weights)
        end += 1
    return end


@inlined
def _note_option(options: Options, place: int, chance: Chance) -> None:
    sampler = chance.sampler[0]
    played = chance.played
    for member in range(options.notes[place].members):
        played.option[sampler.terms] = sampler.options
        played.candidate[sampler.terms] = options.members[place, member]
        for term in range(CORRECTIONS):
            played.inputs[sampler.terms, term] = options.terms[place, member, term]
        sampler.terms += 1
    sampler.options += 1


@compiled
def _decide(options: Options, first: int, end: int, turn: int, chance: Chance) -> int:
    """The best of these options; or, to explore, one that is drawn from their softmax and noted for the trainer."""
    notes = options.notes
    best = first
    for place in range(first, end):
        if notes[place].logit > notes[best].logit:
            best = place
    least_logit = notes[best].logit - CERTAIN
    total = 0.0
    count = 0
    for place in range(first, end):
        if notes[place].logit > least_logit:
            total += math.exp(notes[place].logit - notes[best].logit)
            count += 1
    if not chance.explores or count < 2:
        return best

    sampler = chance.sampler[0]
    decision = chance.played.decisions[sampler.decisions]
    sampler.decisions += 1
    decision.turn = turn
    decision.first = sampler.options
    decision.count = count
    drawn = best
    left = uniform(sampler) * total
    for place in range(first, end):
        if notes[place].logit <= least_logit:
            continue
        if left >= 0:
            drawn = place
            decision.chosen = sampler.options - decision.first
        left -= math.exp(notes[place].logit - notes[best].logit)
        _note_option(options, place, chance)
    decision.log_prob = notes[drawn].logit - notes[best].logit - math.log(total)
    if first == NO_SWEEP:
        decision.answer = SENDS if drawn == NO_SWEEP else SWEEPS
    return drawn


@compiled
def search_in_a_room(
    room: Room, candidates: Array, weights: Array, options: Options, turn: int, chance: Chance, chosen: Array
) -> None:
    """The room must have just been described. The three arrays have only its own candidates."""
    logit_a_worth = SHARPNESS / (LEAST_TOP_WORTH + top_worth_of(room))
    _scale_worths(room, weights)
    end_of_pairings = _list_pairings(room, logit_a_worth, weights, options)
    end_of_sweeps = _list_sweeps(room, candidates, logit_a_worth, weights, options, end_of_pairings)
    picked = _decide(options, NO_SWEEP, end_of_sweeps, turn, chance)
    if picked == NO_SWEEP and end_of_pairings > FIRST_PAIRING:
        picked = _decide(options, FIRST_PAIRING, end_of_pairings, turn, chance)

    for number in range(len(chosen)):
        chosen[number] = False
    for number in options.members[picked, : options.notes[picked].members]:
        chosen[number] = True
