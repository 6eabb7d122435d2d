"""Builds, saves and loads a torch network."""

import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import safetensors.torch
import torch
from torch import nn

from mmwave_gym.basics.kinds import Arguments, Document
from mmwave_gym.basics.validation import brief
from mmwave_gym.files.text import naming
from mmwave_gym.files.writing import PathLike, write_whole

from ..environments import DEFAULT_ENV, find_env
from ..imports import resolved
from . import run_files
from .layers import note_training
from .migration import lacking_in_format_1
from .network import TORCH_NETWORKS
from .stock import shipped_for, stock_behind
from .stock_network import PRETRAINED
from .torch_player import COMPILED_FROM, as_it_runs, uncompiled

Tensors = Mapping[str, torch.Tensor]
NetworkLike = type[nn.Module] | nn.Module | str


def write_tensors(path: Path, tensors: Tensors, **notes: str) -> None:
    # Copies, since tied weights share their memory, which the format refuses.
    on_cpu = {name: tensor.detach().cpu().contiguous().clone() for name, tensor in tensors.items()}
    write_whole(path, safetensors.torch.save(on_cpu, notes or None))


def read_tensors(path: Path) -> dict[str, torch.Tensor]:
    return {name: tensor.clone() for name, tensor in run_files.read_tensors(path, safetensors.torch.load).items()}


def checked_network(network: NetworkLike) -> type[nn.Module] | nn.Module:
    """From a class, a module or "module:Class"."""
    found = TORCH_NETWORKS.get(network) or resolved("network", network) if isinstance(network, str) else network
    if not isinstance(found, nn.Module) and not (inspect.isclass(found) and issubclass(found, nn.Module)):
        raise ValueError(f"network must be a torch.nn.Module, or a class of one; got {brief(network)}")
    return as_it_runs(found) if isinstance(found, nn.Module) else found


def class_of(network: type[nn.Module] | nn.Module) -> type[nn.Module]:
    return type(uncompiled(network)) if isinstance(network, nn.Module) else network


def build(network: type[nn.Module] | nn.Module, settings: Arguments) -> nn.Module:
    """A class gets `width` and `layers` where the settings have them. A module is taken as it is."""
    if isinstance(network, nn.Module):
        return network
    sizes = {name: settings.get(name) for name in ("width", "layers")}
    if stock_behind(network):
        return network(*sizes.values())
    sizes = {name: size for name, size in sizes.items() if size is not None}
    try:
        inspect.signature(network).bind(**sizes)
    except TypeError as error:
        raise ValueError(
            f"cannot make a {network.__name__}: {error}; give network= a module that is made already"
        ) from None
    return network(**sizes)


def require_class(description: Document, network: type[nn.Module] | nn.Module | None) -> type[nn.Module] | nn.Module:
    """The network that the run trained, which must be named unless it is a stock one."""
    if network is None and description["network"] in TORCH_NETWORKS:
        return TORCH_NETWORKS[description["network"]]
    # Version 0.2.0 named a compiled network after torch's wrapper.
    if network is None or description["network"] not in (class_of(network).__name__, type(network).__name__):
        raise run_files.unknown_class(description, *([] if network is None else [f"a {class_of(network).__name__}"]))
    return network


def are_finite(weights: Tensors) -> bool:
    return all(tensor.isfinite().all() for tensor in weights.values())


def _as_uncompiled(name: str) -> str:
    return name.replace(f"{COMPILED_FROM}.", "")


def weights_of(network: nn.Module) -> dict[str, torch.Tensor]:
    """Under the same names, whether `torch.compile` has wrapped it or not."""
    return {_as_uncompiled(name): tensor for name, tensor in network.state_dict().items()}


def set_weights(network: nn.Module, weights: Tensors) -> None:
    weights = {_as_uncompiled(name): tensor for name, tensor in weights.items()}
    own = weights_of(network)
    weights |= {name: torch.zeros_like(own[name]) for name in lacking_in_format_1(own, weights)}
    found = {name: (tensor.shape, tensor.dtype) for name, tensor in weights.items()}
    expected = {
        name: found.get(name, ()) if nn.parameter.is_lazy(tensor) else (tensor.shape, tensor.dtype)
        for name, tensor in own.items()
    }
    run_files.require_fit(expected, found, are_finite(weights))
    network.load_state_dict({name: weights[_as_uncompiled(name)] for name in network.state_dict()})


def load_network(folder: PathLike = PRETRAINED, network: NetworkLike | None = None, *, env: str | None = None) -> Any:
    """Load the torch network of a run.

    Args:
        folder: The run's. The default is a network that comes with the package.
        network: Your own, as a class or as a module to fill. Loading never imports code, so it must be given
            again.
        env: The task whose shipped network to load, if not "cell".

    Returns:
        The `torch.nn.Module`, with its weights.

    Example:
        >>> type(load_network(env="flows")).__name__
        'FlowScorer'
    """
    folder = shipped_for(find_env(env or DEFAULT_ENV).task) if folder in (PRETRAINED, "pretrained") else Path(folder)
    description = run_files.read_description(folder)
    weights = read_tensors(folder / run_files.WEIGHTS)
    given = None if network is None else checked_network(network)
    with naming(folder), torch.random.fork_rng(devices=[]):  # leave the caller's random numbers alone
        loaded = build(require_class(description, given), description["settings"])
        set_weights(loaded, weights)
    note_training(loaded, description["settings"].get("algo"))
    return loaded.eval()
