"""PPO in RLlib, with masks. Needs `pip install "ray[rllib]"` and the extra `train`."""

import os
import sys
import tempfile
from pathlib import Path

import gymnasium
import ray
import torch
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.core.columns import Columns
from ray.rllib.core.rl_module.apis import ValueFunctionAPI
from ray.rllib.core.rl_module.rl_module import RLModuleSpec
from ray.rllib.core.rl_module.torch import TorchRLModule
from ray.tune.registry import register_env

import mmwave_agents

iterations = int(sys.argv[1]) if len(sys.argv) > 1 else 10


class MaskedLinkModule(TorchRLModule, ValueFunctionAPI):
    def setup(self):
        self.network = mmwave_agents.LinkScorer()

    def scores(self, batch):
        obs = batch[Columns.OBS]
        logits, values = self.network({key: tensor.cpu().numpy() for key, tensor in obs.items()})
        return logits.masked_fill(obs["action_mask"] == 0, -1e8), values

    def _forward(self, batch, **_):
        logits, values = self.scores(batch)
        return {Columns.ACTION_DIST_INPUTS: logits, Columns.EMBEDDINGS: values}

    def compute_values(self, batch, embeddings=None):
        return self.scores(batch)[1] if embeddings is None else embeddings


torch.set_num_threads(1)
# Without this file in its home, a new Ray cluster asks the cloud providers' metadata services where it is.
home = tempfile.TemporaryDirectory()
Path(home.name, "ray_bootstrap_config.yaml").write_text("max_workers: 0\n", encoding="utf-8")
os.environ |= {"HOME": home.name, "RAY_USAGE_STATS_ENABLED": "0"}
ray.init(address="local", include_dashboard=False, _node_ip_address="127.0.0.1")
# With `strict`, a masked action would stop the run.
register_env("mmwave", lambda config: gymnasium.make("mmwave_gym:MmWaveCell-v0", strict=True, **config))
algorithm = (
    PPOConfig()
    .environment("mmwave", env_config={"num_ues": 10}, disable_env_checking=True)  # its check ignores masks
    .env_runners(num_env_runners=0, num_envs_per_env_runner=32)
    .rl_module(rl_module_spec=RLModuleSpec(module_class=MaskedLinkModule))
    .training(gamma=1.0, lambda_=0.9, lr=2e-3, num_epochs=2, minibatch_size=256, entropy_coeff=0.01, use_kl_loss=False)
    .debugging(seed=0)
    .build_algo()
)
for iteration in range(1, iterations + 1):
    mean_return = algorithm.train()["env_runners"]["episode_return_mean"]
    print(f"iteration {iteration}: {-mean_return:.3f} slots a packet")
print(mmwave_agents.evaluate({"RLlib PPO": algorithm.get_module().network, "pcds": "pcds"}, episodes=100))
algorithm.stop()
