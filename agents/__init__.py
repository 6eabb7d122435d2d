"""Who acts in mmwave-gym: baselines, solvers, the learned policy, training and evaluation."""

import importlib
from typing import TYPE_CHECKING, Any

from mmwave_gym.basics.extras import require_extra

from . import tasks as _built_in_tasks  # noqa: F401
from .policies import built_in as _built_in_policies  # noqa: F401
from .policies.registry import register_policy

if TYPE_CHECKING:
    from .evaluation.comparison import evaluate
    from .evaluation.judge import Judge
    from .evaluation.results import Results
    from .evaluation.suite import evaluate_suite
    from .experiments.sweep import sweep
    from .learning.network import DeliveryScorer, FlowScorer, LinkScorer
    from .learning.torch_weights import load_network
    from .policy_making import make_policy
    from .schedulers import (
        fdmac_h,
        local_search,
        lower_bound,
        max_weight,
        milp,
        multicast_slots,
        optimal,
        pcds,
        rarest_first,
        sbts,
        tree_greedy,
    )
    from .schedulers.flows.most_load import capacity_bound
    from .tasks.flows.capacities import Capacities
    from .tasks.flows.measuring_capacity import capacity
    from .training.loop import train
    from .training.maskable_ppo import LinkScorerPolicy
    from .training.vec_env import make_vec_env
    from .uncoordinated import Protocol, RandomAccess, evaluate_agents
    from .with_inputs import WithInputs

__all__ = [
    "Capacities",
    "DeliveryScorer",
    "FlowScorer",
    "Judge",
    "LinkScorer",
    "LinkScorerPolicy",
    "Protocol",
    "RandomAccess",
    "Results",
    "WithInputs",
    "capacity",
    "capacity_bound",
    "evaluate",
    "evaluate_agents",
    "evaluate_suite",
    "fdmac_h",
    "load_network",
    "local_search",
    "lower_bound",
    "make_policy",
    "make_vec_env",
    "max_weight",
    "milp",
    "multicast_slots",
    "optimal",
    "pcds",
    "rarest_first",
    "register_policy",
    "sbts",
    "sweep",
    "train",
    "tree_greedy",
]

# FrameScene on first use: a command's --help needs no numba, and the baselines need no torch.
_HOMES = {
    "Protocol": "uncoordinated",
    "RandomAccess": "uncoordinated",
    "evaluate_agents": "uncoordinated",
    "Capacities": "tasks.flows.capacities",
    "capacity": "tasks.flows.measuring_capacity",
    "capacity_bound": "schedulers.flows.most_load",
    "Judge": "evaluation.judge",
    "Results": "evaluation.results",
    "evaluate": "evaluation.comparison",
    "evaluate_suite": "evaluation.suite",
    "make_policy": "policy_making",
    "sweep": "experiments.sweep",
    "WithInputs": "with_inputs",
}
_HOMES_WITH_TORCH = {
    "DeliveryScorer": "learning.network",
    "FlowScorer": "learning.network",
    "LinkScorer": "learning.network",
    "LinkScorerPolicy": "training.maskable_ppo",
    "load_network": "learning.torch_weights",
    "make_vec_env": "training.vec_env",
    "train": "training.loop",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if name in _HOMES_WITH_TORCH:
        require_extra("train", name)
    home = (_HOMES | _HOMES_WITH_TORCH).get(name, "schedulers")
    return getattr(importlib.import_module(f".{home}", __name__), name)
