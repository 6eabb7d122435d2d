"""Finds the sheet of a workbook that holds a cell."""

import dataclasses

from ...radio import Radio
from ...site import Site
from ...validation import brief
from ..tables.sheets import read_sheets
from ..text import naming
from .reading import Reading
from .table_kinds import read_site


def read_workbook(data: bytes, radio: Radio, reading: Reading) -> Site:
    """The first visible sheet that holds a cell."""
    sheets = read_sheets(data, reading.options.comments)
    faults = []
    found = []
    for title, table in sheets.items():
        attempt = Reading(reading.options)
        try:
            with naming(f"sheet {brief(title)}"):
                found.append((title, read_site(table._replace(titles=(title,)), radio, attempt), attempt))
        except ValueError as error:
            faults.append(error)
    if not found:
        raise faults[0] if faults else ValueError("the workbook is empty")
    title, site, attempt = found[0]
    vars(reading).update(vars(dataclasses.replace(attempt, kind=f"{attempt.kind} in the sheet {brief(title)}")))
    reading.passed_over += [f"the sheet {brief(other)}" for other in sheets if other != title]
    if len(found) > 1:
        reading.doubts.append(
            f"the sheet {brief(title)} was read, but {brief(found[1][0])} holds a cell too; "
            "move the one to read to the front"
        )
    elif title != next(iter(sheets)):
        reading.doubts.append(f"the sheet {brief(title)} was read, since the first holds no cell ({faults[0]})")
    return site
