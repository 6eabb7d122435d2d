"""HiGHS in a process of its own. In presolve it hears neither its time limit nor Ctrl-C, so only a kill stops it.

Run as a script, this file is that process. It imports nothing of the package, and so starts quickly.
"""

import atexit
import io
import os
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Mapping
from typing import IO, Any

import numpy as np

GRACE_S = 0.5  # for the solver to notice its own time limit
MOST_START_S = 120.0
COMMAND = [sys.executable, "-P", __file__]
_idle: dict[int, list["subprocess.Popen[bytes]"]] = {}  # by the process that started them


def _send(stream: Any, arrays: Mapping[str, Any]) -> None:
    np.savez(buffer := io.BytesIO(), **arrays)
    stream.write(buffer.tell().to_bytes(8) + buffer.getvalue())
    stream.flush()


def _receive(stream: IO[bytes]) -> dict[str, Any] | None:
    """None once the other side has left."""
    size = int.from_bytes(stream.read(8))
    return dict(np.load(io.BytesIO(data))) if size and len(data := stream.read(size)) == size else None


def _stop(solver: "subprocess.Popen[bytes]") -> None:
    solver.kill()
    solver.wait()


@atexit.register
def _stop_idle() -> None:
    for solver in _idle.pop(os.getpid(), []):
        with solver:
            _stop(solver)


def solve_in_process(model: Mapping[str, object], deadline: float) -> dict[str, Any] | None:
    """The `values`, `bound` and whether the search is `complete`; None if there are none soon after the deadline.

    The time that a new process takes to start is not counted.
    """
    seconds = max(deadline - time.monotonic(), 0)
    idle = _idle.setdefault(os.getpid(), [])
    solver = idle.pop() if idle else None
    if solver is None or solver.poll() is not None:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        solver = subprocess.Popen(COMMAND, start_new_session=True, **pipes)  # type: ignore[call-overload]
        if _ask(solver, {}, MOST_START_S) is None:
            raise RuntimeError(f"the process of the MILP solver did not start within {MOST_START_S:g} s")
    answer = _ask(solver, {**model, "seconds": seconds}, seconds + GRACE_S)
    if answer is not None:
        idle.append(solver)
    return answer


def _ask(solver: "subprocess.Popen[bytes]", question: Mapping[str, object], seconds: float) -> dict[str, Any] | None:
    """None if no answer comes in time, and then the process is stopped. An empty question only waits for its start."""
    deadline = time.monotonic() + seconds
    answers: queue.SimpleQueue[dict[str, Any] | None] = queue.SimpleQueue()

    def ask() -> None:
        try:
            _send(solver.stdin, question)
            answers.put(_receive(solver.stdout))  # type: ignore[arg-type]
        except OSError:
            answers.put(None)

    (asking := threading.Thread(target=ask, name="milp", daemon=True)).start()
    answer = None
    try:
        while asking.is_alive() and time.monotonic() < deadline:
            asking.join(0.1)
        if not answers.empty() and (answer := answers.get()) is None:
            raise RuntimeError("the process of the MILP solver ended without an answer")
    finally:
        if answer is None:
            _stop(solver)
            asking.join()
            solver.communicate()
    return answer


def _solve(model: Mapping[str, Any]) -> dict[str, Any]:
    import highspy

    if not model:
        return {}
    solver = highspy.Highs()
    count = len(model["cost"])
    row_low = model["row_low"]
    solver.silent()
    for option, value in {"time_limit": float(model["seconds"]), "mip_rel_gap": 0.0, "threads": 1}.items():
        solver.setOptionValue(option, value)
    every = np.arange(count, dtype=np.int32)
    solver.addVars(count, np.zeros(count), model["high"])
    solver.changeColsCost(count, every, model["cost"])
    solver.changeColsIntegrality(count, every, model["integer"].astype(np.uint8))
    entries = (model["starts"][:-1], model["columns"], model["values"])
    solver.addRows(len(row_low), row_low, model["row_high"], len(model["values"]), *entries)
    solver.run()
    solution = solver.getSolution()
    complete = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    values = solution.col_value if solution.value_valid else []
    return {"values": values, "bound": solver.getInfo().mip_dual_bound, "complete": complete}


def _serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # HiGHS prints now and then, whatever it is told

    def answer(model: Mapping[str, object]) -> None:
        try:
            _send(answers, _solve(model))
        except BaseException:
            answers.close()
            raise

    while (model := _receive(sys.stdin.buffer)) is not None:
        threading.Thread(target=answer, args=(model,), daemon=True).start()
    os._exit(0)  # the caller has left, maybe in the middle of a search


if __name__ == "__main__":
    _serve()
