"""Finds the table that holds a cell, where a workbook has several."""

from collections.abc import Sequence

from ...radio import Radio
from ...site import Site
from ...validation import brief
from ..tables.rows import Table
from ..text import naming
from .reading import Reading
from .table_kinds import read_site


def read_first_site(tables: Sequence[Table], radio: Radio, reading: Reading) -> Site:
    if not tables[0].titles:  # only a workbook's have one
        return read_site(tables[0], radio, reading)
    titles = [table.titles[0] for table in tables]
    faults = []
    found = []
    for title, table in zip(titles, tables, strict=True):
        attempt = Reading(reading.options, reading.path)
        try:
            with naming(f"sheet {brief(title)}"):
                found.append((title, read_site(table, radio, attempt), attempt))
        except ValueError as error:
            faults.append(error)
    if not found:
        raise faults[0]
    title, site, attempt = found[0]
    vars(reading).update(vars(attempt), kind=f"{attempt.kind} in the sheet {brief(title)}")
    reading.passed_over += [f"the sheet {brief(other)}" for other in titles if other != title]
    if len(found) > 1:
        reading.doubts.append(
            f"the sheet {brief(title)} was read, but {brief(found[1][0])} holds a cell too; "
            "move the one to read to the front"
        )
    elif title != titles[0]:
        reading.doubts.append(f"the sheet {brief(title)} was read, since the first holds no cell ({faults[0]})")
    return site
