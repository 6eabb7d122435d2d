"""Refuses a trace whose values, all taken together, contradict what its titles say."""

from collections.abc import Collection, Mapping

import numpy as np

from ...basics.validation import Floats, brief
from ...files.advice import arrival_option
from ...files.tables.columns import words_of
from ...files.tables.refusals import asking
from ...files.tables.rows import Table
from .body import as_compared
from .layout import Layout
from .titles import GAP, SIZE, TIME

# What a simulator's log says of each packet, once as it is queued, sent or dropped, and once as it arrives.
EVENTS = {"+", "-", "r", "s", "t", "d", "tx", "rx", "send", "sent", "recv", "receive", "received", "enqueue", "dequeue"}
LEAST_RISES = 3  # fewer may come by chance
LEAST_EPOCH = 1e11  # as seconds, this is over 3,000 years; as milliseconds since 1970, it is 1973
FIRST_SPREADSHEET_DAY = 36_526  # how a spreadsheet counts the first day of 2000
LAST_SPREADSHEET_DAY = 54_789  # the first day of 2050


def only_rises(values: Floats) -> bool:
    steps = np.diff(values)
    return bool((steps >= 0).all() and np.count_nonzero(steps) >= LEAST_RISES)


def _is_jumbled(times: Floats) -> bool:
    """They fall about as often as they rise, and get nowhere. Frames that are sent out of order still get on."""
    steps = np.diff(times)
    falls = (steps < 0).sum()
    if falls < max((steps > 0).sum() / 2, 2):
        return False
    return abs(np.corrcoef(np.arange(len(times)), times.argsort().argsort())[0, 1]) < 0.6


def require_a_clear_clock(values: Floats, head: Table, layout: Layout, was_chosen: bool) -> None:
    """A user who chose the column has said whether it holds times or gaps."""
    if layout.clock != TIME and only_rises(values) and not was_chosen:
        raise ValueError(asking(head, "its gaps only rise, as times do", arrival_option("columns", TIME, SIZE)))
    if layout.clock == TIME and not was_chosen and _is_jumbled(values):
        cause = "about half of its times fall, as gaps do. If they are times after all, name them as time"
        raise ValueError(asking(head, cause, arrival_option("columns", GAP, SIZE)))
    is_titled_a_date = "date" in words_of(layout.header.at(layout.times[0]))
    may_be_days = values.min() > FIRST_SPREADSHEET_DAY and values.max() < LAST_SPREADSHEET_DAY
    may_have_another_unit = is_titled_a_date or may_be_days or values.max() >= LEAST_EPOCH
    if may_have_another_unit and not layout.time_unit and not layout.has_dates:
        fault = f"its times, such as {values.max():.15g}, are not plainly seconds"
        raise ValueError(f"{fault}; with s, ms, us, ns, or a spreadsheet's days, give {arrival_option('unit')}")


def require_no_running_total(sizes: Floats) -> None:
    if only_rises(sizes):
        how = "say true to take their differences, or false if each is a size"
        raise ValueError(f"its sizes only rise, as a running total does; {how}, in {arrival_option('running_total')}")


def require_one_event(values: Mapping[int, Collection[str]], layout: Layout) -> None:
    """`values` has those of some columns."""
    for column, texts in values.items():
        if len(EVENTS & set(map(as_compared, texts))) > 1:
            listed = ", ".join(map(brief, sorted(set(map(str.strip, texts)))[:10]))
            fault = f"column {column} has the events {listed}, so a packet may be in several rows"
            kept = map(str, [*layout.only, column])
            raise ValueError(f"{fault}; to count one kind, give {arrival_option('only', *kept)}")
