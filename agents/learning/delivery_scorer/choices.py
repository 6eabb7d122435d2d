"""Fills a pairing from one pass of `DeliveryScorer`, link by link.

The first link sets the pairing's length, and later ones must fit in it. Each choice is scored anew from what is left.
"""

import math
from typing import NamedTuple

import numpy as np

from mmwave_gym.basics.kinds import Array
from mmwave_gym.basics.validation import MAX_PIECES
from mmwave_gym.core import observation as column
from mmwave_gym.core.actions import CLOSE, is_legal, link_action
from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.pieces.kernels import step_one
from mmwave_gym.core.pieces.state import EnvState, PieceObservation
from mmwave_gym.core.randomness import uniform
from mmwave_gym.core.records import Record, index_of, record
from mmwave_gym.core.tables import at

from ..choices import Played
from ..input_parts import TIE, as_floats, float32, log_count, sender_to, unscaled_count
from .candidates import frailty, relative_gain
from .features import fewest_copies
from .layout import CHOICE_INPUT, SENDERS_KEPT, DeliveryObs, Offers

_OPEN = record(tx="i8", rx="i8", strain="f4", frailty="f4")


class Choices(NamedTuple):
    """The choices of one step."""

    candidate: Array  # int64: the number of each
    rows: Array  # CHOICE_INPUT
    inputs: Array  # the same memory, as floats
    logits: Array
    alive: Array  # uint8, by candidate
    opened: Array  # _OPEN (n,)
    copies: Array  # of each piece, with those under way


def blank_choices(size: int) -> Choices:
    most = SENDERS_KEPT * size + 1
    rows = np.zeros(most, CHOICE_INPUT)
    scratch = np.zeros(most, np.float32), np.zeros(most - 1, np.uint8), np.zeros(size, _OPEN), np.zeros(MAX_PIECES, int)
    return Choices(np.zeros(most, np.int64), rows, as_floats(rows), *scratch)


@inlined
def _coupling(obs: DeliveryObs, offers: Offers, source: int, target: int, tx: int, rx: int) -> float:
    """The gain from link (source, target) into link (tx, rx), against that of aimed antennas."""
    size = len(offers.node)
    ways = obs.directions
    cell = offers.cell[0]
    aim = ways[index_of(source * size + target)]
    toward = ways[index_of(source * size + rx)]
    sent = relative_gain(cell, aim[0] * toward[0] + aim[1] * toward[1] + aim[2] * toward[2])
    aim = ways[index_of(rx * size + tx)]
    toward = ways[index_of(rx * size + source)]
    return (
        sent
        * offers.path_gain[source, rx]
        * relative_gain(cell, aim[0] * toward[0] + aim[1] * toward[1] + aim[2] * toward[2])
    )


@inlined
def _read_open_links(obs: DeliveryObs, offers: Offers, out: Choices) -> int:
    size = len(offers.node)
    pieces = obs.held.shape[1]
    count = 0
    for piece in range(pieces):
        out.copies[piece] = offers.cell[0].copies[piece]
    for rx in range(size):
        if obs.nodes[rx, column.RECEIVING] > 0:
            link = out.opened[count]
            count += 1
            link.tx = sender_to(obs.nodes, rx)
            link.rx = rx
            link.strain = obs.nodes[rx, column.STRAIN]
            link.frailty = frailty(obs, obs.strain[link.tx, rx])
            for piece in range(pieces):
                out.copies[piece] += obs.incoming[rx, piece]
    return count


@inlined
def _describe_follower(
    obs: DeliveryObs, offers: Offers, number: int, limit: float, opened: Array, out: Choices, row: Record
) -> None:
    link = offers.candidates[number]
    sender = offers.node[link.tx]
    receiver = offers.node[link.rx]
    rivals = offers.clashes[number]
    clashes = 0
    heard = float32(0)
    dealt = float32(0)
    doubt = float32(0)
    for rival in range(len(rivals)):
        clashes += rivals[index_of(rival)] & out.alive[index_of(rival)]
    for other in opened:
        taken = _coupling(obs, offers, other.tx, other.rx, link.tx, link.rx)
        added = other.frailty * _coupling(obs, offers, link.tx, link.rx, other.tx, other.rx)
        heard += taken
        dealt = max(dealt, added / max(1 - other.strain, float32(0.02)))
        doubt += (obs.measured[link.tx, other.rx] == 0) * min(added / max(1 - other.strain, float32(0.02)), 1)
    row.follows = 1
    row.slack = math.log(limit / link.cost)
    row.sender_options = 2 * log_count(sender.options - 1)
    row.receiver_options = 2 * log_count(receiver.options - 1)
    row.orphans = 2 * log_count(max(sender.orphans + receiver.orphans - 1 / sender.options - 1 / receiver.options, 0.0))
    row.clashes = 2 * log_count(clashes)
    row.dealt_load = min(dealt, 1)
    row.doubt_dealt = doubt
    row.own_load = min(obs.strain[link.tx, link.rx] + link.frailty * heard, 1.5)
    row.rarity = 1 / fewest_copies(out.copies, obs.held.shape[1], link.news)


@compiled
def score_choices(obs: DeliveryObs, offers: Offers, weights: Array, out: Choices) -> int:
    """List the legal candidates with their logits, and give their number. Once a link is in, closing is the last."""
    node = offers.node
    size = len(offers.node)
    count = 0
    slots = obs.frame[column.LENGTH] * max(unscaled_count(obs.frame[column.DEMAND]), 1.0)
    limit = slots / offers.cell[0].unit * TIE if slots else np.inf
    for entry in node:
        entry.options = entry.orphans = 0
    for number, link in enumerate(offers.candidates):
        legal = is_legal(obs.action_mask, link_action(size, 0, link.tx, link.rx))
        alive = (link.cost > 0) & (link.cost <= limit) & legal
        out.alive[number] = alive
        out.candidate[count] = number
        node[link.tx].options += alive
        node[link.rx].options += alive
        count += alive
    for place in range(count + 1):
        for index in range(out.inputs.shape[1]):
            out.inputs[place, index] = 0
        out.rows[place].opens = not slots
    if slots and count:
        opened = out.opened[: _read_open_links(obs, offers, out)]
        for number in out.candidate[:count]:
            link = offers.candidates[number]
            node[link.tx].orphans += 1 / node[link.rx].options
            node[link.rx].orphans += 1 / node[link.tx].options
        for place in range(count):
            _describe_follower(obs, offers, out.candidate[place], limit, opened, out, out.rows[place])
        closing = out.rows[count]
        closing.follows = 1
        closing.sender_options = log_count(len(opened))
        closing.receiver_options = log_count(count)
        for link in opened:
            closing.own_load = max(closing.own_load, link.strain)
        out.candidate[count] = len(offers.candidates)
        count += is_legal(obs.action_mask, CLOSE)
    for place in range(count):
        logit = float32(0)
        for index in range(out.inputs.shape[1]):
            logit += out.inputs[place, index] * weights[out.candidate[place], index]
        out.logits[place] = logit
    return count


@inlined
def _likeliest(offers: Offers, out: Choices, count: int, top: float) -> int:
    """The best choice. To open a pairing, it is the best of the likeliest length, which many links may share."""
    best_cost = np.inf
    most = 0.0
    for place in range(count if out.rows[0].opens else 0):
        cost = offers.candidates[out.candidate[place]].cost
        share = 0.0
        if out.logits[place] > top - 2 and cost != best_cost:
            for other in range(count):
                same = offers.candidates[out.candidate[other]].cost == cost
                share += math.exp(out.logits[other] - top) if same else 0.0
            if share > most:
                best_cost = cost
                most = share
    best = 0
    highest = -np.inf
    for place in range(count):
        fits = best_cost == np.inf or offers.candidates[out.candidate[place]].cost == best_cost
        if fits and out.logits[place] > highest:
            best = place
            highest = out.logits[place]
    return best


@compiled
def _pick(offers: Offers, out: Choices, count: int, temperature: float, sampler: Record) -> tuple[int, float]:
    """A choice's place, and its log-probability. A temperature of 0 takes the best."""
    top = -np.inf
    total = 0.0
    for logit in out.logits[:count]:
        top = max(top, logit)
    if temperature == 0:
        return _likeliest(offers, out, count, top), 0.0
    for logit in out.logits[:count]:
        total += math.exp((logit - top) / temperature)
    place = 0
    left = uniform(sampler) * total
    while place < count - 1:
        left -= math.exp((out.logits[place] - top) / temperature)
        if left < 0:
            break
        place += 1
    return place, (out.logits[place] - top) / temperature - math.log(total)


@inlined
def _action_of(offers: Offers, candidate: int) -> int:
    if candidate == len(offers.candidates):
        return CLOSE
    return link_action(len(offers.node), 0, offers.candidates[candidate].tx, offers.candidates[candidate].rx)


@inlined
def _lowest_legal(obs: DeliveryObs) -> int:
    for action in range(len(obs.action_mask)):
        if obs.action_mask[action]:
            return action
    return CLOSE


@compiled
def choose_one(
    batch: DeliveryObs, row: int, all_offers: Offers, weights: Array, out: Choices, temperature: float, sampler: Array
) -> int:
    """The action for one row, whose own offers and weights these are. With no candidate, the lowest legal one."""
    obs = at(batch, row)
    offers = at(all_offers, 0)
    count = score_choices(obs, offers, weights[0], out)
    if count:
        return _action_of(offers, out.candidate[_pick(offers, out, count, temperature, sampler[0])[0]])
    return _lowest_legal(obs)


@compiled
def _list_choices(
    batch: DeliveryObs, all_offers: Offers, weights: Array, out: Choices, inputs: Array, actions: Array
) -> None:
    for row in range(len(actions)):
        offers = at(all_offers, row)
        count = score_choices(at(batch, row), offers, weights, out)
        if count == 0:
            actions[row, len(offers.candidates)] = CLOSE
        for place, candidate in enumerate(out.candidate[:count]):
            actions[row, candidate] = _action_of(offers, candidate)
            for index in range(out.inputs.shape[1]):
                inputs[row, candidate, index] = out.inputs[place, index]


def open_choices(obs: DeliveryObs, offers: Offers) -> tuple[Array, Array]:
    """By row and candidate: the inputs of its choice, and its action, or −1 where it is no choice now."""
    count, size, _ = obs.rates.shape
    scratch = blank_choices(size)
    inputs = np.zeros((count, *scratch.inputs.shape), np.float32)
    actions = np.full(inputs.shape[:2], -1)
    _list_choices(obs, offers, inputs[0].copy(), scratch, inputs, actions)
    return inputs, actions


@inlined
def _note(out: Choices, count: int, decided: tuple[int, int, float], sampler: Record, played: Played) -> None:
    """Each option has one term."""
    decision = played.decisions[sampler.decisions]
    decision.turn, decision.chosen, decision.log_prob = decided
    decision.first = sampler.options
    decision.count = count
    for place in range(count):
        term = sampler.terms + place
        played.option[term] = sampler.options + place
        played.candidate[term] = out.candidate[place]
        for index in range(out.inputs.shape[1]):
            played.inputs[term, index] = out.inputs[place, index]
    sampler.decisions += 1
    sampler.options += count
    sampler.terms += count


@compiled
def sample_each(
    batch: DeliveryObs,
    places: Array,
    scored: tuple[Offers, Array],
    out: Choices,
    samplers: Array,
    played: Played,
    actions: Array,
) -> None:
    """Draw an action for each row, and note the choices. `places` says which of the scored pairings each row has."""
    all_offers, weights = scored
    sampler = samplers[0]
    for row, place in enumerate(places):
        obs = at(batch, row)
        offers = at(all_offers, place)
        count = score_choices(obs, offers, weights[place], out)
        if count == 0:
            actions[row] = _lowest_legal(obs)
            continue
        chosen, log_prob = _pick(offers, out, count, 1.0, sampler)
        actions[row] = _action_of(offers, out.candidate[chosen])
        if count > 1:
            _note(out, count, (place, chosen, log_prob), sampler, played)


@compiled
def fill_pairings(
    envs: tuple[EnvState, PieceObservation, DeliveryObs],
    rows: Array,
    scored: tuple[Offers, Array],
    temperatures: Array,
    out: Choices,
    samplers: Array,
) -> None:
    """Step these rows of a batch through one pairing each."""
    batch, piece_obs, all_obs = envs
    all_offers, weights = scored
    for place, row in enumerate(rows):
        obs = at(all_obs, row)
        offers = at(all_offers, place)
        frame = batch.state.frame[row]
        pairing = frame.pairings
        while frame.pairings == pairing and not frame.done:
            action = CLOSE
            count = score_choices(obs, offers, weights[place], out)
            if count:
                chosen, _ = _pick(offers, out, count, temperatures[row], samplers[0])
                action = _action_of(offers, out.candidate[chosen])
            step_one(batch, piece_obs, row, action)
