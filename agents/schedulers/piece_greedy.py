"""One pairing of `rarest-first`: score the links, fill the pairing once for each length, and keep the best filling."""

import math
from typing import NamedTuple

import numpy as np

from mmwave_gym.basics.kinds import Array
from mmwave_gym.cells.measuring import distances_m
from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.pairing.rules import fits, join
from mmwave_gym.core.pieces.rules import count_pieces, news, rarest_piece, weight
from mmwave_gym.core.pieces.state import HOP, PIECE_BITS, FrameState, beams_of
from mmwave_gym.core.randomness import uniform
from mmwave_gym.core.records import Record, record
from mmwave_gym.core.tables import blank, table

from .draft import Draft, add_link, close_pairing
from .problem import NEVER
from .sorting import sort_falling

SENDERS_KEPT = 8  # for each receiver
LENGTH_STEP = 1.07  # a longer limit is tried only if it is this much longer
FAST = 1.1  # a fast link weighs at most this many times the typical UE's best

# The weights of a link's score, which orders the links, and of its worth, which picks among the fillings.
TUNING = record(
    **dict.fromkeys(
        (
            *("lag", "sender_lag", "rarity", "choice", "spread", "cost", "strain", "outsider"),
            *("receiver_partners", "sender_partners", "receiver_offers", "sender_offers", "receiver_cost"),
            *("unmeasured", "unmeasured_metres", "unmeasured_strain", "caution"),
            *("worth_lag", "worth_work", "worth_rarity", "worth_spread", "worth_cost", "worth_wait"),
            *("worth_outsider", "worth_risk", "finishing"),
        ),
        "f8",
    )
)
_RUN = record(stream="u8", noise="f8", revision="i8", typical="f8", candidates="i8", risk="f8")
_NODE = record(least_cost="f8", partners="f8", lag="f8", work="f8", offers_in="f8", offers_out="f8", busy="?")
_CANDIDATE = record(tx="i8", rx="i8", slots="i8", wait="f8", worth="f8", risk="f8")


class PieceGreedy(NamedTuple):
    run: Array = table(_RUN, 1)
    tuning: Array = table(TUNING, 1)
    distances_m: Array = table(np.float64, "nodes", "nodes")  # only where a path is in doubt
    slots: Array = table(np.int64, "nodes", "nodes")  # with rows receiving
    sources: Array = table(np.int64, "nodes", "nodes")  # for each receiver, all nodes, the strongest sender first
    nodes: Array = table(_NODE, "nodes")
    candidates: Array = table(_CANDIDATE, "candidates")
    scores: Array = table(np.float64, "candidates")
    order: Array = table(np.int64, "candidates")  # the best first
    trial: Array = table(HOP, "nodes")
    chosen: Array = table(np.int64, "nodes")  # the candidates in the trial pairing


def piece_greedy_for(draft: Draft, tuning: Array, seed: int) -> PieceGreedy:
    size = draft.cell.num_nodes
    greedy = blank(PieceGreedy, None, {"nodes": size, "candidates": SENDERS_KEPT * size})
    greedy.run["stream"] = seed
    greedy.run["revision"] = -1
    if draft.measured is not None and (places := draft.cell.positions) is not None:
        greedy.distances_m[:] = distances_m(places)
    return greedy._replace(tuning=tuning)


@compiled
def _read_cell(state: FrameState, greedy: PieceGreedy) -> None:
    """What changes only with the believed cell."""
    frame = state.frame
    run = greedy.run[0]
    size = len(state.nodes)
    keys = greedy.scores
    for rx in range(size):
        for tx in range(size):
            link = state.links[tx, rx]
            greedy.slots[rx, tx] = frame.switch_slots + weight(frame.piece_packets, link.rate) if link.rate else NEVER
            greedy.sources[rx, tx] = tx
            keys[tx] = -greedy.slots[rx, tx] - link.strain / 2
        sort_falling(greedy.sources[rx], keys)
    linked = 0
    for rx in range(1, size):
        keys[rx] = greedy.slots[rx, greedy.sources[rx, 0]]
        greedy.order[linked] = rx
        linked += keys[rx] < NEVER
    sort_falling(greedy.order[:linked], keys)
    run.typical = keys[greedy.order[linked // 2]]
    run.revision = frame.revision
    for rx, node in enumerate(greedy.nodes):
        node.least_cost = greedy.slots[rx, greedy.sources[rx, 0]] / run.typical
        partners = 0
        for tx in range(size):
            partners += greedy.slots[rx, tx] <= FAST * run.typical
        node.partners = math.log1p(partners)


@inlined
def _read_nodes(state: FrameState, greedy: PieceGreedy) -> None:
    pieces = state.frame.pieces
    audience = 0
    held = 0
    most_work = 1e-9
    for index, node in enumerate(greedy.nodes):
        own = state.nodes[index]
        audience += own.wants
        held += own.wants * own.held
        node.work = own.wants * count_pieces(own.can_get & ~own.holds) * node.least_cost
        node.offers_in = node.offers_out = 0
        most_work = max(most_work, node.work)
    for index, node in enumerate(greedy.nodes):
        own = state.nodes[index]
        node.lag = own.wants * (held / max(audience, 1) - own.held) / math.sqrt(pieces)
        node.work /= most_work


@inlined
def _list_candidates(state: FrameState, greedy: PieceGreedy) -> None:
    run = greedy.run[0]
    count = 0
    for rx, receiver in enumerate(state.nodes):
        first = count
        for tx in greedy.sources[rx, : len(state.nodes) * (receiver.can_get != receiver.holds)]:
            if greedy.slots[rx, tx] == NEVER or count == first + SENDERS_KEPT:
                break
            if news(state.nodes[tx], receiver):
                link = greedy.candidates[count]
                link.tx = tx
                link.rx = rx
                link.slots = greedy.slots[rx, tx]
                link.wait = greedy.candidates[first].slots / run.typical  # the least that this receiver costs now
                share = min(run.typical / link.slots, 1.0) ** 4
                greedy.nodes[rx].offers_in += share
                greedy.nodes[tx].offers_out += share
                count += 1
    run.candidates = count
    for node in greedy.nodes:
        node.offers_in = math.log1p(node.offers_in)
        node.offers_out = math.log1p(node.offers_out)


@inlined
def _spread(state: FrameState, greedy: PieceGreedy, rx: int, piece: int) -> float:
    """How many of the audience the receiver could pass this piece to, over a fast link."""
    count = 0
    for other in greedy.sources[rx]:
        if greedy.slots[rx, other] > max(FAST * greedy.run[0].typical, greedy.slots[rx, greedy.sources[rx, 0]]):
            break
        count += state.nodes[other].wants & (state.nodes[other].holds & PIECE_BITS[piece] == 0)
    return math.log1p(count)


@inlined
def _score(state: FrameState, greedy: PieceGreedy, link: Record) -> float:
    """Gives the link's score, and sets its worth and its risk."""
    by = greedy.tuning[0]
    tx = link.tx
    rx = link.rx
    sender = greedy.nodes[tx]
    receiver = greedy.nodes[rx]
    on_offer = news(state.nodes[tx], state.nodes[rx])
    piece, copies = rarest_piece(state.frame.copies, state.frame.pieces, on_offer)
    rarity = -math.log(copies)
    spread = _spread(state, greedy, rx, piece)
    strain = math.sqrt(state.links[tx, rx].strain)
    outsider = not state.nodes[rx].wants
    receiver_cost = math.log(receiver.least_cost)
    link.risk = 0.0
    if state.frame.hidden and not state.truth[tx, rx].measured:
        link.risk = (
            by.unmeasured + by.unmeasured_metres * greedy.distances_m[tx, rx] / 5 + by.unmeasured_strain * strain
        )
    worth = by.worth_lag * receiver.lag + by.worth_work * receiver.work + by.worth_rarity * rarity
    worth += by.worth_spread * spread + by.worth_cost * receiver_cost + by.worth_wait * math.log(link.wait)
    link.worth = math.exp(min(max(worth + by.worth_outsider * outsider - by.worth_risk * link.risk, -99.0), 99.0))
    score = by.lag * receiver.lag + by.sender_lag * sender.lag + by.rarity * rarity + by.spread * spread
    score += by.choice * count_pieces(on_offer) / state.frame.pieces + by.outsider * outsider
    score += by.cost * math.log(link.slots / greedy.run[0].typical) + by.strain * strain
    score += by.receiver_partners * receiver.partners + by.sender_partners * sender.partners
    score += by.receiver_offers * receiver.offers_in + by.sender_offers * sender.offers_out
    return score + by.receiver_cost * receiver_cost - link.risk


@compiled
def _fill(state: FrameState, greedy: PieceGreedy, limit: int) -> tuple[int, float]:
    """Fill the trial pairing with links of at most `limit` slots. Gives how many it added, and their worth a slot."""
    frame = state.frame
    by = greedy.tuning[0]
    trial = greedy.trial
    beams = beams_of(state)
    fixed = frame.hops - frame.closed_hops
    caution = 1.0 + by.caution**2 * frame.hidden
    count = fixed
    slots = frame.length
    worth = 0.0
    served = 0
    for node in greedy.nodes:
        node.busy = False
    for index in range(fixed):
        trial[index] = state.hops[frame.closed_hops + index]
    for index in greedy.order[: greedy.run[0].candidates]:
        link = greedy.candidates[index]
        sender = greedy.nodes[link.tx]
        receiver = greedy.nodes[link.rx]
        if link.slots > limit or sender.busy or receiver.busy:
            continue
        if fits(beams, trial[:count], link.tx, link.rx, caution):
            join(beams, trial, 0, count, link.tx, link.rx)
            sender.busy = receiver.busy = True
            greedy.chosen[count - fixed] = index
            count += 1
            slots = max(slots, link.slots)
            worth += link.worth
            served += state.nodes[link.rx].wants
    return count - fixed, (worth + fixed) / max(slots, 1) * math.exp(by.finishing * (served + fixed >= frame.missing))


@inlined
def _next_limit(greedy: PieceGreedy, last: int) -> int:
    """The longest weight that is within one step of the shortest one above `last`."""
    shortest = NEVER
    limit = 0
    for link in greedy.candidates[: greedy.run[0].candidates]:
        shortest = min(shortest, link.slots if link.slots > last else NEVER)
    for link in greedy.candidates[: greedy.run[0].candidates]:
        limit = max(limit, link.slots if shortest <= link.slots <= LENGTH_STEP * shortest else 0)
    return limit


@compiled
def send_pairing(state: FrameState, greedy: PieceGreedy) -> None:
    run = greedy.run[0]
    if run.revision != state.frame.revision:
        _read_cell(state, greedy)
    _read_nodes(state, greedy)
    _list_candidates(state, greedy)
    for index in range(run.candidates):
        luck = run.noise * (uniform(run) + uniform(run) - 1.0)
        greedy.scores[index] = _score(state, greedy, greedy.candidates[index]) + luck
        greedy.order[index] = index
    sort_falling(greedy.order[: run.candidates], greedy.scores)
    best_limit = 0
    best_merit = -1.0
    limit = _next_limit(greedy, 0)
    while limit:
        merit = _fill(state, greedy, limit)[1] * math.exp(0.3 * run.noise * uniform(run))
        if merit > best_merit:
            best_limit = limit
            best_merit = merit
        limit = _next_limit(greedy, limit)
    for index in greedy.chosen[: _fill(state, greedy, best_limit)[0]]:
        link = greedy.candidates[index]
        add_link(state, link.tx, link.rx)
        run.risk += max(link.risk, 0.0)
    close_pairing(state)
