"""Reads the times and sizes of a trace from any table, and says what it made of it."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import BinaryIO

import numpy as np

from ...validation import Floats, brief
from ..advice import arrival_option
from ..tables import columns as of_rooms
from ..tables.reader import sheets_in
from ..tables.rows import Sheet, Table, gathered, require_rows
from ..text import naming
from .body import MAX_TRACE_ROWS, Body
from .layout import Layout, find_layout
from .options import TraceOptions
from .titles import BYTES, GAP, SECONDS, TIME

MAX_TRACE_BYTES = 4 * 2**30  # it is read a chunk at a time
HEAD_LINES = 1000

_BOTH_ENDS = ({"tx", "rx"}, {"s", "r"}, {"send", "recv"}, {"sent", "received"})
_SPREADSHEET_DAYS = range(30_000, 80_000)  # 1982 to 2119
_SINCE_1970 = {"ns": 1e17, "us": 1e14, "ms": 1e11}  # the least that such a clock shows


@dataclass
class TraceReading:
    times_s: Floats
    sizes_bytes: Floats
    loop_s: float | None = None  # where the times alone do not tell
    account: str = ""
    doubts: list[str] = field(default_factory=list)


def read_trace(file: BinaryIO, options: TraceOptions) -> TraceReading:
    """Of a workbook, the first sheet that holds one."""
    faults = []
    for sheet in sheets_in(file, MAX_TRACE_BYTES):
        lines = iter(sheet.lines)
        head = list(islice(lines, HEAD_LINES))
        try:
            table = require_rows(gathered(sheet._replace(lines=head), options.comments))
            layout = find_layout(table, options)
        except ValueError as error:
            faults.append(error)
            continue
        reading = _read_sheet(sheet._replace(lines=chain(head, lines)), table, layout, options)
        if reading.loop_s is None and not np.ptp(reading.times_s) and options.only:
            file.seek(0)  # what is kept came at one moment, and recurs with the whole file
            with naming("without the option only"):
                whole = read_trace(file, options._replace(only={}))
            reading.loop_s = whole.loop_s or loop_of(whole.times_s)
        return reading
    raise faults[0] if faults else ValueError("the workbook is empty")


def loop_of(times_s: Floats) -> float:
    """From the first row to the last, and one mean gap more."""
    return float(np.ptp(times_s)) * len(times_s) / max(len(times_s) - 1, 1)


def _read_sheet(sheet: Sheet, head: Table, layout: Layout, options: TraceOptions) -> TraceReading:
    if (lines := sheet.last_line - layout.first_line + 1) > MAX_TRACE_ROWS:
        raise ValueError(f"it has {lines:,} lines of data, and the limit is {MAX_TRACE_ROWS:,} rows; cut it shorter")
    titles = enumerate(layout.header.cells)
    destinations = [column for column, title in titles if of_rooms.role_of(title) == "rx"][:1]
    body = Body(sheet, layout, options.comments, tallied=destinations)
    body.read(sheet.lines)
    clock, sizes, kept = body.columns()
    if not kept.any():
        raise ValueError(_why_no_row_is_kept(head, layout))

    seconds = SECONDS[layout.time_unit or "s"]
    times = _times_from(clock, layout.clock)
    reading = TraceReading(
        (times[kept] - times[kept].min()) * seconds, sizes[kept] * BYTES[layout.size_unit or "bytes"]
    )
    if body.rows == 1 and layout.clock != TIME:
        reading.loop_s = float(clock[0]) * seconds
    reading.account = _account(sheet, layout, body, left_out=body.rows - int(kept.sum()))
    doubts = [
        _about_order(reading.times_s),
        _about_the_clock(float(clock.min()), layout, options),
        _about_both_ends(head, layout),
        *(_about_destinations(body.tallies[column], column, layout) for column in destinations),
    ]
    reading.doubts = [doubt for doubt in doubts if doubt]
    return reading


def _times_from(values: Floats, clock: str) -> Floats:
    if clock == TIME:
        return values
    return np.cumsum(np.append(0, values[:-1]) if clock == GAP else values)


def _account(sheet: Sheet, layout: Layout, body: Body, left_out: int) -> str:
    def called(column: int) -> str:
        return brief(layout.header.at(column)) if layout.header.at(column) else f"column {column}"

    clock = "times" if layout.clock == TIME else "gaps"
    time_unit = "as dates" if layout.has_dates else f"in {layout.time_unit or 's'}"
    read = (
        f"{clock} from {' and '.join(map(called, layout.times))} {time_unit}, "
        f"sizes from {called(layout.sizes)} in {layout.size_unit or 'bytes'}"
    )
    counts = body.passed_over + Counter({"row that the option only leaves out": left_out})
    passed_over = [f"{count:,} {_plural(what) if count > 1 else what}" for what, count in counts.items()]
    in_sheet = f" in the sheet {brief(sheet.title)}" if sheet.title else ""
    return f"{read}{in_sheet}; " + (f"passed over {', '.join(passed_over)}" if passed_over else "no row passed over")


def _plural(what: str) -> str:
    return what.replace("row", "rows", 1).replace("line", "lines", 1)


def _values_in(head: Table, layout: Layout, column: int) -> Counter[str]:
    rows = [row for row in head.rows if row.line >= layout.first_line and not row.is_comment]
    return Counter(row.at(column) for row in rows if row.at(column))


def _keeping(layout: Layout, column: int, value: str) -> str:
    """The option that keeps only this, beside what it keeps already."""
    only = {each: values[0] for each, values in layout.only.items()} | {column: value}
    return arrival_option("only", {of_rooms.typeable(layout.header, each): text for each, text in only.items()})


def _why_no_row_is_kept(head: Table, layout: Layout) -> str:
    first = next((row for row in head.rows if row.line >= layout.first_line and not row.is_comment), None)
    if first is None or not layout.only:
        return "it has no rows of data"
    like_the_first = {of_rooms.typeable(layout.header, column): first.at(column) for column in layout.only}
    return f"no row has the values of the option only; for those like {first.place}, give " + arrival_option(
        "only", like_the_first
    )


def _about_order(times_s: Floats) -> str | None:
    earlier = int((np.diff(times_s) < 0).sum())
    return f"its times fall in {earlier:,} of its rows, so it was put in order of time" if earlier else None


def _about_the_clock(first: float, layout: Layout, options: TraceOptions) -> str | None:
    unit = next((unit for unit, least in _SINCE_1970.items() if first >= least), None)
    looks = f"{unit} since 1970"
    if "date" in layout.header.at(layout.times[0]).casefold() and int(first) in _SPREADSHEET_DAYS:
        unit = "days"
        looks = "a spreadsheet's dates, which count days"
    if unit is None or layout.time_unit or layout.clock != TIME:
        return None
    advice = arrival_option("unit", [unit, *filter(None, [options.size_unit])])
    return f"its times were read as seconds, but look like {looks}; if so, give {advice}"


def _about_both_ends(head: Table, layout: Layout) -> str | None:
    """A simulator's log has each packet once as it is sent, and once as it arrives."""
    for column in sorted(set(range(len(layout.header.cells))) - layout.only.keys()):
        values = _values_in(head, layout, column)
        if any(ends <= set(map(str.casefold, values)) for ends in _BOTH_ENDS):
            sent = next(value for value in values if value.casefold() in ("tx", "s", "send", "sent"))
            return (
                "it has rows for packets as they are sent and as they arrive, and all were counted; "
                f"to count each packet once, give {_keeping(layout, column, sent)}"
            )
    return None


def _about_destinations(tally: Counter[str], column: int, layout: Layout) -> str | None:
    named = [destination for destination, _ in tally.most_common() if destination]
    if len(named) < 2 or column in layout.only:
        return None
    return (
        "it has several destinations, and all were read as one flow; "
        f"to keep only the most common, give {_keeping(layout, column, named[0])}"
    )
