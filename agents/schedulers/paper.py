"""The three schemes of Niu et al. Algorithm 1, which picks the paths, is `mmwave_gym.select_paths`.

Given a `Content`, they send all of it over each hop, and pass over the hops that nobody needs.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from mmwave_gym import Cell, Schedule, select_paths
from mmwave_gym.basics.kinds import Array
from mmwave_gym.cells.cell import Link
from mmwave_gym.cells.content import Demand
from mmwave_gym.schedules.paths import AP

from .draft import Draft


def pcds(cell: Cell, demand: Demand, max_hops: int | None = 4) -> Schedule:
    """The paper's scheduler (Algorithm 2). It visits the paths by most unscheduled hops, and then by heaviest next hop.

    Args:
        cell: The cell.
        demand: A number of packets, or a `Content`.
        max_hops: The most links in a path. None is no limit.

    Returns:
        The schedule.

    Example:
        >>> pcds(paper_cell(), 6).total_slots
        8
    """
    paths = select_paths(cell, max_hops).paths
    return _schedule_paths(Draft(cell, demand), paths, lambda hops_left, weight: (hops_left, weight))


def fdmac_h(cell: Cell, demand: Demand, max_hops: int | None = 4) -> Schedule:
    """The paper's rival scheme. It has the paths of PCDS, and visits them by their heaviest next hop alone.

    Args:
        cell: The cell.
        demand: A number of packets, or a `Content`.
        max_hops: The most links in a path. None is no limit.

    Returns:
        The schedule.

    Example:
        >>> check(paper_cell(), 6, fdmac_h(paper_cell(), 6))
    """
    return _schedule_paths(Draft(cell, demand), select_paths(cell, max_hops).paths, lambda hops_left, weight: (weight,))


def sbts(cell: Cell, demand: Demand) -> Schedule:
    """The paper's serial scheme: the AP serves the UEs one at a time.

    Args:
        cell: The cell.
        demand: A number of packets, or a `Content`.

    Returns:
        The schedule.

    Example:
        >>> sbts(paper_cell(), 6).total_slots
        25
    """
    draft = Draft(cell, demand)
    for ue in np.flatnonzero(cell.rates[AP]).tolist():
        for link in _needed_hops(draft, [AP, ue]):
            draft.add(*link)
            _send_whole_content(draft, [link])
    return _with_rescues(draft)


def _schedule_paths(draft: Draft, paths: list[list[int]], priority: Callable[[int, int], tuple[int, ...]]) -> Schedule:
    unfinished = [_needed_hops(draft, path) for path in paths]
    while unfinished := [hops for hops in unfinished if hops]:
        links = []
        # The sort is stable, so the oldest of equal paths comes first.
        for hops in sorted(unfinished, key=lambda hops: priority(len(hops), draft.weights.item(hops[0])), reverse=True):
            if draft.admits(*hops[0]):  # lines 11 to 16: no shared node, and every SINR holds
                draft.add(*hops[0])
                links.append(hops.pop(0))
        _send_whole_content(draft, links)
    return _with_rescues(draft)


def _needed_hops(draft: Draft, path: list[int]) -> list[Link]:
    """Those that lead to a UE of the audience, with no holder on the way."""
    holds = draft.roles["holds"]
    wants = draft.roles["wants"]
    needed = []
    leads_on = False
    for tx, rx in reversed(list(pairwise(path))):
        if leads_on := not holds[rx] and (wants[rx] or leads_on):
            needed.append((tx, rx))
    return needed[::-1]


def _send_whole_content(draft: Draft, links: list[Link]) -> None:
    """Close the open pairing, which has these links, and repeat it for each further piece."""
    draft.close()
    for _ in range(draft.content.pieces - 1):
        for link in links:
            draft.add(*link)
        draft.close()


def _with_rescues(draft: Draft) -> Schedule:
    rescued = 0
    while not draft.state.frame["done"]:
        draft.add(*(link := rescue_link(draft.cell, draft.state.nodes)))
        _send_whole_content(draft, [link])
        rescued += 1
    return draft.schedule(rescued=rescued)


def rescue_link(cell: Cell, nodes: Array) -> Link:
    """The fastest link that brings the audience a piece, or else a relay; then the lowest rx, then the lowest tx."""
    holds = nodes["holds"]
    offers = np.asarray(cell.rates.T) * (holds & ~holds[:, None] != 0)
    if offers[nodes["wants"]].any():
        offers[~nodes["wants"]] = 0
    rx, tx = divmod(int(offers.argmax()), cell.num_nodes)
    return tx, rx
