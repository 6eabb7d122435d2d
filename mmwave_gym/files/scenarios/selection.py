"""Which rows and columns under a header count, for tables of positions and of links alike."""

from collections.abc import Collection, Mapping, Sequence

from ...validation import MAX_UES, brief
from ..advice import scenario_option
from ..tables.dates import is_date, read_dates
from ..tables.numbers import is_number, likeliest_value
from ..tables.rows import Row, Table
from .reading import Reading


def body_of(table: Table, header: Row, numeric: Sequence[int], reading: Reading) -> list[Row]:
    """The rows of data. One that starts with # counts if it has numbers where they belong, since #1 can be a name."""
    rows = []
    comments = sum(row.line > header.line for row in table.comments)
    for row in table.below(header):
        if row.is_comment and (row.marked or not all(is_number(row.at(column)) for column in numeric)):
            comments += 1
            continue
        if len(row.cells) > len(header.cells) and (extra := len(row.cells) - table.widths[header.line]) > 0:
            raise ValueError(f"{row.place}: {extra} more than the header's cells; quote any that hold a separator")
        rows.append(row)
    if hashed := [row for row in rows if row.is_comment]:
        reading.doubts.append(
            f"{hashed[0].place} starts with #, but {brief(hashed[0].cells[0])} was read as a name; "
            f"to pass over such lines, give {scenario_option('comments', '#')}"
        )
    if comments:
        reading.passed_over.append(f"{comments} commented line{'s' * (comments > 1)}")
    return rows


def time_columns(rows: Sequence[Row], roles: Mapping[str, list[int]]) -> list[int]:
    """One that its title names; or those that hold a date or a time of day, whatever their titles."""
    dated = [column for column, cell in enumerate(rows[0].cells if rows else ()) if is_date(cell)]
    named = roles.get("time", [])[:1]
    return dated[:2] if set(named) <= set(dated) else named


def first_moments(
    rows: list[Row], roles: Mapping[str, list[int]], labels: Sequence[int], reading: Reading
) -> list[Row]:
    """Of a trace over time, the first row of each node or link. `labels` are the columns that say whose row it is."""
    columns = time_columns(rows, roles)
    times = [" ".join(map(row.at, columns)) for row in rows]
    owners = [tuple(map(row.at, labels)) for row in rows]
    if len(set(times)) < 2 or (labels and len(set(owners)) == len(rows)):
        return rows
    if not labels and len(set(times)) == len(rows):
        reading.doubts.append("each row has a time of its own, so this may be one node's path; each was read as a node")
        return rows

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
    if len(set(firsts.values())) == 1:
        what = f"only its first time ({times[moments.index(min(moments))]}) was read"
    else:
        what = "each link is at its first measurement" if len(labels) > 1 else "each node is at its first position"
    reading.doubts.append(f"this is a trace over time, and {what}")
    return kept


def _in_order_of_time(times: Sequence[str]) -> list[float]:
    """A number for each. Texts that are neither numbers nor dates count in the file's order."""
    if all(map(is_number, times)):
        return list(map(likeliest_value, times))
    if (seconds := read_dates(times)) is not None:
        return seconds.tolist()
    first_seen: dict[str, float] = {}
    return [first_seen.setdefault(time, len(first_seen)) for time in times]


def note_unused(header: Row, used: Collection[int | None], reading: Reading) -> None:
    if unused := [brief(title) for column, title in enumerate(header.cells) if title and column not in used]:
        listed = ", ".join(unused[:6]) + f" and {len(unused) - 6} more" * (len(unused) > 6)
        reading.passed_over.append(f"the column{'s' * (len(unused) > 1)} {listed}")
