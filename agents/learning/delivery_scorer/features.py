"""`DeliveryScorer`'s inputs, from observations alone. They describe the cell as the open pairing began."""

import math

import numpy as np

from mmwave_gym.basics.kinds import Array
from mmwave_gym.basics.validation import MAX_PIECES
from mmwave_gym.core import observation as column
from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.pieces.rules import count_pieces, news, rarest_piece
from mmwave_gym.core.pieces.state import PIECE_BITS, Observation, PieceObservation
from mmwave_gym.core.records import Record, index_of
from mmwave_gym.core.tables import at, blank

from ..input_parts import (
    FAST,
    NEARLY_FAST,
    NO_LINK,
    TIE,
    as_floats,
    begin_neighbours,
    checked_parts,
    float32,
    length_of_axis,
    log_cost,
    log_count,
    normalise_rows,
    unscaled_count,
    with_keys,
)
from . import candidates as reader
from . import layout
from .layout import SENDERS_KEPT, DeliveryObs, Inputs, Offers, Workspace

PAIRINGS_A_SHARE = 1.4  # a frame takes about this many times what its pieces would, if every node were always busy


@inlined
def fewest_copies(copies: Array, count: int, pieces: int) -> int:
    """The copies of the rarest piece of a set."""
    return max(rarest_piece(copies, count, pieces)[1], 1)


@compiled
def _describe_tiers(offers: Offers, pieces: int, out: Array) -> None:
    node = offers.node
    for tier, limit in enumerate((FAST, NEARLY_FAST)):
        for rx, receiver in enumerate(node):
            partners = suppliers = 0
            for tx, sender in enumerate(node):
                near = offers.cost[tx, rx] <= limit
                partners += near
                suppliers += near & (news(sender, receiver) != 0)
            receiver.suppliers = suppliers
            out[rx].tiers[tier, layout.PARTNERS] = log_count(partners)
            out[rx].tiers[tier, layout.COULD_BRING] = log_count(suppliers)
        for tx, sender in enumerate(node):
            takers = 0
            to_give = 0
            sole = 0.0
            waiting = 0.0
            for rx, receiver in enumerate(node):
                if offers.cost[tx, rx] <= limit and receiver.wants:
                    count = count_pieces(news(sender, receiver))
                    takers += count > 0
                    to_give += count
                    waiting += 1 - receiver.held / pieces
                    sole += (receiver.held < pieces) / (receiver.suppliers + (count == 0))
            tiers = out[tx].tiers
            tiers[tier, layout.COULD_TAKE] = log_count(takers)
            tiers[tier, layout.PIECES_TO_GIVE] = log_count(to_give)
            tiers[tier, layout.SOLE_SUPPLY] = log_count(sole)
            tiers[tier, layout.WAITING_NEAR] = log_count(waiting)


@compiled
def _describe_nodes(obs: DeliveryObs, offers: Offers, work: Workspace, out: Array, common: Record) -> float:
    """Gives a guess at the cost that is left."""
    size = len(offers.node)
    pieces = obs.held.shape[1]
    copies = offers.cell[0].copies
    audience = missing = waiting = started = full = unmeasured = unspread = 0
    most_work = total_work = farthest = worst = 0.0
    for node in offers.node:
        waits = node.wants and node.held < pieces and node.least_cost < NO_LINK
        node.work = waits * (pieces - node.held) * node.least_cost
        audience += node.wants
        waiting += waits
        missing += waits * (pieces - node.held)
        started += node.held > 0
        full += node.held == pieces
        most_work = max(most_work, node.work)
        total_work += node.work
        if waits and node.settled:
            farthest = max(farthest, node.path_cost)
            worst = max(worst, node.bottleneck)
    for piece in range(pieces):
        unspread += copies[piece] <= full
    for index, node in enumerate(offers.node):
        row = out[index]
        waits = node.work > 0
        lacks = node.held < pieces
        row.waits = waits
        row.empty = node.held == 0
        row.full = not lacks
        row.held = node.held / pieces
        row.lag = node.wants * min(max((pieces - node.held - missing / max(audience, 1)) / math.sqrt(pieces), -3), 3)
        row.missing = log_count(pieces - node.held)
        row.least_cost = log_cost(node.least_cost)
        row.direct_cost = log_cost(node.direct_cost or 1.0)
        row.stranded = lacks and node.direct_cost == 0
        row.work = log_count(node.work)
        row.relative_work = node.work / max(most_work, 1e-6)
        row.rarest_held = 1 / fewest_copies(copies, pieces, node.holds)
        row.rarest_lacked = 1 / fewest_copies(copies, pieces, ~node.holds)
        unique = measured = blocked = 0
        for piece in range(pieces):
            unique += (copies[piece] <= full + lacks) & (obs.held[index, piece] != 0)
        gap = float32(30)
        for other in range(size):
            measured += obs.measured[other, index] != 0
            blocked += work.blocked[other, index]
            gap = min(gap, work.distance[other, index]) if offers.node[other].held > node.held else gap
        unmeasured += max(size - 1 - measured, 0)
        row.unique_held = unique / pieces
        row.gap = lacks * min(gap / offers.cell[0].metres, 2)
        row.measured = min(measured / (size - 1), 1)
        row.blocked = blocked / (measured + 1)
        row.path_cost = lacks * log_cost(node.path_cost)
        row.bottleneck = lacks * log_cost(node.bottleneck)
        row.relative_path_cost = min(node.path_cost / max(farthest, 1e-6), 1.0)
        row.subtree = log_count(node.subtree)
        row.relative_subtree = node.subtree * pieces / max(missing, 1)
    _describe_tiers(offers, pieces, out)

    doublings = math.log2(max((full + waiting) / max(started, 1), 1.0))
    shared_work = total_work / (size // 2)
    common.size = log_count(size)
    common.pieces = log_count(pieces)
    common.missing = log_count(missing / (size // 2))
    common.done_share = 1 - missing / max(audience * pieces, 1)
    common.waiting = log_count(waiting)
    common.started_share = started / size
    common.full_share = full / size
    common.audience_share = audience / (size - 1)
    common.doublings = doublings / 3
    common.spare_doubling = math.ceil(doublings - 1e-9) - doublings
    common.most_work = log_count(most_work)
    common.work_balance = log_cost(most_work / max(shared_work, 1e-6))
    common.farthest = log_cost(max(farthest, 1.0))
    common.worst_bottleneck = log_cost(max(worst, 1.0))
    common.unspread = unspread / pieces
    common.even = size % 2 == 0
    common.switch = _switch_share(obs, offers)
    common.interference = obs.frame[column.INTERFERENCE]
    common.beamwidth = obs.frame[column.INTERFERENCE] * math.sqrt(obs.frame[column.BEAMWIDTH]) * 2
    common.unmeasured = unmeasured / (size * (size - 1))
    common.in_doubt = unmeasured > 0
    common.extent = (unmeasured > 0) * obs.frame[column.EXTENT]
    return max(PAIRINGS_A_SHARE * shared_work, most_work) + doublings + farthest / 2


@inlined
def _switch_share(obs: DeliveryObs, offers: Offers) -> float:
    """Of a typical pairing, the share that turning the beams takes."""
    return unscaled_count(obs.setup[column.SWITCH]) / offers.cell[0].unit


@compiled
def _describe_neighbours(offers: Offers, out: Array, nodes: Array) -> None:
    size = len(offers.node)
    begin_neighbours(offers.cost, out)
    for link in offers.candidates:
        if link.cost:
            appeal = max(min(1 / link.cost, 1.0) ** 4, 1e-12)
            out[link.rx, 2, link.tx] = out[link.tx, 3, link.rx] = appeal
            nodes[link.rx].offers_in += appeal
            nodes[link.tx].offers_out += appeal
    for one in range(size):
        nodes[one].offers_in = log_count(nodes[one].offers_in)
        nodes[one].offers_out = log_count(nodes[one].offers_out)
        normalise_rows(out[one])


@inlined
def _describe_doubt(obs: DeliveryObs, work: Workspace, tx: int, rx: int, row: Record) -> None:
    """How near an unmeasured path runs to ones that were found blocked, or clear."""
    metres = work.distance[tx, rx]
    row.unmeasured = 1
    row.unmeasured_metres = min(metres / 5, 4)
    row.unmeasured_strain = math.sqrt(obs.strain[tx, rx])
    for end, far in ((tx, rx), (rx, tx)):
        for other in range(len(work.distance)):
            if obs.measured[end, other] and other != end:
                cosine = float32(0)
                for axis in range(3):
                    cosine += work.direction[axis, end, far] * work.direction[axis, end, other]
                reach = min(work.distance[end, other], metres)
                closeness = (cosine > 0) / (1 + 4 * (1 - cosine) * reach * reach) ** 2
                if work.blocked[end, other]:
                    row.near_blocked = max(row.near_blocked, closeness * reach / max(work.distance[end, other], 1e-3))
                else:
                    row.near_clear = max(row.near_clear, closeness * reach / max(metres, 1e-3))


@compiled
def _describe_links(obs: DeliveryObs, offers: Offers, work: Workspace, out: Array, senders: Array) -> None:
    node = offers.node
    size = len(offers.node)
    pieces = obs.held.shape[1]
    copies = offers.cell[0].copies
    wanting = 0
    best_yield = 1e-9
    fitting = work.row[0]
    for entry in node:
        wanting += entry.direct_cost > 0
    for number, link in enumerate(offers.candidates):
        fitting[number] = link.cost or np.inf
    for number, link in enumerate(offers.candidates):
        if not link.cost:
            continue
        tx = link.tx
        rx = link.rx
        row = out[rx, number % SENDERS_KEPT]
        senders[rx, number % SENDERS_KEPT] = tx
        piece, held_by = rarest_piece(copies, pieces, link.news)
        spread = new_ground = covered = clashes = 0
        limit = float32(link.cost * TIE)
        near = max(FAST, node[rx].least_cost * TIE)
        for other, entry in enumerate(node):
            lacks = entry.wants & (entry.holds & PIECE_BITS[piece] == 0) & (offers.cost[rx, other] <= near)
            spread += lacks
            new_ground += lacks & (offers.cost[tx, other] > near)
            covered += (entry.direct_cost > 0) & (entry.direct_cost <= limit)
        rivals = offers.clashes[number]
        for rival in range(len(rivals)):
            clashes += rivals[index_of(rival)] & (fitting[index_of(rival)] <= limit)
        row.cost = log_cost(link.cost)
        row.speed = min(1 / link.cost, 2.0)
        row.rank = number % SENDERS_KEPT / 3
        row.over_least = log_cost(link.cost / node[rx].least_cost)
        row.over_direct = log_cost(link.cost / node[rx].direct_cost)
        row.strain = obs.strain[tx, rx]
        row.margin = log_cost(1 / max(obs.strain[tx, rx], 1e-3) / 10) / 2
        row.copies = held_by / size
        row.rarity = 1 / held_by
        row.news = log_count(count_pieces(link.news))
        row.returns = log_count(count_pieces(news(node[rx], node[tx])))
        row.spread = log_count(spread)
        row.new_ground = log_count(new_ground)
        row.clashes = log_count(clashes)
        row.level_coverage = covered / wanting
        row.level_yield = covered / link.cost
        row.on_route = min((node[tx].path_cost + link.cost) / max(node[rx].path_cost, 1e-6), 3.0) - 1
        row.distance = min(work.distance[tx, rx] / offers.cell[0].metres, 3) * 2
        best_yield = max(best_yield, row.level_yield)
        if link.unmeasured:
            _describe_doubt(obs, work, tx, rx, row)
    for rows in out:
        for row in rows:
            row.level_yield /= best_yield


@compiled
def _describe_batch(batch: DeliveryObs, rows: Array, work: Workspace, all_offers: Offers, out: Inputs) -> None:
    for place, row in enumerate(rows):
        obs = at(batch, row)
        offers = at(all_offers, place)
        reader.read_costs(obs, offers)
        reader.read_nodes(obs, offers, work)
        reader.read_routes(offers, obs.held.shape[1])
        reader.list_candidates(obs, offers)
        reader.estimate_clashes(obs, offers, work)
        left = _describe_nodes(obs, offers, work, out.nodes[place], out.common[place])
        _describe_neighbours(offers, out.neighbours[place], out.nodes[place])
        _describe_links(obs, offers, work, out.links[place], out.senders[place])
        unit = offers.cell[0].unit / max(unscaled_count(obs.frame[column.DEMAND]), 1.0)
        out.guess[place, 0] = left * unit
        out.guess[place, 1] = unit


def as_observation(given: object) -> DeliveryObs:
    obs = with_keys(given, DeliveryObs._fields)
    pieces = min(max(length_of_axis(obs["held"], 2), 1), MAX_PIECES)
    return DeliveryObs(*checked_parts(obs, DeliveryObs._fields, (Observation, PieceObservation), pieces=pieces))


def describe_pairings(obs: DeliveryObs, rows: Array) -> tuple[Inputs, Offers]:
    """For these rows of a batch of observations."""
    size = obs.rates.shape[1]
    lengths = {"nodes": size, "candidates": SENDERS_KEPT * size}
    offers = blank(Offers, len(rows), lengths)
    out = blank(Inputs, len(rows), lengths)
    _describe_batch(obs, rows, blank(Workspace, None, lengths), offers, out)
    return out._replace(nodes=as_floats(out.nodes), common=as_floats(out.common), links=as_floats(out.links)), offers
