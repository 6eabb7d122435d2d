"""Schedulers: plain functions `f(cell, demand) -> Schedule`, where the demand may be a `Content`."""

from .bound import lower_bound
from .local_search import local_search
from .max_weight import max_weight
from .milp import milp
from .multicast import multicast_slots
from .optimal import optimal
from .paper import fdmac_h, pcds, sbts
from .rarest_first import rarest_first
from .tree_greedy import tree_greedy

__all__ = [
    "fdmac_h",
    "local_search",
    "lower_bound",
    "max_weight",
    "milp",
    "multicast_slots",
    "optimal",
    "pcds",
    "rarest_first",
    "sbts",
    "tree_greedy",
]
