"""Reads a file as text, however it was saved, and as JSON or TOML."""

import codecs
import contextlib
import hashlib
import json
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..validation import InputError
from . import inputs
from .writing import PathLike

MAX_FILE_BYTES = 64 * 2**20
MAX_SEPARATORS = 4_000_000  # each value takes far more memory once it is parsed

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextlib.contextmanager
def naming(place: object) -> Iterator[None]:
    """Say where any fault inside was found."""
    try:
        yield
    except inputs.InputWouldBeLostError:
        raise
    except InputError as error:
        raise InputError(f"{place}: {error}", error.key, error.node) from None
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None
    except OSError as error:
        raise ValueError(f"{place}: {error.strerror or error}") from None


def require_file(path: PathLike, most_bytes: int = MAX_FILE_BYTES) -> Path:
    path = Path(path)
    if not path.is_file():
        raise ValueError("this is not a regular file" if path.exists() else "there is no such file")
    if (size := path.stat().st_size) > most_bytes:
        raise ValueError(f"the file has {size / 2**20:,.0f} MiB, and the limit is {most_bytes // 2**20:,} MiB")
    return path


def encoding_of(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if b"\0" in head[:2]:
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def read_bytes(path: PathLike, most_bytes: int = MAX_FILE_BYTES) -> bytes:
    data = require_file(path, most_bytes).read_bytes()
    inputs.note(Path(path), hashlib.sha256(data).hexdigest())
    return data


def read_text(path: PathLike) -> str:
    return decoded(read_bytes(path))


def decoded(data: bytes) -> str:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("this is a workbook or an archive, where text is needed; save it as CSV")
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace") if encoding == "utf-8-sig" else "\0"  # Excel's plain "CSV"
    if "\0" in text:
        raise ValueError("this is not a text file")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def require_modest(text: str) -> None:
    if sum(map(text.count, ",;|\t\n[{")) > MAX_SEPARATORS:
        raise ValueError(f"the file has more values than the limit of {MAX_SEPARATORS:,}")


def looks_like_json(text: str) -> bool:
    return re.match(r'\s*(\{|\[\s*[-\[\]{"\d])', text) is not None


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise ValueError(f"the key {key!r} appears twice in one object")
        mapping[key] = value
    return mapping


def _number(text: str) -> float:
    """Some programs write every number with a point, a count too."""
    value = float(text)
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def parse_json(text: str, first_line: int = 1) -> Any:
    require_modest(text)
    try:
        return json.loads(text, object_pairs_hook=_unique_keys, parse_float=_number)
    except json.JSONDecodeError as error:
        line = first_line + error.lineno - 1
        raise ValueError(f"line {line}, column {error.colno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise ValueError("the JSON is nested too deeply") from None


def parse_toml(text: str) -> dict[str, Any]:
    require_modest(text)
    if re.search(r"(?m)^[^=#\n.]*+(?:\.[^=#\n.]*+){40}", text.replace(",", "\n")):  # these parse in quadratic time
        raise ValueError("the TOML is nested too deeply")
    try:
        return tomllib.loads(text, parse_float=_number)
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"not valid TOML: {error}") from None
    except RecursionError:
        raise ValueError("the TOML is nested too deeply") from None


def read_json_object(path: PathLike) -> dict[str, Any]:
    document = parse_json(read_text(path))
    if not isinstance(document, dict):
        raise ValueError("expected a JSON object")
    return document
