"""Muon for the hidden matrices and Adam for the rest, behind one optimizer's interface."""

import inspect
from collections.abc import Iterable, Mapping
from typing import Any

import torch
from torch import Tensor

from mmwave_gym.basics.validation import brief, known_keys

MUON_OVER_ADAM = 8.0  # the ratio of their learning rates
LEAST_MATRIX_SIDE = 9
_NO_OPTIONS = {"params", "lr", "adjust_lr_fn"}


class _Muon(torch.optim.Muon):
    """torch's own step is in bfloat16, which is several times slower on most CPUs. This one keeps 32 bits."""

    @torch.no_grad()
    def step(self, closure: None = None) -> None:  # type: ignore[override]
        group = self.param_groups[0]
        for matrix in group["params"]:
            if matrix.grad is None:
                continue
            momentum = self.state[matrix].setdefault("momentum_buffer", torch.zeros_like(matrix))
            momentum.lerp_(matrix.grad, 1 - group["momentum"])
            direction = matrix.grad.lerp(momentum, group["momentum"]) if group["nesterov"] else momentum
            rows, columns = matrix.shape
            matrix.mul_(1 - group["lr"] * group["weight_decay"])
            matrix.sub_(_orthogonalised(direction, group), alpha=group["lr"] * max(rows / columns, 1) ** 0.5)


def _orthogonalised(matrix: Tensor, options: Mapping[str, Any]) -> Tensor:
    """Nearly, by the iteration of Newton and Schulz."""
    if matrix.shape[0] > matrix.shape[1]:
        return _orthogonalised(matrix.T, options).T
    linear, cubic, quintic = options["ns_coefficients"]
    matrix = matrix / matrix.norm().clamp(min=options["eps"])
    for _ in range(options["ns_steps"]):
        gram = matrix @ matrix.T
        matrix = torch.addmm(matrix, torch.addmm(gram, gram, gram, beta=cubic, alpha=quintic), matrix, beta=linear)
    return matrix


_DEFAULTS: dict[Any, dict[str, Any]] = {
    torch.optim.Adam: {"betas": (0.9, 0.99)},
    _Muon: {"momentum": 0.9, "weight_decay": 0.01, "ns_steps": 4},
}


def _is_hidden_matrix(parameter: Tensor) -> bool:
    return parameter.ndim == 2 and min(parameter.shape) >= LEAST_MATRIX_SIDE


class SplitOptimizer(torch.optim.Optimizer):
    """Each option goes to whichever of the two takes it. All state is in this one, so it can be copied and saved."""

    def __init__(self, parameters: Iterable[Tensor], lr: float, **options: object) -> None:
        names = {name for kind in _DEFAULTS for name in inspect.signature(kind).parameters} - _NO_OPTIONS
        super().__init__(list(parameters), {"lr": lr, **known_keys("optimizer option", options, sorted(names))})
        self._make_parts()

    def __setstate__(self, state: dict[str, object]) -> None:
        super().__setstate__(state)
        self._make_parts()

    def _make_parts(self) -> None:
        group = self.param_groups[0]
        self._parts = []
        self._parameters: list[Tensor] = group["params"]
        for kind, defaults in _DEFAULTS.items():
            is_muon = kind is _Muon
            if own := [parameter for parameter in self._parameters if _is_hidden_matrix(parameter) == is_muon]:
                options = {name: group[name] for name in group.keys() & inspect.signature(kind).parameters.keys()}
                if not is_muon and not options.get("foreach") and own[0].device.type in ("cpu", "cuda"):
                    options.setdefault("fused", True)
                self._parts.append((kind(**defaults | options | {"params": own}), MUON_OVER_ADAM if is_muon else 1.0))

    def step(self, closure: None = None) -> None:  # type: ignore[override]
        for part, factor in self._parts:
            part.state = self.state
            part.param_groups[0]["lr"] = factor * self.param_groups[0]["lr"]
            part.step()

    def tensors(self) -> dict[str, Tensor]:
        """The state, as a checkpoint stores it."""
        states = (self.state.get(parameter, {}) for parameter in self._parameters)
        return {f"{index}.{key}": value for index, state in enumerate(states) for key, value in state.items()}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        """As Stable-Baselines3 stores it. A network's last layers may be newer than the model, and have no state."""
        group, *_ = state_dict["param_groups"]
        places = range(max(len(group["params"]), len(self._parameters)))
        super().load_state_dict(state_dict | {"param_groups": [group | {"params": list(places)}]})

    def restore(self, tensors: Mapping[str, Tensor], newer: Iterable[Tensor] = ()) -> None:
        """From a checkpoint, which did not count the `newer` parameters."""
        left = dict(tensors)
        uncounted = set(newer)
        for index, parameter in enumerate(each for each in self._parameters if each not in uncounted):
            shape = parameter.shape
            shapes = {"step": (), "exp_avg": shape, "exp_avg_sq": shape}
            state = {
                key: left.pop(f"{index}.{key}") for key in (*shapes, "momentum_buffer") if f"{index}.{key}" in left
            }
            found = {
                key: tensor.shape for key, tensor in state.items() if tensor.dtype in (parameter.dtype, torch.float32)
            }
            if state and found != ({"momentum_buffer": shape} if _is_hidden_matrix(parameter) else shapes):
                raise ValueError(f"the optimizer's state does not fit the network, at its parameter {index}")
            self.state[parameter].update({key: tensor.to(parameter.device) for key, tensor in state.items()})
        if left:
            raise ValueError(f"the optimizer's state does not fit the network, at {brief(min(left))}")
