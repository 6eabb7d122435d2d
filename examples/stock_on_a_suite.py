"""Stock MaskablePPO on a suite, under its budget of steps. Its MLP is tied to one size, so each set gets its own."""

import argparse
from pathlib import Path

import numpy as np
import safetensors.torch
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import VecNormalize

import mmwave_agents
from mmwave_agents import Results
from mmwave_gym.files.writing import write_whole
from mmwave_gym.tasks import TASKS

LABEL = "stock MaskablePPO"
ENVIRONMENTS = 8
STEPS_AN_UPDATE = 2048  # the default, for all environments together


class BestAction:
    """The actions of the model's own `predict`, without the work that it spends on each call."""

    def __init__(self, model):
        self.policy = model.policy
        self.layers = torch.nn.Sequential(*model.policy.mlp_extractor.policy_net, model.policy.action_net)

    @torch.inference_mode()
    def predict(self, obs):
        parts = [np.ravel(obs[key]) for key in self.policy.observation_space]
        logits = self.layers(torch.from_numpy(np.concatenate(parts, dtype=np.float32))).numpy()
        return np.where(obs["action_mask"], logits, -np.inf).argmax(), None


def trained(suite, cells, seed, steps, weights):
    """The weights are kept, so that the command goes on where it was stopped."""
    envs = mmwave_agents.make_vec_env(ENVIRONMENTS, seed=seed, env=suite, **cells.arguments)
    envs = VecNormalize(envs, norm_obs=False)  # a missed frame costs 50, so rewards need scaling
    steps_each = min(steps, STEPS_AN_UPDATE) // ENVIRONMENTS
    faster_adam = {"optimizer_kwargs": {"eps": 1e-5, "fused": True}}
    model = MaskablePPO("MultiInputPolicy", envs, n_steps=steps_each, seed=seed, policy_kwargs=faster_adam)
    if not weights.exists():
        model.learn(steps // (steps_each * ENVIRONMENTS) * steps_each * ENVIRONMENTS)  # it would round up
        write_whole(weights, safetensors.torch.save(model.policy.state_dict()))
    model.policy.load_state_dict(safetensors.torch.load_file(weights))
    return BestAction(model)


def main(suite, seeds, budget, episodes, out):
    sets = TASKS[suite].suites[suite]
    steps = budget // len(sets)
    played = {}
    for name, cells in sets.items():
        group = [trained(suite, cells, seed, steps, out / f"{name}-{steps}-{seed}.safetensors") for seed in seeds]
        played |= mmwave_agents.evaluate_suite({LABEL: group}, suite, sets=[name], episodes=episodes).sets
    results = Results.of_a_suite(suite, played)
    results.save(out / f"{suite}.json")
    print(results.overview())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", choices=("flows", "xr"))
    parser.add_argument("--seeds", type=int, nargs="+", default=(0, 1, 2))
    parser.add_argument("--budget", type=int, default=1_000_000, help="steps for each seed, in all sets together")
    parser.add_argument("--episodes", type=int, help="only this many of each set's first")
    parser.add_argument("--out", type=Path, default="results/stock")
    torch.set_num_threads(1)
    main(**vars(parser.parse_args()))
