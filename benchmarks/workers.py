"""What a second core gains, as a user runs the commands."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from timing import interleaved, rate, ratio

ROOT = Path(__file__).parents[1]
ROUNDS = 3


def _run(line, workers):
    subprocess.run(
        [sys.executable, *line.split(), "--workers", str(workers)], cwd=ROOT, check=True, capture_output=True
    )


def _steps_a_second(workers):
    """After the first validation, which leaves out the start."""
    with tempfile.TemporaryDirectory() as run:
        _run(f"train.py --env flows --timesteps 400000 --validations 8 --validation-episodes 1 --out {run}", workers)
        first, *_, last = json.loads(Path(run, "curve.json").read_text(encoding="utf-8"))["points"]
    return (last["steps"] - first["steps"]) / (last["seconds"] - first["seconds"])


def two_workers(_):
    speed = interleaved({workers: lambda workers=workers: _steps_a_second(workers) for workers in (1, 2)}, ROUNDS)
    rates = f"{np.median(speed[2]):,.0f} against {np.median(speed[1]):,.0f} steps a second"
    yield "`train.py --env flows` on two cores, against one", f"{ratio(speed[2], speed[1])}: {rates}"

    line = "eval.py --env xr --episodes 30 --policies tuned-greedy"
    speed = interleaved({count: lambda count=count: rate(lambda: _run(line, count), 1) for count in (1, 2)}, ROUNDS)
    yield "`eval.py` for 30 episodes of XR with two workers, against one", f"{ratio(speed[2], speed[1])} as fast"
