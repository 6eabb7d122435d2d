"""From weights, or from a torch module, to a policy."""

import functools
from pathlib import Path
from typing import Any

from mmwave_gym.basics.extras import require_extra
from mmwave_gym.basics.validation import flag
from mmwave_gym.tasks import load_hook

from ..environments import innermost_layers, tasks_of
from ..imports import name_of
from ..learning.layers import ScorerArchitecture
from ..learning.run_files import load_numpy_network, read_description
from ..learning.stock import can_read, stock_of, stock_that_reads
from ..learning.ways_to_play import ONCE_A_PAIRING, Way, way_of
from .base import Policy
from .baselines import checked_options
from .learned import learned_policy

LEARNED_OPTIONS = ("samples", "seed", "sees_truth")


def shipped_policy(env: Any, **options: Any) -> Policy:
    """`pretrained`. An environment in another process shows by its observation which network suits it."""
    networks = [network for task in tasks_of(env) if (network := stock_of(task))]
    network = networks[0] if networks else stock_that_reads(getattr(env, "observation_space", None))
    return policy_of_run(network.shipped, "pretrained", env, options)


def policy_of_run(folder: Path, name: str, env: Any, options: dict[str, Any]) -> Policy:
    own_network = options.pop("network", None) or _network_of_its_task(folder, env)
    if own_network is not None:
        return policy_of_module(_on_torch(folder, own_network), name, env, options)
    checked = checked_options(name, options, LEARNED_OPTIONS)
    player = load_numpy_network(folder)
    require_suited(player, name, env)
    return learned_policy(player, functools.partial(_on_torch, folder), env, name, **checked)


def policy_of_module(module: Any, name: str, env: Any, options: dict[str, Any]) -> Policy:
    from ..learning.network import TorchPlayer, as_it_runs

    module = as_it_runs(module)
    require_suited(module, name, env)
    checked = checked_options(name, options, (*LEARNED_OPTIONS, ONCE_A_PAIRING))
    player = TorchPlayer(module)
    if ONCE_A_PAIRING in checked:
        player.way = way_of(module, flag(ONCE_A_PAIRING, checked.pop(ONCE_A_PAIRING)))
    if player.way is Way.EACH_STEP and not isinstance(module, ScorerArchitecture):
        _require_each_step_shown(name, env)
    return learned_policy(player, functools.partial(_itself, module), env, name, **checked)


def _require_each_step_shown(name: str, env: Any) -> None:
    """With scores, a wrapper sees only a pairing's first step, and the network would get raw observations after it."""
    inner = next(iter(innermost_layers(env)), env)
    if getattr(inner, "by_scores", False) and env.observation_space != inner.observation_space:
        raise ValueError(
            f'{name} runs once a link, on observations that a wrapper changes, so it needs actions="links"; '
            "or give once_a_pairing=True"
        )


def _network_of_its_task(folder: Path, env: Any) -> Any:
    """The task's own class, if the run trained that. The caller chose the task, so the file still imports nothing."""
    for task in tasks_of(env):
        if task.network is not None and stock_of(task) is None:
            network = load_hook(task.network)
            if name_of(network) == read_description(folder)["network"]:
                return network
    return None


def require_suited(network: Any, name: str, env: Any) -> None:
    if reason := why_unsuited(network, name, env):
        raise ValueError(reason)


def why_unsuited(network: Any, name: str, env: Any) -> str | None:
    """A network of a user's own is taken on trust."""
    if not isinstance(network, ScorerArchitecture) or env is None:
        return None
    stock = network.stock
    inner = next(iter(innermost_layers(env)), env)
    space = getattr(inner, "single_observation_space", None) or getattr(inner, "observation_space", None)
    reason = network.why_not(getattr(getattr(inner, "source", None), "settings", {}))
    if not can_read(stock, space) and hasattr(space, "spaces"):
        ids = [task.id for task in tasks_of(env)]
        reason = f"cannot play {ids[0] if ids else 'this environment'}; use --env {stock.task}"
    return reason and f"{name} was made for {stock.made_for}, and {reason}"


def _itself(module: Any) -> Any:
    return module


def _on_torch(folder: Path, network: Any = None) -> Any:
    require_extra("train", "a torch network")
    from ..learning.torch_weights import load_network

    return load_network(folder, network)
