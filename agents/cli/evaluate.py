"""Compare policies on the same cells."""

import argparse
from collections.abc import Sequence
from typing import Any

from .flags import POLICY_HELP, add_environment_flags

DEFAULT_POLICIES = ("sbts", "fdmac-h", "pcds", "tree-greedy")
TABLES = ("csv", "markdown", "latex")


def add_flags(parser: argparse.ArgumentParser) -> None:
    groups = f"label=runs/a,runs/b makes one row ({' '.join(DEFAULT_POLICIES)})"
    parser.add_argument("--policies", nargs="+", metavar="POLICY", help=f"{POLICY_HELP}. {groups}")
    parser.add_argument("--baseline", metavar="POLICY", help="the one that the others are paired against (pcds)")
    parser.add_argument("--episodes", type=int, metavar="N", help="(200; under traffic, 10)")
    parser.add_argument("--seed", type=int, help="picks the cells (0)")
    parser.add_argument("--suite", help="standard: fixed sets of cells, in place of the environment's flags")
    parser.add_argument("--sets", nargs="+", metavar="NAME", help="only these sets of the suite")
    files = parser.add_argument_group("files to write")
    files.add_argument("--json", metavar="FILE", help="everything, episode by episode")
    files.add_argument("--plot", metavar="FILE", help="the comparison, as PNG, SVG or PDF")
    for style in TABLES:
        files.add_argument(f"--{style}", metavar="FILE", help="the table")
    add_environment_flags(parser)


def run(policies: Sequence[str] = DEFAULT_POLICIES, suite: str | None = None, **options: Any) -> None:
    from mmwave_gym.files.writing import require_outputs, write_whole

    from ..evaluation.comparison import evaluate
    from ..evaluation.suite import evaluate_suite

    files = {name: options.pop(name) for name in ("json", "plot", *TABLES) if name in options}
    require_outputs(files.values(), reading=options.get("scenario"))
    if "plot" in files:
        from mmwave_gym.drawing.style import require_picture

        require_picture(files["plot"])
    if suite is None:
        if "sets" in options:
            raise ValueError("--sets needs --suite")
        results = evaluate(policies, progress=True, **options)
    else:
        if fixed := sorted(options.keys() - {"sets", "episodes", "baseline"}):
            raise ValueError(f"a suite fixes its own cells, so --{fixed[0].replace('_', '-')} cannot apply")
        results = evaluate_suite(policies, suite, progress=True, **options)

    try:
        print(results, flush=True)
    finally:  # a closed pipe must not cost the files
        for kind, path in files.items():
            if kind in TABLES:
                write_whole(path, results.table(kind))
            else:
                (results.save if kind == "json" else results.plot)(path)
