"""sb3-contrib's MaskablePPO with its plain MLP and no wrapper. It is tied to one size, and learns slowly.

Its arguments are the steps to train for, and the environment's id.
"""

import sys

import gymnasium
from sb3_contrib import MaskablePPO

import mmwave_agents

timesteps = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
env_id = sys.argv[2] if len(sys.argv) > 2 else "MmWaveCell-v0"

model = MaskablePPO("MultiInputPolicy", gymnasium.make(f"mmwave_gym:{env_id}"), gamma=1.0, seed=0)
model.learn(timesteps)
policies = {"stock MLP": model, "random": "random", "pcds": "pcds"}
print(mmwave_agents.evaluate(policies, episodes=100, env=env_id, baseline="random"))
