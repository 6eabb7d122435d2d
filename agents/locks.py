"""One process at a time writes to a folder. The system frees a lock when its process ends, even by a kill."""

import contextlib
import errno
import itertools
import warnings
from collections.abc import Iterator
from pathlib import Path

import filelock

LOCK = ".lock"
_NO_LOCKS_HERE = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)  # as on many clusters


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    folder.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(folder / LOCK)
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise ValueError(f"{folder} is in use by a command that is still running: wait, or use another --out") from None
    except (OSError, NotImplementedError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS_HERE:
            raise
        warnings.warn(
            f"the file system of {folder} has no locks; see to it that no other command writes there", stacklevel=1
        )
    try:
        yield
    finally:
        lock.release()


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
