"""Your own objective and constraint: spend little energy, with a battery that lets each UE send at most twice."""

import sys

import gymnasium
import numpy as np

import mmwave_agents


class Energy(gymnasium.Wrapper):
    def reset(self, **options):
        obs, info = self.env.reset(**options)
        self.charges = np.array([np.inf] + [2] * self.unwrapped.num_ues)  # the AP is on the mains
        return obs, info

    def step(self, action):
        tx, rx = divmod(int(action), len(self.charges))
        energy = 1 / self.unwrapped.cell.rates[tx, rx] if action else 0  # a link's time on the air
        self.charges[tx] -= 1
        obs, reward, terminated, truncated, info = self.env.step(action)
        obs["action_mask"] *= np.repeat(self.charges > 0, len(self.charges))
        return obs, 0.1 * reward - energy, terminated, truncated, info


def energy(cell, demand, schedule):
    return sum(1 / cell.rates[link] for pairing in schedule.pairings for link in pairing.links)


if __name__ == "__main__":
    steps = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
    network = mmwave_agents.train("runs/energy", wrapper=Energy, algo="episodic-ppo", timesteps=steps, overwrite=True)
    policies = {"trained": network, "pcds": "pcds", "tree-greedy": "tree-greedy"}
    print(mmwave_agents.evaluate(policies, episodes=100, wrapper=Energy, metrics={"energy": energy}))
