"""`LinkScorer`'s inputs, from observations alone. None depends on how the UEs are numbered, or on units."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mmwave_gym.core import observation as column
from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.tables import Array, Record
from mmwave_gym.validation import MAX_PIECES

from . import layout, routes
from .layout import FAST, NEARLY_FAST, NO_LINK, TIERS, Inputs, Seen, Workspace, as_floats, single

_MOST_COST = 40.0
RAW_ONLY = "this network reads raw observations, and these were rescaled; give VecNormalize norm_obs=False"


@inlined
def log_cost(cost: float) -> float:
    return np.log(single(min(max(cost, 0.1), _MOST_COST)))


@inlined
def log_count(count: float) -> float:
    return single(0.5) * np.log(single(1 + count))


@inlined
def begin_neighbours(cost: Array, out: Array) -> None:
    """Fill the neighbourhoods of fast and of slower links, and clear the others."""
    size = len(cost)
    for one in range(size):
        for other in range(size):
            speed = single(1) / min(cost[one, other], cost[other, one])
            fast = speed * single(FAST) >= 1
            linked = speed > single(2 / NO_LINK)
            square = max(speed * speed, single(1e-6))
            out[one, 0, other] = fast
            out[one, 1, other] = square * square if linked and not fast else single(0)
            for further in range(2, out.shape[1]):
                out[one, further, other] = 0


@inlined
def normalise_rows(weights: Array) -> None:
    for row in weights:
        total = single(1e-20)
        for other in range(len(row)):
            total += row[other]
        for other in range(len(row)):
            row[other] /= total


@compiled
def _describe_tiers(work: Workspace, length: float, out: Array) -> None:
    """For each tier of links: whom a node reaches, and who reaches it."""
    node = work.node
    cost = work.cost
    size = len(work.node)
    limits = (FAST, NEARLY_FAST, length * routes.TIE if length > 0 else NO_LINK / 2)
    for tier in range(TIERS):
        limit = single(limits[tier])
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
            share = single(0)
            for rx in range(size):
                need = cover[rx] if cost[tx, rx] <= limit else single(0)
                waiting += need > 0
                uncovered += need == 1
                share += need
            out[tx].tiers[tier, layout.REACHES_WAITING] = log_count(waiting)
            out[tx].tiers[tier, layout.REACHES_UNCOVERED] = log_count(uncovered)
            out[tx].tiers[tier, layout.REACHES_SHARE] = log_count(share)


@compiled
def _describe_nodes(seen: Seen, work: Workspace, length: float, out: Array, common: Record) -> None:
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
        row.strain = seen.nodes[index, column.STRAIN]
        row.relative_subtree = min(node.subtree * (free + 2 * busy) / max(waiting, 1), 8.0) / 2  # to an even share
    _describe_tiers(work, length, out)

    holders = max(free + busy, 1)
    total = holders + busy + waiting
    doublings = math.log2(total / holders)
    doublings_after = math.log2(total / (holders + busy))
    links_needed = total / 2.0 ** (math.ceil(doublings - 1e-9) - 1) - holders - busy  # to lose no doubling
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
    common.fits_every_route = length * routes.TIE >= worst
    common.interference = seen.frame[column.INTERFERENCE]
    common.widest_gap = widest
    common.beamwidth = seen.frame[column.INTERFERENCE] * math.sqrt(seen.frame[column.BEAMWIDTH]) * 2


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
def _describe_links(seen: Seen, work: Workspace, kept: int, length: float, out: Array) -> None:
    node = work.node
    for link in range(kept):
        tx = work.ends[link, 0]
        rx = work.ends[link, 1]
        row = out[link]
        cost = work.cost[tx, rx]
        shared = 0
        for other in range(len(node)):
            shared += (work.cover[0, other] > 0) & (max(work.cost[tx, other], work.cost[rx, other]) <= FAST)
        lengthens = cost > length * routes.TIE
        row.cost = log_cost(cost)
        row.speed = min(1.0 / cost, 2.0)
        row.lengthens = lengthens
        row.added_length = lengthens * log_count(min(max(cost - length, 0.0), _MOST_COST)) * 2
        row.fullness = min(cost / max(length, 1e-6), 1.0)
        row.distance = work.distance[tx, rx] * 2
        row.strain = seen.strain[tx, rx]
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
def _describe_batch(batch: Seen, work: Workspace, out: Inputs) -> int:
    links = 0
    for row in range(len(batch.frame)):
        seen = Seen(batch.action_mask[row], batch.rates[row], batch.strain[row], batch.nodes[row], batch.frame[row])
        unit = routes.read_costs(seen, work)
        length = seen.frame[column.LENGTH] / unit
        routes.read_nodes(seen, work)
        routes.read_routes(work)
        kept = routes.keep_links(seen, work, length)
        _describe_nodes(seen, work, length, out.nodes[row], out.common[row])
        _describe_neighbours(work, kept, length, out.neighbours[row])
        _describe_links(seen, work, kept, length, out.links[links:])
        if seen.frame[column.INTERFERENCE]:
            _describe_clashes(work, kept, routes.estimate_beams(seen, work, kept), length, out.links[links:])
        for link in range(kept):
            index = out.link_index[links + link]
            index[0] = row
            index[1] = work.ends[link, 0]
            index[2] = work.ends[link, 1]
        links += kept
        out.may_close[row] = seen.action_mask[0, 0] or kept == 0
        out.critic[row].queue = seen.frame[column.QUEUE]
        out.critic[row].clock = seen.frame[column.CLOCK]
        out.unit[row] = unit
    return links


def checked_parts(obs: Mapping[str, Any], names: tuple[str, ...]) -> list[Array]:
    """These parts of a batch of observations, in the shapes and types that compiled code relies on."""
    if not isinstance(obs, Mapping) or not obs.keys() >= set(names):
        raise ValueError(f"obs must be an observation: a dict of {', '.join(names)}")
    count, size = (*np.shape(obs["rates"]), 0, 0)[:2]
    square = (size, size)
    by_piece = (size, min(max((*np.shape(obs.get("held", ())), 0, 0, 0)[2], 1), MAX_PIECES))
    floats: dict[str, tuple[int, ...]] = {
        "rates": square,
        "strain": square,
        "path_gain": square,
        "directions": (size * size, 3),
    }
    floats |= {"nodes": (size, column.NODE_COLUMNS), "frame": (column.FRAME_COLUMNS,), "setup": (column.SETUP_COLUMNS,)}
    flags = {
        "action_mask": (size * size,),
        "measured": square,
        "held": by_piece,
        "incoming": by_piece,
        "audience": (size,),
    }
    parts = []
    for name in names:
        array = np.asarray(obs[name])
        shape = (count, *(floats.get(name) or flags[name]))
        if array.shape != shape or size < 2:
            raise ValueError(f"obs[{name!r}] must have shape {shape}, as a batch; got {array.shape}")
        if name == "rates" and not (
            array.size == 0 or (array.min() >= 0 and array.max() <= 1.001 and array[0, 0, 0] == 0)
        ):
            raise ValueError(RAW_ONLY)
        kind = np.float32 if name in floats else np.int8
        ready = array.dtype == kind and array.flags.c_contiguous and array.flags.writeable
        parts.append(array if ready else np.array(array, kind, order="C"))
    return parts


def describe(obs: Mapping[str, Any]) -> Inputs:
    """The inputs for a batch of observations."""
    mask, rates, *rest = checked_parts(obs, Seen._fields)
    batch = Seen(mask.reshape(rates.shape), rates, *rest)
    count, size, _ = rates.shape
    out = layout.blank_inputs(count, size)
    links = _describe_batch(batch, layout.blank_workspace(size), out)
    nodes, common, kept, critic = map(as_floats, (out.nodes, out.common, out.links[:links], out.critic))
    return Inputs(nodes, common, out.neighbours, kept, out.link_index[:links], out.may_close, critic, out.unit)
