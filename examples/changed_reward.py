"""A changed reward: minimise the UEs' mean waiting time, in place of the frame's length."""

import sys

import gymnasium
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor

import mmwave_agents
from mmwave_gym.core.observation import HOLDER

timesteps = int(sys.argv[1]) if len(sys.argv) > 1 else 30_000


class MeanWaitingTime(gymnasium.Wrapper):
    """Each slot that a step adds costs the share of UEs that have to sit through it."""

    def reset(self, **options):
        obs, info = self.env.reset(**options)
        self.waiting_share = 1.0
        return obs, info

    def step(self, action):
        obs, reward, terminated, truncated, info = self.env.step(action)
        reward *= self.waiting_share
        self.waiting_share = 1.0 - float(obs["nodes"][1:, HOLDER].mean())
        return obs, reward, terminated, truncated, info


env = Monitor(MeanWaitingTime(gymnasium.make("mmwave_gym:MmWaveCell-v0")))
model = MaskablePPO(
    mmwave_agents.LinkScorerPolicy, env, 1e-3, n_steps=1024, batch_size=256, n_epochs=2, gamma=1, seed=0
)
model.learn(timesteps)
for name, policy in {"trained": model, "pcds": mmwave_agents.make_policy("pcds", env)}.items():
    env.reset(seed=1)  # the same unseen cells for both
    print(f"{name}: a UE waits {-evaluate_policy(policy, env, n_eval_episodes=100)[0]:.3f} slots a packet")
