"""When packets reach the AP."""

import os
import warnings
from dataclasses import dataclass

import numpy as np

from ...basics.validation import Floats, choice, float_array, number, require_all, whole
from ...core.timing import LONG_GAP, SHORT_GAP, SHORT_SHARE, SLOT_S

PACKETS_PER_SLOT_AT_LOAD_1 = 2e9 * SLOT_S / 8000  # shared among the UEs
MAX_SLOTS = 10**10
MAX_PACKETS = 5 * 10**7
_GAPS_A_DRAW = 8192  # fixed, so that a longer horizon only adds arrivals


@dataclass(frozen=True)
class Traffic:
    """The arguments that `MmWaveTraffic-v0` takes in place of `demand`."""

    load: float
    arrivals: str
    horizon_slots: int
    deadline_slots: int

    def __post_init__(self) -> None:
        number("load", self.load, 0, 10_000)
        if isinstance(self.arrivals, str | os.PathLike) and os.path.isfile(self.arrivals):
            raise ValueError("only flows replay a trace; use MmWaveFlows-v0, or on the command line --env flows")
        choice("arrivals", self.arrivals, ("poisson", "ipp"))
        whole("horizon_slots", self.horizon_slots, 1, MAX_SLOTS)
        whole("deadline_slots", self.deadline_slots, 0, MAX_SLOTS)

    def packets_per_slot(self, num_ues: int) -> float:
        rate = self.load * PACKETS_PER_SLOT_AT_LOAD_1 / num_ues
        if rate * self.horizon_slots > MAX_PACKETS:
            raise ValueError(
                f"load {self.load:g} over {self.horizon_slots:,} slots means {rate * self.horizon_slots:,.0f} "
                f"packets, and a run takes up to {MAX_PACKETS:,}; lower load or horizon_slots"
            )
        return rate

    def draw(self, num_ues: int, rng: np.random.Generator) -> Floats:
        """The times of arrival, in slots, up to the horizon."""
        rate = self.packets_per_slot(num_ues)
        chunks = [np.empty(0)]
        latest = 0.0
        while rate and latest <= self.horizon_slots:
            gaps = rng.exponential(1 / rate, _GAPS_A_DRAW)
            if self.arrivals == "ipp":
                gaps *= np.where(rng.random(_GAPS_A_DRAW) < SHORT_SHARE, SHORT_GAP, LONG_GAP)
            times = latest + gaps.cumsum()
            chunks.append(times[times <= self.horizon_slots])
            latest = times[-1]
        return np.concatenate(chunks)

    def replay(self, arrival_slots: object) -> Floats:
        """A user's trace in order, less what would arrive after the horizon."""
        times = float_array("arrival_slots", arrival_slots)
        if times.ndim != 1 or len(times) > MAX_PACKETS:
            raise ValueError(f"arrival_slots must be a list of up to {MAX_PACKETS:,} times, got shape {times.shape}")
        require_all("arrival_slots", times, np.isfinite(times) & (times >= 0), "a finite time of at least 0")
        if len(times) and times.min() > self.horizon_slots:
            warnings.warn(
                f"all of arrival_slots lies past the horizon of {self.horizon_slots:,} slots, so nothing arrives; "
                "count the times from the start of the run, in slots of 5 µs",
                stacklevel=2,
            )
        return np.sort(np.array(times)[times <= self.horizon_slots])
