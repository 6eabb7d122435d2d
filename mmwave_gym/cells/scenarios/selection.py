"""Which rows and columns under a header count, for tables of positions and of links alike."""

from collections.abc import Collection, Mapping, Sequence

from ...basics.validation import MAX_UES, brief
from ...files.advice import scenario_option
from ...files.tables.dates import is_date, read_dates
from ...files.tables.numbers import is_number, value_of
from ...files.tables.rows import Row, Table
from .reading import Reading


def body_of(table: Table, header: Row, numeric: Sequence[int], reading: Reading) -> list[Row]:
    """The rows of data. One that starts with # and has numbers where they belong may be one, since #1 can be a name."""
    rows = []
    comments = sum(row.line > header.line for row in table.comments)
    for row in table.below(header):
        if row.is_comment and (row.marked or not all(is_number(row.at(column)) for column in numeric)):
            comments += 1
            continue
        if len(row.cells) > len(header.cells) and (extra := len(row.cells) - table.widths[header.line]) > 0:
            raise ValueError(f"{row.place}: {extra} more than the header's cells; quote any that hold a separator")
        rows.append(row)
    for row in rows:
        if row.is_comment and reading.options.comments is None:
            how = "with # to pass over such lines, or with another mark to read them"
            raise ValueError(f"{row.place} starts with #, but has values; {how}, give {scenario_option('comments')}")
    if comments:
        reading.passed_over.append(f"{comments} commented line{'s' * (comments > 1)}")
    return rows


def first_moments(
    rows: list[Row], roles: Mapping[str, list[int]], labels: Sequence[int], reading: Reading
) -> list[Row]:
    """Of a trace over time, the first row of each node or link. `labels` are the columns that say whose row it is."""
    columns = roles.get("time", [])
    has_date_and_time = len(columns) > 1 and all(is_date(row.at(column)) for row in rows[:1] for column in columns)
    times = [" ".join(map(row.at, columns[: 1 + has_date_and_time])) for row in rows]
    owners = [tuple(map(row.at, labels)) for row in rows]
    if len(set(times)) < 2 or (labels and len(set(owners)) == len(rows)):
        return rows
    if not labels and len(set(times)) == len(rows):
        raise ValueError(f"each row has a time of its own, as on one node's path; {how_to_leave_out('the time')}")

    moments = _in_order_of_time(times)
    nodes = {node for owner in owners for node in owner}
    if len(nodes) > MAX_UES + 1:  # as in a day's traffic, of which only a few are there at once
        owners = [()] * len(rows)
    firsts: dict[tuple[str, ...], float] = {}
    for owner, moment in zip(owners, moments, strict=True):
        firsts[owner] = min(moment, firsts.get(owner, moment))
    kept = [row for row, owner, moment in zip(rows, owners, moments, strict=True) if moment == firsts[owner]]

    later = len(rows) - len(kept)
    reading.passed_over.append(f"{later} row{'s' * (later > 1)} of later times")
    which = "each link is at its first measurement" if len(labels) > 1 else "each node is at its first position"
    only_one_time = len(set(firsts.values())) == 1
    reading.remarks.append(f"this is a trace over time, and {'its first time was read' if only_one_time else which}")
    return kept


def how_to_leave_out(what: str) -> str:
    return f"to leave out {what}, name all the columns in order, and it as other, in {scenario_option('columns')}"


def _in_order_of_time(times: Sequence[str]) -> list[float]:
    """A number for each. Texts that are neither numbers nor dates count in the file's order."""
    if all(map(is_number, times)):
        mark = "," if any("," in time and "." not in time for time in times) else "."
        return [value_of(time, mark) for time in times]
    if is_date(times[0]):
        return read_dates(times).tolist()
    first_seen: dict[str, float] = {}
    return [first_seen.setdefault(time, len(first_seen)) for time in times]


def note_unused(header: Row, used: Collection[int | None], reading: Reading) -> None:
    if unused := [brief(title) for column, title in enumerate(header.cells) if title and column not in used]:
        listed = ", ".join(unused[:6]) + f" and {len(unused) - 6} more" * (len(unused) > 6)
        reading.passed_over.append(f"the column{'s' * (len(unused) > 1)} {listed}")
