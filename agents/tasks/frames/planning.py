"""One room's schedule: as text, as a file and as a picture."""

import dataclasses
from collections.abc import Mapping, Sequence

from mmwave_gym import Cell, Content, Schedule
from mmwave_gym.basics.validation import printable
from mmwave_gym.cells.content import Demand
from mmwave_gym.files.writing import PathLike
from mmwave_gym.schedules.files import LinkReport, report_links, save_schedule

from ...display.terminal import text_table
from ...evaluation.episodes import Episode
from ...policies.planner import Planner
from ...schedulers.draft import Draft

_PROOFS = {None: "", True: ", proven optimal", False: ", not proven optimal"}


def schedule_of(episode: Episode) -> Schedule:
    """What the policy built, with a solver's word on it."""
    built = episode.env.schedule
    plan = episode.policy.plan if isinstance(episode.policy, Planner) else None
    if plan is None:
        return built
    return dataclasses.replace(plan, pairings=built.pairings, content=built.content, names=built.names)


def describe_episode(episode: Episode) -> str:
    view = episode.env.view
    return describe_schedule(
        episode.label, view.first_cell, view.scheduler_demand, schedule_of(episode), view.true_cell
    )


def save_episode(path: PathLike, episode: Episode, as_csv: bool) -> None:
    view = episode.env.view
    save_schedule(path, view.first_cell, view.scheduler_demand, schedule_of(episode), as_csv, view.true_cell)


def draw_schedules(path: PathLike, episodes: Mapping[str, Episode]) -> None:
    from mmwave_gym import plot_schedules

    view = next(iter(episodes.values())).env.view
    schedules = {label: schedule_of(episode) for label, episode in episodes.items()}
    plot_schedules(path, view.first_cell, view.scheduler_demand, schedules, view.true_cell if view.hides else None)


def describe_schedule(title: str, cell: Cell, demand: Demand, schedule: Schedule, true_cell: Cell | None = None) -> str:
    scope = f" {schedule.proof_scope}" if schedule.proven and schedule.proof_scope else ""
    lines = [
        f"{printable(title)}: {schedule.total_slots} slots for {Content.of(demand)}{_PROOFS[schedule.proven]}{scope}",
        _table_of_links(report_links(cell, demand, schedule, true_cell), with_pieces=schedule.content is not None),
    ]
    if schedule.rescued:
        lines.append(f"rescued: {schedule.rescued} UEs that the scheme left out were served afterwards")
    nodes = Draft(cell, demand).state.nodes
    cut_off = [name for name, node in zip(cell.names, nodes, strict=True) if node["wants"] and not node["can_get"]]
    if cut_off:
        lines.append("unreachable: " + printable(", ".join(cut_off)))
    return "\n".join(lines)


def _table_of_links(links: Sequence[LinkReport], with_pieces: bool) -> str:
    header = ["pairing", "start", "slots", "tx", "rx", "rate", "SINR, dB", "margin, dB"]
    rows = []
    for link in links:
        row = [f"{link.pairing}", f"{link.start_slot:,}", f"{link.slots:,}", link.tx, link.rx, f"{link.rate:g}"]
        row += ["-" if decibels is None else f"{decibels:.2f}" for decibels in (link.sinr_db, link.margin_db)]
        if with_pieces:
            row.append(f"{link.piece}, fails" if link.failed else f"{link.piece}")
        rows.append(row)
    return text_table([*header, "piece"] if with_pieces else header, rows, (3, 4))
