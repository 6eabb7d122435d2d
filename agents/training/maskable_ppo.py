"""sb3-contrib's MaskablePPO, with the link-scoring network as its policy."""

import copy
from typing import Any

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.distributions import make_masked_proba_distribution
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.type_aliases import Schedule
from stable_baselines3.common.vec_env import VecEnv, VecNormalize
from torch import Tensor, nn

from mmwave_gym.basics.kinds import Arguments, Array, Space

from ..environments import find_env, make_env, unwrapped
from ..learning.network import TORCH_NETWORKS
from ..learning.stock import stock_that_reads
from ..learning.torch_player import device_of, masked_scores, require_numbers, scores
from ..seeds import SeedStream
from .optimizer import SplitOptimizer
from .settings import Training
from .trainer import Trainer
from .vec_env import make_vec_env

STEPS_AN_ENV = 32
MOST_ENVS = 256
MOST_LINKS_A_STEP = 2**20  # bounds the memory of a batch in large cells
MINIBATCHES = 16


class _PassThrough(BaseFeaturesExtractor):
    def __init__(self, observation_space: Space) -> None:
        super().__init__(observation_space, features_dim=1)

    def forward(self, obs: dict[str, Tensor] | Tensor) -> Any:
        """Arrays, of the types that the environment gave."""
        space: Any = self._observation_space
        if isinstance(obs, Tensor):
            return obs.cpu().numpy().astype(space.dtype, copy=False)
        return {key: tensor.cpu().numpy().astype(space[key].dtype, copy=False) for key, tensor in obs.items()}


class _Heads(nn.Module):
    masks: Any = None  # of the call under way; SB3 applies them only afterwards

    def __init__(self, network: nn.Module, actions: int) -> None:
        super().__init__()
        self.network = network
        self.actions = actions

    def forward(self, obs: Any) -> tuple[Tensor, Tensor]:
        logits, values = scores(self.network, obs, self.actions)
        if logits.detach().max().isnan():  # harmless at a masked action, but SB3 would refuse it
            logits, values = masked_scores(self.network, obs, self._masks_for(obs, logits.shape))
        require_numbers(self.network, values, "a value")
        return logits, values[:, None]

    def _masks_for(self, obs: object, shape: tuple[int, ...]) -> Any:
        if self.masks is not None:
            return torch.as_tensor(self.masks).cpu().numpy().reshape(shape)
        return obs["action_mask"] if isinstance(obs, dict) and "action_mask" in obs else np.ones(shape)

    def forward_actor(self, obs: object) -> Tensor:
        return self.forward(obs)[0]

    def forward_critic(self, obs: Any) -> Tensor:
        _, values = scores(self.network, obs, self.actions)
        require_numbers(self.network, values, "a value")
        return values[:, None]


class LinkScorerPolicy(MaskableActorCriticPolicy):
    """A policy class for sb3-contrib's MaskablePPO, with the environment's stock network.

    Its observations must stay raw.

    Args:
        observation_space: MaskablePPO passes it.
        *arguments: MaskablePPO passes these too.
        network: In place of the stock network, any module from a batch of observations to (logits, values). Give
            it in `policy_kwargs`.
        **options: Any other `policy_kwargs`.

    Example:
        >>> from sb3_contrib import MaskablePPO
        >>> model = MaskablePPO(LinkScorerPolicy, make_vec_env(2, num_ues=3), n_steps=32).learn(64)
    """

    def __init__(
        self, observation_space: Space, *arguments: Any, network: nn.Module | None = None, **options: Any
    ) -> None:
        if network is None:
            network = TORCH_NETWORKS[stock_that_reads(observation_space).name]()
        self._given = [network]  # in a list, since torch cannot take a module yet
        options = {"optimizer_class": SplitOptimizer} | options | {"features_extractor_class": _PassThrough}
        super().__init__(observation_space, *arguments, **options)

    def _build(self, lr_schedule: Schedule) -> None:
        self.mlp_extractor: Any = _Heads(self._given.pop(), int(self.action_space.n))  # type: ignore[attr-defined]
        self.action_net: Any = nn.Identity()
        self.value_net: Any = nn.Identity()
        make_optimizer: Any = self.optimizer_class
        self.optimizer = make_optimizer(self.parameters(), lr=lr_schedule(1), **self.optimizer_kwargs)

    def forward(self, obs: Any, deterministic: bool = False, action_masks: Array | None = None) -> Any:
        self.mlp_extractor.masks = action_masks
        return super().forward(obs, deterministic, action_masks)

    def evaluate_actions(self, obs: Any, actions: Tensor, action_masks: Tensor | None = None) -> Any:
        self.mlp_extractor.masks = action_masks
        return super().evaluate_actions(obs, actions, action_masks)

    def get_distribution(self, obs: Any, action_masks: Array | None = None) -> Any:
        self.mlp_extractor.masks = action_masks
        return super().get_distribution(obs, action_masks)

    def extract_features(self, obs: object, features_extractor: BaseFeaturesExtractor | None = None) -> Any:
        return self.features_extractor(obs)  # SB3 would make one-hot vectors and floats of them first

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | {"network": self.mlp_extractor.network}

    def __deepcopy__(self, memo: dict[int, Any]) -> "LinkScorerPolicy":
        memo[id(self.action_dist)] = make_masked_proba_distribution(self.action_space)  # it holds the last graph
        copied = memo[id(self)] = object.__new__(type(self))
        vars(copied).update(copy.deepcopy(vars(self), memo))
        return copied


class MaskablePPOTrainer(Trainer):
    def __init__(self, network: nn.Module, settings: Training, arguments: Arguments) -> None:
        super().__init__(network, settings)
        actions = unwrapped(make_env(settings.env, **arguments)).action_space.n
        most_envs = min(MOST_ENVS, MOST_LINKS_A_STEP // int(actions))
        num_envs = max(min(most_envs, settings.timesteps // (8 * STEPS_AN_ENV)), 2)
        self._batch = num_envs * STEPS_AN_ENV
        env: VecEnv = make_vec_env(num_envs, env=settings.env, **arguments)
        if find_env(settings.env).task.learning.normalise_rewards:
            env = VecNormalize(env, norm_obs=False, gamma=settings.gamma, epsilon=1e-16)
            env.ret_rms.var[...] = 0
        self._env = env
        self._seeded = False
        self._learning_rate = settings.learning_rate
        self.model = MaskablePPO(
            LinkScorerPolicy,
            env,
            learning_rate=lambda _: self._learning_rate,
            n_steps=STEPS_AN_ENV,
            batch_size=self._batch // MINIBATCHES,
            n_epochs=1,
            gamma=settings.gamma,
            gae_lambda=0.9,
            ent_coef=settings.entropy,
            policy_kwargs={"network": network},
            device=device_of(network),
        )
        self.model.set_logger(Logger(None, []))
        assert isinstance(self.model.policy.optimizer, SplitOptimizer)
        self.optimizer = self.model.policy.optimizer

    def improve(self, steps_done: int, share_left: float) -> tuple[int, dict[str, float]]:
        if not self._seeded:  # a resumed run goes on with new cells
            seed = SeedStream.TRAINING.seed(self.settings.seed, steps_done)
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
