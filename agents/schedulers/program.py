"""A mixed-integer linear program, written in whole arrays of rows and solved by scipy."""

import threading
import time
from collections.abc import Sequence
from concurrent.futures import Future, wait
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mmwave_gym.core.tables import Array

GRACE_S = 0.5  # for the solver to notice its own time limit
POLL_S = 0.1


class Program:
    """Minimises a cost over variables of at least 0, which are known by their indices."""

    def __init__(self) -> None:
        self._variables: list[tuple[float, bool, float]] = []  # upper bound, integrality, cost
        self._entries: list[tuple[Array, Array, Array]] = []  # rows, columns, coefficients
        self._limits: list[Array] = []
        self._row_count = 0

    def variables(self, shape: int | tuple[int, ...], high: float, integer: bool = False, cost: float = 0) -> Array:
        first = len(self._variables)
        self._variables += [(high, integer, cost)] * int(np.prod(shape))
        return np.arange(first, len(self._variables)).reshape(shape)

    def sums(self, variables: Array, factors: ArrayLike, low: ArrayLike = -np.inf, high: ArrayLike = np.inf) -> None:
        """Bound the weighted sums along the last axis."""
        columns, values = (array.reshape(-1, array.shape[-1]) for array in np.broadcast_arrays(variables, factors))
        rows = self._row_count + np.arange(len(columns))
        self._entries.append((rows.repeat(columns.shape[1]), columns.ravel(), values.ravel()))
        self._limits.append(np.array([np.broadcast_to(limit, len(rows)) for limit in (low, high)], float))
        self._row_count += len(rows)

    def rows(self, terms: Sequence[tuple[float, Array]], low: float = -np.inf, high: float = np.inf) -> None:
        """Bound a sum of (factor, variables) terms, element by element."""
        factors, variables = zip(*terms, strict=True)
        self.sums(np.stack(np.broadcast_arrays(*variables), axis=-1), factors, low, high)

    def solve(self, deadline: float) -> Any:
        """scipy's result, or None if there is none soon after `deadline`, a time on the monotonic clock."""
        from scipy import optimize, sparse

        high, integer, cost = np.array(self._variables).T
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = sparse.csr_array((values, (rows, columns)), shape=(self._row_count, len(cost)))
        matrix.eliminate_zeros()
        arguments = {
            "integrality": integer,
            "bounds": optimize.Bounds(0, high),
            "constraints": optimize.LinearConstraint(matrix, *np.hstack(self._limits)),
            "options": {"time_limit": max(deadline - time.monotonic(), 0), "mip_rel_gap": 0},
        }
        answer: Future[Any] = Future()

        def run() -> None:
            try:
                answer.set_result(optimize.milp(cost, **arguments))
            except Exception as error:
                answer.set_exception(error)

        # The solver is deaf to Ctrl-C, so it runs aside while this thread listens.
        threading.Thread(target=run, name="milp", daemon=True).start()
        while not answer.done() and time.monotonic() < deadline + GRACE_S:
            wait([answer], POLL_S)
        return answer.result() if answer.done() else None
