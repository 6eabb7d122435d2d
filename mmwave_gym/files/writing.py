"""Writes a file whole or not at all."""

import csv
import dataclasses
import io
import json
import os
import re
import time
import uuid
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..basics.validation import STORED_ONLY_IF_SET, printable

PathLike = str | os.PathLike[str]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_DESCRIPTION = re.compile(r"<.+>|[\w.]+\(.*\)", re.DOTALL)
_PAUSES_S = (0.01, 0.03, 0.1, 0.3, 1.0)


def require_writable(path: PathLike) -> Path:
    """Fail now, not after the work whose result goes there."""
    path = Path(path)
    if path.is_dir():
        raise ValueError(f"cannot write {path}: it is a folder")
    nearest = next(folder for folder in path.absolute().parents if folder.exists())
    if not nearest.is_dir() or not os.access(path if _is_device(path) else nearest, os.W_OK):
        raise ValueError(f"cannot write {path}: {nearest} is not a writable folder")
    return path


def require_outputs(paths: Iterable[PathLike], reading: PathLike | None = None) -> None:
    """Each can be written, and none would replace another or the file being read."""
    taken = set() if reading is None else {Path(reading).resolve()}
    for path in map(require_writable, paths):
        if path.resolve() in taken and not _is_device(path):
            raise ValueError(f"{path} is named twice, and writing it would lose its other content")
        taken.add(path.resolve())


def _is_device(path: Path) -> bool:
    return path.as_posix().startswith(("/dev/std", "/dev/fd/")) or (path.exists() and not path.is_file())


def write_whole(path: PathLike, content: str | bytes) -> None:
    try:
        _write(
            require_writable(path), content.encode(errors="backslashreplace") if isinstance(content, str) else content
        )
    except OSError as error:
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from None  # a full disk names no file


def _write(target: Path, data: bytes) -> None:
    if _is_device(target):  # such as /dev/stdout, which must not be replaced
        with target.open("ab") as device:
            device.write(data)
        return
    target = target.resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        replace_file(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def replace_file(draft: Path, target: Path) -> None:
    """Windows refuses while anything has the target open, as a virus scanner or a reader does for a moment."""
    for pause_s in _PAUSES_S:
        try:
            return os.replace(draft, target)
        except PermissionError:
            time.sleep(pause_s)
    return os.replace(draft, target)


def plain(value: object) -> Any:
    """A value in JSON's types. What has no such form, like a function, becomes a description."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {field.name: plain(getattr(value, field.name)) for field in _stored_fields(value)}
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range | set | frozenset):
        return [plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if value is None or isinstance(value, str | int | float):
        return value
    return f"<{value.__qualname__}>" if hasattr(value, "__qualname__") else repr(value)


def only_describes(stored: object) -> bool:
    """Whether it holds the text that `plain` makes of a function or an object: <name>, or Class(…)."""
    if isinstance(stored, dict | list):
        parts = [part for key, part in stored.items() if key != "name"] if isinstance(stored, dict) else stored
        return any(map(only_describes, parts))
    return isinstance(stored, str) and bool(_DESCRIPTION.fullmatch(stored)) and not Path(stored).exists()


def _stored_fields(settings: Any) -> Iterator[dataclasses.Field[Any]]:
    for field in dataclasses.fields(settings):
        if field.metadata != STORED_ONLY_IF_SET or getattr(settings, field.name) != field.default:
            yield field


def json_text(document: object) -> str:
    """JSON with a line for each entry, but a list of plain values on one line."""
    return _laid_out(plain(document), "") + "\n"


def _laid_out(value: Any, indent: str) -> str:
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    if not any(isinstance(item, dict | list) for item in items):
        return json.dumps(value, ensure_ascii=False, allow_nan=False)
    labels = [f"{_laid_out(key, '')}: " for key in value] if isinstance(value, dict) else [""] * len(value)
    lines = (f"{indent}  {label}{_laid_out(item, indent + '  ')}" for label, item in zip(labels, items, strict=True))
    opening, closing = "{}" if isinstance(value, dict) else "[]"
    return f"{opening}\n" + ",\n".join(lines) + f"\n{indent}{closing}"


def as_text_cell(text: str) -> str:
    """Text that no spreadsheet runs as a formula. An apostrophe in front is how they mark text."""
    return "'" + text if text.startswith((*_FORMULA_STARTS, "'")) or text.lstrip().startswith(_FORMULA_STARTS) else text


def from_text_cell(text: str) -> str:
    return text[1:] if text and as_text_cell(text[1:]) == text else text


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """Numbers stay numbers, and text stays text."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(
        [as_text_cell(printable(cell)) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    return buffer.getvalue()
