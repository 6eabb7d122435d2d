"""Runs any torch module on a batch of observations, and checks what it gives."""

import contextlib
import functools
from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor, nn

from mmwave_gym.basics.kinds import Array, Observed
from mmwave_gym.basics.validation import brief

from .layers import NEVER, ScorerArchitecture

COMPILED_FROM = "_orig_mod"  # where the wrapper that `torch.compile` gives keeps the module


def uncompiled(network: nn.Module) -> nn.Module:
    return getattr(network, COMPILED_FROM, network)


def as_it_runs(network: nn.Module) -> nn.Module:
    """A stock network runs numba's code, which `torch.compile` cannot follow."""
    return uncompiled(network) if isinstance(uncompiled(network), ScorerArchitecture) else network


def device_of(network: nn.Module) -> torch.device:
    return next((parameter.device for parameter in network.parameters()), torch.device("cpu"))


def _called(network: nn.Module, name: str, obs: Observed) -> object:
    """With arrays; or, if it has `takes_tensors`, with tensors on its own device."""
    device = device_of(network)
    given: object = obs
    if getattr(network, "takes_tensors", False):
        on_device = functools.partial(torch.as_tensor, device=device)
        given = {key: on_device(part) for key, part in obs.items()} if isinstance(obs, dict) else on_device(obs)
    if device.type == "cpu":
        return network(given)
    try:
        with device:  # the tensors that it makes go there too
            return network(given)
    except RuntimeError as error:
        if "device" not in str(error):
            raise
        raise ValueError(
            f"{name} is on {device}, and mixes that with another device ({error}); "
            "give its class takes_tensors = True, and its observations will be there"
        ) from error


def scores(network: nn.Module, obs: Observed, actions: int) -> tuple[Tensor, Tensor]:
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


def masked_scores(network: nn.Module, obs: Observed, masks: Array) -> tuple[Tensor, Tensor]:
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
        """With gradients, as is the next."""
        return masked_scores(self.module, obs, masks)

    def pairing_tensors(self, inputs: object) -> tuple[Tensor, Tensor]:
        return self.module.score_pairings(inputs)  # type: ignore[operator]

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
