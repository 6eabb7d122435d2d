"""The networks on torch, for training and for variants. Each one's `architecture.py` defines it."""

import functools
from types import SimpleNamespace

import torch
from torch import nn

from .delivery_scorer.architecture import DeliveryScorerArchitecture
from .flow_scorer.architecture import FlowScorerArchitecture
from .layers import MessageArchitecture
from .link_scorer.architecture import LinkScorerArchitecture
from .torch_player import device_of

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
