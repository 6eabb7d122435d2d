"""`evaluate`: any policies on the same cells."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

import mmwave_gym
from mmwave_gym.catalog import kind_of
from mmwave_gym.envs.base import SchedulingEnv
from mmwave_gym.files.writing import PathLike, plain
from mmwave_gym.validation import brief, whole

from ..environments import Env, core_of, make_env
from ..imports import name_of, resolved
from ..policies.base import Policy
from ..policies.names import parse_group, parse_policy
from ..policies.registry import make_policy
from ..schedulers import lower_bound
from ..streams import Stream
from ..terminal import Bar, progress_bar
from .episodes import Metrics, play_episodes
from .results import RESERVED_NAMES, RESULTS_FORMAT, Results
from .stored import stored_rows

MAX_EPISODES = 10**7
PAPER_UES = 10
UNLIMITED_PCDS = "pcds:max_hops=None"

Policies = str | Iterable[Any] | Mapping[str, Any]


class Contest(NamedTuple):
    """What all policies meet."""

    env: str
    arguments: Mapping[str, Any]
    seeds: Sequence[int]
    baseline: str | None = None
    wrapper: Any = None
    metrics: Any = None
    stored: Mapping[str, Any] | None = None  # an earlier result on these cells


def evaluate(
    policies: Policies,
    episodes: int | None = None,
    seed: int = 0,
    *,
    baseline: str | None = None,
    env: str = "cell",
    wrapper: Any = None,
    metrics: Mapping[str, Any] | Sequence[Any] | None = None,
    against: PathLike | None = None,
    progress: bool = False,
    **arguments: Any,
) -> Results:
    """Play policies on the same unseen cells, as `eval.py` does, and check every schedule.

    Args:
        policies: What `make_policy` takes, in a list or in a dict by label.
        episodes: 200 cells by default; 100 for delivery, and 10 runs under traffic.
        seed: Picks the cells.
        baseline: The policy that the others are paired against: `pcds`, or `rarest-first` for delivery.
        env: "cell", "traffic" or "delivery".
        wrapper: `f(env) -> env`. The results then have `return`, and rank by it.
        metrics: Functions `f(cell, demand, schedule) -> float` by name, each kept for every episode.
        against: A saved result on the same cells, whose rows join these without being run again.
        progress: Show a bar.
        **arguments: Those of the environment.
    """
    seeds = evaluation_seeds(seed, episode_count(env, episodes))
    stored = None if against is None else Results.load(against)
    results = compare(labelled(policies), Contest(env, arguments, seeds, baseline, wrapper, metrics, stored), progress)
    results["settings"]["seed"] = seed
    return results


def episode_count(env: str, episodes: int | None) -> int:
    return whole("episodes", kind_of(env).episodes if episodes is None else episodes, 1, MAX_EPISODES)


def evaluation_seeds(seed: int, count: int) -> list[int]:
    return [Stream.EVALUATION.seed(seed, index) for index in range(count)]


def labelled(policies: Policies) -> dict[str, Any]:
    if isinstance(policies, Mapping):
        pairs = [(str(label), policy) for label, policy in policies.items()]
    else:
        single = isinstance(policies, str) or callable(policies) or not isinstance(policies, Iterable)
        pairs = [(_label(policy), policy) for policy in ([policies] if single else policies)]
    labels = [label for label, _ in pairs]
    if not labels:
        raise ValueError("give at least one policy")
    if repeated := [label for label in labels if labels.count(label) > 1]:
        raise ValueError(f"two policies are called {repeated[0]!r}; give each once, or as label=policy")
    return dict(pairs)


def _label(policy: Any) -> str:
    if isinstance(policy, str | os.PathLike):
        return os.fspath(policy)
    return str(getattr(policy, "__name__", type(policy).__name__))


def members_of(policy: Any) -> Sequence[Any]:
    """A group has several, one for each training seed."""
    if isinstance(policy, str):
        return parse_group(policy)
    return policy if isinstance(policy, list | tuple) and policy else [policy]


def named_metrics(metrics: Any) -> Metrics:
    """From a dict by name, or from functions and texts "module:function", which go by their own names."""
    listed = [metrics] if isinstance(metrics, str) or callable(metrics) else metrics or ()
    if isinstance(listed, Mapping):
        pairs = [(name, resolved("a metric", metric)) for name, metric in listed.items()]
    else:
        pairs = [(name_of(metric), metric) for metric in (resolved("a metric", given) for given in listed)]
    names = [name for name, _ in pairs]
    for name in names:
        derived = any(
            name in (f"{other}_margin", f"{other}_difference", f"{other}_difference_margin") for other in names
        )
        if not isinstance(name, str) or not name or name in RESERVED_NAMES or names.count(name) > 1 or derived:
            raise ValueError(f"a metric cannot be called {brief(name)}; give it a name of its own")
    return dict(pairs)


def compare(policies: Mapping[str, Any], contest: Contest, progress: bool) -> Results:
    wrapper = None if contest.wrapper is None else resolved("wrapper", contest.wrapper)
    env = make_env(contest.env, wrapper, **contest.arguments)
    metrics = named_metrics(contest.metrics)
    seeds = contest.seeds
    core = core_of(env)
    baseline = contest.baseline or core.kind.baseline
    baseline = next((label for label in policies if label.startswith(f"{baseline}=")), baseline)
    settings = {"env": core.kind.name, "episodes": len(seeds), "baseline": baseline, "num_ues": core.num_ues}
    settings |= {name: value for name, value in plain(dict(contest.arguments)).items() if name != "num_ues"}
    settings |= {
        name: value for name, value in (("wrapper", wrapper and name_of(wrapper)), ("metrics", list(metrics))) if value
    }
    settings["episode_seeds"] = list(map(str, seeds))  # as text, since many JSON readers round long numbers
    earlier = stored_rows(contest.stored, settings, skipped=policies)

    wanted = (baseline, *_fairer_pcds(policies, core))
    everyone = {**policies, **{name: name for name in wanted if name not in policies and name not in earlier.rows}}
    # All are made first, so that a mistake in the last does not wait for the others to play.
    players = {label: [make_policy(member, env) for member in members_of(policy)] for label, policy in everyone.items()}
    with progress_bar("episodes", len(seeds) * sum(map(len, players.values())), progress) as bar:
        rows = {label: _play_group(env, group, seeds, metrics, bar) for label, group in players.items()}

    results = Results(format=RESULTS_FORMAT, version=mmwave_gym.__version__, settings=settings)
    results["policies"] = {label: rows[label] for label in policies}
    results["added_policies"] = {label: row for label, row in rows.items() if label not in policies} | earlier.rows
    results["notes"] = list(earlier.notes)
    sighted = [label for label, group in players.items() if any(getattr(one, "sees_truth", False) for one in group)]
    if core.source.hidden and (references := sighted + earlier.references):
        results["references"] = references
    if not core.kind.many_frames and wrapper is None:
        results["cells"] = earlier.cells or _describe_cells(core, seeds)
        proven = (label for label in rows if _is_proven_optimum(everyone[label], rows[label]))
        results["optimum"] = None if core.source.hidden else next(proven, earlier.optimum)
    if core.source.hidden and any(map(_is_solver, everyone.values())):
        results["notes"].append(
            "On a hidden channel, optimal solves only the cell that it believes in, which bounds nothing."
        )
    env.close()
    return results


def _fairer_pcds(policies: Mapping[str, Any], env: SchedulingEnv) -> list[str]:
    """The paper's limit of 4 hops suits its 10 UEs, and holds PCDS back in larger cells."""
    limited = "pcds" in policies and env.source.max_hops is not None and env.source.routing == "free"
    shown = any(label.lower() == UNLIMITED_PCDS.lower() for label in policies)
    return [UNLIMITED_PCDS] if limited and env.num_ues > PAPER_UES and not shown else []


def _play_group(env: Env, group: Sequence[Policy], seeds: Sequence[int], metrics: Metrics, bar: Bar) -> dict[str, Any]:
    runs = [play_episodes(env, policy, seeds, bar.advance, metrics) for policy in group]
    if len(runs) == 1:
        return runs[0]
    return {name: np.mean([run[name] for run in runs], axis=0).tolist() for name in runs[0]} | {"runs": runs}


def _describe_cells(env: SchedulingEnv, seeds: Sequence[int]) -> dict[str, list[int]]:
    cells: dict[str, list[int]] = {"demand": [], "lower_bound": []}
    for seed in seeds:
        env.reset(seed=seed)
        cells["demand"].append(env.demand)
        cells["lower_bound"].append(lower_bound(env.view.usable_cell, env.view.task))
    return cells


def _is_solver(policy: Any) -> bool:
    return all(isinstance(member, str) and parse_policy(member)[0] == "optimal" for member in members_of(policy))


def _is_proven_optimum(policy: Any, row: Mapping[str, Any]) -> bool:
    return _is_solver(policy) and not any(row["unproven"])
