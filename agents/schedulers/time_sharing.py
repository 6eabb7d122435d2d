"""A linear program that shares time among links, so that no node is in two and at most n / 2 run.

It ignores interference and the start, so no schedule needs less time than it does.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mmwave_gym.basics.kinds import Array

FLOW_UNITS = 10**6  # scipy's maximum flow takes whole numbers
MOST_ROUNDS = 200


class Shipment(NamedTuple):
    """One content, which must get from its holders to each of the nodes that wait for it."""

    tx: Array  # the links that may carry it
    rx: Array
    speeds: Array  # of each: contents in a unit of time
    holds: Array  # bool (n,)
    waiting: Array  # node numbers
    moves: bool = False  # whether it has one node at each end, so that a balance at each node can replace the cuts


class Sharing(NamedTuple):
    time: float  # 0 if the solver gave nothing
    prices: Array  # (n,): the time that would be saved if each node had a little more of its own
    idle: Array  # (n,): the time in which each node is in no link


def least_time(size: int, shipments: Sequence[Shipment], time_limit_s: float = math.inf) -> Sharing:
    """Each cut between a shipment's holders and a waiting node must carry it. Cuts are added as they prove violated."""
    program = Program(size, shipments, time_limit_s)
    found = Sharing(0.0, np.zeros(size), np.zeros(size))
    for _ in range(MOST_ROUNDS):  # each round's optimum is a bound already
        if not program.solve():
            break
        found = program.sharing()
        if not program.add_violated_cuts():
            break
    return found


class Program:
    """Its variables are each link's time for each shipment, and then the whole time."""

    def __init__(self, size: int, shipments: Sequence[Shipment], time_limit_s: float) -> None:
        import highspy

        self._size = size
        self._shipments = shipments
        self._firsts = np.cumsum([0, *(len(shipment.tx) for shipment in shipments)])
        self._whole_time = int(self._firsts[-1])
        self._solver = highspy.Highs()
        self._optimal = highspy.HighsModelStatus.kOptimal
        self._solver.silent()
        self._solver.setOptionValue("time_limit", time_limit_s)
        variables = self._whole_time + 1
        self._solver.addVars(variables, np.zeros(variables), np.full(variables, np.inf))
        self._solver.changeColCost(self._whole_time, 1)

        tx = np.concatenate([shipment.tx for shipment in shipments])
        rx = np.concatenate([shipment.rx for shipment in shipments])
        for node in range(size):  # these rows come first, for their prices
            self._share(np.flatnonzero((tx == node) | (rx == node)), at_once=1)
        self._share(np.arange(len(tx)), at_once=size // 2)
        for number, shipment in enumerate(shipments):
            if shipment.moves:
                self._add_balances(number)
        for number, shipment in enumerate(shipments):
            for node in () if shipment.moves else shipment.waiting:
                self._add_cut(number, behind=np.arange(size) == node)

    def _share(self, links: Array, at_once: int) -> None:
        factors = np.append(np.ones(len(links)), -at_once)
        self._solver.addRow(-np.inf, 0, len(factors), np.append(links, self._whole_time), factors)

    def _add_balances(self, number: int) -> None:
        """What enters a node leaves it again, but for the one content that stays at the destination."""
        shipment = self._shipments[number]
        for node in np.flatnonzero(~shipment.holds).tolist():
            links = np.flatnonzero((shipment.tx == node) | (shipment.rx == node))
            inflows = np.where(shipment.rx[links] == node, 1, -1) * shipment.speeds[links]
            kept = float(node in shipment.waiting)
            self._solver.addRow(kept, kept, len(links), self._firsts[number] + links, inflows)

    def _add_cut(self, number: int, behind: Array) -> None:
        shipment = self._shipments[number]
        crossing = np.flatnonzero(behind[shipment.rx] & ~behind[shipment.tx])
        self._solver.addRow(1, np.inf, len(crossing), self._firsts[number] + crossing, shipment.speeds[crossing])

    def solve(self) -> bool:
        self._solver.run()
        if self._solver.getModelStatus() != self._optimal:
            return False
        self._times = np.array(self._solver.getSolution().col_value)
        return True

    @property
    def time(self) -> float:
        """The whole time, as last solved."""
        return float(self._times[self._whole_time])

    def sharing(self) -> Sharing:
        solution = self._solver.getSolution()
        nodes = slice(self._size)
        return Sharing(self.time, np.abs(solution.row_dual[nodes]), np.abs(solution.row_value[nodes]))

    def add_violated_cuts(self) -> bool:
        """Gives whether the last solution violated any."""
        copied = [number for number, shipment in enumerate(self._shipments) if not shipment.moves]
        cuts = [(number, behind) for number in copied for behind in self._cuts_violated_by(number)]
        for number, behind in cuts:
            self._add_cut(number, behind)
        return bool(cuts)

    def _cuts_violated_by(self, number: int) -> list[Array]:
        shipment = self._shipments[number]
        times = self._times[self._firsts[number] : self._firsts[number + 1]]
        origin = int(shipment.holds.argmax())
        capacities = np.zeros((self._size, self._size), np.int32)
        capacities[shipment.tx, shipment.rx] = np.minimum(times * shipment.speeds, 2) * FLOW_UNITS
        capacities[origin, shipment.holds] = 2 * FLOW_UNITS
        return _violated_cuts(capacities, origin, shipment.waiting)


def _violated_cuts(capacities: Array, origin: int, waiting: Array) -> list[Array]:
    """Sets of nodes that less than the whole content can enter."""
    from scipy import sparse

    graph = sparse.csr_array(capacities)
    cuts = {}
    for ue in waiting.tolist():
        result = sparse.csgraph.maximum_flow(graph, origin, ue)
        if result.flow_value < FLOW_UNITS * (1 - 1e-3):
            spare = capacities > result.flow.toarray()
            for cut in (reached_from(spare.T, ue), ~reached_from(spare, origin)):
                cuts[cut.tobytes()] = cut
    return list(cuts.values())


def reached_from(edges: Array, origin: int) -> Array:
    reached = np.arange(len(edges)) == origin
    while (joining := edges[reached].any(axis=0) & ~reached).any():
        reached |= joining
    return reached
