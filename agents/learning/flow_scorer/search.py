"""Finds the pairing whose links are worth most together, by local search.

The network gives each candidate a *worth*, and a *frailty*: what it gains, or more often loses, as interference takes
up its margin. The search begins with the greedy pairing. A *move* puts one candidate in, or takes it out, drops what no
longer fits, and fills up greedily. To explore, one more round of moves takes each by chance.
"""

import math
from typing import NamedTuple

import numpy as np

from mmwave_gym.core.jit import compiled, expanded, inlined
from mmwave_gym.core.randomness import uniform
from mmwave_gym.core.records import Array, Record, index_of, record

from ..choices import SAMPLER, Played, blank_played, filled_part, new_sampler
from ..input_parts import float32
from .interference import Couplings, antennas_of, blank_couplings, fill_couplings
from .layout import FlowObs, Inputs, observation_at

WORTH, FRAILTY = range(2)  # the columns of the network's weights
TERM_INPUTS = 2
MOST_ROUNDS = 3
MOST_LOAD = 1.0 + 1e-6
LEAST_GAIN = 1e-4  # of a move that is worth making
CERTAIN = 6.0  # a difference in worth at which chance has no say
LEAST_LOAD_CHANGE = 0.01  # of a link that stays, for a trainer to be told of it
TERMS_A_DECISION = 8  # on average, at most

MEMBER = record(number="i4", tx="i4", rx="i4", load="f4")  # a load is γ / SINR
TALLY = record(links="i8", worth="f4")
OPTION = record(tx="i4", rx="i4", strain="f4", worth="f4", frailty="f4")


class Draft(NamedTuple):
    """A pairing that is being put together. A pair of them has one more dimension in front."""

    tally: Record  # TALLY
    members: Array  # MEMBER (n // 2,)
    place_of: Array  # int32 (n,): where among the members each node's link is, or −1


class Search(NamedTuple):
    drafts: Draft  # the best so far, and a trial
    options: Array  # OPTION, by candidate
    order: Array  # int64: the candidates, the worthiest first
    couplings: Couplings
    settled: Array  # bool (n,): nodes that a move of chance has changed


def blank_search(size: int, most_candidates: int) -> Search:
    return Search(
        Draft(np.empty(2, TALLY), np.empty((2, size // 2 + 1), MEMBER), np.empty((2, size), np.int32)),
        np.empty(most_candidates, OPTION),
        np.empty(most_candidates, np.int64),
        blank_couplings(size, most_candidates),
        np.empty(size, bool),
    )


@expanded
def draft_at(search: Search, index: int) -> Draft:
    drafts = search.drafts
    return Draft(drafts.tally[index], drafts.members[index], drafts.place_of[index])


@inlined
def _clear(draft: Draft) -> None:
    draft.tally.links = 0
    for node in range(len(draft.place_of)):
        draft.place_of[index_of(node)] = -1


@inlined
def _add_if_it_fits(search: Search, draft: Draft, number: int) -> None:
    """Rules 2 and 3."""
    link = search.options[index_of(number)]
    if max(draft.place_of[index_of(link.tx)], draft.place_of[index_of(link.rx)]) >= 0:
        return
    spill = search.couplings.spill
    pickup = search.couplings.pickup
    members = draft.members[: draft.tally.links]
    load = link.strain
    highest = float32(0)
    for other in members:
        load += pickup[index_of(number), index_of(other.tx)] * spill[index_of(other.number), index_of(link.rx)]
        dealt = pickup[index_of(other.number), index_of(link.tx)] * spill[index_of(number), index_of(other.rx)]
        highest = max(highest, other.load + dealt)
    if max(load, highest) > MOST_LOAD:
        return
    for other in members:
        other.load += pickup[index_of(other.number), index_of(link.tx)] * spill[index_of(number), index_of(other.rx)]
    added = draft.members[len(members)]
    added.number = number
    added.tx = link.tx
    added.rx = link.rx
    added.load = load
    draft.place_of[index_of(link.tx)] = draft.place_of[index_of(link.rx)] = len(members)
    draft.tally.links += 1


@inlined
def _member_place(search: Search, draft: Draft, number: int) -> int:
    """Of a candidate, or −1."""
    place = draft.place_of[index_of(search.options[index_of(number)].tx)]
    return place if place >= 0 and draft.members[index_of(place)].number == number else -1


@compiled
def _fill_up(search: Search, index: int, order: Array, left_out: int) -> None:
    """Add to a draft every candidate that is worth anything and fits, and add up the worth."""
    draft = draft_at(search, index)
    for number in order:
        if search.options[index_of(number)].worth <= 0 or draft.tally.links == len(draft.place_of) // 2:
            break
        if number != left_out:
            _add_if_it_fits(search, draft, number)
    worth = float32(0)
    for member in draft.members[: draft.tally.links]:
        option = search.options[index_of(member.number)]
        worth += option.worth + option.frailty * member.load
    draft.tally.worth = worth


@compiled
def _try_move(search: Search, held: int, order: Array, number: int) -> float:
    """Make the move in the other draft, and give what it gains."""
    best = draft_at(search, held)
    trial = draft_at(search, 1 - held)
    _clear(trial)
    if _member_place(search, best, number) < 0:
        _add_if_it_fits(search, trial, number)
    for member in best.members[: best.tally.links]:
        if member.number != number:
            _add_if_it_fits(search, trial, member.number)
    _fill_up(search, 1 - held, order, number)
    return trial.tally.worth - best.tally.worth


@compiled
def _climb(search: Search, order: Array) -> int:
    """From the greedy pairing, until no move gains anything. Gives the index of the draft that it ends with."""
    held = 0
    _clear(draft_at(search, held))
    _fill_up(search, held, order, -1)
    moves_in_vain = 0
    for turn in range(MOST_ROUNDS * len(order)):
        moves_in_vain += 1
        if _try_move(search, held, order, order[turn % len(order)]) > LEAST_GAIN:
            held = 1 - held
            moves_in_vain = 0
        if moves_in_vain == len(order):
            break
    return held


@inlined
def _note_term(played: Played, sampler: Record, number: int, presence: float, load: float) -> None:
    played.option[sampler.terms] = sampler.options
    played.candidate[sampler.terms] = number
    played.inputs[sampler.terms, WORTH] = presence
    played.inputs[sampler.terms, FRAILTY] = load
    sampler.terms += 1


@compiled
def _note_move(search: Search, held: int, decided: tuple[int, bool], sampler: Record, played: Played) -> None:
    """As a decision between the move, whose logit is what it gains, and staying, whose logit is 0."""
    best = draft_at(search, held)
    trial = draft_at(search, 1 - held)
    has_room = sampler.terms + best.tally.links + trial.tally.links <= len(played.candidate)
    if not has_room or sampler.decisions == len(played.decisions):
        return
    first_term = sampler.terms
    for member in trial.members[: trial.tally.links]:
        before = _member_place(search, best, member.number)
        if before < 0:
            _note_term(played, sampler, member.number, 1.0, member.load)
        elif abs(member.load - best.members[before].load) > LEAST_LOAD_CHANGE:
            _note_term(played, sampler, member.number, 0.0, member.load - best.members[before].load)
    for member in best.members[: best.tally.links]:
        if _member_place(search, trial, member.number) < 0:
            _note_term(played, sampler, member.number, -1.0, -member.load)
    gain = 0.0
    for term in range(first_term, sampler.terms):
        option = search.options[played.candidate[term]]
        gain += option.worth * played.inputs[term, WORTH] + option.frailty * played.inputs[term, FRAILTY]
    pairing, taken = decided
    decision = played.decisions[sampler.decisions]
    decision.pairing = pairing
    decision.first = sampler.options
    decision.count = 2
    decision.chosen = 0 if taken else 1
    decision.log_prob = -math.log1p(math.exp(-gain if taken else gain))
    sampler.decisions += 1
    sampler.options += 2


@inlined
def _settle_what_differs(search: Search, one: Draft, other: Draft) -> None:
    for member in one.members[: one.tally.links]:
        if _member_place(search, other, member.number) < 0:
            search.settled[member.tx] = search.settled[member.rx] = True


@compiled
def _explore(search: Search, held: int, order: Array, pairing: int, sampler: Record, played: Played) -> int:
    """Take each move with the chance that the logistic function gives its gain. No later one starts by undoing it."""
    for node in range(len(search.settled)):
        search.settled[node] = False
    for number in order:
        link = search.options[number]
        if search.settled[link.tx] or search.settled[link.rx]:
            continue
        gain = _try_move(search, held, order, number)
        if gain < -CERTAIN:
            continue
        taken = uniform(sampler) * (1 + math.exp(-gain)) < 1
        _note_move(search, held, (pairing, taken), sampler, played)
        if taken:
            _settle_what_differs(search, draft_at(search, 0), draft_at(search, 1))
            _settle_what_differs(search, draft_at(search, 1), draft_at(search, 0))
            held = 1 - held
    return held


@inlined
def _read_options(obs: FlowObs, candidates: Array, weights: Array, search: Search) -> None:
    order = search.order
    for number, candidate in enumerate(candidates):
        option = search.options[number]
        option.tx = candidate.tx
        option.rx = candidate.rx
        option.strain = min(obs.strain[candidate.tx, candidate.rx], 1.0)
        option.worth = weights[number, WORTH]
        option.frailty = weights[number, FRAILTY]
        place = number
        while place and search.options[order[place - 1]].worth < option.worth:
            order[place] = order[place - 1]
            place -= 1
        order[place] = number


@compiled
def _search_each(
    batch: FlowObs,
    antennas: tuple[Array, Array],
    scored: tuple[Array, Array, Array],
    search: Search,
    samplers: Array,
    played: Played,
    chosen: Array,
) -> None:
    pool, antenna_of_row = antennas
    counts, candidates, weights = scored
    first = 0
    for row, count in enumerate(counts):
        obs = observation_at(batch, row)
        own = candidates[first : first + count]
        order = search.order[:count]
        _read_options(obs, own, weights[first : first + count], search)
        fill_couplings(obs, pool, antenna_of_row[row], own, search.couplings)
        held = _climb(search, order)
        if len(samplers):
            held = _explore(search, held, order, row, samplers[0], played)
        draft = draft_at(search, held)
        for member in draft.members[: draft.tally.links]:
            chosen[first + member.number] = True
        first += count


_NO_SAMPLER = np.zeros(0, SAMPLER)
_NOTHING_PLAYED = blank_played(0, 0, TERM_INPUTS)


def best_pairings(obs: FlowObs, inputs: Inputs, weights: Array) -> Array:
    """Whether each candidate is in its cell's pairing."""
    return _run(obs, inputs, weights, _NO_SAMPLER, _NOTHING_PLAYED)


def sample_pairings(obs: FlowObs, inputs: Inputs, weights: Array, rng: np.random.Generator) -> tuple[Array, Played]:
    """The same for pairings near the best, with the decisions that led to them."""
    sampler = new_sampler(rng)
    played = blank_played(len(weights), TERMS_A_DECISION * len(weights) + obs.rates.shape[1], TERM_INPUTS)
    return _run(obs, inputs, weights, sampler, played), filled_part(played, sampler)


def _run(obs: FlowObs, inputs: Inputs, weights: Array, samplers: Array, played: Played) -> Array:
    search = blank_search(obs.rates.shape[1], int(inputs.counts.max()))
    chosen = np.zeros(len(weights), bool)
    _search_each(obs, antennas_of(obs), (inputs.counts, inputs.candidates, weights), search, samplers, played, chosen)
    return chosen
