"""Numba's decorator, with a cache that notices a change to any compiled source."""

import functools
import hashlib
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from .jit_cache import make_sturdy

Function = TypeVar("Function", bound=Callable[..., Any])

INTERPRETED = bool(numba.config.DISABLE_JIT)  # type: ignore[attr-defined]
if INTERPRETED:  # compiled code means its overflows and its infinities
    warnings.filterwarnings("ignore", ".* encountered in ", RuntimeWarning, r"mmwave_(gym|agents)\.")


def watched_sources(folder: Path) -> list[Path]:
    """All that a compiled function under this folder may call, or take a constant from."""
    core = Path(__file__).parent
    return sorted({*core.rglob("*.py"), core.with_name("basics") / "validation.py", *folder.rglob("*.py")})


@functools.cache
def _digest(folder: Path) -> str:
    digest = hashlib.sha256(b"".join(source.read_bytes() for source in watched_sources(folder))).hexdigest()[:12]
    return digest + "_checked" * bool(numba.config.BOUNDSCHECK)  # type: ignore[attr-defined]


def subject_folder(function: Callable[..., Any]) -> Path:
    """The folder, directly inside its package, that holds a function: `learning/` for one in `learning/a/b.py`."""
    folders = Path(function.__code__.co_filename).parents
    return folders[max(function.__module__.count(".") - 2, 0)]


def _compile(function: Function, **options: Any) -> Function:
    # Numba names a cache file after the function, and watches only that function's own source.
    function.__qualname__ += "_" + _digest(subject_folder(function))
    # Without numba's runtime nothing can allocate, and no array view pays for a reference count.
    options |= {"_nrt": False, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    dispatcher = numba.njit(**options)(function)
    if not INTERPRETED:
        make_sturdy(dispatcher)
    return cast(Function, dispatcher)


def compiled(function: Function) -> Function:
    """Compile a function. It may call those under this folder and under its own subject's, and cannot allocate."""
    return _compile(function)


def inlined(function: Function) -> Function:
    """Compile a function into each of its callers."""
    return _compile(function, forceinline=True)


def expanded(function: Function) -> Function:
    """Paste a function into its callers before they are typed, which lets it return records in a tuple."""
    return _compile(function, inline="always")


def specialised(function: Function, *example: Any) -> Function:
    """The machine code for arguments typed like these, without numba's type check at each call."""
    if not hasattr(function, "compile"):  # interpreted
        return function
    return cast(Function, function.compile(tuple(numba.typeof(argument) for argument in example)))
