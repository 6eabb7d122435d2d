"""The learning curves of flows in docs/results.md: three seeds of `train.py --env flows`, from random weights."""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np

import mmwave_agents
from mmwave_agents.display.charts import Curve, plot_curves
from mmwave_agents.environments import make_env
from mmwave_agents.evaluation.episodes import play_episode
from mmwave_agents.seeds import SeedStream

SEEDS = (0, 1, 2)
POINTS = 20
EPISODES = 20  # of validation
CELLS_AN_EPISODE = 10  # as `validation_episodes` counts them
out = Path(sys.argv[1] if len(sys.argv) > 1 else "results/learning")


def validate(name):
    """On the episodes that `train.py` validates on."""
    env = make_env("flows")
    policy = mmwave_agents.make_policy(name, env)
    seeds = (SeedStream.VALIDATION.seed(0, episode) for episode in range(EPISODES))
    return np.mean([play_episode(env, policy, seed)["cost"] for seed in seeds])


def learn(seed, **settings):
    with tempfile.TemporaryDirectory() as run:
        network = mmwave_agents.train(run, env="flows", seed=seed, **settings)
        points = json.loads(Path(run, "curve.json").read_text(encoding="utf-8"))["points"]
    return network, Curve(f"seed {seed}", [each["seconds"] for each in points], [each["value"] for each in points])


def first_below(curve, level):
    seconds = [x for x, y in zip(curve.x, curve.y, strict=True) if y < level]
    return f"after {seconds[0]:.0f} s" if seconds else "never"


learn(0, timesteps=1000, validations=1, validation_episodes=1)  # compiles
runs = [learn(seed, validations=POINTS, validation_episodes=EPISODES * CELLS_AN_EPISODE) for seed in SEEDS]
networks, curves = zip(*runs, strict=True)
levels = {name: validate(name) for name in ("max-weight", "tuned-greedy", "lookahead")}
for curve in curves:
    passed = "; ".join(f"{name} {first_below(curve, level)}" for name, level in levels.items())
    print(f"{curve.label} trains for {curve.x[-1]:.0f} s, and passes {passed}")

end = max(curve.x[-1] for curve in curves)
lines = [Curve(name, [0, end], [level] * 2) for name, level in levels.items()]
panels = {"A stream to 10 UEs": [*curves, *lines]}
plot_curves(out / "flow-curves.png", panels, "seconds of training", "cost, on validation episodes")
policies = {"trained": list(networks), "max-weight": "max-weight"}
print(mmwave_agents.evaluate_suite(policies, "flows", sets=["stream-10"]).table("markdown"))
