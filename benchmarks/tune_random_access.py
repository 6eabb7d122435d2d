"""Slots a packet of `RandomAccess` for each probability of sending, on validation cells, in both forms."""

import numpy as np

import mmwave_gym
from mmwave_agents.seeds import SeedStream
from mmwave_agents.uncoordinated import RandomAccess, play_agents

print("probability, shared form, local form")
envs = [mmwave_gym.parallel_env(local=local) for local in (False, True)]
for probability in np.arange(0.15, 0.55, 0.05):
    means = []
    for env in envs:
        runs = [
            play_agents(env, RandomAccess(probability, cell), SeedStream.VALIDATION.seed(0, cell))
            for cell in range(100)
        ]
        means.append(f"{np.mean([run['slots_per_packet'] for run in runs]):.3f}")
    print(f"{probability:.2f}", *means, sep=", ", flush=True)
