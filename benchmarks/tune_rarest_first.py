"""Tunes the weights of `rarest-first` by the cross-entropy method, on validation cells, and rewrites tunings.json.

Each generation meets new cells. On a hidden channel the greedy plays against the true cell, as its planner does.
"""

import json
import sys

import gymnasium
import numpy as np

from mmwave_agents.schedulers.draft import Draft
from mmwave_agents.schedulers.piece_greedy import TUNING, piece_greedy_for, send_pairing
from mmwave_agents.schedulers.rarest_first import TUNINGS, TUNINGS_FILE
from mmwave_agents.seeds import SeedStream
from mmwave_gym.core.jit import compiled
from mmwave_gym.core.pieces.frame import begin_frame
from mmwave_gym.core.pieces.state import HOP
from mmwave_gym.frames.allocation import most_hops
from mmwave_gym.frames.hidden import truth_table

GENERATIONS = 30
POPULATION = 48
ELITE = 10
HIDDEN = {"hidden_blockers": 20, "gain_error_db": 3}
CACHES = {"num_ues": 30, "area_m": 20, "holders": [1, 2, 3], "audience": range(4, 19)}
INDOOR = {"area_m": 40, "radio": {"rate_model": "802.11ad", "path_loss": "indoor-los"}, "room": {"blockers": 20}}
# For each tuning: how many cells of which kind.
MIXES = {
    "pieces": [
        (30, {"num_ues": 10}),
        (24, {"num_ues": 20}),
        (4, {"num_ues": 50}),
        (16, CACHES | {"pieces": 4}),
        (4, INDOOR),
    ],
    "pieces, wary": [(100, HIDDEN | {"num_ues": 20, "pieces": 4}), (15, HIDDEN | {"num_ues": 10})],
    "whole, wary": [(330, HIDDEN | {"num_ues": 20, "pieces": 1})],
    "whole": [(200, {"num_ues": 20, "pieces": 1}), (50, INDOOR | {"pieces": 1}), (30, CACHES | {"pieces": 1})],
}


@compiled
def play(state, greedy, roles, links):
    for tx in range(len(state.truth)):
        for rx in range(len(state.truth)):
            state.links[tx, rx] = links[tx, rx]
            state.truth[tx, rx].measured = False
    begin_frame(state, roles, state.frame.demand)
    greedy.run[0].revision = -1
    while not state.frame.done:
        send_pairing(state, greedy)
    return state.frame.total_slots


def draw_cells(mix, tuning, generation):
    for kind, (count, arguments) in enumerate(mix):
        env = gymnasium.make("mmwave_gym:MmWaveDelivery-v0", **arguments).unwrapped
        for index in range(count):
            env.reset(seed=SeedStream.VALIDATION.seed(1000 + 10 * generation + kind, index))
            draft = Draft(env.cell, env.content, measured=env.view.measured)
            state = draft.state
            if env.view.hides:
                hops = np.zeros(most_hops(env.num_ues + 1, env.pieces, may_fail=True), HOP)
                state = state._replace(truth=truth_table(env.cell, env.true_cell), hops=hops)
            yield state, piece_greedy_for(draft, tuning, 0), draft.roles, env.cell.link_table


def tune(name, rng):
    tuning = TUNINGS[name].copy()
    mean = tuning.view(float).copy()
    spread = np.full(len(TUNING), 0.6)
    for generation in range(GENERATIONS):
        cells = list(draw_cells(MIXES[name], tuning, generation))
        costs = []
        population = mean + spread * rng.standard_normal((POPULATION, len(mean)))
        for weights in population:
            tuning.view(float)[:] = weights
            costs.append(np.mean(np.log([max(play(*cell), 1) / 600 for cell in cells])))
        elite = population[np.argsort(costs)[:ELITE]]
        spread = 0.7 * spread + 0.3 * np.sqrt(((elite - mean) ** 2).mean(axis=0))
        mean = elite.mean(axis=0)
        print(f"{name}, generation {generation}: {np.exp(np.median(costs)):.3f} slots a packet", flush=True)
    return dict(zip(TUNING.names, mean.round(3).tolist(), strict=True))


for name in sys.argv[1:] or MIXES:
    weights = tune(name, np.random.default_rng(0))
    TUNINGS_FILE.write_text(
        json.dumps(json.loads(TUNINGS_FILE.read_text(encoding="utf-8")) | {name: weights}, indent=1) + "\n",
        encoding="utf-8",
    )
