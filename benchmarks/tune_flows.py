"""Tunes the schedulers of flows on validation cells, by the cross-entropy method, and rewrites their files.

    python benchmarks/tune_flows.py stream downlink uplink peers

For each kind of flow it tunes `tuned-greedy`'s weights, `backpressure`'s bias, and how `lookahead` values what is left.
It goes on from the figures in the file, which it saves after every round.
"""

import argparse
import json

import gymnasium
import numpy as np

from mmwave_agents.environments import find_env
from mmwave_agents.schedulers.flows.desk import BACKPRESSURE, INPUT_NAMES, TUNED_GREEDY, desk_for
from mmwave_agents.schedulers.flows.greedy import play_pairings_of
from mmwave_agents.schedulers.flows.lookahead import look_ahead_through, lookahead_for
from mmwave_agents.schedulers.flows.tuning import TUNINGS_FOLDER
from mmwave_agents.seeds import SeedStream
from mmwave_gym import Flow
from mmwave_gym.files.writing import write_whole

BUSY = {"room": {"blockers": 10}, "fading_db": 2}
# Only the suite's arguments: the cells themselves come from the validation seeds.
SUITE = {name: cell_set.arguments for name, cell_set in find_env("flows").task.suites["flows"].items()}
# For each kind: the arguments of its cells, how many of each a round plays, and their weight.
SETTINGS = {
    "stream": [
        (SUITE["stream-10"], 12, 1.0),
        (SUITE["stream-20"], 5, 1.0),
        ({"flows": [Flow(0, [1, 2, 3, 4], mbps=2200)], **BUSY}, 2, 0.1),  # so that relays outside the audience count
    ],
    "downlink": [
        (SUITE["downlink"], 12, 1.0),
        ({**SUITE["headsets"], "horizon_slots": 60_000}, 8, 0.7),
    ],
    "uplink": [
        ({"flows": "uplink", "mbps": 440, "burst_packets": 100, **BUSY}, 10, 1.0),
        ({"flows": "uplink", "mbps": 500}, 4, 0.5),
    ],
    "peers": [
        (SUITE["peers"], 12, 1.0),
        ({"flows": "peers", "mbps": 1600}, 4, 0.3),
    ],
}
BIASES = (0.5, 1, 1.5, 2, 3, 4, 6, 8, 12, 16, 24)
WHOLE_EPISODE = 10**9  # pairings


class Cells:
    """The validation cells of one kind. Each round draws new ones, which all its candidates share."""

    def __init__(self, kind, seed):
        self.envs = [gymnasium.make("MmWaveFlows-v0", **arguments).unwrapped for arguments, _, _ in SETTINGS[kind]]
        self.settings = SETTINGS[kind]
        self.seed = seed
        self.drawn = 0

    def scores(self, candidates, play, scale=1.0):
        """Each candidate's cost against the mean of all, and that mean in each setting."""
        scores = np.zeros(len(candidates))
        means = []
        for env, (_, count, weight) in zip(self.envs, self.settings, strict=True):
            costs = np.mean([self._costs(env, candidates, play) for _ in range(max(round(count * scale), 1))], axis=0)
            scores += weight * costs / costs.mean()
            means.append(costs.mean())
        return scores, np.round(means, 3)

    def _costs(self, env, candidates, play):
        self.drawn += 1
        env.reset(seed=SeedStream.VALIDATION.seed(self.seed, self.drawn))
        start = env.get_state()
        costs = []
        for candidate in candidates:
            env.set_state(start)
            play(env.view, candidate)
            costs.append(env.view.figures()["cost"])
        return costs


def cross_entropy(cells, play, mean, spread, rounds, candidates, scale):
    """Yields the estimate after each round. Mirrored candidates, and a mean over the last rounds, take out noise."""
    rng = np.random.default_rng(cells.seed)
    elite_weights = np.log(candidates // 3 + 0.5) - np.log(np.arange(1, candidates // 3 + 1))
    elite_weights /= elite_weights.sum()
    first_spread = spread
    means = []
    for number in range(rounds):
        steps = rng.standard_normal((candidates // 2, len(mean))) * spread
        steps = np.concatenate([steps, -steps])
        scores, costs = cells.scores(mean + steps, play, scale)
        elite = steps[np.argsort(scores)[: len(elite_weights)]]
        mean = mean + elite_weights @ elite
        least_spread = first_spread * (0.7 - 0.4 * number / rounds)
        spread = np.maximum(np.sqrt(0.85 * spread**2 + 0.15 * elite_weights @ elite**2), least_spread)
        means.append(mean)
        print(f"round {number + 1}: mean costs {costs}", flush=True)
        yield np.mean(means[-max(len(means) // 6, 1) :], axis=0)


def tune_weights(cells, tuning, rounds):
    def play(view, weights):
        play_pairings_of(view.batch.envs, 0, desk_for(view, TUNED_GREEDY, weights=[weights] * 2), WHOLE_EPISODE)

    start = np.array([tuning["weights"][name] for name in INPUT_NAMES])
    spread = np.full(len(start), 0.4 * start.std())
    for weights in cross_entropy(cells, play, start, spread, rounds, candidates=42, scale=1):
        scaled = 1.5 * weights / weights.std()  # only their ratios count, but the search's noise needs a scale
        yield {"weights": dict(zip(INPUT_NAMES, scaled.round(3).tolist(), strict=True))}


def tune_bias(cells, tuning, rounds):
    def play(view, bias):
        play_pairings_of(view.batch.envs, 0, desk_for(view, BACKPRESSURE, bias), WHOLE_EPISODE)

    if not cells.envs[0].flows[0].moves:
        yield {"bias": 0}
        return
    scores, _ = cells.scores(BIASES, play, scale=10)
    print(dict(zip(BIASES, scores.round(3).tolist(), strict=True)))
    yield {"bias": BIASES[scores.argmin()]}


def tune_search(cells, tuning, rounds):
    names = list(tuning["lookahead"])
    weights = [[tuning["weights"][name] for name in INPUT_NAMES]] * 2

    def play(view, logarithms):
        settings = dict(zip(names, np.exp(logarithms), strict=True)) | {"tries": 8, "depth": 3}
        desk = desk_for(view, TUNED_GREEDY, weights=weights)
        look_ahead_through(view.batch.envs, 0, desk, lookahead_for(view, settings, 0), WHOLE_EPISODE)

    start = np.log(np.maximum(list(tuning["lookahead"].values()), 0.05))
    for logarithms in cross_entropy(cells, play, start, np.full(len(start), 0.9), max(rounds // 8, 1), 12, scale=0.4):
        yield {"lookahead": dict(zip(names, np.exp(logarithms).round(3).tolist(), strict=True))}


PARTS = {"weights": tune_weights, "bias": tune_bias, "search": tune_search}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kinds", nargs="+", choices=SETTINGS)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--rounds", type=int, default=80)
    parser.add_argument("--seed", type=int, default=1, help="picks the validation cells; training validates on 0")
    options = parser.parse_args()
    for kind in options.kinds:
        path = TUNINGS_FOLDER / f"{kind}.json"
        tuning = json.loads(path.read_text(encoding="utf-8"))
        cells = Cells(kind, options.seed)
        for part in options.parts:
            print(kind, part)
            for changes in PARTS[part](cells, dict(tuning), options.rounds):
                tuning |= changes
                write_whole(path, json.dumps(tuning, indent=2) + "\n")
