"""The networks on torch, for training and for variants. Each one's `architecture.py` defines it."""

import contextlib
import functools
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from mmwave_gym.basics.validation import brief
from mmwave_gym.core.records import Array

from .delivery_scorer.architecture import DeliveryScorerArchitecture
from .flow_scorer.architecture import FlowScorerArchitecture
from .layers import NEVER, MessageArchitecture, ScorerArchitecture
from .link_scorer.architecture import LinkScorerArchitecture
from .ways_to_play import way_of

COMPILED_FROM = "_orig_mod"  # where the wrapper that `torch.compile` gives keeps the module


def uncompiled(network: nn.Module) -> nn.Module:
    return getattr(network, COMPILED_FROM, network)


def as_it_runs(network: nn.Module) -> nn.Module:
    """A stock network runs numba's code, which `torch.compile` cannot follow."""
    return uncompiled(network) if isinstance(uncompiled(network), ScorerArchitecture) else network


def device_of(network: nn.Module) -> torch.device:
    return next((parameter.device for parameter in network.parameters()), torch.device("cpu"))


_KIT = SimpleNamespace(
    Linear=nn.Linear,
    LayerNorm=nn.LayerNorm,
    ModuleList=nn.ModuleList,
    Sequential=nn.Sequential,
    ReLU=functools.partial(nn.ReLU, inplace=True),
    relu=torch.relu_,
    where=torch.where,
    concatenate=torch.cat,
    mean_over_nodes=lambda nodes: nodes.mean(1, keepdim=True),
    take=lambda rows, index: rows.index_select(0, index),
    sum_by=lambda groups, numbers, count: numbers.new_zeros(count).index_add(0, groups, numbers),
    full=lambda like, count, value: like.new_full((count,), value),
    arrays=lambda network, *arrays: [torch.from_numpy(array).to(network.device) for array in arrays],
)


class MessageLayer(MessageArchitecture, nn.Module):
    """A residual step in which each node hears its neighbourhoods and the whole cell."""

    kit = _KIT


_KIT.MessageLayer = MessageLayer


class LinkScorer(LinkScorerArchitecture, nn.Module):
    """The network for whole frames. It gives a logit for each action, and a value, at any number of UEs.

    For a variant, override `make_layer`, or `forward` itself. A subclass keeps this constructor's arguments.

    Args:
        width: The size of each node's hidden state.
        layers: The rounds in which each node hears the others.

    Example:
        >>> obs, info = gymnasium.make_vec("MmWaveCell-v0", 2, num_ues=3).reset(seed=0)
        >>> logits, values = LinkScorer(width=16)(obs)
        >>> tuple(logits.shape), tuple(values.shape)
        ((2, 16), (2,))
    """

    kit = _KIT
    device = property(device_of)


class DeliveryScorer(DeliveryScorerArchitecture, nn.Module):
    """The network for MmWaveDelivery-v0, at any number of UEs and pieces. It needs only one pass a pairing.

    For a variant, override `make_layer`. A subclass keeps this constructor's arguments.

    Args:
        width: The size of each node's hidden state.
        layers: The rounds in which each node hears the others.

    Example:
        >>> obs, info = gymnasium.make_vec("MmWaveDelivery-v0", 2, num_ues=3).reset(seed=0)
        >>> logits, values = DeliveryScorer(width=16)(obs)
        >>> tuple(logits.shape), tuple(values.shape)
        ((2, 16), (2,))
    """

    kit = _KIT
    device = property(device_of)


class FlowScorer(FlowScorerArchitecture, nn.Module):
    """The network for MmWaveFlows-v0, at any number of UEs and any mix of flows. It needs only one pass a pairing.

    For a variant, override `make_layer`. A subclass keeps this constructor's arguments.

    Args:
        width: The size of each node's hidden state.
        layers: The rounds in which each node hears the others.

    Example:
        >>> obs, info = gymnasium.make_vec("MmWaveFlows-v0", 2, num_ues=3).reset(seed=0)
        >>> logits, values = FlowScorer(width=16)(obs)
        >>> tuple(logits.shape), tuple(values.shape)
        ((2, 16), (2,))
    """

    kit = _KIT
    device = property(device_of)


TORCH_NETWORKS: dict[str, type[nn.Module]] = {
    network.__name__: network for network in (LinkScorer, DeliveryScorer, FlowScorer)
}


def _called(network: nn.Module, name: str, obs: Any) -> Any:
    """With arrays; or, if it has `takes_tensors`, with tensors on its own device."""
    device = device_of(network)
    if getattr(network, "takes_tensors", False):
        on_device = functools.partial(torch.as_tensor, device=device)
        obs = {key: on_device(part) for key, part in obs.items()} if isinstance(obs, dict) else on_device(obs)
    if device.type == "cpu":
        return network(obs)
    try:
        with device:  # the tensors that it makes go there too
            return network(obs)
    except RuntimeError as error:
        if "device" not in str(error):
            raise
        raise ValueError(
            f"{name} is on {device}, and mixes that with another device ({error}); "
            "give its class takes_tensors = True, and its observations will be there"
        ) from error


def scores(network: nn.Module, obs: Any, actions: int) -> tuple[Tensor, Tensor]:
    """Any module's logits (batch, actions) and values (batch,), checked."""
    name = type(uncompiled(network)).__name__
    result = _called(network, name, obs)
    if not isinstance(result, tuple | list) or len(result) != 2 or not all(map(torch.is_tensor, result)):
        raise ValueError(f"{name} must return two tensors, (logits, values); got {brief(result)}")
    logits, values = result
    count = len(next(iter(obs.values())) if isinstance(obs, dict) else obs)
    has_a_row_each = logits.ndim < 2 or len(logits) == count  # a transposed tensor has the right size too
    if logits.numel() != count * actions or values.numel() != count or not (has_a_row_each or count == 1):
        shapes = f"{tuple(logits.shape)} and {tuple(values.shape)}"
        raise ValueError(f"{name} must return logits {(count, actions)} and values {(count,)}; got {shapes}")
    return logits.reshape(count, actions), values.reshape(count)


def masked_scores(network: nn.Module, obs: Any, masks: Array) -> tuple[Tensor, Tensor]:
    logits, values = scores(network, obs, masks.shape[1])
    legal = torch.from_numpy(np.asarray(masks) != 0).to(logits.device)
    # A legal action that the network will not score still comes before a masked one.
    masked = torch.where(legal, logits.clamp(NEVER, -NEVER), 2 * NEVER)
    require_numbers(network, masked, "the logit of a legal action")
    return masked, values


def require_numbers(network: nn.Module, outputs: Tensor, what: str) -> None:
    if outputs.numel() and outputs.detach().max().isnan():
        raise ValueError(
            f"{type(uncompiled(network)).__name__} gave NaN as {what}; look for a division by 0 or a logarithm of 0 "
            "in it, or for NaN in its observations. If training diverged, lower learning_rate"
        )


@contextlib.contextmanager
def torch_threads(count: int) -> Iterator[None]:
    """These tensors are small: torch's own choice of threads mostly waits, and badly so on a busy machine."""
    before = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(before)


class TorchPlayer:
    """A module behind the calls that the NumPy networks answer: arrays in, and arrays out."""

    def __init__(self, module: nn.Module, threads: int = 1) -> None:
        self.module = module
        self._threads = threads
        self.way = way_of(module)

    @contextlib.contextmanager
    def _playing(self) -> Iterator[None]:
        is_stock = type(self.module) in TORCH_NETWORKS.values()
        trains = self.module.training and not is_stock  # dropout must rest
        no_gradients = torch.inference_mode if is_stock else torch.no_grad  # the first breaks lazy and compiled ones
        if trains:
            self.module.eval()
        try:
            with no_gradients(), torch_threads(self._threads):
                yield
        finally:
            if trains:
                self.module.train()

    def masked_scores(self, obs: Any, masks: Array) -> tuple[Array, Array]:
        with self._playing():
            logits, values = masked_scores(self.module, obs, masks)
            return logits.float().cpu().numpy(), values.float().cpu().numpy()

    def score_pairings(self, inputs: Any) -> tuple[Array, Array]:
        with self._playing():
            weights, values = self.module.score_pairings(inputs)  # type: ignore[operator]
            require_numbers(self.module, weights, "the score of a link")
            return weights.cpu().numpy(), values.cpu().numpy()

    def weigh_links(self, inputs: Any) -> Array:
        return self.score_pairings(inputs)[0]  # a subclass may have changed that
