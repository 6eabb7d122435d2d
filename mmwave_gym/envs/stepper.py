"""Steps a batch, on plain threads if asked. They survive `fork`, and share no runtime with torch."""

import itertools
import os
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from ..core import batch as kernels
from ..core.jit import specialised
from ..core.tables import Array, Outcome
from ..validation import brief
from .batch import Batch, Obs

_ALIGNMENT = 64  # bytes


def blank_outcome(count: int) -> Outcome:
    return Outcome(np.zeros(count), np.zeros(count, bool), np.zeros(count, bool), *np.zeros((3, count), np.int64))


def refuse_masked(batch: Batch, index: int, action: int) -> None:
    if not batch.envs.mask[index].item(action):
        legal = np.flatnonzero(batch.envs.mask[index]).tolist()
        meaning = "link {}→{}".format(*divmod(action, batch.size)) if action else "close the pairing"
        raise ValueError(f"action {action} ({meaning}) is masked, and strict is on; legal: {brief(legal)}")


class Stepper:
    def __init__(self, batch: Batch, threads: int = 1) -> None:
        self.batch = batch
        self.threads = min(threads, batch.count)
        self._pool: tuple[int, ThreadPoolExecutor] | None = None  # with the process that it belongs to
        self._kernel: Any = None
        self._offsets = [
            0,
            *itertools.accumulate(array.nbytes + -array.nbytes % _ALIGNMENT for array in batch.seen.values()),
        ]

    def __reduce__(self) -> tuple[Any, ...]:
        return Stepper, (self.batch, self.threads)  # machine code and threads are made anew

    def checked(self, actions: Any) -> Array:
        array = np.asarray(actions)
        count = self.batch.count
        choices = self.batch.size**2
        if array.shape != (count,) or array.dtype.kind not in "iu":
            raise ValueError(f"actions must be {count} whole numbers, got shape {array.shape} of {array.dtype}")
        checked = array.astype(np.int64, order="C")
        if checked.view(np.uint64).max() >= choices:  # a negative number reads as a huge one
            outside = array[(checked < 0) | (checked >= choices)][0]
            raise ValueError(f"action must be a whole number from 0 to {choices - 1}, got {outside}")
        return checked

    def step(self, actions: Any, ended: Array) -> Outcome:
        """Step each cell that has not `ended`. The others stay as they are."""
        return self._run(self.checked(actions), ended, draw=False, copies={})

    def step_and_restart(self, actions: Any, ended: Array, strict: bool) -> tuple[Outcome, Obs]:
        """Step each cell that has not `ended`, and restart the others."""
        batch = self.batch
        actions = self.checked(actions)
        for index in np.flatnonzero(~ended).tolist() if strict else ():
            refuse_masked(batch, index, int(actions[index]))
        if not batch.draws_in_step:
            batch.restart_each(np.flatnonzero(ended))
        block = np.empty(self._offsets[-1], np.uint8)  # one allocation costs far fewer page faults than one a part
        obs = {
            key: np.ndarray(array.shape, array.dtype, block, offset)
            for (key, array), offset in zip(batch.seen.items(), self._offsets, strict=False)
        }
        return self._run(actions, ended, batch.draws_in_step, obs), obs

    def _run(self, actions: Array, ended: Array, draw: bool, copies: Obs) -> Outcome:
        batch = self.batch
        outcome = blank_outcome(self.batch.count)
        orders = kernels.Orders(actions, np.array(ended, bool), draw)
        arguments = (batch.envs, batch.extra, batch.recipe, orders, outcome)
        kernel = self._kernel = self._kernel or specialised(kernels.step_range, *arguments, 0, 0)

        def work(part: int) -> None:
            first = part * batch.count // self.threads
            end = (part + 1) * batch.count // self.threads
            kernel(*arguments, first, end)
            for key, array in copies.items():
                array[first:end] = batch.seen[key][first:end]

        helping = [self._helpers().submit(work, part) for part in range(1, self.threads)]
        try:
            work(0)
        finally:
            for part in helping:
                part.result()
        return outcome

    def _helpers(self) -> ThreadPoolExecutor:
        if self._pool is None or self._pool[0] != os.getpid():
            self._pool = (os.getpid(), ThreadPoolExecutor(self.threads - 1, "mmwave-gym"))
        return self._pool[1]

    def close(self) -> None:
        if self._pool is not None and self._pool[0] == os.getpid():
            self._pool[1].shutdown()
        self._pool = None
