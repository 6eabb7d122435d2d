"""Steps a batch, on plain threads if asked. They survive `fork`, and share no runtime with torch."""

import itertools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ..basics.kinds import Array, Obs
from ..core.jit import specialised
from ..core.records import Orders
from .action_forms import checked_actions, checked_scores
from .batch import Batch, Outcome

_ALIGNMENT = 64  # bytes
_NO_ACTIONS = np.zeros(0, np.int64)


class Stepper:
    def __init__(self, batch: Batch, threads: int = 1, by_scores: bool = False) -> None:
        self.batch = batch
        self.by_scores = by_scores
        self.threads = min(threads, batch.count)
        self._pool: tuple[int, ThreadPoolExecutor] | None = None  # with the process that it belongs to
        self._kernel: Callable[..., None] | None = None
        padded_sizes = [array.nbytes + -array.nbytes % _ALIGNMENT for array in batch.current.values()]
        self._offsets = [0, *itertools.accumulate(padded_sizes)]

    def __reduce__(self) -> tuple[object, ...]:
        return Stepper, (self.batch, self.threads, self.by_scores)  # machine code and threads are made anew

    def checked(self, actions: object) -> Array:
        batch = self.batch
        if self.by_scores:
            return checked_scores(actions, (batch.count, batch.action_count))
        return checked_actions(actions, batch.count, batch.action_count)

    def step(self, actions: object, ended: Array) -> Outcome:
        """Step each cell that has not `ended`. The others stay as they are."""
        return self._run(self.checked(actions), ended, draw=False, copies={})

    def step_and_restart(self, actions: object, ended: Array, strict: bool) -> tuple[Outcome, Obs]:
        """Step each cell that has not `ended`, and restart the others."""
        batch = self.batch
        actions = self.checked(actions)
        if strict:
            refuse = batch.refuse_unscored if self.by_scores else batch.refuse_masked
            for index in np.flatnonzero(~ended).tolist():
                refuse(index, actions[index])
        if not batch.draws_in_step:
            batch.restart_each(np.flatnonzero(ended))
        block = np.empty(self._offsets[-1], np.uint8)  # one allocation costs far fewer page faults than one a part
        obs = {
            key: np.ndarray(array.shape, array.dtype, block, offset)
            for (key, array), offset in zip(batch.current.items(), self._offsets, strict=False)
        }
        return self._run(actions, ended, batch.draws_in_step, obs), obs

    def _run(self, actions: Array, ended: Array, draw: bool, copies: Obs) -> Outcome:
        batch = self.batch
        orders = Orders(_NO_ACTIONS if self.by_scores else actions, np.array(ended, bool), draw)
        function, arguments, outcome = batch.stepping(orders, actions if self.by_scores else None)
        kernel = self._kernel = self._kernel or specialised(function, *arguments, outcome, 0, 0)

        def work(part: int) -> None:
            first = part * batch.count // self.threads
            end = (part + 1) * batch.count // self.threads
            kernel(*arguments, outcome, first, end)
            batch.finish_steps(first, end)
            for key, array in copies.items():
                array[first:end] = batch.current[key][first:end]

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
