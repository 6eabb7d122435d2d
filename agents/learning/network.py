"""The networks on torch, for training and for variants. Each one's `architecture.py` defines it."""

import functools
from types import SimpleNamespace
from typing import Any

import torch
from torch import nn

from .delivery_scorer.architecture import DeliveryScorerArchitecture
from .flow_scorer.architecture import FlowScorerArchitecture
from .layers import MessageArchitecture
from .link_scorer.architecture import LinkScorerArchitecture
from .migration import LAYERS_OF_FORMAT_2, lacking_in_format_1
from .torch_player import device_of


def _zero_linear(inputs: int, outputs: int, bias: bool = True) -> nn.Linear:
    layer = nn.Linear(inputs, outputs, bias)
    for parameter in layer.parameters():
        nn.init.zeros_(parameter)
    return layer


_KIT = SimpleNamespace(
    Linear=nn.Linear,
    ZeroLinear=_zero_linear,
    LayerNorm=nn.LayerNorm,
    ModuleList=nn.ModuleList,
    Sequential=nn.Sequential,
    ReLU=functools.partial(nn.ReLU, inplace=True),
    relu=torch.relu_,
    exp=torch.exp,
    tanh=torch.tanh,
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
    """The network for flows and XR, at any number of UEs and any mix of flows. It needs only one pass a pairing.

    For a variant, override `make_layer`. A subclass keeps this constructor's arguments. In XR it also reads its
    environment, so there it trains only with `pairing-ppo`, and cannot be called on an observation.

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

    def _load_from_state_dict(self, weights: dict[str, Any], prefix: str, *arguments: Any) -> None:
        """Stable-Baselines3 loads a stored model this way."""
        own = self.state_dict(prefix=prefix)
        weights.update({name: torch.zeros_like(own[name]) for name in lacking_in_format_1(own, weights)})
        super()._load_from_state_dict(weights, prefix, *arguments)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """And this way, if the model was given its network."""
        super().__setstate__(state)
        if not hasattr(self, LAYERS_OF_FORMAT_2[0]):
            self._add_further_layers()


TORCH_NETWORKS: dict[str, type[nn.Module]] = {
    network.__name__: network for network in (LinkScorer, DeliveryScorer, FlowScorer)
}
