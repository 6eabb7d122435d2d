"""The one reader of tables. Rooms, schedules, flows and traces all come through it, in any container."""

import io
from collections.abc import Callable, Iterable
from typing import BinaryIO, TypeVar

from ..text import MAX_FILE_BYTES, Text, decoded, looks_like_json, parse_json
from .arrays import array_sheet, holds_arrays, is_an_array
from .delimited import delimited_sheet
from .json_tables import is_json_lines, json_lines_sheet, json_sheet
from .rows import Sheet, Table, gathered, require_rows
from .workbooks import is_archive, workbook_sheets

Found = TypeVar("Found")

_HEAD_BYTES = 64
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "this is an old Excel workbook; save it as CSV or .xlsx",
    b"\x89HDF": "this is an HDF5 file; export the table as CSV or .npz",
    b"PAR1": "this is a Parquet file; export the table as CSV",
    **dict.fromkeys(
        (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"),
        "this is a pickle, and loading one could run code; save the table as CSV or .npy",
    ),
    **dict.fromkeys(
        (b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\xc3\xd4", b"\x4d\x3c\xb2\xa1", b"\xa1\xb2\x3c\x4d", b"\n\r\r\n"),
        "this is a packet capture; in Wireshark, export its packet dissections as CSV",
    ),
}


def is_text(head: bytes) -> bool:
    """From a file's first bytes. A format that no reader here knows is refused by its name."""
    for mark, advice in _OTHER_FORMATS.items():
        if head.startswith(mark):
            raise ValueError(advice)
    if head.startswith(b"MATLAB") and b"MAT-file" in head[:_HEAD_BYTES]:
        raise ValueError("this is a MATLAB file; export the table with writematrix")
    return not is_archive(head) and not is_an_array(head)


def sheets_in(file: BinaryIO, most_bytes: int = MAX_FILE_BYTES) -> list[Sheet]:
    """A workbook has several, and any other file one. Only text may be as large as `most_bytes`."""
    head = file.read(_HEAD_BYTES)
    file.seek(0)
    if is_text(head):
        return [_text_sheet(file, most_bytes)]
    data = _whole(file, "a workbook or an array")
    return [array_sheet(data)] if holds_arrays(data) else workbook_sheets(data)


def _text_sheet(file: BinaryIO, most_bytes: int) -> Sheet:
    text = Text(file, most_bytes)
    first = next(iter(text), "")
    if is_json_lines(first):
        return json_lines_sheet(text)
    if looks_like_json(first):
        return json_sheet(parse_json(decoded(_whole(file, "a JSON file"))), first.partition("\n")[0])
    return delimited_sheet(text)


def _whole(file: BinaryIO, what: str) -> bytes:
    file.seek(0)
    data = file.read(MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise ValueError(f"the limit for {what} is {MAX_FILE_BYTES // 2**20} MiB; save the table as CSV")
    return data


def read_tables(data: bytes, comments: str | None = None) -> list[Table]:
    """Those that are not empty, of which there is at least one."""
    tables = [gathered(sheet, comments) for sheet in sheets_in(io.BytesIO(data))]
    if not tables:
        raise ValueError("the workbook is empty")
    return [table for table in tables if table.rows] or [require_rows(tables[0])]


def first_with_a_header(
    tables: Iterable[Table], header_of: Callable[[Table], Found | None]
) -> tuple[Table, Found] | None:
    return next(((table, header) for table in tables if (header := header_of(table)) is not None), None)
