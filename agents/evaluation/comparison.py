"""`evaluate`: any policies on the same cells."""

import functools
import itertools
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

import mmwave_gym
from mmwave_gym.basics.kinds import Arguments, Env, Figures
from mmwave_gym.basics.validation import whole
from mmwave_gym.files import inputs
from mmwave_gym.files.writing import PathLike, plain
from mmwave_gym.tasks import Task

from ..display.evaluation_format import Entrant, Evaluation, Row
from ..display.figures import figures_of
from ..display.terminal import progress_bar
from ..environments import DEFAULT_ENV, NamedEnv, WrapperLike, find_env, picks_nodes_by_id, recorded_traces, tasks_of
from ..imports import name_of, resolved
from ..parallel.choice import pool_if_any
from ..parallel.pool import Pool
from ..policies.base import Policy
from ..policies.names import parse_policy
from ..policies.registry import POLICIES, record_for
from ..policy_making import arguments_for, make_policy
from ..seeds import SeedStream
from .earlier_rows import require_same_episodes, stored_rows
from .entrants import Policies, labelled, members_of, named_metrics, short_labels
from .episodes import by_figure, play_episode
from .fair_returns import make_judged_env, scale_follows_the_policy
from .fingerprints import fingerprint_of
from .idle_episodes import require_traffic
from .judge import Judge, judge_for
from .origin import entrant_of, library_versions
from .results import Results
from .sharing import Game, results_of

MAX_EPISODES = 10**7
READ_FROM_THE_ENV = ("num_ues", "horizon_slots")  # a result has these also where a scenario or a deadline sets them
UNLIKE_NOTE = (
    "One seed gave the policies unlike episodes, so their differences are not paired. "
    "Draw a scenario or an episode only from the generator that the environment gives it."
)
RESCALED_NOTE = "The wrapper scales rewards by those that it has seen, so returns cannot be compared, and do not rank."


class Player(NamedTuple):
    """A policy, and the judge of the environment that it plays in."""

    policy: Policy
    env: Env
    judge: Judge
    sees_truth: bool
    entrant: Entrant

    def play(self, seed: int) -> tuple[Figures, str]:
        """Gives the episode's figures, and its fingerprint."""
        fingerprints: list[str] = []
        figures = play_episode(self.env, self.policy, seed, self.judge, fingerprints)
        return figures, fingerprints[0]


class Contest(NamedTuple):
    """What all policies meet."""

    env: NamedEnv
    arguments: Arguments
    seeds: Sequence[int]
    baseline: str | None = None
    wrapper: WrapperLike = None
    metrics: Any = None
    stored: Evaluation | None = None  # an earlier result on these cells
    adds_fair_rivals: bool = True


def evaluate(
    policies: Policies,
    episodes: int | None = None,
    seed: int = 0,
    *,
    baseline: str | None = None,
    env: str = DEFAULT_ENV,
    wrapper: WrapperLike = None,
    metrics: Mapping[str, object] | Sequence[object] | None = None,
    against: PathLike | None = None,
    workers: int = 1,
    ray: str | None = None,
    progress: bool = False,
    **arguments: object,
) -> Results:
    """Play policies on the same unseen cells, as `eval.py` does, and check every episode.

    Args:
        policies: What `make_policy` takes, in a list or in a dict by label.
        episodes: The default is the task's: 200 cells, 100 for delivery, 10 runs under traffic, 50 for flows, and
            20 for XR.
        seed: Picks the cells.
        baseline: The policy that the others are paired against. The default is the task's, such as `pcds`.
        env: A task's name, such as "cell", or an id; with "module:" before it if that must be imported first.
        wrapper: `f(env) -> env`. The results then have `return`, and rank by it.
        metrics: Functions by name, each kept for every episode. They are called as `f(cell, demand, schedule)` for
            the cell, traffic and delivery, and as `f(env)` for any other task.
        against: A saved result on the same cells, whose rows join these without being run again.
        workers: The processes that share the episodes. Only the times differ from those of one. With more than one,
            a script must keep its work under `if __name__ == "__main__":`.
        ray: The address of a Ray cluster to share them on instead.
        progress: Show a bar.
        **arguments: Those of the environment.

    Returns:
        The results, with each policy's figures for every episode.

    Example:
        >>> results = evaluate(["sbts"], episodes=3, scenario="paper")
        >>> results.summary()[0]["losses"]  # against pcds
        3
    """
    named = find_env(env)
    seeds = evaluation_seeds(seed, episode_count(named.task, episodes))
    stored = None if against is None else cast(Evaluation, Results.load(against))
    contest = Contest(named, arguments, seeds, baseline, wrapper, metrics, stored)
    with pool_if_any(workers, ray) as pool:
        results = compare(labelled(policies), contest, pool, progress)
    results["settings"]["seed"] = seed
    return Results(results, libraries=library_versions())


def episode_count(task: Task, episodes: int | None) -> int:
    return whole("episodes", task.episodes if episodes is None else episodes, 1, MAX_EPISODES)


def evaluation_seeds(seed: int, count: int) -> list[int]:
    return [SeedStream.EVALUATION.seed(seed, index) for index in range(count)]


def compare(policies: Mapping[str, object], contest: Contest, pool: Pool | None, progress: bool) -> Evaluation:
    task = contest.env.task
    figures = figures_of(contest.env)
    wrapper = None if contest.wrapper is None else resolved("wrapper", contest.wrapper)
    make = functools.partial(make_judged_env, contest.env.address, wrapper, **contest.arguments)
    env = make()
    judge = judge_for(env, task, named_metrics(contest.metrics, figures.names))
    settings = _settings(contest, _baseline_label(contest, policies), wrapper, judge)
    met: list[list[str]] = []  # the fingerprints of the episodes, for each time that they were gone through
    if contest.stored is not None:
        if "fingerprints" not in contest.stored and picks_nodes_by_id(env, contest.arguments):
            raise ValueError("in the stored result a number meant a node's place, and not its id; evaluate it again")
        met.append([fingerprint_of(judge.episode_parts(env.reset(seed=seed)[0])) for seed in contest.seeds])
        require_same_episodes(contest.stored, settings, met[0], contest.env, judge.fingerprinted)
    earlier = stored_rows(contest.stored, len(contest.seeds), skipped=policies, task=task)

    wanted = (settings["baseline"], *(judge.fair_rivals(policies) if contest.adds_fair_rivals else ()))
    everyone = {**policies, **{name: name for name in wanted if name not in policies and name not in earlier.rows}}
    # All are made first, so that a mistake in the last does not wait for the others to play.
    players = {
        label: [_player(member, env, judge, make) for member in members_of(policy)]
        for label, policy in everyone.items()
    }
    rows, fingerprints = _play_rows(players, contest.seeds, pool, progress)
    met += fingerprints
    require_traffic(rows.values(), task.traffic)

    results = Evaluation(format=Results.FORMAT, version=mmwave_gym.__version__, settings=settings)
    results["task"] = plain(figures._asdict())
    results["policies"] = {label: rows[label] for label in policies}
    results["added_policies"] = {label: row for label, row in rows.items() if label not in policies} | earlier.rows
    results["entrants"] = {label: [player.entrant for player in group] for label, group in players.items()}
    results["entrants"].update(earlier.entrants)
    results["fingerprints"] = met[0]
    if traces := recorded_traces(env):
        results["traces"] = traces["traces"]
    results["notes"] = list(earlier.notes)
    if earlier.rows:
        results["stored_rows"] = list(earlier.rows)
    if wrapper is not None and scale_follows_the_policy(make):
        results["rescaled_rewards"] = True
        results["notes"].append(RESCALED_NOTE)
    if any(each != met[0] for each in met):
        warnings.warn(UNLIKE_NOTE, stacklevel=3)
        results["notes"].append(UNLIKE_NOTE)
    if repeats := {label: shown for label, shown in judge.twins(rows).items() if label != settings["baseline"]}:
        results["twins"] = repeats
    solvers = [label for label, policy in everyone.items() if _is_exact(policy, env)]
    sighted = [label for label, group in players.items() if any(player.sees_truth for player in group)]
    if sighted or earlier.references:
        results["references"] = [*sighted, *earlier.references]
    if judge.hides_truth and solvers:
        results["notes"].append(
            f"On a hidden channel, {solvers[0]} solves only the cell that it believes in, which bounds nothing."
        )
    if task.bound is not None and wrapper is None:
        results["cells"] = earlier.cells or _facts_of(env, judge, contest.seeds)
        proven = [label for label in solvers if not any(rows[label].get("unproven", ()))]
        results["optimum"] = None if judge.hides_truth else next(iter(proven), earlier.optimum)
    if wrapper is None and (yardsticks := _references_of(env, judge, contest.seeds)):
        results["reference_rows"] = yardsticks
    if labels := {**earlier.labels, **short_labels(policies)}:
        results["labels"] = labels
    for each in {env, *(player.env for group in players.values() for player in group)}:
        each.close()
    return results


def _baseline_label(contest: Contest, policies: Mapping[str, object]) -> str:
    """A group, "label=runs/a,runs/b", also goes by its label."""
    baseline = contest.baseline or contest.env.task.baseline
    return next((label for label in policies if label.startswith(f"{baseline}=")), baseline)


def _settings(contest: Contest, baseline: str, wrapper: WrapperLike, judge: Judge) -> dict[str, Any]:
    settings = {"env": contest.env.label, "episodes": len(contest.seeds), "baseline": baseline}
    settings |= plain(contest.env.spelt_out(contest.arguments))
    for name in READ_FROM_THE_ENV:
        if hasattr(judge.env, name):
            settings[name] = plain(getattr(judge.env, name))
    if wrapper is not None:
        settings["wrapper"] = name_of(wrapper)
    if judge.metrics:
        settings["metrics"] = list(judge.metrics)
    settings["episode_seeds"] = list(map(str, contest.seeds))  # as text, since many JSON readers round long numbers
    return settings


def _player(given: object, shared: Env, judge: Judge, make: Callable[..., Env]) -> Player:
    """A reset clears a built-in environment. Any other, or a wrapper, may remember a policy, so each gets its own."""
    showing_the_truth = arguments_for(given, judge.task)
    env = shared
    if shared is not shared.unwrapped or showing_the_truth:
        env = make(**showing_the_truth)
        judge = judge_for(env, judge.task, judge.metrics)
    with inputs.watching() as watch:
        policy = make_policy(given, env)
    plans_on_the_truth = judge.hides_truth and getattr(policy, "sees_truth", False)
    return Player(
        policy, env, judge, bool(showing_the_truth or plans_on_the_truth), entrant_of(given, policy, watch.digests)
    )


def _play_rows(
    groups: Mapping[str, Sequence[Player]], seeds: Sequence[int], pool: Pool | None, progress: bool
) -> tuple[dict[str, Any], list[list[str]]]:
    """Gives each group's row, and the fingerprints of the episodes that each player met."""
    games = [Game(player.play, player.env, player.policy) for group in groups.values() for player in group]
    results = results_of(games, seeds, pool)
    runs: dict[str, list[Row]] = {label: [] for label in groups}
    met = []
    with progress_bar("episodes", len(games) * len(seeds), progress) as bar:
        for label, group in groups.items():
            for _ in group:
                figures, fingerprints = zip(*bar.counting(itertools.islice(results, len(seeds))), strict=True)
                runs[label].append(by_figure(figures))
                met.append(list(fingerprints))
    return {label: _row_of(of_a_group) for label, of_a_group in runs.items()}, met


def _row_of(runs: list[Row]) -> dict[str, Any]:
    if len(runs) == 1:
        return runs[0]
    means = {name: np.mean(values, axis=0).tolist() for name, values in by_figure(runs).items()}
    return means | {"runs": runs}


def _facts_of(env: Env, judge: Judge, seeds: Sequence[int]) -> Row:
    facts = []
    for seed in seeds:
        env.reset(seed=seed)
        facts.append(judge.facts())
    return by_figure(facts)


def _references_of(env: Env, judge: Judge, seeds: Sequence[int]) -> dict[str, Row]:
    """Those that every episode has."""
    found = []
    for seed in seeds:
        env.reset(seed=seed)
        found.append(judge.references())
        if not found[-1]:
            return {}
    return {label: by_figure(figures) for label, figures in by_figure(found).items()}


def _is_exact(policy: object, env: Env) -> bool:
    names = [parse_policy(member)[0] if isinstance(member, str) else "" for member in members_of(policy)]
    return all(name in POLICIES and record_for(name, tasks_of(env)).exact for name in names)
