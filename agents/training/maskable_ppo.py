"""sb3-contrib's MaskablePPO, with the link-scoring network as its policy."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.type_aliases import Schedule
from stable_baselines3.common.vec_env import VecEnv, VecNormalize
from torch import Tensor, nn

from ..environments import make_env
from ..learning.network import LinkScorer
from ..streams import Stream
from .optimizer import SplitOptimizer
from .settings import Training
from .trainer import Trainer
from .vec_env import make_vec_env

STEPS_AN_ENV = 32
MOST_ENVS = 256
MOST_LINKS_A_STEP = 2**20  # bounds the memory of a batch in large cells
MINIBATCHES = 16
TRAFFIC_DISCOUNT = 0.95


class _PassThrough(BaseFeaturesExtractor):
    def __init__(self, observation_space: spaces.Space[Any]) -> None:
        super().__init__(observation_space, features_dim=1)

    def forward(self, obs: dict[str, Tensor]) -> dict[str, Any]:
        return {key: tensor.cpu().numpy() for key, tensor in obs.items()}


class _Heads(nn.Module):
    def __init__(self, network: nn.Module) -> None:
        super().__init__()
        self.network = network

    def forward(self, obs: dict[str, Any]) -> tuple[Tensor, Tensor]:
        logits, values = self.network(obs)
        return logits, values[:, None]

    def forward_actor(self, obs: dict[str, Any]) -> Tensor:
        return self.forward(obs)[0]

    def forward_critic(self, obs: dict[str, Any]) -> Tensor:
        return self.forward(obs)[1]


class LinkScorerPolicy(MaskableActorCriticPolicy):
    """A policy for MaskablePPO. `policy_kwargs={"network": …}` gives it a `LinkScorer` of your own."""

    def __init__(self, *arguments: Any, network: nn.Module | None = None, **options: Any) -> None:
        self._given = [network or LinkScorer()]  # in a list, since torch cannot take a module yet
        options = {"optimizer_class": SplitOptimizer} | options | {"features_extractor_class": _PassThrough}
        super().__init__(*arguments, **options)

    def _build(self, lr_schedule: Schedule) -> None:
        self.mlp_extractor: Any = _Heads(self._given.pop())
        self.action_net: Any = nn.Identity()
        self.value_net: Any = nn.Identity()
        make_optimizer: Any = self.optimizer_class
        self.optimizer = make_optimizer(self.parameters(), lr=lr_schedule(1), **self.optimizer_kwargs)


class MaskablePPOTrainer(Trainer):
    def __init__(self, network: LinkScorer, settings: Training, arguments: Mapping[str, Any]) -> None:
        self.network, self.settings = network, settings
        size = make_env(settings.env, **arguments).worlds.size
        num_envs = max(min(MOST_ENVS, MOST_LINKS_A_STEP // size**2, settings.timesteps // (8 * STEPS_AN_ENV)), 2)
        self._batch = num_envs * STEPS_AN_ENV
        env: VecEnv = make_vec_env(num_envs, env=settings.env, **arguments)
        discount = TRAFFIC_DISCOUNT if settings.env == "traffic" else 1.0
        if settings.env == "traffic":  # its rewards are tiny, and depend on the load
            env = VecNormalize(env, norm_obs=False, gamma=discount, epsilon=1e-16)
            env.ret_rms.var[...] = 0
        self._env, self._seeded, self._learning_rate = env, False, settings.learning_rate
        self.model = MaskablePPO(
            LinkScorerPolicy,
            env,
            learning_rate=lambda _: self._learning_rate,
            n_steps=STEPS_AN_ENV,
            batch_size=self._batch // MINIBATCHES,
            n_epochs=1,
            gamma=discount,
            gae_lambda=0.9,
            ent_coef=settings.entropy,
            policy_kwargs={"network": network},
            device=network.device,
        )
        self.model.set_logger(Logger(None, []))
        assert isinstance(self.model.policy.optimizer, SplitOptimizer)
        self.optimizer = self.model.policy.optimizer

    def improve(self, steps_done: int, share_left: float) -> tuple[int, dict[str, float]]:
        if not self._seeded:  # a resumed run goes on with new cells
            seed = Stream.TRAINING.seed(self.settings.seed, steps_done)
            rng = np.random.default_rng(seed)
            self._env.seed(seed)
            torch.manual_seed(rng.integers(2**32))
            np.random.seed(rng.integers(2**32))  # SB3 shuffles with it
            self._seeded = True
        self._learning_rate = self.settings.learning_rate * share_left
        self.model.learn(self._batch, log_interval=10**9, reset_num_timesteps=False)
        logged = self.model.logger.name_to_value
        figures = {name: float(logged[f"train/{name}"]) for name in ("value_loss", "entropy_loss", "approx_kl")}
        if episodes := self.model.ep_info_buffer:
            figures["episode_return"] = float(np.mean([episode["r"] for episode in episodes]))
        return self._batch, figures

    def extra_state(self) -> dict[str, float]:
        if not isinstance(self._env, VecNormalize):
            return {}
        return {name: float(getattr(self._env.ret_rms, name)) for name in ("mean", "var", "count")}

    def restore(self, extra_state: dict[str, float]) -> None:
        if isinstance(self._env, VecNormalize):
            for name in self.extra_state():
                setattr(self._env.ret_rms, name, np.float64(extra_state[name]))
