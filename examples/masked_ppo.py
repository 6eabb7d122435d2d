"""Masked PPO in one file, on the native vector environment."""

import sys

import gymnasium
import numpy as np
import torch

import mmwave_agents

NUM_ENVS, STEPS, MINIBATCHES, GAE_LAMBDA, CLIP = 128, 32, 16, 0.9, 0.2
timesteps = int(sys.argv[1]) if len(sys.argv) > 1 else 200_000

torch.manual_seed(0)
torch.set_num_threads(1)
envs = gymnasium.make_vec("mmwave_gym:MmWaveCell-v0", num_envs=NUM_ENVS)
network = mmwave_agents.LinkScorer()  # or any module from a batch of observations to (logits, values)
optimizer = torch.optim.Adam(network.parameters(), lr=2e-3)


def policy(obs):
    logits, values = network(obs)
    masked = logits.masked_fill(torch.from_numpy(obs["action_mask"] == 0), -1e8)
    return torch.distributions.Categorical(logits=masked), values


obs, _ = envs.reset(seed=0)
ended = np.zeros(NUM_ENVS, bool)
for _ in range(max(timesteps // (NUM_ENVS * STEPS), 1)):
    seen, steps = [], []
    with torch.no_grad():
        for _ in range(STEPS):
            choices, value = policy(obs)
            action = choices.sample()
            seen.append(obs)
            # The step after an episode's last only resets, so it teaches nothing.
            real = ~ended
            obs, reward, ended, _, _ = envs.step(action.numpy())
            outcome = map(torch.from_numpy, (reward.astype(np.float32), ~ended, real))
            steps.append((action, choices.log_prob(action), value, *outcome))
        actions, old_log_probs, values, rewards, goes_on, real = map(torch.stack, zip(*steps, strict=True))
        advantages, next_value, running = torch.zeros_like(values), policy(obs)[1], 0
        for t in reversed(range(STEPS)):
            running = advantages[t] = rewards[t] - values[t] + goes_on[t] * (next_value + GAE_LAMBDA * running)
            next_value = values[t]

    batch = {key: np.concatenate([step[key] for step in seen]) for key in obs}
    usable = real.flatten().nonzero()[:, 0]
    for rows in usable[torch.randperm(len(usable))].chunk(MINIBATCHES):
        choices, value = policy({key: array[rows.numpy()] for key, array in batch.items()})
        ratio = (choices.log_prob(actions.flatten()[rows]) - old_log_probs.flatten()[rows]).exp()
        advantage = advantages.flatten()[rows]
        value_loss = (value - values.flatten()[rows] - advantage).square().mean()
        advantage = (advantage - advantage.mean()) / (advantage.std() + 1e-8)
        gain = torch.minimum(ratio * advantage, ratio.clamp(1 - CLIP, 1 + CLIP) * advantage).mean()
        optimizer.zero_grad()
        (0.5 * value_loss - gain - 0.01 * choices.entropy().mean()).backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 0.5)
        optimizer.step()

print(mmwave_agents.evaluate({"masked PPO": network, "pcds": "pcds"}, episodes=100))
