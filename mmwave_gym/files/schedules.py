"""Schedules as JSON and as CSV. A node is given by its name, or by its number with the AP as 0.

Format 2 adds a `Content`, and each link's piece and failure. It is written only for a schedule that has them.
"""

import dataclasses
import json
from collections import Counter
from typing import Any, NamedTuple

from ..cell import Cell
from ..checker import Referee
from ..content import Content, Demand
from ..schedule import Schedule
from .schedule_readers import as_in_a_table, read_document, read_rows
from .text import looks_like_json, naming, parse_json, read_text
from .writing import PathLike, csv_text, json_text, write_whole


class LinkReport(NamedTuple):
    pairing: int  # from 1
    start_slot: int
    slots: int
    tx: str
    rx: str
    rate: float  # as believed when it was sent
    sinr_db: float | None  # None without geometry
    margin_db: float | None  # over γ
    piece: int
    failed: bool


def report_links(cell: Cell, demand: Demand, schedule: Schedule, true_cell: Cell | None = None) -> list[LinkReport]:
    reports = []
    start = 0
    referee = Referee(cell, Content.of(demand), true_cell, report=True)
    for number, (pairing, rates, thresholds_db, sinrs_db) in enumerate(referee.replay(schedule), 1):
        for place, (tx, rx) in enumerate(pairing.links):
            sinr_db = None if sinrs_db is None else sinrs_db.item(place)
            radio = rates.item(place), sinr_db, None if sinr_db is None else sinr_db - thresholds_db.item(place)
            outcome = pairing.pieces[place], pairing.failed[place]
            reports.append(LinkReport(number, start, pairing.slots, cell.names[tx], cell.names[rx], *radio, *outcome))
        start += pairing.slots
    return reports


def schedule_to_json(schedule: Schedule, **notes: Any) -> str:
    pairings = [
        {name: value for name, value in vars(pairing).items() if name == "links" or value != ()}
        for pairing in schedule.pairings
    ]
    extended = schedule.content is not None or any(len(pairing) > 2 for pairing in pairings)
    document = {"format": 2 if extended else 1, **notes, "names": schedule.names, "total_slots": schedule.total_slots}
    document |= {name: getattr(schedule, name) for name in ("proven", "rescued", "last_is_open")}
    if schedule.content is not None:
        document["content"] = schedule.content
    return json_text(document | {"pairings": pairings})


def save_schedule(
    path: PathLike, cell: Cell, demand: Demand, schedule: Schedule, as_csv: bool, true_cell: Cell | None = None
) -> None:
    content = demand.numbered(cell.names) if isinstance(demand, Content) else None
    if as_csv:
        write_whole(path, csv_text(_rows(cell, content or demand, report_links(cell, demand, schedule, true_cell))))
    elif content is not None:
        write_whole(path, schedule_to_json(dataclasses.replace(schedule, content=content)))
    else:
        unreachable = [cell.names[node] for node in cell.unreachable]
        write_whole(path, schedule_to_json(schedule, demand=demand, unreachable=unreachable))


def _rows(cell: Cell, demand: Demand, reports: list[LinkReport]) -> list[tuple[Any, ...]]:
    spellings = Counter(map(as_in_a_table, cell.names))
    labels = {name: name if spellings[as_in_a_table(name)] == 1 else f"#{node}" for node, name in enumerate(cell.names)}
    rows = [report._replace(tx=labels[report.tx], rx=labels[report.rx]) for report in reports]
    if not isinstance(demand, Content):
        return [(*LinkReport._fields[:-2], "demand", "format"), *((*row[:-2], demand, 1) for row in rows)]
    roles = [
        "" if ues is None else json.dumps([cell.names[int(ue)] for ue in ues])
        for ues in (demand.holders, demand.audience)
    ]
    header = (*LinkReport._fields, "demand", "pieces", "switch_slots", "holders", "audience", "format")
    sizes = demand.demand, demand.pieces, demand.switch_slots
    return [
        header,
        *((*row[:-1], int(row.failed), *sizes, *(("", "") if index else roles), 2) for index, row in enumerate(rows)),
    ]


def schedule_from_json(text: str) -> Schedule:
    written = read_document(parse_json(text), None)
    if not all(pairing.slots for pairing in written.pairings):
        raise ValueError("each pairing needs its slots; without them, use Schedule.from_links")
    return written.schedule(written.pairings, written.content)


def load_schedule(
    path: PathLike, cell: Cell, demand: int | None, default_demand: int, **changes: Any
) -> tuple[Schedule, Demand]:
    """A schedule for this cell, and what it delivers. What is given wins over the file, and that over the default."""
    with naming(path):
        text = read_text(path)
        written = read_document(parse_json(text), cell) if looks_like_json(text) else read_rows(text, cell)
        task: Demand = demand or written.demand or default_demand
        content = written.content or (Content(1) if changes else None)
        if content is not None:
            task = content = dataclasses.replace(content, demand=task, **changes).numbered(cell.names)  # type: ignore[arg-type]
        timed = Schedule.from_links(cell, task, (pairing.links for pairing in written.pairings))
        return written.schedule(timed.pairings, content), task
