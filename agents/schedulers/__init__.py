"""Schedulers: plain functions `f(cell, demand) -> Schedule`."""

from .bound import lower_bound
from .milp import milp
from .optimal import optimal
from .paper import fdmac_h, pcds, sbts
from .tree_greedy import tree_greedy

__all__ = ["fdmac_h", "lower_bound", "milp", "optimal", "pcds", "sbts", "tree_greedy"]
