"""One other process on this machine, which does a task at a time."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
from multiprocessing.connection import Connection

from .pool import Outcome, Parcel, attempt

NAME = "mmwave-worker"
NO_GUARD = (
    "each worker process first imports the main script, and that failed or began the work again; "
    'save the script as a file, and put its work under `if __name__ == "__main__":`'
)


def leave_if_a_worker_is_importing() -> None:
    """A script with no main guard would otherwise do its work again in each worker. The parent says what to do."""
    if multiprocessing.parent_process() is None and multiprocessing.current_process().name.startswith(NAME):
        sys.exit(1)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Worker:
    """It starts as it is made, and keeps its work from one task to the next.

    Attributes:
        line: Readable once the task has its outcome.
    """

    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.line, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(far_end,), name=NAME, daemon=True)
        self._process.start()
        far_end.close()
        self._has_started = False
        self._work: bytes | None = None

    @property
    def is_dead(self) -> bool:
        return not self._process.is_alive()

    def begin(self, work: bytes, task: object) -> None:
        """`work` is from `packed`."""
        if not self._has_started:
            self._wait_for_its_start()
        with contextlib.suppress(OSError):  # a dead process shows in `outcome`
            self.line.send((None if work is self._work else work, task))
        self._work = work

    def _wait_for_its_start(self) -> None:
        self._has_started = True
        has_died = self.outcome().error is not None
        if has_died and (self._process.exitcode or 0) >= 0:  # below 0, a signal ended it
            raise ValueError(NO_GUARD)

    def outcome(self) -> Outcome:
        """It waits for that."""
        try:
            return self.line.recv()
        except (EOFError, OSError):
            self._process.join()
            return Outcome(None, f"its process died, with exit code {self._process.exitcode}")

    def close(self) -> None:
        self._process.kill()
        self._process.join()
        self.line.close()


def _serve(line: Connection) -> None:
    threading.Thread(target=_leave_with_the_parent, daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears Ctrl-C, and ends this process
    with contextlib.suppress(EOFError, OSError):
        line.send(Outcome(None))  # it has started
        while True:
            new_work, task = line.recv()
            if new_work is not None:
                work = Parcel(new_work)
            line.send(attempt(work, task))


def _leave_with_the_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
