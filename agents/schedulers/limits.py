"""What the schedulers accept."""

import math
import time
from collections.abc import Iterator

from mmwave_gym.content import Content, Demand
from mmwave_gym.validation import number, whole

MAX_SAMPLES = 10**6
MAX_UES = {"optimal": 16, "milp": 64}  # the first grows as 3ⁿ; the second has n³ / 2 variables
ONE_PIECE_ONLY = ("tree-greedy", "optimal")
WITH_PIECES = "rarest-first, local-search, max-weight, pcds, fdmac-h, sbts and pretrained can"
SECONDS_A_CALL = 0.02  # of compiled code, after which the clock and Ctrl-C are heard


def why_not(scheduler: str, num_ues: int, demand: Demand = 1) -> str | None:
    """Why a built-in scheduler cannot run here, if it cannot."""
    content = Content.of(demand)
    if scheduler in ONE_PIECE_ONLY and content.pieces > 1:
        return f"{scheduler} schedules one piece, not {content.pieces}; {WITH_PIECES}"
    if scheduler == "milp" and not content.is_plain:
        return f"milp takes no pieces, holders, audience or switch_slots; {WITH_PIECES}"
    if num_ues > MAX_UES.get(scheduler, num_ues):
        limit = f"{scheduler} solves up to {MAX_UES[scheduler]} UEs, and this cell has {num_ues}"
        return f"{limit}; use tree-greedy or local-search"
    return None


def require_fit(scheduler: str, num_ues: int, demand: Demand) -> None:
    if reason := why_not(scheduler, num_ues, demand):
        raise ValueError(reason)


def checked_time_limit(time_limit_s: float) -> float:
    return number("time_limit_s", time_limit_s, 0, math.inf)


def checked_samples(samples: int) -> int:
    return whole("samples", samples, 1, MAX_SAMPLES)


def checked_iterations(iterations: int) -> int:
    return whole("iterations", iterations, 1, 10**12)


def in_portions(count: float, deadline: float = math.inf) -> Iterator[tuple[int, int]]:
    """Ranges that cover `count` runs, each sized to take a short while. The first is given even past the deadline."""
    first = 0
    size = 1
    started = time.monotonic()
    while first < count:
        yield first, (end := int(min(first + size, count)))
        now = time.monotonic()
        first = end
        if now >= deadline:
            return
        size = int(min(8 * size, 1 + min(SECONDS_A_CALL, (deadline - now) / 2) * first / max(now - started, 1e-9)))
