"""The three schemes of Niu et al. Algorithm 1, which picks the paths, is `mmwave_gym.select_paths`."""

from collections.abc import Callable
from itertools import pairwise

from mmwave_gym import Cell, Schedule, select_paths
from mmwave_gym.cell import Link
from mmwave_gym.paths import AP, rescue_links

from .draft import Draft


def pcds(cell: Cell, demand: int, max_hops: int | None = 4) -> Schedule:
    """Algorithm 2: visit the paths by most unscheduled hops, then by heaviest next hop."""
    return _schedule_paths(cell, demand, max_hops, lambda hops_left, weight: (hops_left, weight))


def fdmac_h(cell: Cell, demand: int, max_hops: int | None = 4) -> Schedule:
    """The same paths as PCDS, visited by heaviest next hop alone."""
    return _schedule_paths(cell, demand, max_hops, lambda hops_left, weight: (weight,))


def sbts(cell: Cell, demand: int) -> Schedule:
    """The AP serves the UEs one at a time."""
    ues = range(1, cell.num_nodes)
    rescues = rescue_links(cell, [ue for ue in ues if cell.rates[AP, ue] == 0])
    links = [(AP, ue) for ue in ues if cell.rates[AP, ue] > 0] + rescues
    return Schedule.from_links(cell, demand, [[link] for link in links], rescued=len(rescues))


def _schedule_paths(
    cell: Cell, demand: int, max_hops: int | None, priority: Callable[[int, int], tuple[int, ...]]
) -> Schedule:
    draft = Draft(cell, demand)
    routes = select_paths(cell, max_hops)
    unfinished: list[list[Link]] = [list(pairwise(path)) for path in routes.paths]
    while unfinished:
        # The sort is stable, so the oldest of equal paths comes first.
        for hops in sorted(unfinished, key=lambda hops: priority(len(hops), draft.weights.item(hops[0])), reverse=True):
            if draft.admits(*hops[0]):  # lines 11 to 16: no shared node, and every SINR holds
                draft.add(*hops.pop(0))
        draft.close()
        unfinished = [hops for hops in unfinished if hops]
    for link in routes.rescues:
        draft.add(*link)
        draft.close()
    return draft.schedule(rescued=len(routes.rescues))
