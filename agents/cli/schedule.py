"""Print the schedule of one cell, and save or draw it."""

import argparse
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from mmwave_gym.catalog import CELL, DELIVERY
from mmwave_gym.validation import printable

from .flags import POLICY_HELP, add_arguments, add_file_flags
from .outputs import finish, take_outputs

if TYPE_CHECKING:
    from mmwave_gym import Cell, Schedule
    from mmwave_gym.content import Demand

CONTENT_ARGUMENTS = ("pieces", "holders", "audience", "switch_slots")


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_file_flags(parser, "routing", "max_hops")
    several: dict[str, Any] = {"dest": "policies", "nargs": "+", "action": "extend", "metavar": "POLICY"}
    parser.add_argument("--policy", "--policies", **several, help=f"{POLICY_HELP} (pcds; for delivery, rarest-first)")
    parser.add_argument("--json", metavar="FILE", help="save the schedule")
    parser.add_argument("--csv", metavar="FILE", help="save it with a row for each link")
    parser.add_argument("--plot", metavar="FILE", help="draw it as PNG, SVG, PDF or an animated GIF")
    add_content_flags(parser, "the file's, or 600")


def add_content_flags(parser: argparse.ArgumentParser, default_demand: str) -> None:

    group = parser.add_argument_group("what to deliver; any flag but --demand makes it a problem of delivery")
    group.add_argument("--demand", type=int, metavar="N", help=f"packets ({default_demand})")
    group.add_argument("--pieces", type=int, metavar="N", help="1 to 64 (1)")
    add_arguments(group, CONTENT_ARGUMENTS[1:])


def run(policies: Sequence[str] = (), **arguments: Any) -> None:
    from mmwave_gym.files.schedules import save_schedule

    from ..environments import core_of, make_env
    from ..evaluation.episodes import schedule_of
    from ..policies.registry import make_policy

    files = take_outputs(arguments, animated=True)
    if (saved := files.keys() - {"plot"}) and len(policies) > 1:
        raise ValueError(f"--{min(saved)} saves one schedule; give one policy")
    kind = DELIVERY if arguments.keys() & CONTENT_ARGUMENTS else CELL
    env = make_env(kind.name, **{"pieces": 1} | arguments if kind is DELIVERY else arguments)
    players = {name: make_policy(name, env) for name in policies or [kind.baseline]}
    schedules = {name: schedule_of(env, policy) for name, policy in players.items()}
    cell = core_of(env).cell
    task = core_of(env).view.task

    def write(form: str, path: str) -> None:
        if form != "plot":
            save_schedule(path, cell, task, next(iter(schedules.values())), as_csv=form == "csv")
            return
        from mmwave_gym import plot_schedules

        plot_schedules(path, cell, task, schedules)

    finish("\n\n".join(describe(name, cell, task, schedule) for name, schedule in schedules.items()), files, write)


def describe(title: str, cell: "Cell", demand: "Demand", schedule: "Schedule", true_cell: "Cell | None" = None) -> str:
    from mmwave_gym import Content
    from mmwave_gym.files.schedules import report_links

    from ..schedulers.draft import Draft
    from ..terminal import text_table

    in_pieces = isinstance(demand, Content)
    nodes = Draft(cell, demand).state.nodes
    rows = [
        [f"{link.pairing}", f"{link.start_slot:,}", f"{link.slots:,}", link.tx, link.rx, f"{link.rate:g}"]
        + ["-" if value is None else f"{value:.2f}" for value in (link.sinr_db, link.margin_db)]
        + [f"{link.piece}" + ", fails" * link.failed] * in_pieces
        for link in report_links(cell, demand, schedule, true_cell)
    ]
    proof = {None: "", True: f", proven optimal {schedule.proof_scope}", False: ", not proven optimal"}[schedule.proven]
    header = ["pairing", "start", "slots", "tx", "rx", "rate", "SINR, dB", "margin, dB", *["piece"] * in_pieces]
    lines = [
        f"{printable(title)}: {schedule.total_slots} slots for {Content.of(demand)}{proof.rstrip()}",
        text_table(header, rows, (3, 4)),
    ]
    if schedule.rescued:
        lines.append(f"rescued: {schedule.rescued} UEs that the scheme left out were served afterwards")
    if cut_off := [name for name, node in zip(cell.names, nodes, strict=True) if node["wants"] and not node["can_get"]]:
        lines.append("unreachable: " + printable(", ".join(cut_off)))
    return "\n".join(lines)
