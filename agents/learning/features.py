"""The network's inputs, from observations alone. None depends on how the UEs are numbered, or on units."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mmwave_gym.core import observation as column
from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.tables import Array, Observation

from . import survey
from .layout import FAST, NEARLY_FAST, NO_LINK, TIERS, Inputs, Sheet, blank_inputs, blank_sheet, single

_MOST_COST = 40.0
_FIRST_TIER_INPUT, _TIER_INPUTS = 16, 5


@inlined
def _log_cost(cost: float) -> float:
    return np.log(single(min(max(cost, 0.1), _MOST_COST)))


@inlined
def _log_count(count: float) -> float:
    return single(0.5) * np.log(single(1 + count))


@inlined
def _put(row: Array, first: int, values: tuple[float, ...]) -> None:
    for index, value in enumerate(values):
        row[first + index] = value


@compiled
def _describe_tiers(sheet: Sheet, length: float, out: Array) -> None:
    """For each tier of links: whom a node reaches, and who reaches it."""
    node, cost, size = sheet.node, sheet.cost, len(sheet.node)
    limits = (FAST, NEARLY_FAST, length * survey.TIE if length > 0 else NO_LINK / 2)
    for tier in range(TIERS):
        limit, cover, first = single(limits[tier]), sheet.cover[tier], _FIRST_TIER_INPUT + tier * _TIER_INPUTS
        for rx in range(size):
            served = free = 0
            for tx in range(size):
                served += node[tx].served & (cost[tx, rx] <= limit)
                free += node[tx].free & (cost[tx, rx] <= limit)
            cover[rx] = node[rx].waiting / (1 + served)
            _put(out[rx], first, (_log_count(served), _log_count(free)))
        for tx in range(size):
            waiting, uncovered, share = 0, 0, single(0)
            for rx in range(size):
                need = cover[rx] if cost[tx, rx] <= limit else single(0)
                waiting += need > 0
                uncovered += need == 1
                share += need
            _put(out[tx], first + 2, (_log_count(waiting), _log_count(uncovered), _log_count(share)))


@compiled
def _describe_nodes(seen: Observation, sheet: Sheet, length: float, out: Array, common: Array) -> None:
    waiting = free = busy = 0
    farthest = worst = widest = 0.0
    for node in sheet.node:
        waiting, free, busy = waiting + node.waiting, free + node.free, busy + node.sending
        if node.waiting:
            farthest, worst, widest = max(farthest, node.path_cost), max(worst, node.bottleneck), max(widest, node.gap)
    for index, node in enumerate(sheet.node):
        row, waits = out[index], node.waiting
        _put(row, 0, (waits, node.free, node.sending, node.receiving))
        _put(row, 4, (waits * _log_cost(node.least_cost), waits * _log_cost(node.direct_cost)))
        _put(row, 6, (waits * _log_cost(node.path_cost), waits * _log_cost(node.bottleneck)))
        _put(row, 8, (_log_count(node.subtree), _log_count(node.territory), _log_count(node.offers)))
        row[11] = waits * min(node.path_cost / max(farthest, 1e-6), 1.0)
        row[12] = node.gap
        row[13] = waits * node.gap / max(widest, 1e-6)
        row[14] = seen.nodes[index, column.STRAIN]
        row[15] = min(node.subtree * (free + 2 * busy) / max(waiting, 1), 8.0) / 2  # against an even share
    _describe_tiers(sheet, length, out)

    holders = max(free + busy, 1)
    total = holders + busy + waiting
    doublings, doublings_after = math.log2(total / holders), math.log2(total / (holders + busy))
    links_needed = total / 2.0 ** (math.ceil(doublings - 1e-9) - 1) - holders - busy  # to lose no doubling
    _put(common, 0, (_log_count(waiting), _log_count(free), _log_count(busy), _log_count(length)))
    _put(common, 4, (waiting / total, free / holders, doublings / 3, math.ceil(doublings - 1e-9) - doublings))
    _put(common, 8, (math.ceil(doublings_after - 1e-9) - doublings_after, math.ceil(doublings_after - 1e-9) / 3))
    common[10] = min(max(links_needed / max(free, 1), -1.0), 1.5)
    common[11] = links_needed > 0
    _put(common, 12, (_log_cost(max(farthest, 1.0)), _log_cost(max(worst, 1.0))))
    common[14] = length > 0
    common[15] = length * survey.TIE >= worst
    common[16] = seen.frame[column.INTERFERENCE]
    common[17] = seen.frame[column.INTERFERENCE] * math.sqrt(seen.frame[column.BEAMWIDTH]) * 2
    common[18] = widest


@compiled
def _describe_neighbours(sheet: Sheet, kept: int, length: float, out: Array) -> None:
    size = len(sheet.node)
    for one in range(size):
        for other in range(size):
            speed = single(1) / min(sheet.cost[one, other], sheet.cost[other, one])
            fast, linked = speed * single(FAST) >= 1, speed > single(2 / NO_LINK)
            square = max(speed * speed, single(1e-6))
            out[one, 0, other] = fast
            out[one, 1, other] = square * square if linked and not fast else single(0)
            out[one, 2, other] = 0
    for link in range(kept):
        tx, rx = sheet.ends[link, 0], sheet.ends[link, 1]
        out[tx, 2, rx] = out[rx, 2, tx] = max(survey.appeal(sheet.cost[tx, rx], length), 1e-12)
    for one in range(size):
        for row in out[one]:
            total = single(1e-20)
            for other in range(size):
                total += row[other]
            for other in range(size):
                row[other] /= total


@compiled
def _describe_links(seen: Observation, sheet: Sheet, kept: int, length: float, out: Array) -> None:
    node = sheet.node
    for link in range(kept):
        tx, rx, row = sheet.ends[link, 0], sheet.ends[link, 1], out[link]
        cost = sheet.cost[tx, rx]
        shared = 0
        for other in range(len(node)):
            shared += (sheet.cover[0, other] > 0) & (max(sheet.cost[tx, other], sheet.cost[rx, other]) <= FAST)
        lengthens = cost > length * survey.TIE
        row[0], row[1] = _log_cost(cost), min(1.0 / cost, 2.0)
        row[2], row[3] = lengthens, lengthens * _log_count(min(max(cost - length, 0.0), _MOST_COST)) * 2
        row[4] = min(cost / max(length, 1e-6), 1.0)
        row[5], row[6] = sheet.distance[tx, rx] * 2, seen.strain[tx, rx]
        row[7] = _log_count(shared)
        row[8] = _log_cost(cost / node[rx].least_cost)
        row[9] = (node[rx].gap + 1e-3) / (sheet.distance[tx, rx] + 1e-3)
        row[10:] = 0


@compiled
def _describe_clashes(sheet: Sheet, kept: int, listed: int, length: float, out: Array) -> None:
    """How many other choices a link would rule out, and what it would cost the open links."""
    for link in range(listed):
        tx, rx = sheet.ends[link, 0], sheet.ends[link, 1]
        wanted = survey.appeal(sheet.cost[tx, rx], length)
        for_sender, for_receiver = wanted / max(sheet.node[tx].offers, 1), wanted / max(sheet.node[rx].offers, 1)
        for rival in range(min(link, kept)):
            source, target = sheet.ends[rival, 0], sheet.ends[rival, 1]
            dealt = sheet.spill[link, target] * sheet.pickup[rival, tx]
            taken = sheet.spill[rival, rx] * sheet.pickup[link, source]
            if link >= kept:
                out[rival, 13] += min(dealt, 1)
                out[rival, 14] += min(taken, 1)
            elif source != tx and target != rx and max(dealt, taken) > 0.5:
                clash = min(max(dealt, taken), 1)
                rival_wanted = clash * survey.appeal(sheet.cost[source, target], length)
                out[link, 10] += rival_wanted / max(sheet.node[source].offers, 1)
                out[link, 11] += rival_wanted / max(sheet.node[target].offers, 1)
                out[rival, 10] += clash * for_sender
                out[rival, 11] += clash * for_receiver
    free = 0
    for node in sheet.node:
        free += node.free
    for row in out[:kept]:
        row[12] = 2 * row[10] / max(free - 1, 1)
        row[10], row[11] = 2 * _log_count(row[10]), 2 * _log_count(row[11])
        row[13], row[14] = min(row[13], 2), min(row[14], 2)


@compiled
def _describe_batch(batch: Observation, sheet: Sheet, out: Inputs) -> int:
    links = 0
    for row in range(len(batch.frame)):
        seen = Observation(
            batch.action_mask[row], batch.rates[row], batch.strain[row], batch.nodes[row], batch.frame[row]
        )
        unit = survey.read_costs(seen, sheet)
        length = seen.frame[column.LENGTH] / unit
        survey.read_nodes(seen, sheet)
        survey.read_routes(sheet)
        kept = survey.keep_links(seen, sheet, length)
        _describe_nodes(seen, sheet, length, out.nodes[row], out.common[row])
        _describe_neighbours(sheet, kept, length, out.neighbours[row])
        _describe_links(seen, sheet, kept, length, out.links[links:])
        if seen.frame[column.INTERFERENCE]:
            _describe_clashes(sheet, kept, survey.estimate_beams(seen, sheet, kept), length, out.links[links:])
        for link in range(kept):
            index = out.link_index[links + link]
            index[0], index[1], index[2] = row, sheet.ends[link, 0], sheet.ends[link, 1]
        links += kept
        out.may_close[row] = seen.action_mask[0, 0] or kept == 0
        out.critic[row, 0], out.critic[row, 1] = seen.frame[column.QUEUE], seen.frame[column.CLOCK]
        out.unit[row] = unit
    return links


def _checked(obs: Mapping[str, Any]) -> Observation:
    if not isinstance(obs, Mapping) or not obs.keys() >= set(Observation._fields):
        raise ValueError(f"obs must be an observation: a dict of {', '.join(Observation._fields)}")
    arrays = {key: np.asarray(obs[key]) for key in Observation._fields}
    count, size = (*arrays["rates"].shape, 0, 0)[:2]
    shapes = ((size * size,), (size, size), (size, size), (size, column.NODE_COLUMNS), (column.FRAME_COLUMNS,))
    for (key, array), shape in zip(arrays.items(), shapes, strict=True):
        if array.shape != (count, *shape) or size < 2:
            raise ValueError(f"obs[{key!r}] must have shape {(count, *shape)}, as a batch; got {array.shape}")
    mask = np.require(arrays.pop("action_mask"), np.int8, ["C", "W"]).reshape(count, size, size)
    return Observation(mask, *(np.require(array, np.float32, ["C", "W"]) for array in arrays.values()))


def describe(obs: Mapping[str, Any]) -> Inputs:
    """The inputs for a batch of observations."""
    batch = _checked(obs)
    count, size, _ = batch.rates.shape
    out = blank_inputs(count, size)
    links = _describe_batch(batch, blank_sheet(size), out)
    return out._replace(links=out.links[:links], link_index=out.link_index[:links])
