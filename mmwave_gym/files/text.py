"""Reads a file as text, however it was saved or packed, and as JSON or TOML."""

import contextlib
import gzip
import hashlib
import io
import json
import re
import tomllib
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, cast

from bs4 import UnicodeDammit

from ..basics.kinds import Document
from ..basics.validation import InputError
from . import inputs
from .writing import PathLike

MAX_FILE_BYTES = 64 * 2**20
MAX_SEPARATORS = 4_000_000  # each value takes far more memory once it is parsed

BLOCK_BYTES = 2**20
TELLING_BYTES = 8 * 2**20  # at the start of a file, which tell its encoding

_JSON_START = re.compile(r'\s*(\{|\[\s*[-\[\]{"\d])')
_GZIP = b"\x1f\x8b"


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


@contextlib.contextmanager
def opened(path: PathLike, most_bytes: int = MAX_FILE_BYTES) -> Iterator[tuple[BinaryIO, str]]:
    """A file's content, unpacked if it was packed by gzip; and the SHA-256 of that same open file."""
    with require_file(path, most_bytes).open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
        inputs.note(Path(path), digest)
        file.seek(0)
        is_packed = file.peek(2).startswith(_GZIP)
        try:
            yield cast(BinaryIO, gzip.GzipFile(fileobj=file) if is_packed else file), digest
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise ValueError(f"this compressed file is damaged ({error})") from None


def _require_unpacked_within(size: int, most_bytes: int) -> None:
    if size > most_bytes:
        raise ValueError(f"unpacked, the file is too large; the limit is {most_bytes // 2**20:,} MiB")


def read_bytes(path: PathLike, most_bytes: int = MAX_FILE_BYTES) -> bytes:
    with opened(path, most_bytes) as (file, _):
        data = file.read(most_bytes + 1)
    _require_unpacked_within(len(data), most_bytes)
    return data


def decoded(data: bytes) -> str:
    return "".join(Text(io.BytesIO(data)))


class Text:
    """A file's text, in blocks of whole lines that end as on Unix. It can be gone through more than once."""

    def __init__(self, file: BinaryIO, most_bytes: int = MAX_FILE_BYTES) -> None:
        self._file = file
        self._most_bytes = most_bytes
        start = file.read(TELLING_BYTES) + file.readline(BLOCK_BYTES)
        whole_letters = start + bytes(-len(start) % 4)  # in UTF-16 and UTF-32, a line's end has several bytes
        self._encoding = UnicodeDammit(whole_letters, user_encodings=["utf-8", "cp1252"]).original_encoding

    def __iter__(self) -> Iterator[str]:
        self._file.seek(0)
        text = io.TextIOWrapper(self._file, self._encoding or "utf-8", "replace")
        try:
            while block := text.read(BLOCK_BYTES) + text.readline(MAX_FILE_BYTES):
                _require_unpacked_within(self._file.tell(), self._most_bytes)
                if "\0" in block:
                    raise ValueError("this is not a text file, or it is UTF-16 with no byte-order mark")
                if len(block) > MAX_FILE_BYTES:
                    raise ValueError(f"a line is longer than the limit of {MAX_FILE_BYTES // 2**20} MiB")
                yield block.lstrip("\ufeff").rstrip("\x1a")
        finally:
            if not self._file.closed:
                text.detach()  # or it would close the file


def require_modest(text: str) -> None:
    if len(text) > MAX_SEPARATORS and sum(map(text.count, ",;|\t\n[{")) > MAX_SEPARATORS:
        raise ValueError(f"the file has more values than the limit of {MAX_SEPARATORS:,}")


def looks_like_json(text: str) -> bool:
    """It starts as JSON does, and is not a table under a title in brackets."""
    if not _JSON_START.match(text):
        return False
    first_line, _, below = text.lstrip().partition("\n")
    is_closed = sum(map(first_line.count, "{[")) == sum(map(first_line.count, "}]"))
    return not (is_closed and below.strip())


def _unique_keys(pairs: list[tuple[str, Any]]) -> Document:
    mapping: Document = {}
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


def parse_toml(text: str) -> Document:
    require_modest(text)
    if re.search(r"(?m)^[^=#\n.]*+(?:\.[^=#\n.]*+){40}", text.replace(",", "\n")):  # these parse in quadratic time
        raise ValueError("the TOML is nested too deeply")
    try:
        return tomllib.loads(text, parse_float=_number)
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"not valid TOML: {error}") from None
    except RecursionError:
        raise ValueError("the TOML is nested too deeply") from None


def read_json_object(path: PathLike) -> Document:
    document = parse_json(decoded(read_bytes(path)))
    if not isinstance(document, dict):
        raise ValueError("expected a JSON object")
    return document
