"""Slots a packet of `RandomAccess` for each probability of sending, on validation cells."""

import numpy as np

import mmwave_gym
from mmwave_agents.seeds import SeedStream
from mmwave_agents.uncoordinated import RandomAccess, play_agents

env = mmwave_gym.parallel_env()
for probability in np.arange(0.2, 0.75, 0.05):
    runs = [
        play_agents(env, RandomAccess(probability, cell), SeedStream.VALIDATION.seed(0, cell)) for cell in range(100)
    ]
    print(f"{probability:.2f}: {np.mean([run['slots_per_packet'] for run in runs]):.3f}", flush=True)
