"""`parallel_env`, which loads PettingZoo only when it is called."""

from typing import TYPE_CHECKING

from ..basics.extras import require_extra

if TYPE_CHECKING:
    from .nodes_env import NodesEnv


def parallel_env(*, local: bool = False, max_pairings: int | None = None, **arguments: object) -> "NodesEnv":
    """MmWaveDelivery-v0 with one agent a node and no central scheduler. It needs the extra `multiagent`.

    Args:
        local: Each agent knows only its own links, and what it last heard from each neighbour. Without this, an agent
            sees enough to rebuild the whole cell, and could follow a central plan.
        max_pairings: Ends an episode, at a charge for what is left undone. The default is 10 × UEs × pieces.
        **arguments: Those of `DeliveryEnv`.

    Returns:
        A PettingZoo `ParallelEnv`, in which one step is one pairing.

    Example:
        >>> env = parallel_env(num_ues=2, pieces=2, local=True)
        >>> observations, infos = env.reset(seed=0)
        >>> observations, *_ = env.step({"AP": 1})  # the others listen
        >>> observations["UE1"]["held"].tolist()
        [1, 0]
    """
    require_extra("multiagent", "parallel_env")
    from .nodes_env import NodesEnv

    return NodesEnv(max_pairings, arguments, local)
