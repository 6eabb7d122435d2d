"""What the schedulers accept."""

import math

from mmwave_gym.validation import number, whole

MAX_SAMPLES = 10**6
MAX_UES = {"optimal": 16, "milp": 64}  # the first grows as 3ⁿ; the second has n³ / 2 variables


def require_small(solver: str, num_ues: int) -> None:
    if num_ues > MAX_UES.get(solver, num_ues):
        raise ValueError(f"{solver} solves up to {MAX_UES[solver]} UEs, and this cell has {num_ues}; use tree-greedy")


def checked_time_limit(time_limit_s: float) -> float:
    return number("time_limit_s", time_limit_s, 0, math.inf)


def checked_samples(samples: int) -> int:
    return whole("samples", samples, 1, MAX_SAMPLES)
