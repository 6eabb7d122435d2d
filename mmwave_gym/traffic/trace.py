"""Recorded traffic, which a flow replays."""

import hashlib
import os
import warnings
import weakref
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..basics.frozen import frozen
from ..basics.validation import Floats, float_array, number, require_all
from ..files import inputs
from ..files.text import naming, opened
from .traces.loading import MAX_TRACE_BYTES, loop_of, read_trace
from .traces.options import checked_options

PEAK_WINDOW_S = 0.01  # the default deadline
SHORTEST_LOOP_S = 1e-9
LONGEST_LOOP_S = 1e9
MOST_BYTES = 2**53  # in one loop, so that their running sum is exact
_MBIT_A_BYTE = 8e-6

# By a file's path, content and options. A comparison makes many environments, and they share one reading.
_in_use: "weakref.WeakValueDictionary[str, Trace]" = weakref.WeakValueDictionary()


class Trace:
    """The times and sizes of packets or frames. A flow replays them in a loop, from a random start.

    Args:
        times_s: When each arrives. They may start anywhere, and may repeat.
        sizes_bytes: The size of each.
        loop_s: How long one loop lasts. The default is from the first time to the last, and one mean gap more.

    Attributes:
        times_s: In order, and from 0.
        mbps: The mean rate.
        fingerprint: A short text that changes with the times and sizes, but not with the form of their file.

    Example:
        >>> Trace([0.00, 0.02, 0.04], [100_000, 150_000, 125_000]).mbps
        50.0
    """

    def __init__(self, times_s: ArrayLike, sizes_bytes: ArrayLike, loop_s: float | None = None) -> None:
        times, sizes = _checked_columns(times_s, sizes_bytes)
        order = np.argsort(times, kind="stable")
        self.times_s: Floats = frozen(times[order] - times.min())
        self.sizes_bytes: Floats = frozen(sizes[order])
        if loop_s is None and not self.times_s[-1]:
            raise ValueError("all of the trace arrives at one time, so it has no length; it needs two times or more")
        shortest = max(float(self.times_s[-1]), SHORTEST_LOOP_S)
        length = loop_of(self.times_s) if loop_s is None else loop_s
        self.loop_s = number("the trace's length in seconds", length, shortest, LONGEST_LOOP_S)
        self.mbps = float(f"{sizes.sum() * _MBIT_A_BYTE / self.loop_s:.12g}")  # without the noise of the sums
        self.fingerprint = _fingerprint(self)
        self._account = ""
        self._remarks: list[str] = []

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        *,
        columns: Mapping[str, str | int] | Sequence[str] | None = None,
        unit: str | Sequence[str] | None = None,
        comments: str | None = None,
        only: Mapping[str | int, object] | None = None,
        date_format: str | None = None,
        running_total: bool | None = None,
        skip_empty: bool = False,
    ) -> "Trace":
        """Read a table of times and sizes. One that leaves a doubt is refused, and the options settle it.

        Args:
            path: The file.
            columns: Which is which, by title or by place from 0, as in {"time": 4, "size": 2}; or all their names.
            unit: Of the times, such as "ms"; of the sizes, such as "bits"; or a list of both.
            comments: Pass over the lines that start with this, as over those that start with #.
            only: Keep the rows with these values, as in {"Protocol": "UDP"}. A list allows several values.
            date_format: "dmy", "mdy" or "ymd", for dates such as 05/04/24.
            running_total: True takes the differences of the sizes. False confirms sizes that only rise.
            skip_empty: Pass over the rows that have no size.

        Returns:
            The trace.

        Example:
            >>> len(Trace.load("examples/headset-frames.csv"))
            90
        """
        given = {"columns": columns, "unit": unit, "comments": comments, "only": only, "date_format": date_format}
        options = checked_options(given | {"running_total": running_total, "skip_empty": skip_empty})
        with naming(path), opened(Path(path).expanduser(), MAX_TRACE_BYTES) as (file, digest):
            key = repr((digest, options, inputs.is_on_the_command_line()))
            trace = _in_use.get(key)
            if trace is None:
                reading = read_trace(file, options)
                trace = _in_use[key] = cls(reading.times_s, reading.sizes_bytes, reading.loop_s)
                trace._account = reading.account
                trace._remarks = reading.remarks
        rows = f"{len(trace):,} row{'s' * (len(trace) > 1)}"
        inputs.tell(f"{path}: a trace of {rows} in {trace.loop_s:g} s, {trace.mbps:,.6g} Mbit/s; {trace._account}")
        for remark in trace._remarks:
            warnings.warn(f"{path}: {remark}", stacklevel=2)
        return trace

    def peak_mbps(self, window_s: float = PEAK_WINDOW_S) -> float:
        """Give the trace's highest rate.

        Args:
            window_s: The length of time over which a rate is averaged. The window slides through the looped trace.

        Returns:
            The rate in Mbit/s.

        Example:
            >>> Trace([0.00, 0.02], [100_000, 150_000]).peak_mbps(0.01)
            120.0
        """
        loops, rest_s = divmod(number("window_s", window_s, SHORTEST_LOOP_S, LONGEST_LOOP_S), self.loop_s)
        before = np.concatenate([[0], np.cumsum(self.sizes_bytes)])  # (rows + 1,)
        wraps, ends_s = np.divmod(self.times_s + rest_s * (1 - 1e-9), self.loop_s)  # a window starts at each row
        in_windows = wraps * before[-1] + before[np.searchsorted(self.times_s, ends_s)] - before[:-1]
        return float((loops * before[-1] + max(in_windows.max(), 0)) * _MBIT_A_BYTE / window_s)

    def __len__(self) -> int:
        return len(self.times_s)

    def __eq__(self, other: object) -> bool:
        return self.fingerprint == other.fingerprint if isinstance(other, Trace) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __repr__(self) -> str:
        return f"Trace({len(self):,} rows, {self.mbps:,.6g} Mbit/s, {self.fingerprint})"


def _checked_columns(times_s: ArrayLike, sizes_bytes: ArrayLike) -> tuple[Floats, Floats]:
    times = float_array("times_s", times_s)
    sizes = float_array("sizes_bytes", sizes_bytes)
    if times.ndim != 1 or times.shape != sizes.shape or not len(times):
        raise ValueError(f"a trace needs a list of times and as many sizes; got shapes {times.shape} and {sizes.shape}")
    require_all("times_s", times, np.isfinite(times), "finite")
    require_all("sizes_bytes", sizes, (sizes >= 0) & (sizes <= MOST_BYTES), f"from 0 to {MOST_BYTES:g}")
    if not 0 < sizes.sum() <= MOST_BYTES:
        raise ValueError(
            f"the trace's sizes add up to {sizes.sum():g} bytes; that must be above 0, and to {MOST_BYTES:g}"
        )
    return times, sizes


def _fingerprint(trace: Trace) -> str:
    """To the microsecond, which is all that a clock since 1970 keeps. Stored results depend on it."""
    digest = hashlib.sha256()
    for values in (np.append(trace.times_s, trace.loop_s) * 1e6, trace.sizes_bytes * 8):
        values += 0.499  # no common value lies on this edge
        digest.update(values.astype("<i8").data)
    return digest.hexdigest()[:12]
