"""`evaluate`: any policies on the same cells."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

import mmwave_gym
from mmwave_gym.envs.base import SchedulingEnv
from mmwave_gym.files.writing import plain
from mmwave_gym.validation import whole

from ..environments import make_env, short_name
from ..policies.base import Policy
from ..policies.names import parse_group, parse_policy
from ..policies.registry import make_policy
from ..schedulers import lower_bound
from ..streams import Stream
from ..terminal import Bar, progress_bar
from .episodes import play_episodes
from .results import RESULTS_FORMAT, Results

DEFAULT_EPISODES = {"cell": 200, "traffic": 10}
MAX_EPISODES = 10**7
PAPER_UES = 10
UNLIMITED_PCDS = "pcds:max_hops=None"

Policies = str | Iterable[Any] | Mapping[str, Any]


def evaluate(
    policies: Policies,
    episodes: int | None = None,
    seed: int = 0,
    *,
    baseline: str = "pcds",
    env: str = "cell",
    progress: bool = False,
    **arguments: Any,
) -> Results:
    """What `eval.py` does. `policies` are what `make_policy` takes, in a list or in a dict by label."""
    seeds = evaluation_seeds(seed, episode_count(env, episodes))
    results = compare(labelled(policies), seeds, baseline, env, arguments, progress)
    results["settings"]["seed"] = seed
    return results


def episode_count(env: str, episodes: int | None) -> int:
    return whole("episodes", DEFAULT_EPISODES[short_name(env)] if episodes is None else episodes, 1, MAX_EPISODES)


def evaluation_seeds(seed: int, count: int) -> list[int]:
    return [Stream.EVALUATION.seed(seed, index) for index in range(count)]


def labelled(policies: Policies) -> dict[str, Any]:
    if isinstance(policies, Mapping):
        pairs = [(str(label), policy) for label, policy in policies.items()]
    else:
        listed = [policies] if isinstance(policies, str) or not isinstance(policies, Iterable) else policies
        pairs = [(_label(policy), policy) for policy in listed]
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


def compare(
    policies: Mapping[str, Any],
    seeds: Sequence[int],
    baseline: str,
    env_name: str,
    arguments: Mapping[str, Any],
    progress: bool,
) -> Results:
    env = make_env(env_name, **arguments)
    baseline = next((label for label in policies if label.startswith(f"{baseline}=")), baseline)
    added = {name: name for name in (baseline, *_fairer_pcds(policies, env)) if name not in policies}
    everyone = {**policies, **added}
    # All are made first, so that a mistake in the last does not wait for the others to play.
    players = {label: [make_policy(member, env) for member in members_of(policy)] for label, policy in everyone.items()}
    with progress_bar("episodes", len(seeds) * sum(map(len, players.values())), progress) as bar:
        rows = {label: _play_group(env, group, seeds, bar) for label, group in players.items()}

    settings = {"env": short_name(env_name), "episodes": len(seeds), "baseline": baseline, "num_ues": env.num_ues}
    settings |= {name: value for name, value in plain(dict(arguments)).items() if name != "num_ues"}
    settings["episode_seeds"] = list(map(str, seeds))  # as text, since many JSON readers round long numbers
    results = Results(format=RESULTS_FORMAT, version=mmwave_gym.__version__, settings=settings)
    results["policies"] = {label: rows[label] for label in policies}
    results["added_policies"] = {label: rows[label] for label in added}
    if settings["env"] == "cell":
        results["cells"] = _describe_cells(env, seeds)
        results["optimum"] = next((label for label in rows if _is_proven_optimum(everyone[label], rows[label])), None)
    env.close()
    return results


def _fairer_pcds(policies: Mapping[str, Any], env: SchedulingEnv) -> list[str]:
    """The paper's limit of 4 hops suits its 10 UEs, and holds PCDS back in larger cells."""
    source = env.worlds.source
    limited = "pcds" in policies and source.max_hops is not None and source.routing == "free"
    shown = any(label.lower() == UNLIMITED_PCDS.lower() for label in policies)
    return [UNLIMITED_PCDS] if limited and env.num_ues > PAPER_UES and not shown else []


def _play_group(env: SchedulingEnv, group: Sequence[Policy], seeds: Sequence[int], bar: Bar) -> dict[str, Any]:
    runs = [play_episodes(env, policy, seeds, bar.advance) for policy in group]
    if len(runs) == 1:
        return runs[0]
    return {name: np.mean([run[name] for run in runs], axis=0).tolist() for name in runs[0]} | {"runs": runs}


def _describe_cells(env: SchedulingEnv, seeds: Sequence[int]) -> dict[str, list[int]]:
    cells: dict[str, list[int]] = {"demand": [], "lower_bound": []}
    for seed in seeds:
        env.reset(seed=seed)
        cells["demand"].append(env.demand)
        cells["lower_bound"].append(lower_bound(env.worlds.cells(0)[1], env.demand))
    return cells


def _is_proven_optimum(policy: Any, row: Mapping[str, Any]) -> bool:
    solvers = (isinstance(member, str) and parse_policy(member)[0] == "optimal" for member in members_of(policy))
    return all(solvers) and not any(row["unproven"])
