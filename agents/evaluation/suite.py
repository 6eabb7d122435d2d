"""The suites: fixed sets of cells for results that others can compare with. Each task's record lists its own."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

from mmwave_gym.basics.kinds import Env
from mmwave_gym.basics.validation import choice, whole
from mmwave_gym.files.writing import PathLike
from mmwave_gym.tasks import TASKS, CellSet, suite_names

from ..environments import NamedEnv, WrapperLike, find_env, make_env
from ..errors import CannotPlayError
from ..parallel.choice import pool_if_any
from ..policies.names import parse_policy
from ..policies.registry import POLICIES
from ..policy_making import arguments_for, make_policy
from ..seeds import SeedStream
from .comparison import Contest, compare
from .entrants import Policies, labelled, members_of
from .results import Results


class SuiteSet(NamedTuple):
    env: NamedEnv
    cells: CellSet


def sets_of(suite: str) -> dict[str, SuiteSet]:
    """Several tasks may add sets to one suite."""
    choice("suite", suite, suite_names())
    sets = {
        name: SuiteSet(NamedEnv(task, task.id), cells)
        for task in TASKS.values()
        for name, cells in task.suites.get(suite, {}).items()
    }
    return dict(sorted(sets.items(), key=lambda entry: entry[1].cells.number))


def evaluate_suite(
    policies: Policies,
    suite: str = "standard",
    *,
    env: str | None = None,
    sets: Sequence[str] | None = None,
    episodes: int | None = None,
    baseline: str | None = None,
    wrapper: WrapperLike = None,
    metrics: object = None,
    against: PathLike | None = None,
    workers: int = 1,
    ray: str | None = None,
    progress: bool = False,
) -> Results:
    """Play policies on the fixed cells of a suite, as `eval.py --suite` does.

    A policy sits out the sets that it cannot play.

    Args:
        policies: As in `evaluate`.
        suite: "flows", "open", "standard", or one that a task of yours adds.
        env: Play the sets of its task in this environment, and leave out the others. With "module:" before it, it
            also brings in a suite of your own.
        sets: Only these.
        episodes: Only this many of each set's first.
        baseline: As in `evaluate`.
        wrapper: As in `evaluate`.
        metrics: As in `evaluate`.
        against: A saved result of this suite, whose rows join these without being run again.
        workers: As in `evaluate`.
        ray: As in `evaluate`.
        progress: Show a bar.

    Returns:
        The results, whose `sets` has an evaluation for each set.

    Example:
        >>> results = evaluate_suite(["max-weight"], "flows", sets=["stream-10"], episodes=2)
        >>> [row["policy"] for row in results.summary()]
        ['max-weight', 'tuned-greedy']
    """
    named = None if env is None else find_env(env)
    every = sets_of(suite) if named is None else _sets_for(named, suite)
    chosen = {choice("set", name, every): every[name] for name in sets or every}
    everyone = labelled(policies)
    stored = {} if against is None else Results.load(against).sets
    excuses = {}
    for name, part in chosen.items():  # a mistake shows now, not after the first sets
        made = make_env(part.env.address, wrapper, **part.cells.arguments)
        excuse_of = functools.partial(_excuse, part, wrapper, made)
        if baseline is not None and _is_a_policy(baseline) and excuse_of(baseline):
            raise ValueError(f"the baseline {baseline} cannot solve the set {name}; choose another, or fewer sets")
        if stored and name not in stored:
            raise ValueError(f"{against} has no set {name}; give --sets, or the result of this suite")
        excuses[name] = {label: excuse for label, policy in everyone.items() if (excuse := excuse_of(policy))}

    parts = {}
    with pool_if_any(workers, ray) as pool:
        for name, (its_env, cells) in chosen.items():
            count = cells.episodes if episodes is None else min(whole("episodes", episodes, 1), cells.episodes)
            seeds = [SeedStream.SUITE.seed(cells.number, index) for index in range(count)]
            entrants = {label: policy for label, policy in everyone.items() if label not in excuses[name]}
            contest = Contest(its_env, cells.arguments, seeds, baseline, wrapper, metrics, stored.get(name))
            result = parts[name] = compare(entrants, contest, pool, progress)
            if count < cells.episodes:
                result["notes"].append(f"Only the first {count} of {cells.episodes}: not the standard set.")
            result["notes"] += [f"{label} sits out, since it {excuse}." for label, excuse in excuses[name].items()]
    return Results.of_a_suite(suite, parts)


def _sets_for(named: NamedEnv, suite: str) -> dict[str, SuiteSet]:
    sets = {name: SuiteSet(named, part.cells) for name, part in sets_of(suite).items() if part.env.task is named.task}
    if not sets:
        raise ValueError(f"the suite {suite} has no set of {named.task.name}; leave env out")
    return sets


def _excuse(part: SuiteSet, wrapper: WrapperLike, shared: Env, policy: object) -> str | None:
    """Why a policy sits this set out, if it does. Any other mistake in it is raised."""
    try:
        for member in members_of(policy):
            env = shared
            if further := arguments_for(member, part.env.task):
                env = make_env(part.env.address, wrapper, **{**part.cells.arguments, **further})
            make_policy(member, env)
    except CannotPlayError as error:
        return error.excuse
    return None


def _is_a_policy(baseline: str) -> bool:
    """It may also be the label of a row."""
    return parse_policy(baseline)[0] in POLICIES
