"""Steps a batch of worlds, with helper threads if asked.

They are Python threads in compiled code: unlike numba's pools, they survive `fork` and share no runtime with torch.
"""

import math
import os
import threading
import weakref

import numpy as np

from ..core.jit import specialised
from ..core.memory import CACHE_LINE
from ..core.shifts import Shift, take_part
from ..core.tables import Array, Generator, Observation, Outcome, World

LINKS_A_CHUNK = 4096
LINKS_A_THREAD = 30_000  # with fewer, a helper costs more than it saves
MOST_DEFAULT_THREADS = 8


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def default_threads(links: int) -> int:
    allowed = os.environ.get("NUMBA_NUM_THREADS", "")
    most = int(allowed) if allowed.isdigit() else MOST_DEFAULT_THREADS
    return max(min(usable_cores(), most, links // LINKS_A_THREAD), 1)


class _Helper(threading.Thread):
    def __init__(self, *arguments: object) -> None:
        super().__init__(name="mmwave-gym helper", daemon=True)
        self.arguments, self.asleep, self.dismissed = arguments, True, False
        self.bell = threading.Semaphore(0)
        self.start()

    def run(self) -> None:
        while self.bell.acquire() and not self.dismissed:
            take_part(*self.arguments)  # type: ignore[arg-type]
            self.asleep = True


def _dismiss(helpers: list[_Helper], process: int) -> None:
    for helper in helpers if process == os.getpid() else ():  # after a fork they are gone, and a bell may be locked
        helper.dismissed = True
        helper.bell.release()


class Crew:
    def __init__(self, arrays: World, generator: Generator, threads: int) -> None:
        self.arrays, self.process = arrays, os.getpid()
        count = len(arrays.frame)
        chunks = min(math.ceil(arrays.links.size / LINKS_A_CHUNK), count)
        counters = np.zeros((2 + chunks, 2 * CACHE_LINE // 8), np.int64)
        outcome = Outcome(*(np.zeros(count, kind) for kind in (np.float64, bool, bool, np.int64, np.int64)))
        orders = np.zeros(count, np.int64), np.zeros(count, bool)
        targets, draws = np.zeros(len(arrays.seen), np.int64), np.zeros(1, bool)
        self._shift = Shift(*orders, outcome, targets, draws, counters[0], counters[1], counters[2:])
        self._arguments = (arrays, generator, self._shift, 0, threads)
        self._lead = specialised(take_part, *self._arguments)
        self._helpers = [_Helper(arrays, generator, self._shift, member, threads) for member in range(1, threads)]
        weakref.finalize(self, _dismiss, self._helpers, self.process)

        sizes = [CACHE_LINE * math.ceil(array.nbytes / CACHE_LINE) for array in arrays.seen]
        self._offsets, self._bytes = np.cumsum([0, *sizes[:-1]]), sum(sizes)
        shapes = [(count, arrays.links[0].size), *(array.shape for array in arrays.seen[1:])]
        layout = zip(Observation._fields, shapes, arrays.seen, self._offsets.tolist(), strict=True)
        self._layout = sorted((key, shape, array.dtype, offset) for key, shape, array, offset in layout)

    def step(self, actions: Array, ended: Array, draw: bool, observe: bool) -> tuple[Outcome, dict[str, Array]]:
        """Take checked actions. The observations share one new block, which costs far fewer page faults than five."""
        shift = self._shift
        shift.actions[:], shift.ended[:], shift.draws[0] = actions, ended, draw
        block = np.empty(self._bytes * observe, np.uint8)
        shift.targets[:] = self._offsets + block.ctypes.data if observe else 0
        for helper in self._helpers:
            if helper.asleep:
                helper.asleep = False
                helper.bell.release()
        self._lead(*self._arguments)
        layout = self._layout if observe else ()
        obs = {key: np.ndarray(shape, kind, block, offset) for key, shape, kind, offset in layout}
        return Outcome._make(map(np.ndarray.copy, shift.outcome)), obs
