"""Which rows and columns under a header count, for tables of positions and of links alike."""

from collections.abc import Collection, Mapping, Sequence

from ...validation import brief
from ..tables.rows import Row, Table, is_number, read_number
from .reading import Reading


def body_of(table: Table, header: Row, numeric: Sequence[int], reading: Reading) -> list[Row]:
    """The rows of data. One that starts with # counts if it has numbers where they belong, since #1 can be a name."""
    rows = []
    comments = sum(row.line > header.line for row in table.comments)
    for row in table.rows:
        if row.line <= header.line or row.cells == header.cells:
            continue
        if row.is_comment and (row.marked or not all(is_number(row.at(column)) for column in numeric)):
            comments += 1
            continue
        if len(row.cells) > len(header.cells) and (extra := len(row.cells) - table.widths[header.line]) > 0:
            raise ValueError(f"{row.place}: {extra} more than the header's cells; quote any that hold a separator")
        rows.append(row)
    if hashed := [row for row in rows if row.is_comment]:
        reading.doubts.append(
            f"{hashed[0].place} starts with #, but {brief(hashed[0].cells[0])} was read as a name; "
            "the option comments='#' passes over such lines"
        )
    if comments:
        reading.passed_over.append(f"{comments} commented line{'s' * (comments > 1)}")
    return rows


def first_moment(rows: list[Row], roles: Mapping[str, list[int]], labels: Sequence[int], reading: Reading) -> list[Row]:
    """Of a trace over time, the rows of its first time. `labels` are the columns that say whose row it is."""
    if "time" not in roles:
        return rows
    times = [row.at(roles["time"][0]) for row in rows]
    owners = {tuple(map(row.at, labels)) for row in rows}
    if len(set(times)) < 2 or (labels and len(owners) == len(rows)):
        return rows
    if not labels and len(set(times)) == len(rows):
        reading.doubts.append("each row has a time of its own, so this may be one node's path; each was read as a node")
        return rows
    moments = (
        [read_number(time, row, "time") for time, row in zip(times, rows, strict=True)]
        if all(map(is_number, times))
        else None
    )
    first = times[0] if moments is None else times[moments.index(min(moments))]
    kept = [row for row, time in zip(rows, times, strict=True) if time == first]
    reading.passed_over.append(f"{len(rows) - len(kept)} rows of later times")
    absent = len(owners) - len({tuple(map(row.at, labels)) for row in kept})
    late = f", at which {absent} of them are absent" * bool(absent)
    reading.doubts.append(f"this is a trace over time, and only its first time ({first}) was read{late}")
    return kept


def note_unused(header: Row, used: Collection[int | None], reading: Reading) -> None:
    if unused := [brief(title) for column, title in enumerate(header.cells) if title and column not in used]:
        listed = ", ".join(unused[:6]) + f" and {len(unused) - 6} more" * (len(unused) > 6)
        reading.passed_over.append(f"the column{'s' * (len(unused) > 1)} {listed}")
