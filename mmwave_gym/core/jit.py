"""Numba's decorators, with a cache that notices a change to any compiled source. Numba itself loads on first use."""

import functools
import hashlib
import inspect
import os
import types
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])
Class = TypeVar("Class", bound=type)

INTERPRETED = os.environ.get("NUMBA_DISABLE_JIT", "0") != "0"
if INTERPRETED:  # compiled code means its overflows and its infinities
    warnings.filterwarnings("ignore", ".* encountered in ", RuntimeWarning, r"mmwave_(gym|agents)\.")

# Without numba's runtime nothing can allocate, and no array view pays for a reference count.
_OPTIONS = {"_nrt": False, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


_CALLED_FROM: dict[Path, Path] = {}


def let_call(folder: Path, other: Path) -> None:
    """Let the compiled code of one subject's folder call that of another. It is for the first one's `__init__.py`."""
    _CALLED_FROM[folder] = other


def watched_sources(folder: Path) -> list[Path]:
    """All that a compiled function under this folder may call, or take a constant from."""
    core = Path(__file__).parent
    folders = (core, core.with_name("basics"), folder, _CALLED_FROM.get(folder, folder))
    return sorted({source for each in folders for source in each.rglob("*.py")})


@functools.cache
def _digest(folder: Path) -> str:
    return hashlib.sha256(b"".join(source.read_bytes() for source in watched_sources(folder))).hexdigest()[:12]


def subject_folder(function: Callable[..., object]) -> Path:
    """The folder, directly inside its package, that holds a function: `learning/` for one in `learning/a/b.py`."""
    folders = Path(function.__code__.co_filename).parents
    return folders[max(function.__module__.count(".") - 2, 0)]


class _Compiled:
    """A function with two versions, each compiled when it is first needed.

    Only that for Python unpacks Python's objects. For tuples of many arrays, that code outweighs most functions' own.
    """

    def __init__(self, function: Callable[..., object], **options: object) -> None:
        functools.update_wrapper(self, function)
        self.py_func = function
        self._options = _OPTIONS | options
        self._digest = _digest(subject_folder(function))

    def __call__(self, *arguments: object) -> object:
        return self.for_python(*arguments)

    @functools.cached_property
    def for_python(self) -> Any:
        return self._dispatcher("")

    @functools.cached_property
    def _numba_type_(self) -> object:
        """Numba reads this where compiled code names the function."""
        import numba

        self._for_compiled_code = self._dispatcher("_inner", no_cpython_wrapper=True)  # its type holds it only weakly
        return numba.typeof(self._for_compiled_code)

    def _dispatcher(self, suffix: str, **options: object) -> object:
        from .jit_cache import cached_dispatcher

        source = self.py_func
        version = types.FunctionType(source.__code__, source.__globals__, argdefs=source.__defaults__)
        # Numba names a cache file after the function, and watches only that function's own source.
        version.__qualname__ = f"{source.__qualname__}_{self._digest}{suffix}"
        return cached_dispatcher(version, self._options | options)


def compiled(function: Function) -> Function:
    """Compile a function. It may call those under this folder and under its own subject's, and cannot allocate."""
    return function if INTERPRETED else cast(Function, _Compiled(function))


def inlined(function: Function) -> Function:
    """Compile a function into each of its callers."""
    return function if INTERPRETED else cast(Function, _Compiled(function, forceinline=True))


def with_runtime(function: Function) -> Function:
    """As `compiled`, for a function that calls `np.dot`. Numba offers that only with its runtime."""
    return function if INTERPRETED else cast(Function, _Compiled(function, _nrt=True))


def formula(function: Function) -> Function:
    """As `inlined`, but Python runs it as plain Python, and so may give it whole arrays."""
    wrapped = inlined(function)
    if isinstance(wrapped, _Compiled):
        wrapped.for_python = function
    return wrapped


def expanded(function: Function) -> Function:
    """Paste a function into its callers before they are typed, which lets it return records in a tuple."""
    import numba

    return cast(Function, numba.njit(inline="always")(function))


def with_methods(named_tuple: Class) -> Class:
    """Let compiled code call a named tuple's methods. It gets a version for each class that it is given.

    Such a class belongs under this folder, so that the cache of whatever calls it notices a change to it.
    """
    import numba.extending

    options: dict[str, Any] = {"strict": False, "jit_options": _OPTIONS | {"forceinline": True}}
    for name, method in vars(named_tuple).items():
        if inspect.isfunction(method) and not name.startswith("_"):
            of_its_class = functools.wraps(method)(lambda self, *_, name=name: getattr(self.instance_class, name))
            numba.extending.overload_method(numba.types.BaseNamedTuple, name, **options)(of_its_class)
    return named_tuple


def specialised(function: Function, *example: object) -> Function:
    """The machine code for arguments typed like these, without numba's type check at each call."""
    import numba

    if not isinstance(function, _Compiled):
        return function
    return cast(Function, function.for_python.compile(tuple(map(numba.typeof, example))))
