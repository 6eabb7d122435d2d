"""Algorithm 1 of Niu et al.: which node each UE downloads from."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..basics.validation import whole
from ..cells.cell import Cell, Link

AP = 0


class Routes(NamedTuple):
    paths: list[list[int]]  # each from the AP, oldest first
    rescues: list[Link]  # for the reachable UEs that no path takes in, in the order served

    @property
    def links(self) -> list[Link]:
        return [hop for path in self.paths for hop in pairwise(path)] + self.rescues


def checked_max_hops(max_hops: int | None) -> int | None:
    return None if max_hops is None else whole("max_hops (or None, for no limit)", max_hops, 1)


def select_paths(cell: Cell, max_hops: int | None = 4) -> Routes:
    """Choose whom each UE downloads from, by the paper's Algorithm 1. A UE relays at most once.

    Args:
        cell: The cell.
        max_hops: The most links in a path. None is no limit.

    Returns:
        `paths`, which are chains of nodes from the AP; `rescues`, which are links to any UEs that those leave out;
        and `links`, which are all of them.

    Example:
        >>> select_paths(paper_cell(), max_hops=3).paths
        [[0, 1, 4, 5], [0, 2, 6], [0, 3]]
    """
    hop_limit = checked_max_hops(max_hops) or cell.num_ues
    rates = cell.rates.tolist()
    paths: list[list[int]] = []
    unrouted = list(range(1, cell.num_nodes))

    def connect(path: list[int] | None, ue: int) -> None:
        if path is None:
            paths.append([AP, ue])
        else:
            path.append(ue)
        unrouted.remove(ue)

    while before := len(unrouted):
        # Keyed by the node that would send. `max` keeps the first of equals, which settles the ties.
        ends = dict(sorted((path[-1], path) for path in paths if len(path) - 1 < hop_limit))
        if cell.num_ues - len(unrouted) < len(unrouted):  # lines 5 to 12: the sources choose
            for source in [AP, *ends]:
                ue = max(unrouted, key=rates[source].__getitem__, default=None)
                if ue is not None and rates[source][ue] > 0:
                    connect(ends.get(source), ue)
        else:  # lines 14 to 25: the UEs choose
            for ue in list(unrouted):
                source = max([*ends, AP], key=cell.rates[:, ue].item)
                if rates[source][ue] > 0:
                    connect(ends.pop(source, None), ue)
        if len(unrouted) == before:
            break
    return Routes(paths, rescue_links(cell, unrouted))


def rescue_links(cell: Cell, left_out: Iterable[int]) -> list[Link]:
    """Serve UEs one by one over the fastest link from any holder; then the lowest rx, then the lowest tx."""
    waiting = np.zeros(cell.num_nodes, bool)
    waiting[list(left_out)] = True
    links = []
    while waiting.any():
        offers = cell.rates.T * np.outer(waiting, ~waiting)
        rx, tx = divmod(int(offers.argmax()), cell.num_nodes)
        if offers[rx, tx] == 0:
            break
        links.append((tx, rx))
        waiting[rx] = False
    return links
