"""Muon for the hidden matrices and Adam for the rest, behind one optimizer's interface."""

from collections.abc import Iterable, Mapping
from typing import Any

import torch
from torch import Tensor

MUON_OVER_ADAM = 8.0  # the ratio of their learning rates
LEAST_MATRIX_SIDE = 9


class SplitOptimizer(torch.optim.Optimizer):
    def __init__(self, parameters: Iterable[Tensor], lr: float, **_: Any) -> None:
        self._parameters = list(parameters)
        super().__init__(self._parameters, {"lr": lr})
        hidden = {p for p in self._parameters if p.ndim == 2 and min(p.shape) >= LEAST_MATRIX_SIDE}
        self._parts: list[tuple[torch.optim.Optimizer, float]] = [
            (torch.optim.Adam([p for p in self._parameters if p not in hidden], betas=(0.9, 0.99), fused=True), 1.0)
        ]
        if matrices := [p for p in self._parameters if p in hidden]:
            self._parts.append(
                (torch.optim.Muon(matrices, momentum=0.9, weight_decay=0.01, ns_steps=4), MUON_OVER_ADAM)
            )

    def step(self, closure: None = None) -> None:  # type: ignore[override]
        for part, factor in self._parts:
            part.state = self.state
            part.param_groups[0]["lr"] = factor * self.param_groups[0]["lr"]
            part.step()

    def tensors(self) -> dict[str, Tensor]:
        """The state, as a checkpoint stores it."""
        states = (self.state.get(parameter, {}) for parameter in self._parameters)
        return {f"{index}.{key}": value for index, state in enumerate(states) for key, value in state.items()}

    def restore(self, tensors: Mapping[str, Tensor]) -> None:
        for index, parameter in enumerate(self._parameters):
            for name, tensor in tensors.items():
                if name.startswith(f"{index}."):
                    self.state[parameter][name.partition(".")[2]] = tensor.to(parameter.device)
