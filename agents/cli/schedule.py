"""Print the schedule of one cell, and save or draw it."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .flags import POLICY_HELP, add_cell_flags, add_routing_flags

if TYPE_CHECKING:
    from mmwave_gym import Cell, Schedule


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="FILE", help="paper, a file, or a folder of ray-traced channels")
    several = {"dest": "policies", "nargs": "+", "action": "extend", "metavar": "POLICY"}
    parser.add_argument("--policy", "--policies", **several, help=f"{POLICY_HELP} (pcds)")  # type: ignore[arg-type]
    parser.add_argument("--demand", type=int, metavar="N", help="packets (the file's, or 600)")
    parser.add_argument("--json", metavar="FILE", help="save the schedule")
    parser.add_argument("--csv", metavar="FILE", help="save it with a row for each link")
    parser.add_argument("--plot", metavar="FILE", help="draw it as PNG, SVG, PDF or an animated GIF")
    add_routing_flags(add_cell_flags(parser)[0])


def run(policies: Sequence[str] = ("pcds",), plot: str | None = None, **arguments: Any) -> None:
    from mmwave_gym.files.schedules import save_schedule
    from mmwave_gym.files.writing import require_outputs

    from ..environments import make_env
    from ..evaluation.episodes import schedule_of
    from ..policies.registry import make_policy

    files = {kind: arguments.pop(kind) for kind in ("json", "csv") if kind in arguments}
    require_outputs([*files.values(), *filter(None, [plot])], reading=arguments["scenario"])
    if files and len(policies) > 1:
        raise ValueError(f"--{next(iter(files))} saves one schedule; give one policy")
    if plot is not None:
        from mmwave_gym.drawing import pictures, style

        style.require_picture(plot, pictures.FORMATS)

    env = make_env("cell", **arguments)
    players = {name: make_policy(name, env) for name in policies}
    schedules = {name: schedule_of(env, policy) for name, policy in players.items()}
    for kind, path in files.items():
        save_schedule(path, env.cell, env.demand, schedules[policies[0]], as_csv=kind == "csv")
    if plot is not None:
        pictures.plot_schedules(Path(plot), env.cell, env.demand, schedules)
    print("\n\n".join(describe(name, env.cell, env.demand, schedule) for name, schedule in schedules.items()))


def describe(title: str, cell: "Cell", demand: int, schedule: "Schedule") -> str:
    from mmwave_gym.files.schedules import report_links

    from ..terminal import text_table

    rows = [
        [f"{link.pairing}", f"{link.start_slot:,}", f"{link.slots:,}", link.tx, link.rx, f"{link.rate:g}"]
        + ["-" if value is None else f"{value:.2f}" for value in (link.sinr_db, link.margin_db)]
        for link in report_links(cell, schedule)
    ]
    proof = {None: "", True: ", proven optimal", False: ", not proven optimal"}[schedule.proven]
    if schedule.proven and title.startswith("milp"):
        proof += " on the paths of Algorithm 1"
    lines = [
        f"{title}: {schedule.total_slots} slots for {demand} packets{proof}",
        text_table(["pairing", "start", "slots", "tx", "rx", "rate", "SINR, dB", "margin, dB"], rows, (3, 4)),
    ]
    if schedule.rescued:
        lines.append(f"rescued: {schedule.rescued} UEs that the scheme left out were served afterwards")
    if cell.unreachable:
        lines.append("unreachable: " + ", ".join(cell.names[node] for node in cell.unreachable))
    return "\n".join(lines)
