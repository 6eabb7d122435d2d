"""One process at a time writes to a folder.

The system frees a lock when its process ends, even by a kill. Where the file system has no locks, a file stands in.
"""

import contextlib
import errno
import itertools
from collections.abc import Iterator
from pathlib import Path

import filelock

LOCK = ".lock"
SOFT_LOCK = ".in-use"  # it locks by being there, so it cannot be the file that a failed try has left behind
_NO_LOCKS_HERE = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)  # as on many clusters


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = _acquired(folder)
    except filelock.Timeout as refusal:
        advice = "wait, or use another --out"
        if Path(refusal.lock_file).name == SOFT_LOCK:
            advice += f". If that command was killed, delete {folder / SOFT_LOCK}"
        raise ValueError(f"{folder} is in use by a command that is still running: {advice}") from None
    try:
        yield
    finally:
        lock.release()


def _acquired(folder: Path) -> filelock.BaseFileLock:
    lock: filelock.BaseFileLock = filelock.FileLock(folder / LOCK, fallback_to_soft=False)
    try:
        lock.acquire(blocking=False)
    except (OSError, NotImplementedError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS_HERE:
            raise
        lock = filelock.SoftFileLock(folder / SOFT_LOCK)
        lock.acquire(blocking=False)
    return lock


@contextlib.contextmanager
def new_folder(parent: Path) -> Iterator[Path]:
    """The first free one of parent/1, parent/2, …. It is given back if nothing is written to it."""
    made_parent = not parent.exists()
    for folder in (parent / str(number) for number in itertools.count(1)):
        parent.mkdir(parents=True, exist_ok=True)
        with contextlib.suppress(FileExistsError, FileNotFoundError):
            folder.mkdir()  # only one of those who try succeeds
            break
    try:
        yield folder
    finally:
        with contextlib.suppress(OSError):
            folder.rmdir()
            if made_parent:
                parent.rmdir()
