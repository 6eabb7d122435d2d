"""sb3-contrib's MaskablePPO with its plain MLP and no wrapper. It is tied to one size, and learns slowly."""

import sys

import gymnasium
from sb3_contrib import MaskablePPO

import mmwave_agents

timesteps = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000

model = MaskablePPO("MultiInputPolicy", gymnasium.make("mmwave_gym:MmWaveCell-v0"), gamma=1.0, seed=0)
model.learn(timesteps)
print(mmwave_agents.evaluate({"stock MLP": model, "random": "random", "pcds": "pcds"}, episodes=100))
