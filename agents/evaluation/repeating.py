"""`repeat`: plays a stored result again. Its file chooses no code to import, so the caller names any."""

import os
import shlex
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from mmwave_gym.basics.kinds import Arguments
from mmwave_gym.basics.validation import brief, choice, whole
from mmwave_gym.files.text import naming
from mmwave_gym.files.writing import PathLike, only_describes
from mmwave_gym.tasks import TASKS

from ..display.evaluation_format import Evaluation
from ..environments import NamedEnv, WrapperLike, find_env
from ..imports import is_import_path, name_of, resolved
from ..parallel.choice import pool_if_any
from ..policies.names import parse_group, parse_policy
from .comparison import READ_FROM_THE_ENV, Contest, compare
from .entrants import Policies, labelled, members_of, with_network
from .origin import library_versions, played_rows
from .repetition import Repetition
from .results import Results

NO_ARGUMENTS = ("env", "episodes", "baseline", "seed", "episode_seeds", "wrapper", "metrics", "render_mode")


class Named(NamedTuple):
    """What the caller gave again."""

    policies: Mapping[str, object]
    network: str | None
    env: NamedEnv | None
    wrapper: WrapperLike
    metrics: object
    arguments: Arguments


def repeat(
    path: PathLike,
    policies: Policies | None = None,
    *,
    env: str | None = None,
    wrapper: WrapperLike = None,
    metrics: object = None,
    network: str | None = None,
    sets: Sequence[str] | None = None,
    episodes: int | None = None,
    workers: int = 1,
    ray: str | None = None,
    progress: bool = False,
    **arguments: object,
) -> Repetition:
    """Play a saved result again and compare the two, as `eval.py --repeat` does.

    The file imports nothing. So give again whatever code of your own the result used.

    Args:
        path: What `evaluate` or `evaluate_suite` saved.
        policies: Those that are code or objects. One with a row's label takes its place, as a run that has moved does.
        env: With "module:" before it, if a module of yours registers the task or a policy.
        wrapper: The result's own, if it had one.
        metrics: The result's own. Without them, their figures are not compared.
        network: "module:Class", for the runs that trained a class of your own.
        sets: Only these sets of a suite.
        episodes: Only this many of the first.
        workers: As in `evaluate`.
        ray: As in `evaluate`.
        progress: Show a bar.
        **arguments: Those of the environment that a file cannot hold, such as a `Cell`; or a path that has changed.

    Returns:
        Whether it `agrees`, and the new `results`.

    Example:
        >>> evaluate(["sbts", "pretrained"], episodes=2).save("result.json")
        >>> repeat("result.json").agrees
        True
    """
    stored = Results.load(path)
    if stored.get("of_agents"):
        raise ValueError(f"{path} compares one agent a node, whose policies no file holds; call evaluate_agents again")
    if sets and "sets" not in stored:
        raise ValueError(f"{path} is no result of a suite, so it has no sets")
    chosen = {choice("set", name, stored.sets): stored.sets[name] for name in sets or stored.sets}
    given = {} if policies is None else labelled(policies)
    named = Named(given, network, None if env is None else find_env(env), wrapper, metrics, arguments)
    most_episodes = None if episodes is None else whole("episodes", episodes, 1)
    with naming(path):  # a mistake shows now, not after the first sets
        entrants = {name: _entrants_of(part, named) for name, part in chosen.items() if played_rows(part)}
        contests = {name: _contest_of(chosen[name], named, most_episodes) for name in entrants}
        _require_used(given, entrants)

    with pool_if_any(workers, ray) as pool:
        parts = {name: compare(entrants[name], contests[name], pool, progress) for name in entrants}
    again = (
        Results.of_a_suite(stored["suite"], parts)
        if "sets" in stored
        else Results(parts[""], libraries=library_versions())
    )
    return Repetition(stored, again)


def _contest_of(stored: Evaluation, named: Named, most_episodes: int | None) -> Contest:
    settings = stored["settings"]
    env = _env_called(settings["env"], named.env)
    seeds = [int(seed) for seed in settings["episode_seeds"][:most_episodes]]
    played = played_rows(stored)
    baseline = settings["baseline"] if settings["baseline"] in played else played[0]
    _require_its_wrapper(settings.get("wrapper"), named.wrapper)
    arguments = _arguments_of(settings, env, named.arguments)
    return Contest(env, arguments, seeds, baseline, named.wrapper, named.metrics, adds_fair_rivals=False)


def _env_called(label: str, given: NamedEnv | None) -> NamedEnv:
    if given is not None and given.label == label:
        return given
    if label not in TASKS:
        raise ValueError(f"its env is {brief(label)}, and a result imports nothing; name it, as in --env module:name")
    return find_env(label)


def _require_its_wrapper(stored_name: str | None, wrapper: WrapperLike) -> None:
    name = None if wrapper is None else name_of(resolved("wrapper", wrapper))
    if name != stored_name:
        advice = "leave --wrapper out" if stored_name is None else "name it with --wrapper"
        raise ValueError(f"it has the wrapper {brief(stored_name)}, not {brief(name)}; {advice}")


def _arguments_of(settings: Arguments, env: NamedEnv, given: Arguments) -> dict[str, Any]:
    left_out = {*NO_ARGUMENTS, *given, *(name for name in READ_FROM_THE_ENV if name not in env.flags)}
    kept = {name: value for name, value in settings.items() if name not in left_out}
    for name, value in kept.items():
        if only_describes(value):
            raise ValueError(
                f"its {name} was {brief(value)}, and a result stores no function or object; "
                f"repeat it in Python, and give the same {name}= again"
            )
    return kept | dict(given)


def _entrants_of(stored: Evaluation, named: Named) -> dict[str, list[Any]]:
    """Each row's members."""
    by_name = {_name_in(label): policy for label, policy in named.policies.items()}
    entrants = {}
    for label in played_rows(stored):
        if _name_in(label) in by_name:
            members = list(members_of(by_name[_name_in(label)]))
        else:
            members = [_checked_member(text, label, named.network) for text in _stored_members(stored, label)]
        entrants[label] = [with_network(member, named.network) for member in members]
    return entrants


def _name_in(label: str) -> str:
    """That of "ours=runs/a,runs/b" is "ours"."""
    return label if parse_group(label) == [label] else label.partition("=")[0]


def _stored_members(stored: Evaluation, label: str) -> Sequence[str | None]:
    """A result with no entrants has only its labels, which a command line's policies are."""
    if "entrants" not in stored:
        return parse_group(label)
    return [entrant["policy"] for entrant in stored["entrants"][label]]


def _checked_member(text: str | None, label: str, network: str | None) -> str:
    if not isinstance(text, str):
        raise ValueError(f"{label} was an object, which no file holds; give it again: --policies {_name_in(label)}=…")
    target, options = parse_policy(text)
    if is_import_path(target) and not os.path.isdir(target):
        raise _unnamed_code(target, "--policies", label if text in parse_group(label) else f"{label}={text}")
    if is_import_path(str(options.get("network"))) and options["network"] != network:
        raise _unnamed_code(options["network"], "--network", options["network"])
    return text


def _unnamed_code(code: object, flag: str, value: object) -> ValueError:
    advice = f"{flag} {shlex.quote(str(value))}"
    return ValueError(f"{code} is code, and a result imports nothing; if you trust it, name it: {advice}")


def _require_used(given: Mapping[str, object], entrants: Mapping[str, Mapping[str, object]]) -> None:
    names = {_name_in(label) for of_a_set in entrants.values() for label in of_a_set}
    if not names:
        raise ValueError("all its rows came from another result; repeat that one")
    for label in given:
        choice("row", _name_in(label), sorted(names))
