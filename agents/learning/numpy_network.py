"""The stock networks on NumPy, which play without torch, and faster. Each one's `architecture.py` defines it."""

import math
from collections.abc import Iterator, Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np

from mmwave_gym.basics.kinds import Array, Observed
from mmwave_gym.core.jit import compiled

from .input_parts import float32
from .layers import NEVER, MessageArchitecture, ScorerArchitecture

_ZERO = np.zeros((), np.float32)


class Module:
    """Names its parameters as torch does."""

    shapes: Mapping[str, tuple[int, ...]] = {}  # of its own

    def __call__(self, *arguments: Any) -> Any:
        return self.forward(*arguments)  # type: ignore[attr-defined]

    def _children(self) -> Mapping[str, Any]:
        return vars(self)

    def parameters(self, prefix: str = "") -> Iterator[tuple[str, "Module", str]]:
        """The full name of each, its owner, and its name there."""
        yield from ((prefix + name, self, name) for name in self.shapes)
        for name, child in self._children().items():
            if isinstance(child, Module):
                yield from child.parameters(f"{prefix}{name}.")

    def set_weights(self, weights: Mapping[str, Array]) -> None:
        for full_name, owner, name in list(self.parameters()):
            setattr(owner, name, np.array(weights[full_name].T, order="C"))


class Linear(Module):
    weight: Array  # transposed
    bias: Array | None = None

    def __init__(self, inputs: int, outputs: int, bias: bool = True) -> None:
        self.shapes = {"weight": (outputs, inputs)} | ({"bias": (outputs,)} if bias else {})

    def __call__(self, rows: Array) -> Array:
        result = rows.reshape(-1, rows.shape[-1]).dot(self.weight)
        if self.bias is not None:
            result += self.bias
        return result.reshape(*rows.shape[:-1], result.shape[-1])


@compiled
def normalise_layer(rows: Array, weight: Array, bias: Array, out: Array) -> None:
    width = len(weight)
    for index, row in enumerate(rows):
        total = squares = 0.0
        for value in row:
            total += value
            squares += float(value) * value
        mean = total / width
        scale = float32(1 / math.sqrt(max(squares / width - mean * mean, 0.0) + 1e-5))
        for place in range(width):
            out[index, place] = (row[place] - float32(mean)) * scale * weight[place] + bias[place]


class LayerNorm(Module):
    weight: Array
    bias: Array

    def __init__(self, width: int) -> None:
        self.shapes = {"weight": (width,), "bias": (width,)}

    def __call__(self, rows: Array) -> Array:
        flat = rows.reshape(-1, len(self.weight))
        normalise_layer(flat, self.weight, self.bias, out := np.empty_like(flat))
        return out.reshape(rows.shape)


class Sequential(Module, list[Any]):
    def _children(self) -> Mapping[str, Any]:
        return {str(index): child for index, child in enumerate(self)}

    def __call__(self, rows: Array) -> Array:
        for layer in self:
            rows = layer(rows)
        return rows


def _relu(rows: Array) -> Array:
    return np.maximum(rows, _ZERO, out=rows)


_KIT = SimpleNamespace(
    Linear=Linear,
    ZeroLinear=Linear,
    LayerNorm=LayerNorm,
    ModuleList=Sequential,
    Sequential=lambda *layers: Sequential(layers),
    ReLU=lambda: _relu,
    relu=_relu,
    exp=np.exp,
    tanh=np.tanh,
    where=np.where,
    concatenate=np.concatenate,
    mean_over_nodes=lambda nodes: np.full((1, nodes.shape[1]), 1 / nodes.shape[1], np.float32) @ nodes,
    take=lambda rows, index: rows.take(index, 0),
    sum_by=lambda groups, numbers, count: np.bincount(groups, numbers, count).astype(np.float32),
    full=lambda like, count, value: np.full(count, value, np.float32),
    arrays=lambda network, *arrays: arrays,
)


class MessageLayer(MessageArchitecture, Module):
    kit = _KIT


_KIT.MessageLayer = MessageLayer


class NumpyNetwork(ScorerArchitecture, Module):
    """A `Player`, once it is combined with a stock network's architecture."""

    kit = _KIT

    def masked_scores(self, obs: Observed, masks: Array) -> tuple[Array, Array]:
        logits, values = self(obs)
        return np.where(masks, logits, np.float32(2 * NEVER)), values
