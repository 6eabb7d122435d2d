"""What any set of workers offers, wherever they run."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Self

import cloudpickle

Work = Callable[[Any], Any]  # from a task to its result


class Outcome(NamedTuple):
    result: Any
    error: str | None = None

    def unwrapped(self) -> Any:
        if self.error is not None:
            raise ValueError(self.error)
        return self.result


def attempt(work: Work, task: object) -> Outcome:
    """An error comes back as its text, since not every exception can travel."""
    try:
        return Outcome(work(task))
    except ValueError as error:
        return Outcome(None, str(error))
    except Exception as error:
        return Outcome(None, f"{type(error).__name__}: {error}")


def packed(work: Work) -> bytes:
    """With all that it holds, such as environments, networks and lambdas."""
    try:
        return bytes(cloudpickle.dumps(work))
    except Exception as error:
        raise ValueError(
            f"a policy, a wrapper or a metric cannot be sent to another process ({error}); do without workers"
        ) from error


class Parcel:
    """Packed work, which is unpacked at its first task. A fault in that is then the task's."""

    def __init__(self, contents: bytes) -> None:
        self._contents = contents
        self._work: Work | None = None

    def __call__(self, task: object) -> object:
        if self._work is None:
            self._work = cloudpickle.loads(self._contents)
        return self._work(task)


class Pool(ABC):
    """Use it in a `with`, whose end stops the workers."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def as_they_come(self, work: Work, tasks: Sequence[object]) -> Iterator[tuple[int, Outcome]]:
        """Each task's place in the list, with its outcome. A task that fails, or kills its process, stops no other."""

    def in_order(self, work: Work, tasks: Sequence[object]) -> Iterator[Any]:
        """The results, as `map` would give them. The caller may stop at any one."""
        coming = self.as_they_come(work, tasks)
        early: dict[int, Outcome] = {}
        for wanted in range(len(tasks)):
            while wanted not in early:
                place, outcome = next(coming)
                early[place] = outcome
            yield early.pop(wanted).unwrapped()
