"""The learning curves of flows or of XR in the manual: three seeds of `train.py`, from random weights."""

import argparse
import json
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

import mmwave_agents
from mmwave_agents.display.charts import Curve, plot_curves
from mmwave_agents.environments import find_env, make_env
from mmwave_agents.evaluation.episodes import play_episode
from mmwave_agents.seeds import SeedStream

SEEDS = (0, 1, 2)
CELLS_AN_EPISODE = 10  # as `validation_episodes` counts them


class Case(NamedTuple):
    title: str
    cell_set: str  # of the task's suite
    rivals: tuple
    points: int
    episodes: int  # of validation
    picture: str


CASES = {
    "flows": Case(
        "A stream to 10 UEs", "stream-10", ("max-weight", "tuned-greedy", "lookahead"), 20, 20, "flow-curves.png"
    ),
    "xr": Case("16 headsets and 4 APs", "arcade", ("tuned-greedy",), 6, 60, "xr-curves.png"),
}


def arguments_of(env):
    task = find_env(env).task
    return {"env": env, **task.learning.arguments, **task.suites[env][CASES[env].cell_set].arguments}


def validate(name, arguments, episodes):
    """On the episodes that `train.py` validates on."""
    env = make_env(**arguments)
    policy = mmwave_agents.make_policy(name, env)
    seeds = (SeedStream.VALIDATION.seed(0, episode) for episode in range(episodes))
    return np.mean([play_episode(env, policy, seed)["cost"] for seed in seeds])


def learn(run, seed, **settings):
    mmwave_agents.train(run, seed=seed, **settings)
    points = json.loads((run / "curve.json").read_text(encoding="utf-8"))["points"]
    return Curve(f"seed {seed}", [each["seconds"] for each in points], [each["value"] for each in points])


def first_below(curve, level):
    seconds = [x for x, y in zip(curve.x, curve.y, strict=True) if y < level]
    return f"after {seconds[0]:.0f} s" if seconds else "never"


def main(env, out, folder, briefly):
    case = CASES[env]._replace(points=1, episodes=1) if briefly else CASES[env]
    arguments = arguments_of(env)
    learn(folder / "compiling", 0, timesteps=1000, validations=1, validation_episodes=1, **arguments)
    runs = [folder / str(seed) for seed in SEEDS]
    checks = {"validations": case.points, "validation_episodes": case.episodes * CELLS_AN_EPISODE}
    if briefly:
        checks["timesteps"] = 1000
    curves = [learn(run, seed, **checks, **arguments) for run, seed in zip(runs, SEEDS, strict=True)]
    levels = {name: validate(name, arguments, case.episodes) for name in case.rivals}
    for curve in curves:
        passed = "; ".join(f"{name} {first_below(curve, level)}" for name, level in levels.items())
        print(f"{curve.label} trains for {curve.x[-1]:.0f} s, and passes {passed}")

    end = max(curve.x[-1] for curve in curves)
    lines = [Curve(name, [0, end], [level] * 2) for name, level in levels.items()]
    plot_curves(
        out / case.picture, {case.title: [*curves, *lines]}, "seconds of training", "cost, on validation episodes"
    )
    results = mmwave_agents.evaluate_suite(
        {"trained": list(map(str, runs))}, env, sets=[case.cell_set], episodes=1 if briefly else None
    )
    print(results.table("markdown"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--env", choices=CASES, default="flows")
    parser.add_argument("--out", type=Path, default="results/learning")
    parser.add_argument("--briefly", action="store_true", help="only show that it runs")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        main(options.env, options.out, Path(temporary), options.briefly)
