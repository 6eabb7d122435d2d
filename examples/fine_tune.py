"""Fine-tune the shipped network on one room, in which people stand somewhere new in each episode."""

import sys

import mmwave_agents
from mmwave_gym import Cell

timesteps = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000

desks = [(4 + 5 * column, 2 + 4 * row, 0.8) for column in range(4) for row in range(3)]
office = Cell.from_positions([(0, 6, 2.8), *desks], {"rate_model": "802.11ad", "beamwidth_deg": 60, "tx_power_dbm": 12})
room = {"scenario": office, "room": {"blockers": 12}}

training = {"init": "pretrained", "algo": "episodic-ppo", "learning_rate": 5e-4, "timesteps": timesteps}
mmwave_agents.train("runs/office", overwrite=True, progress=True, **training, **room)
print(mmwave_agents.evaluate(["runs/office", "pretrained", "optimal"], episodes=100, baseline="pretrained", **room))
