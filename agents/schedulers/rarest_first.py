"""`rarest-first`, the tuned greedy for content in pieces, and the search that builds on its runs."""

import json
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mmwave_gym import Cell, Schedule
from mmwave_gym.content import Demand
from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.pieces.frame import begin_frame
from mmwave_gym.core.pieces.state import FrameState
from mmwave_gym.core.randomness import uniform
from mmwave_gym.core.records import Array, int64, record

from ..seeds import checked_seed
from .draft import Draft, add_link, close_pairing
from .limits import checked_samples, in_portions
from .piece_greedy import TUNING, PieceGreedy, piece_greedy_for, send_pairing

TUNINGS_FILE = Path(__file__).with_name("tunings.json")  # benchmarks/tune_rarest_first.py writes it
TUNINGS = {
    name: np.array([tuple(weights[field] for field in TUNING.names or ())], TUNING)
    for name, weights in json.loads(TUNINGS_FILE.read_text()).items()
}
MOST_NOISE = 1.0  # each further run draws its noise from 0 to this
RISK_COST = 0.1  # in typical pairings, for each unit of risk that a plan takes

_BEST = record(cost="f8", hops="i8", pairings="i8", last_links="i8")


class Runs(NamedTuple):
    """Where each run starts, and the best one so far."""

    roles: Array
    opened: Array  # HOP: the links of the open pairing
    measured: Array  # bool (n, n), or empty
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
) -> Schedule:
    """A greedy schedule that favours rare pieces, UEs that lag, and nodes with few fast partners.

    It is the best of `samples` runs, all but the first with noise. It goes on from `start`, and is wary of the paths
    that the n × n table `measured` leaves out.
    """
    return best_of_runs(Draft(cell, demand, start, measured), checked_samples(samples), checked_seed(seed))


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
    runs = Runs(draft.roles, draft.hops.copy(), measured, best, hops, np.zeros((2, len(hops))))
    for first, end in in_portions(count, deadline):
        _run(draft.state, greedy, runs, first, end, search)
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


@compiled
def _run(state: FrameState, greedy: PieceGreedy, runs: Runs, first: int, end: int, search: bool) -> None:
    run = greedy.run[0]
    best = runs.best[0]
    frame = state.frame
    for number in range(first, end):
        kept = int(uniform(run) * best.pairings) if search else 0
        _rewind(state, runs, kept)
        run.noise = MOST_NOISE * uniform(run) * (number > 0)
        run.risk = runs.risks[1, kept]
        cost = 0.0
        last_links = 0
        while not frame.done and cost < best.cost:
            runs.risks[0, frame.pairings] = run.risk
            before = frame.closed_hops
            send_pairing(state, greedy)
            cost = frame.total_slots + RISK_COST * run.typical * run.risk
            last_links = frame.hops - before
        if frame.done and (cost, last_links) <= (best.cost, best.last_links):
            best.cost = cost
            best.last_links = last_links
            best.hops = frame.hops
            best.pairings = frame.pairings
            for index in range(frame.hops):
                runs.best_hops[index] = state.hops[index]
            for pairing in range(kept, frame.pairings):
                runs.risks[1, pairing] = runs.risks[0, pairing]
