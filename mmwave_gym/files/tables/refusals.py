"""Shows a user the columns of a table whose titles do not say enough."""

from collections import Counter

from ...basics.validation import brief
from .numbers import is_number
from .rows import Row, Table

MOST_COLUMNS_SHOWN = 30
VALUES_SHOWN = 3
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}


class UnknownTableError(ValueError):
    """A table is not of the kind that is wanted. Another sheet of its workbook may be."""


def no_table(first_line: str) -> UnknownTableError:
    return UnknownTableError(f"this is no table of numbers; its first line is {brief(first_line.strip())}")


def header_and_data(table: Table) -> tuple[Row | None, list[Row]]:
    """The rows from the first that has a number and the usual width, and the row of words above them, if any."""
    numeric = [row for row in table.rows if not row.is_comment and any(map(is_number, row.cells))]
    if not numeric:
        raise no_table(table.delimiter.join(min(table.rows + table.comments).cells))
    widths = Counter(table.widths[row.line] for row in numeric)
    usual = max(widths, key=lambda width: (widths[width], width))
    first = next(row for row in numeric if table.widths[row.line] >= usual or widths[table.widths[row.line]] > 1)
    data = [row for row in numeric if row.line >= first.line]
    for above in table.above(first)[-1:]:
        if len(above.cells) >= max(len(first.cells) - 1, 2) and not any(map(is_number, above.cells)):
            return above, data
    return None, data


def _require_one_separator(above: Row, first: Row, delimiter: str) -> None:
    """Or a header would pass for a title."""
    for other, name in _SEPARATORS.items():
        parts = [part for part in above.at(0).split(other) if part]
        if len(above.cells) == 1 and len(parts) == len(first.cells) > 1 and delimiter in _SEPARATORS:
            raise ValueError(f"{above.place} is separated by {name}, but the rows by {_SEPARATORS[delimiter]}; use one")


def columns_of(table: Table) -> str:
    """Each column's place, title and first values."""
    header, data = header_and_data(table)
    for above in table.above(data[0])[-1:]:
        _require_one_separator(above, data[0], table.delimiter)
    width = max(len(row.cells) for row in data[:VALUES_SHOWN])
    shown = []
    for column in range(min(width, MOST_COLUMNS_SHOWN)):
        title = f" {brief(header.at(column))}" if header and header.at(column) else ""
        values = "; ".join(row.at(column)[:30] for row in data[:VALUES_SHOWN])
        shown.append(f"{column}{title} [{values}]")
    more = f", and {width - len(shown)} more" * (width > len(shown))
    return f"its columns are {', '.join(shown)}{more}"


def asking(table: Table, cause: str, option: str) -> str:
    return f"{cause}; {columns_of(table)}; by title or by place, give {option}"
