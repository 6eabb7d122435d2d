"""Traffic while people walk through the links. A default run lasts 0.5 s, too short for anyone to get far."""

import sys

import mmwave_agents

SLOTS_A_SECOND = 200_000
seconds = float(sys.argv[1]) if len(sys.argv) > 1 else 5.0

results = mmwave_agents.evaluate(
    ["pcds", "tree-greedy"],
    episodes=3,
    env="traffic",
    load=4.0,
    horizon_slots=int(seconds * SLOTS_A_SECOND),
    room={"blockers": 8, "blocker_speed_mps": 1.4, "ue_speed_mps": 0.5},
    progress=True,
)
print(results)
