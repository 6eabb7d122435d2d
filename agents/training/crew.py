"""The learners of a run. The first works in this process, and each other one in a process of its own."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeVar

import torch
from torch import Tensor, nn

from mmwave_gym.basics.kinds import Array

from ..learning.torch_player import torch_threads
from ..parallel.pool import packed
from ..parallel.worker import Worker
from .learner import Learner, Slope

Answer = TypeVar("Answer")


class _Request(NamedTuple):
    weights: list[Array]
    method: Callable[..., Mapping[int, object]]
    arguments: tuple[object, ...]


class Crew:
    def __init__(self, learners: Sequence[Learner]) -> None:
        self._own, *others = learners
        parcels = [packed(_Elsewhere(learner)) for learner in others]
        self._workers = {Worker(): parcel for parcel in parcels}

    def close(self) -> None:
        for worker in self._workers:
            worker.close()

    def each(self, method: Callable[..., Mapping[int, Answer]], *arguments: object) -> list[Answer]:
        """Call a method of all the learners at once, with the latest weights. Gives the answers by group."""
        for worker, parcel in self._workers.items():
            weights = [tensor.numpy(force=True) for tensor in _weights_of(self._own.network)]
            worker.begin(parcel, _Request(weights, method, arguments))
        answers = dict(method(self._own, *arguments))
        for worker in self._workers:
            answers |= worker.outcome().unwrapped()
        return [answers[number] for number in sorted(answers)]


class _Elsewhere:
    """A learner in a worker, with its own copy of the network."""

    def __init__(self, learner: Learner) -> None:
        self._learner = learner
        self._is_seeded = False

    def __call__(self, request: _Request) -> dict[int, object]:
        learner = self._learner
        if not self._is_seeded:  # for a network with dropout
            torch.manual_seed(learner.settings.seed + learner.numbers.start)
            self._is_seeded = True
        with torch.no_grad():
            for tensor, weights in zip(_weights_of(learner.network), request.weights, strict=True):
                tensor.copy_(torch.from_numpy(weights))
        with torch_threads(learner.settings.threads):
            answers = request.method(learner, *request.arguments)
        return {number: _with_arrays(answer) for number, answer in answers.items()}


def _weights_of(network: nn.Module) -> list[Tensor]:
    return [*network.parameters(), *network.buffers()]


def _with_arrays(answer: object) -> object:
    """A pipe would give each tensor shared memory of its own, which is slow for such small ones."""
    if not isinstance(answer, Slope):
        return answer
    gradients = [part.numpy(force=True) if isinstance(part, Tensor) else part for part in answer.gradients]
    return answer._replace(gradients=gradients)
