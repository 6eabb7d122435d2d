"""The network that a run begins with: which one it is, its size, its first weights and its device."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import nn

from mmwave_gym.basics.kinds import Document, Env
from mmwave_gym.basics.validation import brief
from mmwave_gym.files.text import naming
from mmwave_gym.files.writing import plain
from mmwave_gym.tasks import Task, load_hook

from ..environments import WrapperLike, find_env
from ..learning import run_files, torch_weights
from ..learning.choosers import LogitChooser
from ..learning.layers import has_memory, note_training
from ..learning.network import TORCH_NETWORKS
from ..learning.observations import joined
from ..learning.stock import STOCK, chooser_for, shipped_for, stock_behind, stock_of
from ..learning.torch_player import run_once
from ..learning.trained import require_suited, why_unsuited
from ..seeds import SeedStream
from .settings import Training, task_shortcuts

Network = type[nn.Module] | nn.Module


def settled(given: dict[str, Any], network: Network | None, wrapper: WrapperLike) -> tuple[Training, Network]:
    """The settings of a new run, with those filled in that depend on its network."""
    settings = Training(**given)
    sizes: Mapping[str, Any] = {}
    if settings.init is not None:
        first = run_files.read_description(_init_folder(settings))
        with naming(f"init {settings.init}"):
            network = trained_network(first, network, find_env(settings.env).task)
            sizes = first["settings"]
            for name in ("width", "layers"):
                if given.get(name) not in (None, sizes.get(name)):
                    raise ValueError(f"it has {name}={sizes.get(name)}; leave {name} out")
    task = find_env(settings.env).task
    network = _network_of(task) if network is None else network
    network_class = torch_weights.class_of(network)
    if stock := stock_behind(network_class):
        sizes = network.sizes if isinstance(network, stock.architecture) else sizes or stock.architecture.default_sizes
    filled: dict[str, Any] = {name: sizes.get(name) for name in ("width", "layers") if given.get(name) is None}
    all_stock = chooser_for(network_class) is not LogitChooser and task_shortcuts(settings, wrapper).draw_batch
    if given.get("algo") is None and has_memory(network_class):
        filled["algo"] = "pairing-ppo"
    elif given.get("algo") is None and not all_stock:
        filled["algo"] = task.learning.own_algo
    return Training(**given | filled), network


def _network_of(task: Task) -> Network:
    if task.network is None:
        raise ValueError(f"the task {task.name} has no network; give one as network= or --network module:Class")
    stock = stock_of(task)
    return TORCH_NETWORKS[stock.name] if stock else torch_weights.checked_network(load_hook(task.network))


def trained_network(description: Document, network: Network | None, task: Task) -> Network:
    """The network that a run trained: the given one, a stock one, or the task's own."""
    task_has_its_own = task.network is not None and stock_of(task) is None
    if network is None and description["network"] not in STOCK and task_has_its_own:
        network = _network_of(task)
    return torch_weights.require_class(description, network)


def _init_folder(settings: Training) -> Path:
    assert settings.init is not None
    if settings.init != "pretrained" and not os.path.isdir(settings.init):
        raise ValueError(f"init must be pretrained or a run folder, got {brief(settings.init)}")
    return shipped_for(find_env(settings.env).task) if settings.init == "pretrained" else Path(settings.init)


def make_network(network: Network, settings: Training, env: Env, initialise: bool) -> nn.Module:
    torch.manual_seed(settings.seed)
    fresh = torch_weights.build(network, plain(settings)).to(_device(settings.device)).train()
    note_training(fresh, settings.algo)
    if any(map(nn.parameter.is_lazy, fresh.parameters())):  # such a layer learns its size from its first input
        obs, _ = env.reset(seed=SeedStream.TRAINING.seed(settings.seed))
        with torch.no_grad():
            run_once(fresh.eval(), joined([obs], np.stack))
        fresh.train()
    if initialise and settings.init is not None:
        require_suited(fresh, f"init {settings.init}", env)
        with naming(f"init {settings.init}"):
            torch_weights.set_weights(fresh, torch_weights.read_tensors(_init_folder(settings) / run_files.WEIGHTS))
    elif initialise and (reason := why_unsuited(fresh, type(fresh).__name__, env)):
        warnings.warn(f"{reason}. Its run will be refused there as a policy", stacklevel=3)
    return fresh


def _device(name: str) -> torch.device:
    try:
        return torch.empty(
            0, device=("cuda" if torch.cuda.is_available() else "cpu") if name == "auto" else name
        ).device
    except (RuntimeError, AssertionError, ImportError):
        raise ValueError(f"device {brief(name)} is not available; use auto or cpu") from None
