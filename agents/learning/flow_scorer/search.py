"""Finds the pairing whose links are worth most together, by local search.

The network gives each candidate a *worth*, and a *frailty*: what it gains, or more often loses, as interference takes
up its margin. The search begins with the greedy pairing. A *flip* puts one candidate in, or takes it out, drops what no
longer fits, and fills up greedily. To explore, one more round of flips takes each by chance.
"""

import math
from typing import NamedTuple

import numpy as np

from mmwave_gym.basics.kinds import Array
from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.pairing.rules import fits, join, strain_under
from mmwave_gym.core.pairing.state import HOP_FIELDS
from mmwave_gym.core.pairing.tabulated import Tabulated, tabulate
from mmwave_gym.core.randomness import uniform
from mmwave_gym.core.records import Record, index_of, int64, record
from mmwave_gym.core.tables import at, blank, table

from ..choices import Played, blank_played, filled_part, new_sampler
from .interference import read_links
from .layout import FRAILTY, TERM_INPUTS, WORTH, FlowObs, Inputs
from .unshown import Unshown

MOST_ROUNDS = 3
LEAST_GAIN = 1e-4  # of a flip that is worth making
CERTAIN = 6.0  # a difference in worth at which chance has no say
LEAST_STRAIN_CHANGE = 0.01  # of a link that stays, for a trainer to be told of it
TERMS_A_DECISION = 8  # on average, at most

MEMBER = record(number="u4", **HOP_FIELDS)
TALLY = record(links="i8", worth="f8")
OPTION = record(tx="u2", rx="u2", worth="f4", frailty="f4")


class Draft(NamedTuple):
    """A pairing that is being put together."""

    tally: Record = table(TALLY)
    members: Array = table(MEMBER, "nodes")
    place_of: Array = table(np.int32, "nodes")  # where among the members each node's link is, or −1


class Search(NamedTuple):
    drafts: Draft  # a batch of two: the best so far, and a trial
    options: Array  # OPTION, by candidate
    order: Array  # of the candidates, the worthiest first
    air: Tabulated  # a batch of one


class Chance(NamedTuple):
    """What a search needs to explore."""

    sampler: Array  # SAMPLER (1,)
    played: Played
    settled: Array  # bool (n,): nodes that a flip of chance has changed


@inlined
def _clear(draft: Draft) -> None:
    draft.tally.links = 0
    for node in range(len(draft.place_of)):
        draft.place_of[index_of(node)] = -1


@inlined
def _add_if_it_fits(search: Search, draft: Draft, number: int) -> None:
    link = search.options[index_of(number)]
    if max(draft.place_of[link.tx], draft.place_of[link.rx]) >= 0:  # most fail so, and this is quicker than `fits`
        return
    air = at(search.air, 0)
    count = draft.tally.links
    if fits(air, draft.members[: index_of(count)], link.tx, link.rx, 1.0):
        join(air, draft.members, 0, count, link.tx, link.rx)
        draft.members[index_of(count)].number = number
        draft.place_of[link.tx] = draft.place_of[link.rx] = count
        draft.tally.links += 1


@inlined
def _member_place(draft: Draft, tx: int, number: int) -> int:
    """Of the candidate with this sender and this number, or −1."""
    place = draft.place_of[tx]
    return place if place >= 0 and draft.members[index_of(place)].number == number else -1


@compiled
def _try_flip(search: Search, held: int, order: Array, flipped: int) -> float:
    """Make the flip in the other draft, and give what it gains. With −1, it only fills up."""
    best = at(search.drafts, held)
    trial = at(search.drafts, 1 - held)
    _clear(trial)
    if flipped >= 0 and _member_place(best, search.options[flipped].tx, flipped) < 0:
        _add_if_it_fits(search, trial, flipped)
    for member in best.members[: best.tally.links]:
        if member.number != flipped:
            _add_if_it_fits(search, trial, int64(member.number))
    for number in order:
        if search.options[index_of(number)].worth <= 0 or trial.tally.links == len(trial.place_of) // 2:
            break
        if number != flipped:
            _add_if_it_fits(search, trial, number)

    trial.tally.worth = 0
    for member in trial.members[: trial.tally.links]:
        option = search.options[member.number]
        trial.tally.worth += option.worth + option.frailty * strain_under(member, member.heard)
    return trial.tally.worth - best.tally.worth


@inlined
def _climb(search: Search, order: Array) -> int:
    """From the greedy pairing, until no flip gains anything. Gives the index of the draft that it ends with."""
    _clear(at(search.drafts, 1))
    _try_flip(search, 1, order, -1)
    held = 0
    flips_in_vain = 0
    for turn in range(MOST_ROUNDS * len(order)):
        flips_in_vain += 1
        if _try_flip(search, held, order, order[turn % len(order)]) > LEAST_GAIN:
            held = 1 - held
            flips_in_vain = 0
        if flips_in_vain == len(order):
            break
    return held


@inlined
def _note_term(played: Played, sampler: Record, number: int, presence: float, strain: float) -> None:
    played.option[sampler.terms] = sampler.options
    played.candidate[sampler.terms] = number
    played.inputs[sampler.terms, WORTH] = presence
    played.inputs[sampler.terms, FRAILTY] = strain
    sampler.terms += 1


@compiled
def _note_flip(search: Search, held: int, pairing: int, taken: bool, chance: Chance) -> None:
    """As a decision between the flip, whose logit is what it gains, and staying, whose logit is 0."""
    best = at(search.drafts, held)
    trial = at(search.drafts, 1 - held)
    sampler = chance.sampler[0]
    played = chance.played
    has_room = sampler.terms + best.tally.links + trial.tally.links <= len(played.candidate)
    if not has_room or sampler.decisions == len(played.decisions):
        return
    first_term = sampler.terms
    for member in trial.members[: trial.tally.links]:
        strain = strain_under(member, member.heard)
        before = _member_place(best, member.tx, member.number)
        if before < 0:
            _note_term(played, sampler, member.number, 1.0, strain)
            continue
        change = strain - strain_under(member, best.members[before].heard)
        if abs(change) > LEAST_STRAIN_CHANGE:
            _note_term(played, sampler, member.number, 0.0, change)
    for member in best.members[: best.tally.links]:
        if _member_place(trial, member.tx, member.number) < 0:
            _note_term(played, sampler, member.number, -1.0, -strain_under(member, member.heard))
    gain = 0.0
    for term in range(first_term, sampler.terms):
        option = search.options[played.candidate[term]]
        gain += option.worth * played.inputs[term, WORTH] + option.frailty * played.inputs[term, FRAILTY]
    decision = played.decisions[sampler.decisions]
    decision.turn = pairing
    decision.first = sampler.options
    decision.count = 2
    decision.chosen = 0 if taken else 1
    decision.log_prob = -math.log1p(math.exp(-gain if taken else gain))
    sampler.decisions += 1
    sampler.options += 2


@inlined
def _settle_what_differs(settled: Array, one: Draft, other: Draft) -> None:
    for member in one.members[: one.tally.links]:
        if _member_place(other, member.tx, member.number) < 0:
            settled[member.tx] = settled[member.rx] = True


@compiled
def _explore(search: Search, held: int, order: Array, pairing: int, chance: Chance) -> int:
    """Take each flip with the chance that the logistic function gives its gain. No later one starts by undoing it."""
    settled = chance.settled
    for node in range(len(settled)):
        settled[node] = False
    for number in order:
        link = search.options[number]
        if settled[link.tx] or settled[link.rx]:
            continue
        gain = _try_flip(search, held, order, number)
        if gain < -CERTAIN:
            continue
        taken = uniform(chance.sampler[0]) * (1 + math.exp(-gain)) < 1
        _note_flip(search, held, pairing, taken, chance)
        if taken:
            _settle_what_differs(settled, at(search.drafts, 0), at(search.drafts, 1))
            _settle_what_differs(settled, at(search.drafts, 1), at(search.drafts, 0))
            held = 1 - held
    return held


@inlined
def _read_options(candidates: Array, weights: Array, antenna: Record, search: Search, order: Array) -> None:
    """`order` gets the candidates, the worthiest first."""
    for number, candidate in enumerate(candidates):
        option = search.options[number]
        option.tx = candidate.tx
        option.rx = candidate.rx
        option.worth = weights[number, WORTH]
        option.frailty = weights[number, FRAILTY]
        tabulate(at(search.air, 0), antenna, number, option.tx, option.rx)
        place = number
        while place and search.options[order[place - 1]].worth < option.worth:
            order[place] = order[place - 1]
            place -= 1
        order[place] = number


@compiled
def search_each(
    batch: FlowObs,
    unshown: Unshown,
    scored: tuple[Array, Array, Array],
    search: Search,
    chance: Chance | None,
    chosen: Array,
) -> None:
    counts, candidates, weights = scored
    first = 0
    for row, count in enumerate(counts):
        antenna = unshown.antennas[unshown.facts[row].antenna]
        order = search.order[:count]
        read_links(at(batch, row), antenna, search.air.links[0])
        _read_options(candidates[first : first + count], weights[first : first + count], antenna, search, order)
        held = _climb(search, order)
        if chance is not None:
            held = _explore(search, held, order, row, chance)
        draft = at(search.drafts, held)
        for number in range(first, first + count):
            chosen[number] = False
        for member in draft.members[: draft.tally.links]:
            chosen[first + member.number] = True
        first += count


def blank_search(size: int, most_candidates: int) -> Search:
    lengths = {"nodes": size, "rows": most_candidates}
    of_candidates = (np.empty(most_candidates, OPTION), np.empty(most_candidates, np.int64))
    return Search(blank(Draft, 2, lengths), *of_candidates, blank(Tabulated, 1, lengths))


def best_pairings(
    obs: FlowObs, unshown: Unshown, inputs: Inputs, weights: Array, chance: Chance | None = None
) -> Array:
    """Whether each candidate is in its cell's pairing."""
    search = blank_search(obs.rates.shape[1], int(inputs.counts.max()))
    chosen = np.zeros(len(weights), bool)
    search_each(obs, unshown, (inputs.counts, inputs.candidates, weights), search, chance, chosen)
    return chosen


def sample_pairings(
    obs: FlowObs, unshown: Unshown, inputs: Inputs, weights: Array, rng: np.random.Generator
) -> tuple[Array, Played]:
    """The same for pairings near the best, with the decisions that led to them."""
    size = obs.rates.shape[1]
    played = blank_played(len(weights), TERMS_A_DECISION * len(weights) + size, TERM_INPUTS)
    chance = Chance(new_sampler(rng), played, np.empty(size, bool))
    return best_pairings(obs, unshown, inputs, weights, chance), filled_part(played, chance.sampler)
