"""`parallel_env`, which loads PettingZoo only when it is called."""

from typing import TYPE_CHECKING, Any

from ..extras import require_extra

if TYPE_CHECKING:
    from .nodes_env import NodesEnv


def parallel_env(*, max_pairings: int | None = None, charge_in_reward: bool = True, **arguments: Any) -> "NodesEnv":
    """MmWaveDelivery-v0 as a PettingZoo `ParallelEnv`, with one agent a node and no central scheduler.

    It takes that environment's arguments, and needs the extra `multiagent`. `max_pairings`, by default
    10 × UEs × pieces, truncates an episode, at a charge for what is left undone. A learner that bootstraps at a
    truncation would pay that twice, and should pass `charge_in_reward=False`.
    """
    require_extra("multiagent", "parallel_env")
    from .nodes_env import NodesEnv

    return NodesEnv(max_pairings, arguments, charge_in_reward)
