"""Runs any torch module on a batch of observations, and checks what it gives."""

import contextlib
import functools
from collections.abc import Callable, Iterator, Sequence
from typing import TypeGuard

import numpy as np
import torch
from torch import Tensor, nn

from mmwave_gym.basics.kinds import Array, Observed
from mmwave_gym.basics.validation import brief

from .layers import NEVER, ScorerArchitecture, has_memory

COMPILED_FROM = "_orig_mod"  # where the wrapper that `torch.compile` gives keeps the module


def uncompiled(network: nn.Module) -> nn.Module:
    return getattr(network, COMPILED_FROM, network)


def as_it_runs(network: nn.Module) -> nn.Module:
    """A stock network runs numba's code, which `torch.compile` cannot follow."""
    return uncompiled(network) if isinstance(uncompiled(network), ScorerArchitecture) else network


def device_of(network: nn.Module) -> torch.device:
    return next((parameter.device for parameter in network.parameters()), torch.device("cpu"))


def _name_of(network: nn.Module) -> str:
    return type(uncompiled(network)).__name__


def _count_of(obs: Observed) -> int:
    return len(next(iter(obs.values())) if isinstance(obs, dict) else obs)


def _called(network: nn.Module, method: Callable[..., object], obs: Observed, *further: Tensor) -> object:
    """The network, or a method of it. It gets arrays; or, if it has `takes_tensors`, tensors on its own device."""
    device = device_of(network)
    given: object = obs
    if getattr(network, "takes_tensors", False):
        on_device = functools.partial(torch.as_tensor, device=device)
        given = {key: on_device(part) for key, part in obs.items()} if isinstance(obs, dict) else on_device(obs)
    if device.type == "cpu":
        return method(given, *further)
    try:
        with device:  # the tensors that it makes go there too
            return method(given, *further)
    except RuntimeError as error:
        if "device" not in str(error):
            raise
        raise ValueError(
            f"{_name_of(network)} is on {device}, and mixes that with another device ({error}); "
            "give its class takes_tensors = True, and its observations will be there"
        ) from error


def run_once(network: nn.Module, obs: Observed) -> None:
    """As it would at the start of an episode."""
    memory = [first_memory(network, obs)] if has_memory(network) else []
    _called(network, network, obs, *memory)


def _are_tensors(result: object, count: int) -> TypeGuard[Sequence[Tensor]]:
    return isinstance(result, tuple | list) and len(result) == count and all(map(torch.is_tensor, result))


def scores(network: nn.Module, obs: Observed, actions: int) -> tuple[Tensor, Tensor]:
    """Any module's logits (batch, actions) and values (batch,), checked."""
    result = _called(network, network, obs)
    if not _are_tensors(result, 2):
        raise ValueError(f"{_name_of(network)} must return two tensors, (logits, values); got {brief(result)}")
    return _in_shape(network, result[0], result[1], _count_of(obs), actions)


def _in_shape(network: nn.Module, logits: Tensor, values: Tensor, count: int, actions: int) -> tuple[Tensor, Tensor]:
    name = _name_of(network)
    has_a_row_each = logits.ndim < 2 or len(logits) == count  # a transposed tensor has the right size too
    if logits.numel() != count * actions or values.numel() != count or not (has_a_row_each or count == 1):
        shapes = f"{tuple(logits.shape)} and {tuple(values.shape)}"
        raise ValueError(f"{name} must return logits {(count, actions)} and values {(count,)}; got {shapes}")
    return logits.reshape(count, actions), values.reshape(count)


def masked_scores(network: nn.Module, obs: Observed, masks: Array) -> tuple[Tensor, Tensor]:
    logits, values = scores(network, obs, masks.shape[1])
    return _masked(network, logits, masks), values


def first_memory(network: nn.Module, obs: Observed) -> Tensor:
    memory = _called(network, network.first_memory, obs)  # type: ignore[arg-type]
    if not isinstance(memory, Tensor) or memory.shape[:1] != (_count_of(obs),):
        wanted = "one tensor, with a row for each observation"
        raise ValueError(f"first_memory of {_name_of(network)} must return {wanted}; got {brief(memory)}")
    return memory


def remembered_scores(network: nn.Module, obs: Observed, masks: Array, memory: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """As `masked_scores`, for a network with a memory. It gives the next memory too."""
    name = _name_of(network)
    result = _called(network, network, obs, memory)
    if not _are_tensors(result, 3):
        raise ValueError(f"{name} has a memory, so it must return (logits, values, memory); got {brief(result)}")
    logits, values, later = result
    if later.shape != memory.shape:
        raise ValueError(f"{name} must keep its memory's shape, {tuple(memory.shape)}; got {tuple(later.shape)}")
    logits, values = _in_shape(network, logits, values, *masks.shape)
    return _masked(network, logits, masks), values, later


def _masked(network: nn.Module, logits: Tensor, masks: Array) -> Tensor:
    legal = torch.from_numpy(np.asarray(masks) != 0).to(logits.device)
    # A legal action that the network will not score still comes before a masked one.
    masked = torch.where(legal, logits.clamp(NEVER, -NEVER), 2 * NEVER)
    require_numbers(network, masked, "the logit of a legal action")
    return masked


def require_numbers(network: nn.Module, outputs: Tensor, what: str) -> None:
    if outputs.numel() and outputs.detach().max().isnan():
        raise ValueError(
            f"{_name_of(network)} gave NaN as {what}; look for a division by 0 or a logarithm of 0 "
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
    """A module as a `Player`."""

    def __init__(self, module: nn.Module, threads: int = 1) -> None:
        self.module = module
        self._threads = threads

    @contextlib.contextmanager
    def _playing(self) -> Iterator[None]:
        is_stock = type(self.module).__module__.startswith(f"{__package__}.")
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

    def masked_tensors(self, obs: Observed, masks: Array) -> tuple[Tensor, Tensor]:
        """With gradients, as are the next two."""
        return masked_scores(self.module, obs, masks)

    def pairing_tensors(self, inputs: object) -> tuple[Tensor, Tensor]:
        return self.module.score_pairings(inputs)  # type: ignore[operator]

    def remembered_tensors(self, obs: Observed, masks: Array, memory: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        return remembered_scores(self.module, obs, masks, memory)

    def on_its_device(self, array: Array) -> Tensor:
        """A copy, since a network may change its memory in place."""
        return torch.tensor(array, device=device_of(self.module))

    def first_memory(self, obs: Observed) -> Array:
        with self._playing():
            return first_memory(self.module, obs).numpy(force=True)

    def remembered_scores(self, obs: Observed, masks: Array, memory: Array) -> tuple[Array, Array, Array]:
        with self._playing():
            logits, values, later = self.remembered_tensors(obs, masks, self.on_its_device(memory))
            return logits.float().cpu().numpy(), values.float().cpu().numpy(), later.cpu().numpy()

    def masked_scores(self, obs: Observed, masks: Array) -> tuple[Array, Array]:
        with self._playing():
            logits, values = self.masked_tensors(obs, masks)
            return logits.float().cpu().numpy(), values.float().cpu().numpy()

    def score_pairings(self, inputs: object) -> tuple[Array, Array]:
        with self._playing():
            weights, values = self.pairing_tensors(inputs)
            require_numbers(self.module, weights, "the score of a link")
            return weights.cpu().numpy(), values.cpu().numpy()

    def weigh_links(self, inputs: object) -> Array:
        return self.score_pairings(inputs)[0]  # a subclass may have changed that
