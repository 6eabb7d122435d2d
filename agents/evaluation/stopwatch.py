"""Times a policy."""

import time
from typing import Any, Self

from numba.core import event

COMPILING = "numba:compiler_lock"  # numba also holds it while it loads from its cache


class Stopwatch:
    """Adds up the time between each `start` and `stop`, less any that went on compiling. Use it in a `with`."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._compiling: Any = event.TimingListener()

    def __enter__(self) -> Self:
        event.register(COMPILING, self._compiling)
        return self

    def __exit__(self, *_: object) -> None:
        event.unregister(COMPILING, self._compiling)

    def _now(self) -> float:
        return time.perf_counter() - (self._compiling.duration if self._compiling.done else 0.0)

    def start(self) -> None:
        self._started = self._now()

    def stop(self) -> None:
        self.seconds += self._now() - self._started
