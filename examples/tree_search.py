"""Tree search with `set_state`: try each legal action in a second environment, and finish with random rollouts."""

import sys

import gymnasium
import numpy as np

import mmwave_agents

episodes = int(sys.argv[1]) if len(sys.argv) > 1 else 30


class RolloutSearch:
    def __init__(self, env, rollouts=8):
        self.real, self.rollouts, self.rng = env.unwrapped, rollouts, np.random.default_rng(0)
        self.model = gymnasium.make("mmwave_gym:MmWaveCell-v0", num_ues=self.real.num_ues).unwrapped

    def rollout(self, state, action):
        self.model.set_state(state)
        obs, total, done, _, _ = self.model.step(action)
        while not done:  # at random, but favouring fast links
            luck = self.rng.random(len(obs["action_mask"])) * (obs["rates"].ravel() ** 4 + 0.1)
            obs, reward, done, _, _ = self.model.step((luck * obs["action_mask"]).argmax())
            total += reward
        return total

    def predict(self, obs):
        state, actions = self.real.get_state(), np.flatnonzero(obs["action_mask"])  # nothing is hidden in this one
        values = [max(self.rollout(state, action) for _ in range(self.rollouts)) for action in actions]
        return actions[np.argmax(values)], None


print(mmwave_agents.evaluate([RolloutSearch, "pcds", "tree-greedy", "optimal"], episodes=episodes))
