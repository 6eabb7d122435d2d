"""A mixed-integer linear program, written in whole arrays of rows and solved by HiGHS."""

import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mmwave_gym.basics.kinds import Array

from .highs_process import solve_in_process


class Solution(NamedTuple):
    values: Array
    least_cost: float | None  # what no solution can be below, if the search was complete


class LinearProgram:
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

    def solve(self, deadline: float) -> Solution | None:
        """The best solution found by `deadline`, a time on the monotonic clock."""
        from scipy import sparse

        if time.monotonic() >= deadline:
            return None
        high, integer, cost = np.array(self._variables).T
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = sparse.csr_array((values, (rows, columns)), shape=(self._row_count, len(cost)), dtype=float)
        matrix.eliminate_zeros()
        row_low, row_high = np.hstack(self._limits)
        model: dict[str, Any] = {
            "cost": cost,
            "high": high,
            "integer": integer,
            "row_low": row_low,
            "row_high": row_high,
        }
        answer = solve_in_process(
            model | {"starts": matrix.indptr, "columns": matrix.indices, "values": matrix.data}, deadline
        )
        if answer is None or not len(answer["values"]):
            return None
        return Solution(answer["values"], float(answer["bound"]) if answer["complete"] else None)
