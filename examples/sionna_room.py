"""Trace a room with Sionna RT, save its cell, and compare the schedulers there. It needs the extra `sionna`."""

import numpy as np
from sionna import rt

import mmwave_agents
from mmwave_gym import Cell

scene = rt.load_scene(rt.scene.box_one_screen)  # a 10 × 10 × 5 m box, with a screen across its middle
rng = np.random.default_rng(0)
ues = np.column_stack([rng.uniform(-4.5, 4.5, (10, 2)), np.full(10, 1.0)])

cell = Cell.from_sionna(scene, [(-3, 0, 2.5), *ues], radio={"tx_power_dbm": -5})
cell.save("results/box-with-screen.json")  # for --scenario; from here on, Sionna is not needed

print(mmwave_agents.evaluate(["pcds", "tree-greedy", "pretrained", "optimal"], episodes=1, scenario=cell))
print(mmwave_agents.evaluate(["pcds", "rarest-first", "pretrained"], episodes=1, env="delivery", scenario=cell))
