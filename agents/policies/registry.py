"""The policies that go by a name. The built-in ones register here as a user's do."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from mmwave_gym.basics.validation import brief, choice
from mmwave_gym.tasks import ALGOS, TASKS, Hook, Task

from ..errors import CannotPlayError
from ..imports import name_of

_NAME = re.compile(r"[\w.-]+")


class PolicyRecord(NamedTuple):
    name: str
    make: Hook
    tasks: tuple[str, ...] | None
    exact: bool

    def plays(self, task: str) -> bool:
        return self.tasks is None or task in self.tasks


POLICIES: dict[str, list[PolicyRecord]] = {}  # one name may have a record for each of several tasks


def register_policy(name: str, make: Hook, tasks: Sequence[str] | None = None, *, exact: bool = False) -> None:
    """Give a policy a name, which `evaluate`, `sweep`, `make_policy` and the command line then take.

    Args:
        name: One word, such as "nearest".
        make: `make(env, **options)` gives something with `predict`. Its keyword arguments are the policy's options,
            as in "nearest:reach=2". It may be the text "module:object", which is imported on first use.
        tasks: The names of the tasks that it plays, and so those that build on their environments. None is all.
        exact: Whether it finds the optimum. Tables then show each policy's gap to it, in place of that to the bound.

    Returns:
        Nothing.

    Example:
        >>> register_policy("serial", lambda env: make_policy(sbts, env), tasks=["cell"])
        >>> evaluate(["serial"], episodes=1, scenario="paper")["policies"]["serial"]["total_slots"]
        [25]
    """
    if not isinstance(name, str) or not _NAME.fullmatch(name) or name in ALGOS:
        raise ValueError(f"a policy's name must be one word, and no algorithm's; got {brief(name)}")
    if not isinstance(make, str) and not callable(make):
        raise ValueError(f"make must be a function or a class, called as make(env, **options); got {brief(make)}")
    listed = [tasks] if isinstance(tasks, str) else tasks
    played = None if listed is None else tuple(choice("task", task, TASKS) for task in listed)
    record = PolicyRecord(name, make, played, exact)
    kept = [other for other in POLICIES.get(name, []) if not _is_an_earlier_run_of(other, record)]
    for other in kept:
        if played is None or any(map(other.plays, played)):
            raise ValueError(f"another policy is called {name} already; give this one a name of its own")
    POLICIES[name] = [*kept, record]


def _is_an_earlier_run_of(earlier: PolicyRecord, record: PolicyRecord) -> bool:
    """A notebook's cell may run twice, and a file may be both run and imported."""

    def spelling(make: Hook) -> str:
        return make if isinstance(make, str) else name_of(make)

    return earlier.tasks == record.tasks and spelling(earlier.make) == spelling(record.make)


def record_for(name: str, tasks: Sequence[Task]) -> PolicyRecord:
    """The record of that name for the first of these tasks that has one. Where no task is known, the first record."""
    records = POLICIES[name]
    for task in tasks:
        for record in records:
            if record.plays(task.name):
                return record
    if not tasks:
        return records[0]
    able = [other for other, its in POLICIES.items() if any(one.plays(task.name) for one in its for task in tasks)]
    raise CannotPlayError(f"{name} does not play {tasks[0].name}; these do: {', '.join(able)}")
