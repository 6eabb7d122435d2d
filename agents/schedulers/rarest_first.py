"""`rarest-first`, the tuned greedy for content in pieces, and the search that builds on its runs."""

import json
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mmwave_gym import Cell, Schedule
from mmwave_gym.basics.kinds import Array
from mmwave_gym.cells.content import Demand
from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.pieces.frame import begin_frame
from mmwave_gym.core.pieces.state import FrameState
from mmwave_gym.core.randomness import uniform
from mmwave_gym.core.records import int64, record

from ..seeds import checked_seed
from .draft import Draft, add_link, close_pairing
from .limits import checked_samples, in_portions
from .piece_greedy import TUNING, PieceGreedy, piece_greedy_for, send_pairing

TUNINGS_FILE = Path(__file__).with_name("tunings.json")  # benchmarks/tune_rarest_first.py writes it
TUNINGS = {
    name: np.array([tuple(weights[field] for field in TUNING.names or ())], TUNING)
    for name, weights in json.loads(TUNINGS_FILE.read_text(encoding="utf-8")).items()
}
MOST_NOISE = 1.0  # each further run draws its noise from 0 to this
RISK_COST = 0.1  # in typical pairings, for each unit of risk that a plan takes
LINKS_A_CALL = 250_000  # nodes² × pairings in compiled code, after which Ctrl-C is heard

_BEST = record(cost="f8", hops="i8", pairings="i8", last_links="i8")
_CURRENT = record(number="i8", kept="i8", cost="f8", last_links="i8", has_begun="?")  # kept: the best run's pairings


class Runs(NamedTuple):
    """Where each run starts, and the best one so far."""

    roles: Array
    opened: Array  # HOP: the links of the open pairing
    measured: Array  # bool (n, n), or empty
    current: Array  # _CURRENT (1,): the run under way
    best: Array  # _BEST (1,)
    best_hops: Array
    risks: Array  # (2, pairings): taken before each pairing of this run, and of the best


def rarest_first(
    cell: Cell,
    demand: Demand,
    samples: int = 1,
    seed: int = 0,
    start: Schedule | None = None,
    measured: ArrayLike | None = None,
    most_pairings: int | None = None,
) -> Schedule:
    """A tuned heuristic for pieces. It favours rare pieces, UEs that lag, and nodes with few fast partners.

    Args:
        cell: The cell.
        demand: A number of packets, or a `Content`.
        samples: It keeps the best of this many tries, all but the first with noise.
        seed: Picks the noise.
        start: A schedule so far, to go on from.
        measured: An n × n table of the paths that have been measured. It is wary of the others.
        most_pairings: A single try stops after this many more.

    Returns:
        The schedule.

    Example:
        >>> square = Cell.from_positions([(0, 0), (2, 0), (2, 2), (0, 2)])
        >>> rarest_first(square, Content(12, pieces=4)).total_slots < optimal(square, 12).total_slots
        True
    """
    draft = Draft(cell, demand, start, measured)
    if checked_samples(samples) > 1 or most_pairings is None:
        return best_of_runs(draft, samples, checked_seed(seed))
    greedy = piece_greedy_for(draft, TUNINGS[tuning_name(draft)], checked_seed(seed))
    return draft.extended(lambda: send_pairing(draft.state, greedy), most_pairings)


def tuning_name(draft: Draft) -> str:
    return ("pieces" if draft.content.pieces > 1 else "whole") + ("" if draft.measured is None else ", wary")


def best_of_runs(draft: Draft, count: float, seed: int, search: bool = False, deadline: float = math.inf) -> Schedule:
    """With `search`, each run keeps a random part of the best one's beginning."""
    if draft.state.frame["done"]:
        return draft.schedule()
    greedy = piece_greedy_for(draft, TUNINGS[tuning_name(draft)], seed)
    best = np.zeros(1, _BEST)
    best["cost"] = np.inf
    measured = np.zeros((0, 0), bool) if draft.measured is None else np.ascontiguousarray(draft.measured)
    hops = np.zeros_like(draft.state.hops)
    current = np.zeros(1, _CURRENT)
    runs = Runs(draft.roles, draft.hops.copy(), measured, current, best, hops, np.zeros((2, len(hops))))
    pairings_a_call = max(LINKS_A_CALL // draft.cell.num_nodes**2, 1)
    for _, end in in_portions(count, deadline):
        while current["number"].item() < end:
            _go_on(draft.state, greedy, runs, end, search, pairings_a_call)
    return draft.schedule(hops[: best["hops"].item()])


@inlined
def _rewind(state: FrameState, runs: Runs, kept_pairings: int) -> None:
    begin_frame(state, runs.roles, state.frame.demand)
    for tx in range(len(runs.measured)):
        for rx in range(len(runs.measured)):
            state.truth[tx, rx].measured = runs.measured[tx, rx]
    for hop in runs.best_hops[: runs.best[0].hops] if kept_pairings else runs.opened:
        if hop.pairing > state.frame.pairings:
            close_pairing(state)
            if hop.pairing == kept_pairings:
                break
        add_link(state, int64(hop.tx), int64(hop.rx))


@inlined
def _begin_run(state: FrameState, greedy: PieceGreedy, runs: Runs, search: bool) -> None:
    run = greedy.run[0]
    current = runs.current[0]
    current.kept = int(uniform(run) * runs.best[0].pairings) if search else 0
    _rewind(state, runs, current.kept)
    run.noise = MOST_NOISE * uniform(run) * (current.number > 0)
    run.risk = runs.risks[1, current.kept]
    current.cost = 0.0
    current.last_links = 0
    current.has_begun = True


@inlined
def _extend_run(state: FrameState, greedy: PieceGreedy, runs: Runs) -> None:
    run = greedy.run[0]
    current = runs.current[0]
    frame = state.frame
    runs.risks[0, frame.pairings] = run.risk
    before = frame.closed_hops
    send_pairing(state, greedy)
    current.cost = frame.total_slots + RISK_COST * run.typical * run.risk
    current.last_links = frame.hops - before


@inlined
def _end_run(state: FrameState, runs: Runs) -> None:
    current = runs.current[0]
    best = runs.best[0]
    frame = state.frame
    if frame.done and (current.cost, current.last_links) <= (best.cost, best.last_links):
        best.cost = current.cost
        best.last_links = current.last_links
        best.hops = frame.hops
        best.pairings = frame.pairings
        for index in range(frame.hops):
            runs.best_hops[index] = state.hops[index]
        for pairing in range(current.kept, frame.pairings):
            runs.risks[1, pairing] = runs.risks[0, pairing]
    current.number += 1
    current.has_begun = False


@compiled
def _go_on(state: FrameState, greedy: PieceGreedy, runs: Runs, end: int, search: bool, pairings: int) -> None:
    """With the runs before number `end`, for at most this many pairings."""
    current = runs.current[0]
    while current.number < end and pairings:
        if not current.has_begun:
            _begin_run(state, greedy, runs, search)
        if state.frame.done or current.cost >= runs.best[0].cost:
            _end_run(state, runs)
        else:
            _extend_run(state, greedy, runs)
            pairings -= 1
