"""Saves a cell's schedule with what each of its links achieves, and loads one for a cell.

Format 2 adds a `Content`, and each link's piece and failure. It is written only for a schedule that has them.
"""

import dataclasses
import json
from collections import Counter
from typing import Any, NamedTuple

from ..cells.cell import Cell
from ..cells.content import Content, Demand, UEs
from ..files.text import naming, read_bytes
from ..files.writing import PathLike, csv_text, write_whole
from .checker import Referee
from .reading import as_in_a_table, read_schedule
from .schedule import Schedule, schedule_as_written, schedule_to_json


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


_NO_LINK: tuple[Any, ...] = ("",) * len(LinkReport._fields)  # a table needs a row, to say what is delivered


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


def save_schedule(
    path: PathLike, cell: Cell, demand: Demand, schedule: Schedule, as_csv: bool, true_cell: Cell | None = None
) -> None:
    content = Content.stated_in(demand)
    content = content and content.numbered(cell.names)
    if as_csv:
        links = _with_distinct_labels(cell, report_links(cell, demand, schedule, true_cell))
        text = csv_text(_rows_of_format_2(cell, content, links) if content else _rows_of_format_1(demand, links))
    elif content:
        text = schedule_to_json(dataclasses.replace(schedule, content=content))
    else:
        text = schedule_to_json(schedule, demand=demand, unreachable=[cell.names[node] for node in cell.unreachable])
    write_whole(path, text)


def _with_distinct_labels(cell: Cell, links: list[LinkReport]) -> list[LinkReport]:
    """Names that a table would not tell apart give way to the nodes' numbers."""
    spellings = Counter(map(as_in_a_table, cell.names))
    labels = {name: name if spellings[as_in_a_table(name)] == 1 else f"#{node}" for node, name in enumerate(cell.names)}
    return [link._replace(tx=labels[link.tx], rx=labels[link.rx]) for link in links]


def _rows_of_format_1(demand: Demand, links: list[LinkReport]) -> list[tuple[Any, ...]]:
    header = (*LinkReport._fields[:-2], "demand", "format")  # with no piece and no failure
    starts = [link[:-2] for link in links] or [_NO_LINK[:-2]]
    return [header, *((*start, demand, 1) for start in starts)]


def _rows_of_format_2(cell: Cell, content: Content, links: list[LinkReport]) -> list[tuple[Any, ...]]:
    def named(ues: UEs | None) -> str:
        return "" if ues is None else json.dumps([cell.names[int(ue)] for ue in ues])

    rows: list[tuple[Any, ...]] = [
        (*LinkReport._fields, "demand", "pieces", "switch_slots", "holders", "audience", "format")
    ]
    roles = (named(content.holders), named(content.audience))
    for start in [(*link[:-1], int(link.failed)) for link in links] or [_NO_LINK]:
        rows.append((*start, content.demand, content.pieces, content.switch_slots, *roles, 2))
        roles = ("", "")  # they stand in the first row alone
    return rows


def load_schedule(
    path: PathLike, cell: Cell, demand: int | None, default_demand: int, **changes: object
) -> tuple[Schedule, Demand]:
    """A schedule for this cell, and what it delivers. What is given wins over the file, and that over the default."""
    with naming(path):
        written = read_schedule(read_bytes(path), cell.names)
        delivered: Demand = demand or written.demand or default_demand
        content = written.content or (Content(1) if changes else None)
        if content is not None:
            delivered = content = dataclasses.replace(content, demand=delivered, **changes).numbered(cell.names)  # type: ignore[arg-type]
        timed = Schedule.from_links(cell, delivered, (pairing.links for pairing in written.pairings))
        return schedule_as_written(written, [pairing.slots for pairing in timed.pairings], content), delivered
