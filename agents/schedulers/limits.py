"""What the schedulers accept."""

import math
import time
from collections.abc import Iterator
from typing import NamedTuple

from mmwave_gym.basics.validation import number, whole
from mmwave_gym.cells.content import Content, Demand

from ..errors import OTHER_KIND, CannotPlayError

MAX_SAMPLES = 10**6
WITH_PIECES = "rarest-first, local-search, max-weight, pcds, fdmac-h, sbts and pretrained can"
SECONDS_A_CALL = 0.02  # of compiled code, after which the clock and Ctrl-C are heard


class Limits(NamedTuple):
    """What a scheduler cannot do. Its module has them as `LIMITS`, so that a policy can refuse before it plays."""

    name: str
    most_ues: float = math.inf
    one_piece_only: bool = False
    plain_demand_only: bool = False

    def require(self, num_ues: int, demand: Demand) -> None:
        content = Content.of(demand)
        too_large = num_ues > self.most_ues
        if self.one_piece_only and content.pieces > 1:
            reason = f"schedules one piece, not {content.pieces}; {WITH_PIECES}"
        elif self.plain_demand_only and not content.is_plain:
            reason = f"takes no pieces, holders, audience or switch_slots; {WITH_PIECES}"
        elif too_large:
            reason = f"solves up to {self.most_ues} UEs, and this cell has {num_ues}; use tree-greedy or local-search"
        else:
            return
        raise CannotPlayError(f"{self.name} {reason}", "does not solve cells this large" if too_large else OTHER_KIND)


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
