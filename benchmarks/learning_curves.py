"""The learning curves of the paper's problem: three seeds each of both trainers, and of stock MaskablePPO's MLP."""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
import torch
from sb3_contrib import MaskablePPO

import mmwave_agents
from mmwave_agents.display.charts import Curve, plot_curves
from mmwave_agents.environments import make_env
from mmwave_agents.evaluation.episodes import play_episode
from mmwave_agents.evaluation.intervals import margin
from mmwave_agents.seeds import SeedStream

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--timesteps", type=int, default=204_800)
parser.add_argument("--cells", type=int, default=300, help="to validate on, and to evaluate on")
parser.add_argument("--out", type=Path, default="results/learning")
options = parser.parse_args()

TIMESTEPS = options.timesteps
POINTS = 10
SEEDS = (0, 1, 2)
CELLS = options.cells
torch.set_num_threads(1)


def validate(actor):
    """On the cells that `train.py` validates on."""
    env = make_env("cell")
    policy = mmwave_agents.make_policy(actor, env)
    seeds = (SeedStream.VALIDATION.seed(0, cell) for cell in range(CELLS))
    return np.mean([play_episode(env, policy, seed)["slots_per_packet"] for seed in seeds])


def ours(algo, seed):
    with tempfile.TemporaryDirectory() as run:
        network = mmwave_agents.train(run, algo=algo, seed=seed, timesteps=TIMESTEPS, validation_episodes=CELLS)
        points = json.loads(Path(run, "curve.json").read_text(encoding="utf-8"))["points"]
    return network, [(point["steps"], point["value"]) for point in points]


def stock(_, seed):
    env = mmwave_agents.make_vec_env(8)
    model = MaskablePPO("MultiInputPolicy", env, n_steps=min(256, TIMESTEPS // POINTS // 8), gamma=1.0, seed=seed)
    env.seed(SeedStream.TRAINING.seed(seed))
    return model, [
        (model.learn(TIMESTEPS // POINTS, reset_num_timesteps=False).num_timesteps, validate(model))
        for _ in range(POINTS)
    ]


curves = []
trained = {}
for name, learn in {"maskable-ppo": ours, "episodic-ppo": ours, "stock MLP": stock}.items():
    trained[name], points = zip(*(learn(name, seed) for seed in SEEDS), strict=True)
    steps, values = np.array(points).T
    curves.append(Curve(name, steps.mean(axis=1), values.mean(axis=1), [margin(each) for each in values]))
curves += [Curve(name, [0, TIMESTEPS], [validate(name)] * 2) for name in ("pcds", "tree-greedy", "optimal")]
panels = {"All": curves, "Near the optimum": [curve for curve in curves if curve.label not in ("stock MLP", "pcds")]}
plot_curves(options.out / "learning-curves.png", panels, "steps", "slots a packet, on validation cells")
print(mmwave_agents.evaluate_suite(trained | {"optimal": "optimal"}, sets=["10-ues"], episodes=CELLS).table("markdown"))
