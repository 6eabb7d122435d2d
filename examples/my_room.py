"""Your own room and radio: named nodes, heights, people in the way, and a path loss that you measured."""

import numpy as np

import mmwave_agents
from mmwave_gym import Cell, Radio, plot_schedules

NODES = {
    "AP": (0.5, 4.0, 2.8),
    "Lectern": (2.0, 1.0, 1.2),
    "Front row": (4.0, 5.5, 0.8),
    "Camera": (8.0, 7.5, 2.0),
    "Aisle": (9.0, 3.0, 0.8),
    "Back row": (14.0, 5.0, 0.8),
    "Booth": (17.0, 1.0, 1.5),
}


def measured_loss_db(metres):
    return 68.0 + 21.5 * np.log10(metres)


radio = Radio(tx_power_dbm=3, beamwidth_deg=35, path_loss=measured_loss_db, rate_model="802.11ad")
cell = Cell.from_positions(list(NODES.values()), radio, names=list(NODES), blockers=[(4.7, 3.5), (11.5, 4.0)])
cell.save("results/lecture-hall.json")  # for --scenario, and `mmwave-gym schedule`

schedules = {"PCDS": mmwave_agents.pcds(cell, 600), "optimal": mmwave_agents.optimal(cell, 600)}
print(schedules["optimal"])
plot_schedules("results/lecture-hall.png", cell, 600, schedules)

# The same room, with eight people standing somewhere new in each episode.
print(mmwave_agents.evaluate(["pcds", "tree-greedy", "optimal"], episodes=50, scenario=cell, room={"blockers": 8}))
