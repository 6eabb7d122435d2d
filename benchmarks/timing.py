"""Interleaved timing, so that a busy moment hits every contestant alike."""

import contextlib
import os
import time

import numpy as np

ROUNDS = 15


def rate(work, count):
    """`count` units over the seconds that `work()` takes."""
    started = time.perf_counter()
    work()
    return count / (time.perf_counter() - started)


def interleaved(contestants, rounds=ROUNDS):
    """Each contestant's figure in each round, after one round that warms up."""
    figures = np.array([[measure() for measure in contestants.values()] for _ in range(rounds + 1)])
    return dict(zip(contestants, figures[1:].T, strict=True))


def ratio(ours, theirs):
    low, middle, high = np.percentile(ours / theirs, (25, 50, 75))
    return f"{middle:.2f}× ({low:.2f} to {high:.2f})"


@contextlib.contextmanager
def on_cores(count):
    """Holds this thread, and the threads and processes that it starts, to some cores. Only Linux can."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(before)[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)
