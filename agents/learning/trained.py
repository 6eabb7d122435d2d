"""From weights, or from a torch module, to a policy."""

import functools
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from mmwave_gym.basics.extras import require_extra
from mmwave_gym.basics.kinds import Arguments
from mmwave_gym.basics.validation import flag
from mmwave_gym.tasks import load_hook

from ..environments import innermost_layers, tasks_of
from ..imports import name_of
from ..policies.base import Policy
from ..policies.baselines import checked_options
from ..policies.planner import Planner, frame_view_of
from .layers import ONCE_A_PAIRING, Player, ScorerArchitecture
from .learned import LearnedPolicy, StepPolicy
from .memory import RememberingPolicy
from .rollouts import best_rollout
from .run_files import load_numpy_network, read_description
from .stock import can_read, policy_for, stock_behind, stock_of, stock_that_reads

if TYPE_CHECKING:
    from torch import nn

    from .torch_weights import NetworkLike

LEARNED_OPTIONS = ("samples", "seed", "sees_truth")


def shipped_policy(env: object, **options: object) -> Policy:
    """`pretrained`. An environment in another process shows by its observation which network suits it."""
    networks = [network for task in tasks_of(env) if (network := stock_of(task))]
    network = networks[0] if networks else stock_that_reads(getattr(env, "observation_space", None))
    return policy_of_run(network.shipped, "pretrained", env, options)


def policy_of_run(folder: Path, name: str, env: object, options: dict[str, Any]) -> Policy:
    own_network = options.pop("network", None) or _network_of_its_task(folder, env)
    if own_network is not None:
        return policy_of_module(_on_torch(folder, own_network), name, env, options)
    checked = checked_options(name, options, LEARNED_OPTIONS)
    player = load_numpy_network(folder)
    require_suited(player, name, env)
    policy = policy_for(player)(cast(Player, player), env, checked.get("seed", 0), functools.partial(_on_torch, folder))
    return _with_options(policy, env, name, **checked)


def policy_of_module(module: "nn.Module", name: str, env: object, options: Arguments) -> Policy:
    from .torch_player import TorchPlayer, as_it_runs

    module = as_it_runs(module)
    require_suited(module, name, env)
    checked = checked_options(name, options, (*LEARNED_OPTIONS, ONCE_A_PAIRING))
    once = flag(ONCE_A_PAIRING, checked.pop(ONCE_A_PAIRING)) if ONCE_A_PAIRING in checked else None
    policy = policy_for(module, once)(TorchPlayer(module), env, checked.get("seed", 0))
    if isinstance(policy, StepPolicy) and not isinstance(module, ScorerArchitecture):
        _require_each_step_shown(name, env)
    return _with_options(policy, env, name, **checked)


def _with_options(
    policy: LearnedPolicy, env: object, name: str, samples: int = 1, seed: int = 0, sees_truth: bool = False
) -> Policy:
    """With samples, or to see the truth, it plans whole frames as a scheduler does."""
    if samples == 1 and not sees_truth:
        return policy
    if isinstance(policy, RememberingPolicy):
        raise ValueError(f"{name} has a memory, which a plan of a whole frame would lose; leave its options out")
    scheduler = functools.partial(best_rollout, policy, type(frame_view_of(env).batch), samples=samples, seed=seed)
    return Planner(scheduler, env, name, built_in=True, sees_truth=sees_truth)


def _require_each_step_shown(name: str, env: object) -> None:
    """With scores, a wrapper sees only a pairing's first step, and the network would get raw observations after it."""
    inner = next(iter(innermost_layers(env)), env)
    is_changed = getattr(env, "observation_space", None) != getattr(inner, "observation_space", None)
    if getattr(inner, "by_scores", False) and is_changed:
        raise ValueError(
            f'{name} runs once a link, on observations that a wrapper changes, so it needs actions="links"; '
            "or give once_a_pairing=True"
        )


def _network_of_its_task(folder: Path, env: object) -> "NetworkLike | None":
    """The task's own class, if the run trained that. The caller chose the task, so the file still imports nothing."""
    for task in tasks_of(env):
        if task.network is not None and stock_of(task) is None:
            network = load_hook(task.network)
            if name_of(network) == read_description(folder)["network"]:
                return network
    return None


def require_suited(network: object, name: str, env: object) -> None:
    if reason := why_unsuited(network, name, env):
        raise ValueError(reason)


def why_unsuited(network: object, name: str, env: object) -> str | None:
    """A network of a user's own is taken on trust."""
    stock = stock_behind(type(network))
    if stock is None or env is None:
        return None
    assert isinstance(network, ScorerArchitecture)
    inner = next(iter(innermost_layers(env)), env)
    space = getattr(inner, "single_observation_space", None) or getattr(inner, "observation_space", None)
    reason = network.why_not(getattr(getattr(inner, "source", None), "settings", {}))
    if not can_read(stock, space) and hasattr(space, "spaces"):
        ids = [task.id for task in tasks_of(env)]
        reason = f"cannot play {ids[0] if ids else 'this environment'}; use --env {stock.task}"
    return reason and f"{name} was made for {stock.made_for}, and {reason}"


def _on_torch(folder: Path, network: "NetworkLike | None" = None) -> "nn.Module":
    require_extra("train", "a torch network")
    from .torch_weights import load_network

    return load_network(folder, network)
