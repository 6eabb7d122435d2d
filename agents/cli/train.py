"""Train a scheduler into a run folder."""

import argparse
import itertools
import shlex
import sys
from pathlib import Path
from typing import Any

from ..extras import require_extra
from .flags import add_environment_flags, add_training_flags


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", metavar="FOLDER", help="(the first free one of runs/1, runs/2, …)")
    parser.add_argument("--resume", nargs="?", const=True, metavar="FOLDER", help="go on from the last checkpoint")
    parser.add_argument("--overwrite", action="store_true", help="replace the run in --out")
    add_training_flags(parser, without=["env"])
    add_environment_flags(parser)


def run(out: str | None = None, resume: str | bool = False, **options: Any) -> None:
    if isinstance(resume, str):
        if out is not None and Path(out) != Path(resume):
            raise ValueError(f"--resume {resume} and --out {out} differ; a run goes on in its own folder")
        out = resume
    if out is None and resume:
        raise ValueError("--resume needs the run's folder, as --out FOLDER")
    folder = out or next(name for name in map("runs/{}".format, itertools.count(1)) if not Path(name).exists())
    require_extra("train", "training")
    from ..training.loop import train

    try:
        train(folder, resume=bool(resume), progress=True, **options)
    except KeyboardInterrupt:
        print(f"To go on from the last checkpoint: mmwave-gym train --resume {shlex.quote(folder)}", file=sys.stderr)
        raise
    print(f"Saved. To compare it: mmwave-gym eval --policies pcds tree-greedy {shlex.quote(folder)}")
