"""What every environment does with its arguments: it refuses unknown ones, and shows the rest unchangeable."""

import functools
import inspect
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar, cast

from gymnasium.error import ResetNeeded

from ..basics.validation import suggestion

Constructor = TypeVar("Constructor", bound=Callable[..., None])


class UnknownArgumentError(ValueError, TypeError):
    """Also Python's own kind of error, in its own words, since some libraries try a keyword and look for those."""


class NoEpisodeError(ResetNeeded, AttributeError):
    """Also an `AttributeError`, so that `hasattr` answers before the first reset."""


def refuse_unknown(owner: str, given: Iterable[str], allowed: Sequence[str]) -> None:
    for name in given:
        if name not in allowed:
            raise UnknownArgumentError(
                f"unknown argument {name!r}{suggestion(name, allowed)}: {owner} got an "
                f"unexpected keyword argument {name!r}; allowed: {', '.join(allowed)}"
            )


def refusing_unknown(constructor: Constructor) -> Constructor:
    allowed = list(inspect.signature(constructor).parameters)[1:]

    @functools.wraps(constructor)
    def checked(self: object, *positional: object, **arguments: object) -> None:
        refuse_unknown(type(self).__name__, arguments, allowed)
        constructor(self, *positional, **arguments)

    return cast(Constructor, checked)


def fixed_setting(name: str, read: Callable[[Any], Any] | None = None) -> property:
    """An attribute that gives an argument's value, and refuses a new one that would change nothing."""
    read = read or (lambda env: env.settings[name])

    def refuse(env: Any, value: Any) -> None:
        if not (isinstance(value, int | float | str) and value == env.settings.get(name)):
            raise AttributeError(
                f"cannot set {name!r}: an environment keeps its arguments; make another, or use the options of reset"
            )

    return property(read, refuse, doc=read.__doc__)
