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


def solve_in_process(model: Mapping[str, Any], deadline: float) -> dict[str, Any] | None:
    """The `values`, `bound` and whether the search is `complete`; None if there are none soon after the deadline."""
    idle = _idle.setdefault(os.getpid(), [])
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    solver = idle.pop() if idle else None
    if solver is None or solver.poll() is not None:
        solver = subprocess.Popen([sys.executable, "-P", __file__], start_new_session=True, **pipes)  # type: ignore[call-overload]
    answers: queue.SimpleQueue[dict[str, Any] | None] = queue.SimpleQueue()

    def ask() -> None:
        try:
            _send(solver.stdin, {**model, "seconds": max(deadline - time.monotonic(), 0)})
            answers.put(_receive(solver.stdout))  # type: ignore[arg-type]
        except OSError:
            answers.put(None)

    (asking := threading.Thread(target=ask, name="milp", daemon=True)).start()
    answer = None
    try:
        while asking.is_alive() and time.monotonic() < deadline + GRACE_S:
            asking.join(0.1)
        if not answers.empty() and (answer := answers.get()) is None:
            raise RuntimeError("the process of the MILP solver ended without an answer")
    finally:
        if answer is None:
            _stop(solver)
            asking.join()
            solver.communicate()
        else:
            idle.append(solver)
    return answer


def _solve(model: Mapping[str, Any]) -> dict[str, Any]:
    import highspy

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

    def answer(model: Mapping[str, Any]) -> None:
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
