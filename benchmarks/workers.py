"""What a second core gains, as a user runs the commands."""

import json
import tempfile
from pathlib import Path

import numpy as np
from costs import seconds_and_bytes
from timing import interleaved, ratio

ROUNDS = 3


def _seconds_of(line, workers):
    return seconds_and_bytes(*line.split(), "--workers", str(workers))[0]


def _steps_a_second(workers):
    """After the first validation, which leaves out the start."""
    with tempfile.TemporaryDirectory() as run:
        line = f"train.py --env flows --timesteps 400000 --validations 8 --validation-episodes 1 --out {run}"
        _seconds_of(line, workers)
        first, *_, last = json.loads(Path(run, "curve.json").read_text(encoding="utf-8"))["points"]
    return (last["steps"] - first["steps"]) / (last["seconds"] - first["seconds"])


def two_workers(_):
    speed = interleaved({workers: lambda workers=workers: _steps_a_second(workers) for workers in (1, 2)}, ROUNDS)
    rates = f"{np.median(speed[2]):,.0f} against {np.median(speed[1]):,.0f} steps a second"
    yield "`train.py --env flows` on two cores, against one", f"{ratio(speed[2], speed[1])}: {rates}"

    line = "eval.py --env xr --episodes 30 --policies tuned-greedy"
    speed = interleaved({count: lambda count=count: 1 / _seconds_of(line, count) for count in (1, 2)}, ROUNDS)
    yield "`eval.py` for 30 episodes of XR with two workers, against one", f"{ratio(speed[2], speed[1])} as fast"
