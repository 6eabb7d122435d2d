"""Train a scheduler into a run folder."""

import argparse
import contextlib
import os
import shlex
import sys
from pathlib import Path
from typing import Any

from mmwave_gym.basics.extras import require_extra
from mmwave_gym.basics.validation import printable

from ..environments import DEFAULT_ENV, NamedEnv
from .flags import add_environment_flags, add_metric_flag, add_training_flags


def add_flags(parser: argparse.ArgumentParser, env: NamedEnv | None) -> None:
    parser.add_argument("--out", metavar="FOLDER", help="(the first free one of runs/1, runs/2, …)")
    parser.add_argument("--resume", nargs="?", const=True, metavar="FOLDER", help="go on from the last checkpoint")
    parser.add_argument("--overwrite", action="store_true", help="replace the run in --out")
    parser.add_argument(
        "--network", metavar="MODULE:CLASS", help="any torch.nn.Module from observations to (logits, values)"
    )
    add_metric_flag(parser, "a further figure of each validation")
    sharing = "processes that share each update (one a core for a stock network's long run, and else 1)"
    parser.add_argument("--workers", type=int, default=None, metavar="N", help=sharing)
    add_training_flags(parser, without=["env"])
    add_environment_flags(parser, env)


def _stamp(path: Path) -> tuple[int, int] | None:
    """It changes when the file is replaced."""
    return (path.stat().st_ino, path.stat().st_mtime_ns) if os.path.isfile(path) else None


def run(out: str | None = None, resume: str | bool = False, **options: Any) -> None:
    if isinstance(resume, str):
        if out is not None and Path(out) != Path(resume):
            raise ValueError(f"--resume {resume} and --out {out} differ; a run goes on in its own folder")
        out = resume
    if out is None and resume:
        raise ValueError("--resume needs the run's folder, as --out FOLDER")
    require_extra("train", "training")
    from ..learning.run_files import DESCRIPTION, read_description
    from ..locks import new_folder
    from ..training.loop import train

    stored = read_description(Path(str(out)))["settings"] if resume else {}
    env = shlex.quote(printable(str((stored | options).get("env", DEFAULT_ENV))))
    code = "".join(f" --{name} {shlex.quote(options[name])}" for name in ("wrapper", "network") if name in options)
    if "metrics" in options:
        code += f" --metric {shlex.join(options['metrics'])}"
    to_import = f" --env {env}" if ":" in env else ""
    with contextlib.nullcontext(Path(out)) if out else new_folder(Path("runs")) as folder:
        name = shlex.quote(str(folder))
        before = _stamp(folder / DESCRIPTION)
        try:
            train(folder, resume=bool(resume), progress=True, **options)
        except KeyboardInterrupt:
            if resume or _stamp(folder / DESCRIPTION) != before:
                advice = f"To go on from the last checkpoint: mmwave-gym train --resume {name}{to_import}{code}"
                print(advice, file=sys.stderr)
            raise
    print(f"Saved. To compare it: mmwave-gym eval --env {env}{code} --policies {name}")
