"""Numba's cache and compiler, made to bear damaged files, a full disk and Ctrl-C.

This builds on numba's private classes, so pyproject.toml allows no numba that is newer than the tested one.
"""

import contextlib
import functools
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numba
from numba.core import caching

NOTICE = "mmwave-gym: compiling, which can take a minute; later runs use a cache"


@functools.cache
def _say_once(line: str) -> None:
    if sys.stderr is not None and sys.stderr.isatty():
        print(line, file=sys.stderr, flush=True)


def _is_installed() -> bool:
    return not {"site-packages", "dist-packages"}.isdisjoint(Path(__file__).parts)


class _Places(caching.CompileResultCacheImpl):
    """An uninstall leaves behind a cache beside the source, and Python takes that folder for an empty package."""

    _locator_classes = sorted(
        caching.CompileResultCacheImpl._locator_classes,
        key=lambda locator: _is_installed() and locator.__name__.endswith("InTreeCacheLocator"),
    )


class _Cache(caching.FunctionCache):
    _impl_class = _Places
    has_warned = False

    def load_overload(self, sig: object, target_context: object) -> Any:
        try:
            loaded = super().load_overload(sig, target_context)
        except Exception:  # an empty or cut file can raise almost anything
            loaded = None
            self._forget()
        if loaded is None:
            _say_once(NOTICE)
        return loaded

    def save_overload(self, sig: object, data: object) -> None:
        try:
            super().save_overload(sig, data)
        except Exception as error:
            self._forget()
            if not _Cache.has_warned:
                _Cache.has_warned = True
                warnings.warn(
                    f"cannot keep compiled code in {self.cache_path} ({getattr(error, 'strerror', None) or error}), "
                    "so the next run compiles again; free some space, or set NUMBA_CACHE_DIR to another folder",
                    stacklevel=1,
                )

    def _forget(self) -> None:
        with contextlib.suppress(OSError):
            self.flush()


class _NoCache(caching.NullCache):
    def load_overload(self, sig: object, target_context: object) -> None:
        _say_once("mmwave-gym: compiling, which can take a minute; set NUMBA_CACHE_DIR to a folder that can keep it")


class _Interruption:
    """A signal handler that only takes note. Python drops an exception that is raised in a callback of LLVM."""

    is_due = False

    def __call__(self, *_: object) -> None:
        self.is_due = True

    def raise_if_due(self) -> None:
        if self.is_due:
            raise KeyboardInterrupt


def _compile_and_hear_ctrl_c(compile_for: Callable[[Any], Any], signature: object) -> object:
    """Ctrl-C takes effect as soon as a function is finished, also one that another is waiting for."""
    handler = signal.getsignal(signal.SIGINT)
    is_ours_to_hear = handler is signal.default_int_handler or isinstance(handler, _Interruption)
    if not is_ours_to_hear or threading.current_thread() is not threading.main_thread():
        return compile_for(signature)
    interruption = handler if isinstance(handler, _Interruption) else _Interruption()
    interruption.raise_if_due()
    signal.signal(signal.SIGINT, interruption)
    try:
        return compile_for(signature)
    finally:
        signal.signal(signal.SIGINT, handler)
        interruption.raise_if_due()


def cached_dispatcher(function: Callable[..., object], options: Mapping[str, object]) -> object:
    """As `numba.njit` with `cache=True`, but with this cache."""
    function.__qualname__ += "_checked" * bool(numba.config.BOUNDSCHECK)  # type: ignore[attr-defined]
    dispatcher: Any = numba.njit(**options)(function)  # type: ignore[call-overload]
    try:
        dispatcher._cache = _Cache(function)
    except RuntimeError:  # nowhere to write
        dispatcher._cache = _NoCache()
    compile_for = functools.partial(_compile_and_hear_ctrl_c, dispatcher.compile)
    # Numba would compile a version of its own for each constant that a caller passes.
    dispatcher.compile = lambda signature: compile_for(tuple(map(numba.types.unliteral, signature)))
    return dispatcher
