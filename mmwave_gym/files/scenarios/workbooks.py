"""Excel workbooks, read by openpyxl. No formula is worked out, and no macro runs."""

import dataclasses
import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from ...radio import Radio
from ...site import Site
from ...validation import brief
from ..tables.rows import Table, table_of
from ..text import MAX_FILE_BYTES, naming
from .reading import Reading
from .table_kinds import read_site

MOST_SHEETS = 20


def is_archive(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def open_archive(data: bytes) -> zipfile.ZipFile:
    """Python unpacks no more of a member than its stated size, so those sizes bound the memory."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except Exception as error:  # zipfile has many kinds of error for a damaged file
        raise ValueError(f"this workbook or archive is damaged ({error}); save it again, or save it as CSV") from None
    if (size := sum(member.file_size for member in archive.infolist())) > MAX_FILE_BYTES:
        raise ValueError(
            f"unpacked, the file has {size / 2**20:,.0f} MiB, and the limit is {MAX_FILE_BYTES // 2**20} MiB"
        )
    return archive


def read_workbook(data: bytes, radio: Radio, reading: Reading) -> Site:
    """The first visible sheet that holds a cell."""
    if "xl/workbook.xml" not in open_archive(data).namelist():
        raise ValueError("this is an archive, but no .xlsx workbook; unpack it, or save it as CSV or .xlsx")
    sheets = _sheets(data, reading.options.comments)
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


def _sheets(data: bytes, comments: str | None) -> dict[str, Table]:
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=cached, keep_links=False)
                for cached in (True, False)
            )
            tables = {
                sheet.title: table_of(_rows(sheet, formulas[sheet.title]), "row", comments=comments, may_be_empty=True)
                for sheet in values.worksheets[:MOST_SHEETS]
                if sheet.sheet_state == "visible"
            }
    except Exception as error:  # as many kinds as there are ways to damage XML in an archive
        if type(error) is ValueError and error.__cause__ is None:
            raise
        raise ValueError(
            f"this workbook is damaged ({type(error).__name__}); save it again, or save it as CSV"
        ) from None
    return {title: table for title, table in tables.items() if table.rows}


def _rows(sheet: Any, with_formulas: Any) -> Iterator[list[Any]]:
    for each in (sheet, with_formulas):
        each.reset_dimensions()  # a sheet may claim a billion cells
    for row, written in zip(sheet.iter_rows(values_only=True), with_formulas.iter_rows(), strict=False):
        for value, cell in zip(row, written, strict=False):
            if value is None and cell.data_type == "f" and '""' not in str(cell.value):
                raise ValueError(
                    f"the formula in {cell.coordinate} has no saved value; open the workbook and save it again"
                )
        yield list(row)
