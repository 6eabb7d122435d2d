"""Excel workbooks, read by openpyxl. No formula is worked out, and no macro runs."""

import contextlib
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any

from ..text import MAX_FILE_BYTES
from .dates import DAY_S
from .rows import Sheet, sheet_of

MOST_SHEETS = 20
DAYS_PRECISION_S = 5e-6  # of a date that is written with 15 digits

_BOOK = "xl/workbook.xml"
# A program that writes formulas stores 0 for each, and asks for this. A spreadsheet drops it when it saves.
_NEVER_WORKED_OUT = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")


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


@contextlib.contextmanager
def _as_damage() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # as many kinds as there are ways to damage XML in an archive
        if type(error) is ValueError and error.__cause__ is None:
            raise
        raise ValueError(
            f"this workbook is damaged ({type(error).__name__}); save it again, or save it as CSV"
        ) from None


def workbook_sheets(data: bytes) -> list[Sheet]:
    """The visible ones."""
    import openpyxl

    archive = open_archive(data)
    if _BOOK not in archive.namelist():
        raise ValueError("this is an archive, but no .xlsx workbook; unpack it, or save it as CSV or .xlsx")
    with _as_damage(), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=cached, keep_links=False)
            for cached in (True, False)
        )
        values._date_formats = set()  # or openpyxl would round each date to a millisecond
        placeholders = (None, 0) if _NEVER_WORKED_OUT.search(archive.read(_BOOK)) else (None,)
        return [
            sheet_of(_rows(sheet, formulas[sheet.title], placeholders), "row")._replace(title=sheet.title)
            for sheet in values.worksheets[:MOST_SHEETS]
            if sheet.sheet_state == "visible"
        ]


def _rows(sheet: Any, with_formulas: Any, placeholders: tuple[int | None, ...]) -> Iterator[Sequence[Any]]:
    """`placeholders` are the values that a formula has until it is worked out."""
    for each in (sheet, with_formulas):
        each.reset_dimensions()  # a sheet may claim a billion cells
    rows = zip(sheet.iter_rows(values_only=True), with_formulas.iter_rows(), strict=False)
    with _as_damage():
        while True:
            with warnings.catch_warnings(action="ignore"):
                row, written = next(rows, (None, ()))
            if row is None:
                return
            for value, cell in zip(row, written, strict=False):
                if cell.data_type == "f" and value in placeholders and not _may_be_empty(value, cell):
                    raise ValueError(
                        f"the formula in {cell.coordinate} has no saved value; open the workbook and save it again"
                    )
            yield [_with_dates(value, cell, sheet.parent.epoch) for value, cell in zip(row, written, strict=False)]


def _with_dates(value: Any, cell: Any, epoch: datetime.datetime) -> Any:
    """A workbook holds a date as days, with a format that shows it as a date."""
    from openpyxl.styles import is_date_format

    if not isinstance(value, int | float) or not is_date_format(cell.number_format):
        return value
    seconds = value * DAY_S
    whole_ms = round(seconds, 3)
    moment = epoch + datetime.timedelta(seconds=whole_ms if abs(seconds - whole_ms) < DAYS_PRECISION_S else seconds)
    return moment.time() if 0 <= value < 1 else moment


def _may_be_empty(value: Any, formula: Any) -> bool:
    return value is None and '""' in str(formula.value)
