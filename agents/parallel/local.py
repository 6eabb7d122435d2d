"""Workers on this machine.

The usual pools share one pipe and its lock among their workers, so a worker that is killed can break them all.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from multiprocessing.connection import wait
from typing import NamedTuple

from mmwave_gym.basics.validation import whole

from .pool import Outcome, Pool, Work, packed
from .worker import Worker, usable_cores

MOST_ATTEMPTS = 2  # at a task whose process dies


class _Attempt(NamedTuple):
    place: int  # of the task
    number: int = 1


class LocalPool(Pool):
    def __init__(self, workers: int | None = None) -> None:
        """The default is one a core. None starts before it is needed."""
        self._most_workers = usable_cores() if workers is None else whole("workers", workers, 1)
        self._workers: list[Worker] = []
        self._busy: dict[Worker, _Attempt] = {}

    def close(self) -> None:
        for worker in self._workers:
            worker.close()

    def as_they_come(self, work: Work, tasks: Sequence[object]) -> Iterator[tuple[int, Outcome]]:
        parcel = packed(work)
        while self._busy:  # with tasks that an earlier caller no longer wanted
            self._next_outcome()
        waiting = deque(map(_Attempt, range(len(tasks))))
        while waiting or self._busy:
            for worker in self._idle_workers(len(waiting)):
                attempt = waiting.popleft()
                worker.begin(parcel, tasks[attempt.place])
                self._busy[worker] = attempt
            worker, attempt, outcome = self._next_outcome()
            if worker.is_dead and outcome.error and attempt.number < MOST_ATTEMPTS:
                waiting.append(_Attempt(attempt.place, attempt.number + 1))
            else:
                yield attempt.place, outcome

    def _idle_workers(self, wanted: int) -> list[Worker]:
        """Those that are missing are all made first, so that they start side by side."""
        self._workers = [worker for worker in self._workers if worker in self._busy or not worker.is_dead]
        missing = min(len(self._busy) + wanted, self._most_workers) - len(self._workers)
        self._workers += [Worker() for _ in range(missing)]
        return [worker for worker in self._workers if worker not in self._busy][:wanted]

    def _next_outcome(self) -> tuple[Worker, _Attempt, Outcome]:
        ready = wait([worker.line for worker in self._busy])
        worker = next(worker for worker in self._busy if worker.line in ready)
        return worker, self._busy.pop(worker), worker.outcome()
