"""A task of your own in one file: its environment, a baseline, a bound and a network.

One packet must get from the AP to the farthest UE in a few hops, and each hop takes 1 / rate slots. In this folder:

    mmwave-gym eval --env relay_task:relay --hops 3
    mmwave-gym sweep --env relay_task:relay --grid hops=1,2,3 --policies nearest random --out results/relay
    mmwave-gym train --env relay_task:relay --timesteps 50000 --out runs/relay
    mmwave-gym eval --env relay_task:relay --policies runs/relay
"""

import gymnasium
import numpy as np
import torch
from gymnasium import spaces
from scipy.sparse.csgraph import dijkstra

import mmwave_agents
import mmwave_gym

NODES = 9
SIDE_M = 40
RADIO = {"rate_model": "802.11ad"}
MISS_COST = 10.0  # slots


class RelayEnv(gymnasium.Env):
    """An action is the node that gets the packet next."""

    def __init__(self, hops=3):
        self.hops = hops
        self.action_space = spaces.Discrete(NODES)
        self.observation_space = spaces.Dict(
            {"action_mask": spaces.MultiBinary(NODES), "nodes": spaces.Box(0, np.inf, (NODES, 3))}
        )

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        positions = self.np_random.uniform(0, SIDE_M, (NODES, 2))
        self.cell = mmwave_gym.Cell.from_positions(positions, RADIO)
        self.goal = np.linalg.norm(positions - positions[0], axis=1).argmax()
        self.metres_to_goal = np.linalg.norm(positions - positions[self.goal], axis=1)
        self.holder = 0
        self.hops_left = self.hops
        self.report = {"cost": 0.0, "missed": 0}
        return self.observe(), {}

    def observe(self):
        rates = self.cell.rates[self.holder]
        nodes = np.column_stack([rates, self.metres_to_goal / SIDE_M, np.full(NODES, self.hops_left)])
        return {"action_mask": (rates > 0).astype(np.int8), "nodes": nodes.astype(np.float32)}

    def step(self, action):
        cost = 1 / self.cell.rates[self.holder, action]
        self.holder = action
        self.hops_left -= 1
        arrived = bool(action == self.goal)
        missed = not arrived and self.hops_left == 0
        cost += MISS_COST * missed
        self.report = {"cost": self.report["cost"] + cost, "missed": int(missed)}
        return self.observe(), -cost, arrived or missed, False, {}


class Nearest:
    """The baseline: hand the packet to the node nearest the goal, which is the goal itself where a link reaches it."""

    def __init__(self, env):
        pass

    def predict(self, obs):
        return np.where(obs["action_mask"], obs["nodes"][:, 1], np.inf).argmin(), None


def shortest_route(env):
    """No policy costs less than the best route of any number of hops."""
    slots = np.divide(1, env.cell.rates, where=env.cell.rates > 0, out=np.zeros((NODES, NODES)))
    return min(dijkstra(slots, indices=0)[env.goal], MISS_COST)


class NodeScorer(torch.nn.Module):
    """Scores each node from its own row, and values the state by the mean of the rows."""

    def __init__(self):
        super().__init__()
        self.layers = torch.nn.Sequential(torch.nn.Linear(3, 32), torch.nn.ReLU(), torch.nn.Linear(32, 2))

    def forward(self, obs):
        outputs = self.layers(torch.as_tensor(obs["nodes"]))  # (batch, nodes, 2)
        return outputs[..., 0], outputs[..., 1].mean(1)


gymnasium.register("Relay-v0", entry_point=RelayEnv)
mmwave_gym.register_task(
    "relay",
    id="Relay-v0",
    metric="cost",
    columns=["missed"],
    baseline="nearest",
    policies=["random", "nearest"],
    flags={"hops": "the most that the packet may take (3)"},
    bound=shortest_route,
    network=NodeScorer,
)
mmwave_agents.register_policy("nearest", Nearest, tasks=["relay"])

if __name__ == "__main__":
    print(mmwave_agents.evaluate(["random", "nearest"], episodes=20, env="relay", hops=3))
