"""Keeps track of the files that a piece of work really reads, so that none is overwritten or changes unseen."""

import contextlib
import os
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path


class InputWouldBeLostError(ValueError):
    pass


@dataclass
class Watch:
    outputs: list[Path]
    tell: Callable[[str], None] | None
    digests: dict[Path, str] = field(default_factory=dict)  # SHA-256 of the bytes read, by real path
    told: set[str] = field(default_factory=set)


_watches: ContextVar[tuple[Watch, ...]] = ContextVar("watches", default=())


@contextlib.contextmanager
def watching(
    outputs: Iterable[str | os.PathLike[str]] = (), tell: Callable[[str], None] | None = None
) -> Iterator[Watch]:
    """Inside, reading one of the `outputs` is an error, and `tell` hears once what each scenario was read as."""
    watch = Watch([Path(output) for output in outputs], tell)
    token = _watches.set((*_watches.get(), watch))
    try:
        yield watch
    finally:
        _watches.reset(token)


def protect(path: Path) -> None:
    for output in (output for watch in _watches.get() for output in watch.outputs):
        if output.is_file() and path.is_file() and output.samefile(path):
            raise InputWouldBeLostError(f"cannot write {output}: it is an input of this command, and would be lost")


def note(path: Path, digest: str) -> None:
    protect(path)
    for watch in _watches.get():
        if watch.digests.setdefault(path.resolve(), digest) != digest:
            raise ValueError("it changed while it was in use; run the command again")


def tell(line: str) -> None:
    for watch in _watches.get():
        if watch.tell is not None and line not in watch.told:
            watch.told.add(line)
            watch.tell(line)


def is_on_the_command_line() -> bool:
    """Only a command listens to what is told."""
    return any(watch.tell is not None for watch in _watches.get())
