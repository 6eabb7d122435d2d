"""Reads the times and sizes of a trace from any table, and says what it made of it."""

from dataclasses import dataclass, field
from itertools import chain, islice
from typing import BinaryIO

import numpy as np

from ...basics.validation import Floats, brief
from ...files.advice import arrival_option
from ...files.tables import columns as of_rooms
from ...files.tables.dates import DATE_FORMATS, TwoReadingsError
from ...files.tables.reader import sheets_in
from ...files.tables.refusals import UnknownTableError, columns_of
from ...files.tables.rows import Sheet, Table, gathered
from ...files.text import naming
from . import doubts
from .body import MAX_TRACE_ROWS, Body, as_compared
from .layout import Layout, find_layout
from .options import TraceOptions
from .titles import BYTES, GAP, SECONDS, TIME

MAX_TRACE_BYTES = 4 * 2**30  # it is read a chunk at a time
HEAD_LINES = 1000


@dataclass
class TraceReading:
    times_s: Floats
    sizes_bytes: Floats
    loop_s: float | None = None  # where the times alone do not tell
    account: str = ""
    remarks: list[str] = field(default_factory=list)  # on a right reading, which the user may want to hear


def read_trace(file: BinaryIO, options: TraceOptions) -> TraceReading:
    """Of a workbook, the first sheet that holds one."""
    faults = []
    for sheet in sheets_in(file, MAX_TRACE_BYTES):
        lines = iter(sheet.lines)
        head = list(islice(lines, HEAD_LINES))
        table = gathered(sheet._replace(lines=head), options.comments)
        if not table.rows:
            continue
        try:
            layout = find_layout(table, options)
        except UnknownTableError as error:
            faults.append(error)
            continue
        reading = _read_sheet(sheet._replace(lines=chain(head, lines)), table, layout, options)
        if reading.loop_s is None and not np.ptp(reading.times_s) and options.only:
            file.seek(0)  # what is kept came at one moment, and recurs with the whole file
            with naming("without the option only"):
                whole = read_trace(file, options._replace(only={}))
            reading.loop_s = whole.loop_s or loop_of(whole.times_s)
        return reading
    raise faults[0] if faults else ValueError("the file is empty")


def loop_of(times_s: Floats) -> float:
    """From the first row to the last, and one mean gap more."""
    return float(np.ptp(times_s)) * len(times_s) / max(len(times_s) - 1, 1)


def _read_sheet(sheet: Sheet, head: Table, layout: Layout, options: TraceOptions) -> TraceReading:
    lines = sum(block.rstrip().count("\n") + 1 for block in sheet.text or ())
    if lines - layout.first_line + 1 > MAX_TRACE_ROWS:
        raise ValueError(f"it has {lines:,} lines, and the limit is {MAX_TRACE_ROWS:,} rows; cut it shorter")
    free = [column for column in range(max(head.widths.values())) if column not in layout.only]
    destinations = [column for column in free if of_rooms.role_of(layout.header.at(column)) == "rx"][:1]
    rows = [row for row in head.rows if row.line >= layout.first_line]
    events = [column for column in free if any(as_compared(row.at(column)) in doubts.EVENTS for row in rows)]
    body = Body(sheet, layout, options, tallied=destinations + events)
    clock, sizes, kept = body.read()
    if not kept.any():
        raise ValueError(f"no row has the values of the option only, and a size; {columns_of(head)}")

    doubts.require_one_event({column: body.values[column] for column in events}, layout)
    clock = _as_numbers(clock, body, layout, options)
    doubts.require_a_clear_clock(clock, head, layout, was_chosen=bool(options.titles) or layout.clock in options.chosen)
    times = _times_from(clock, layout.clock)[kept]
    if options.running_total:
        times, sizes = times[1:], np.diff(sizes)
    elif options.running_total is None:
        doubts.require_no_running_total(sizes)

    seconds = SECONDS[layout.time_unit or "s"]
    reading = TraceReading((times - times.min(initial=np.inf)) * seconds, sizes * BYTES[layout.size_unit or "bytes"])
    if len(clock) == 1 and layout.clock != TIME:
        reading.loop_s = float(clock[0]) * seconds
    reading.account = _account(sheet, layout, body)
    if falls := int((np.diff(times) < 0).sum()):
        reading.remarks.append(f"its times fall in {falls:,} of its rows, so it was put in order of time")
    for column in destinations:
        if len(set(map(str.strip, body.values[column])) - {""}) > 1:
            advice = arrival_option("only", *map(str, [*layout.only, column]))
            reading.remarks.append(f"all of its several destinations are in this trace; for one, give {advice}")
    return reading


def _as_numbers(clock: Floats, body: Body, layout: Layout, options: TraceOptions) -> Floats:
    if layout.has_dates:
        try:
            return body.calendar.seconds(clock, options.date_format)
        except TwoReadingsError as error:
            advice = f"with its format, {' or '.join(DATE_FORMATS)}, give {arrival_option('date_format')}"
            raise ValueError(f"{error}; {advice}") from None
    if np.isnan(clock[1:-1]).any():
        raise ValueError(f"row {np.isnan(clock[1:]).argmax() + 2} of the data has no gap, and a gap must be a number")
    return np.nan_to_num(clock, copy=False)


def _times_from(values: Floats, clock: str) -> Floats:
    if clock == TIME:
        return values
    return np.cumsum(np.append(0, values[:-1]) if clock == GAP else values)


def _account(sheet: Sheet, layout: Layout, body: Body) -> str:
    def called(column: int) -> str:
        return brief(layout.header.at(column)) if layout.header.at(column) else f"column {column}"

    clock = "times" if layout.clock == TIME else "gaps"
    time_unit = "as dates" if layout.has_dates else f"in {layout.time_unit or 's'}"
    read = (
        f"{clock} from {' and '.join(map(called, layout.times))} {time_unit}, "
        f"sizes from {called(layout.sizes)} in {layout.size_unit or 'bytes'}"
    )
    passed_over = ", ".join(f"{what}: {count:,}" for what, count in body.passed_over.items() if count)
    in_sheet = f" in the sheet {brief(sheet.title)}" if sheet.title else ""
    return f"{read}{in_sheet}; " + (f"passed over {passed_over}" if passed_over else "no row passed over")
