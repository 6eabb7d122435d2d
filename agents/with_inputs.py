"""`WithInputs`: the stock network's inputs, in the observation, for a network of one's own."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.vector import VectorEnv, VectorObservationWrapper
from gymnasium.vector.utils import batch_space

from mmwave_gym.basics.kinds import Obs, Space
from mmwave_gym.basics.validation import brief
from mmwave_gym.engine.spaces import dict_space

from .learning.observations import Place, places_of
from .learning.shown_inputs import Shown
from .learning.stock import can_read, stock_that_reads

MOST_INPUT = 1e18  # Gymnasium's checker refuses an infinite bound
MOST_LINK_INPUTS = 2**27  # numbers in one observation


def _shown_for(space_or_obs: object) -> Shown:
    stock = stock_that_reads(space_or_obs)
    shown = stock.inputs_for(space_or_obs)
    if shown is None or not can_read(stock, space_or_obs):
        raise ValueError(
            "WithInputs needs the raw observation of an mmwave-gym environment; put it inside the wrappers that "
            f"change that. Got {brief(space_or_obs)}"
        )
    return shown


def add_inputs(obs: Obs, places: Sequence[Place] = ()) -> Obs:
    """To a batch of observations."""
    return {**obs, **_shown_for(obs).of(obs, places)}


def _space_with_inputs(space: Any) -> Space:
    shown = _shown_for(space)
    shapes = {
        "node_inputs": (space["rates"].shape[0], len(shown.node_names)),
        "link_inputs": (space["action_mask"].shape[0], len(shown.link_names)),
        "cell_inputs": (len(shown.cell_names),),
    }
    if (numbers := np.prod(shapes["link_inputs"])) > MOST_LINK_INPUTS:
        raise ValueError(f"link_inputs would have {numbers:,} numbers, and the limit is {MOST_LINK_INPUTS:,}")
    added = {key: spaces.Box(-MOST_INPUT, MOST_INPUT, shape, np.float32) for key, shape in shapes.items()}
    return dict_space({**space.spaces, **added})


class _Showing:
    def _take_up(self, env: object, space: object) -> None:
        self._places = places_of(env)
        shown = _shown_for(space)
        self.node_names = shown.node_names
        self.link_names = shown.link_names
        self.cell_names = shown.cell_names


class WithInputs(gymnasium.ObservationWrapper[Obs, Any, Obs], gymnasium.utils.RecordConstructorArgs, _Showing):
    """Adds the stock network's inputs to the observation of a built-in environment, single or vector.

    `node_inputs` has a row for each node, and `link_inputs` a row for each action, which is all 0 where that is masked.
    `cell_inputs` describes the cell as a whole. The stock network scores only the few most promising links, and only
    those have more than the first four columns of `link_inputs`; the column "candidate" marks them. In XR, a
    sweep may be a candidate too, and all three tables have more columns.

    Args:
        env: The environment. The class itself serves as `wrapper=` in `train` and `evaluate`.

    Attributes:
        node_names: The columns of `node_inputs`.
        link_names: Those of `link_inputs`.
        cell_names: Those of `cell_inputs`.

    Example:
        >>> env = WithInputs(gymnasium.make("MmWaveFlows-v0", num_ues=3))
        >>> obs, info = env.reset(seed=0)
        >>> obs["link_inputs"].shape == (16, len(env.link_names))
        True
    """

    def __new__(cls, env: Any = None) -> Any:
        return VectorWithInputs(env) if isinstance(env, VectorEnv) else super().__new__(cls)

    def __init__(self, env: Any) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env)
        self.observation_space = _space_with_inputs(env.observation_space)
        self._take_up(env, env.observation_space)

    def observation(self, observation: Obs) -> Obs:
        batch = {key: np.asarray(part)[None] for key, part in observation.items()}
        added = _shown_for(batch).of(batch, self._places)
        return {**observation, **{key: part[0] for key, part in added.items()}}


class VectorWithInputs(VectorObservationWrapper, _Showing):
    """What `WithInputs` gives for a vector environment."""

    def __init__(self, env: VectorEnv[object, object, object]) -> None:
        super().__init__(env)
        self.single_observation_space = _space_with_inputs(env.single_observation_space)
        self.observation_space = batch_space(self.single_observation_space, env.num_envs)
        self._take_up(env, env.single_observation_space)

    def observations(self, observations: Any) -> Any:
        return add_inputs(observations, self._places)
