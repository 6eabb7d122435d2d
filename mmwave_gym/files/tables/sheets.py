"""Excel workbooks, read by openpyxl. No formula is worked out, and no macro runs."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from ..text import MAX_FILE_BYTES
from .rows import Table, table_of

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


def read_sheets(data: bytes, comments: str | None = None) -> dict[str, Table]:
    """The visible ones that are not empty, by title."""
    import openpyxl

    if "xl/workbook.xml" not in open_archive(data).namelist():
        raise ValueError("this is an archive, but no .xlsx workbook; unpack it, or save it as CSV or .xlsx")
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
