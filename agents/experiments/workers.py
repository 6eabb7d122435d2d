"""Runs tasks in processes on this machine. A task that fails, or kills its process, stops no other.

The usual pools share one pipe and its lock among their workers, so a worker that is killed can break them all.
"""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from multiprocessing.connection import wait
from typing import Any, NamedTuple

from mmwave_gym.basics.validation import whole

WORKER = "mmwave-worker"
ATTEMPTS = 2  # for a task whose process dies
NO_GUARD = (
    "each worker process first imports the main script, and that failed or began the work again; "
    'save the script as a file, and put its work under `if __name__ == "__main__":`'
)


class Finished(NamedTuple):
    task: int  # its place in the list
    result: Any
    error: str | None = None


def leave_if_a_worker_is_importing() -> None:
    """A script with no main guard would otherwise do its work again in each worker. The parent says what to do."""
    if multiprocessing.parent_process() is None and multiprocessing.current_process().name.startswith(WORKER):
        sys.exit(1)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def attempt(function: Callable[[Any], Any], place: int, task: object) -> Finished:
    try:
        return Finished(place, function(task))
    except Exception as error:
        return Finished(
            place, None, str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
        )


def _serve(function: Callable[[Any], Any], line: Any) -> None:
    def leave_with_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    threading.Thread(target=leave_with_parent, daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears Ctrl-C, and ends this process
    line.send(None)  # it has started
    while True:
        try:
            line.send(attempt(function, *line.recv()))
        except (EOFError, OSError):
            return


def run_locally(
    function: Callable[[Any], Any], tasks: Sequence[object], workers: int | None = None
) -> Generator[Finished, None, None]:
    """The outcomes, as they come."""
    workers = usable_cores() if workers is None else whole("workers", workers, 1)
    context = multiprocessing.get_context("spawn")
    queue = deque((place, 1) for place in range(len(tasks)))
    processes: dict[Any, Any] = {}  # by the line to each
    started: set[Any] = set()
    busy: dict[Any, tuple[int, int]] = {}
    try:
        while queue or busy:
            while queue and len(busy) < workers:
                if (line := next((line for line in processes if line not in busy), None)) is None:
                    line, far_end = context.Pipe()
                    process = context.Process(target=_serve, args=(function, far_end), name=WORKER, daemon=True)
                    process.start()
                    processes[line] = process
                    far_end.close()
                place, _ = busy[line] = queue.popleft()
                with contextlib.suppress(OSError):  # a dead process shows at `recv`
                    line.send((place, tasks[place]))
            ready: list[Any] = wait(list(busy))
            for line in ready:
                place, attempts = busy.pop(line)
                try:
                    if (finished := line.recv()) is None:
                        started.add(line)
                        busy[line] = (place, attempts)
                        continue
                except (EOFError, OSError):
                    (dead := processes.pop(line)).join()
                    if line not in started and dead.exitcode >= 0:  # below 0, a signal ended it
                        raise ValueError(NO_GUARD) from None
                    if attempts < ATTEMPTS:
                        queue.append((place, attempts + 1))
                        continue
                    finished = Finished(place, None, f"its process died, with exit code {dead.exitcode}")
                yield finished
    finally:
        for process in processes.values():
            process.kill()
            process.join()
