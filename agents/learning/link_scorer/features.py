"""`LinkScorer`'s inputs, from observations alone. None depends on how the UEs are numbered, or on units."""

import math

from mmwave_gym.basics.kinds import Array
from mmwave_gym.core import observation as column
from mmwave_gym.core.actions import CLOSE, is_legal
from mmwave_gym.core.jit import compiled
from mmwave_gym.core.pieces.state import Observation
from mmwave_gym.core.records import Record
from mmwave_gym.core.tables import at, blank

from ..input_parts import (
    FAST,
    MOST_COST,
    NEARLY_FAST,
    NO_LINK,
    TIE,
    as_floats,
    begin_neighbours,
    checked_parts,
    float32,
    log_cost,
    log_count,
    normalise_rows,
    with_keys,
)
from . import layout, routes
from .layout import SENDERS_KEPT, TIERS, FrameObs, Inputs, Workspace


@compiled
def _describe_tiers(work: Workspace, length: float, out: Array) -> None:
    """For each tier of links: whom a node reaches, and who reaches it."""
    node = work.node
    cost = work.cost
    size = len(work.node)
    limits = (FAST, NEARLY_FAST, length * TIE if length > 0 else NO_LINK / 2)
    for tier in range(TIERS):
        limit = float32(limits[tier])
        cover = work.cover[tier]
        for rx in range(size):
            served = free = 0
            for tx in range(size):
                served += node[tx].served & (cost[tx, rx] <= limit)
                free += node[tx].free & (cost[tx, rx] <= limit)
            cover[rx] = node[rx].waiting / (1 + served)
            out[rx].tiers[tier, layout.SERVED_REACH_IT] = log_count(served)
            out[rx].tiers[tier, layout.FREE_REACH_IT] = log_count(free)
        for tx in range(size):
            waiting = 0
            uncovered = 0
            share = float32(0)
            for rx in range(size):
                need = cover[rx] if cost[tx, rx] <= limit else float32(0)
                waiting += need > 0
                uncovered += need == 1
                share += need
            out[tx].tiers[tier, layout.REACHES_WAITING] = log_count(waiting)
            out[tx].tiers[tier, layout.REACHES_UNCOVERED] = log_count(uncovered)
            out[tx].tiers[tier, layout.REACHES_SHARE] = log_count(share)


@compiled
def _describe_nodes(obs: FrameObs, work: Workspace, length: float, out: Array, common: Record) -> None:
    waiting = free = busy = 0
    farthest = worst = widest = 0.0
    for node in work.node:
        waiting += node.waiting
        free += node.free
        busy += node.sending
        if node.waiting:
            farthest = max(farthest, node.path_cost)
            worst = max(worst, node.bottleneck)
            widest = max(widest, node.gap)
    for index, node in enumerate(work.node):
        row = out[index]
        waits = node.waiting
        row.waiting = waits
        row.free = node.free
        row.sending = node.sending
        row.receiving = node.receiving
        row.least_cost = waits * log_cost(node.least_cost)
        row.direct_cost = waits * log_cost(node.direct_cost)
        row.path_cost = waits * log_cost(node.path_cost)
        row.bottleneck = waits * log_cost(node.bottleneck)
        row.subtree = log_count(node.subtree)
        row.territory = log_count(node.territory)
        row.offers = log_count(node.offers)
        row.relative_path_cost = waits * min(node.path_cost / max(farthest, 1e-6), 1.0)
        row.relative_gap = waits * node.gap / max(widest, 1e-6)
        row.gap = node.gap
        row.strain = obs.nodes[index, column.STRAIN]
        row.relative_subtree = min(node.subtree * (free + 2 * busy) / max(waiting, 1), 8.0) / 2  # 1/2 is average
    _describe_tiers(work, length, out)

    holders = max(free + busy, 1)
    total = holders + busy + waiting
    doublings = math.log2(total / holders)
    doublings_after = math.log2(total / (holders + busy))
    links_needed = total / 2.0 ** (math.ceil(doublings - 1e-9) - 1) - holders - busy  # to end on time
    common.waiting = log_count(waiting)
    common.free = log_count(free)
    common.busy = log_count(busy)
    common.length = log_count(length)
    common.waiting_share = waiting / total
    common.free_share = free / holders
    common.doublings = doublings / 3
    common.spare_doubling = math.ceil(doublings - 1e-9) - doublings
    common.spare_doubling_after = math.ceil(doublings_after - 1e-9) - doublings_after
    common.whole_doublings_after = math.ceil(doublings_after - 1e-9) / 3
    common.links_needed = min(max(links_needed / max(free, 1), -1.0), 1.5)
    common.needs_links = links_needed > 0
    common.farthest = log_cost(max(farthest, 1.0))
    common.worst_bottleneck = log_cost(max(worst, 1.0))
    common.is_open = length > 0
    common.fits_every_route = length * TIE >= worst
    common.interference = obs.frame[column.INTERFERENCE]
    common.widest_gap = widest
    common.beamwidth = obs.frame[column.INTERFERENCE] * math.sqrt(obs.frame[column.BEAMWIDTH]) * 2


@compiled
def _describe_neighbours(work: Workspace, kept: int, length: float, out: Array) -> None:
    size = len(work.node)
    begin_neighbours(work.cost, out)
    for link in range(kept):
        tx = work.ends[link, 0]
        rx = work.ends[link, 1]
        out[tx, 2, rx] = out[rx, 2, tx] = max(routes.appeal(work.cost[tx, rx], length), 1e-12)
    for one in range(size):
        normalise_rows(out[one])


@compiled
def _describe_links(obs: FrameObs, work: Workspace, kept: int, length: float, out: Array) -> None:
    node = work.node
    for link in range(kept):
        tx = work.ends[link, 0]
        rx = work.ends[link, 1]
        row = out[link]
        cost = work.cost[tx, rx]
        shared = 0
        for other in range(len(node)):
            shared += (work.cover[0, other] > 0) & (max(work.cost[tx, other], work.cost[rx, other]) <= FAST)
        lengthens = cost > length * TIE
        row.cost = log_cost(cost)
        row.speed = min(1.0 / cost, 2.0)
        row.lengthens = lengthens
        row.added_length = lengthens * log_count(min(max(cost - length, 0.0), MOST_COST)) * 2
        row.fullness = min(cost / max(length, 1e-6), 1.0)
        row.distance = work.distance[tx, rx] * 2
        row.strain = obs.strain[tx, rx]
        row.shared_neighbours = log_count(shared)
        row.relative_cost = log_cost(cost / node[rx].least_cost)
        row.nearness = (node[rx].gap + 1e-3) / (work.distance[tx, rx] + 1e-3)
        row.senders_ruled_out = row.receivers_ruled_out = row.share_ruled_out = row.dealt = row.taken = 0


@compiled
def _describe_clashes(work: Workspace, kept: int, listed: int, length: float, out: Array) -> None:
    """How many other choices a link would rule out, and what it would cost the open links."""
    for link in range(listed):
        tx = work.ends[link, 0]
        rx = work.ends[link, 1]
        wanted = routes.appeal(work.cost[tx, rx], length)
        for_sender = wanted / max(work.node[tx].offers, 1)
        for_receiver = wanted / max(work.node[rx].offers, 1)
        for rival in range(min(link, kept)):
            source = work.ends[rival, 0]
            target = work.ends[rival, 1]
            dealt = work.spill[link, target] * work.pickup[rival, tx]
            taken = work.spill[rival, rx] * work.pickup[link, source]
            if link >= kept:
                out[rival].dealt += min(dealt, 1)
                out[rival].taken += min(taken, 1)
            elif source != tx and target != rx and max(dealt, taken) > 0.5:
                clash = min(max(dealt, taken), 1)
                rival_wanted = clash * routes.appeal(work.cost[source, target], length)
                out[link].senders_ruled_out += rival_wanted / max(work.node[source].offers, 1)
                out[link].receivers_ruled_out += rival_wanted / max(work.node[target].offers, 1)
                out[rival].senders_ruled_out += clash * for_sender
                out[rival].receivers_ruled_out += clash * for_receiver
    free = 0
    for node in work.node:
        free += node.free
    for row in out[:kept]:
        row.share_ruled_out = 2 * row.senders_ruled_out / max(free - 1, 1)
        row.senders_ruled_out = 2 * log_count(row.senders_ruled_out)
        row.receivers_ruled_out = 2 * log_count(row.receivers_ruled_out)
        row.dealt = min(row.dealt, 2)
        row.taken = min(row.taken, 2)


@compiled
def _describe_batch(batch: FrameObs, work: Workspace, out: Inputs) -> int:
    links = 0
    for row in range(len(batch.frame)):
        obs = at(batch, row)
        unit = routes.read_costs(obs, work)
        length = obs.frame[column.LENGTH] / unit
        routes.read_nodes(obs, work)
        routes.read_routes(work)
        kept = routes.keep_links(obs, work, length)
        _describe_nodes(obs, work, length, out.nodes[row], out.common[row])
        _describe_neighbours(work, kept, length, out.neighbours[row])
        _describe_links(obs, work, kept, length, out.links[links:])
        if obs.frame[column.INTERFERENCE]:
            _describe_clashes(work, kept, routes.estimate_beams(obs, work, kept), length, out.links[links:])
        for link in range(kept):
            index = out.link_index[links + link]
            index[0] = row
            index[1] = work.ends[link, 0]
            index[2] = work.ends[link, 1]
        links += kept
        out.may_close[row] = is_legal(obs.action_mask, CLOSE) or kept == 0
        out.critic[row].queue = obs.frame[column.QUEUE]
        out.critic[row].clock = obs.frame[column.CLOCK]
        out.unit[row] = unit
    return links


def describe(obs: object) -> Inputs:
    """The inputs for a batch of observations."""
    batch = FrameObs(*checked_parts(with_keys(obs, FrameObs._fields), FrameObs._fields, (Observation,)))
    count, size, _ = batch.rates.shape
    out = blank(Inputs, None, {"cells": count, "nodes": size, "kept_links": count * SENDERS_KEPT * size})
    work = blank(Workspace, None, {"nodes": size, "links": (SENDERS_KEPT + 1) * size})
    links = _describe_batch(batch, work, out)
    return out._replace(
        nodes=as_floats(out.nodes),
        common=as_floats(out.common),
        links=as_floats(out.links[:links]),
        link_index=out.link_index[:links],
        critic=as_floats(out.critic),
    )
