"""`capacity`: how much traffic each policy carries."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import mmwave_gym
from mmwave_gym.basics.kinds import Arguments, Env, Figures
from mmwave_gym.basics.validation import whole
from mmwave_gym.files.writing import plain
from mmwave_gym.flows.reports import SteadyState, count_satisfied
from mmwave_gym.tasks import Task

from ...display.figures import figures_of
from ...display.terminal import progress_bar
from ...environments import WrapperLike, find_env, recorded_traces, unwrapped
from ...evaluation.comparison import MAX_EPISODES, evaluation_seeds
from ...evaluation.entrants import Policies, labelled, members_of, named_metrics, short_labels
from ...evaluation.episodes import by_figure, play_episode
from ...evaluation.intervals import margin
from ...evaluation.judge import Judge, Metrics, judge_for
from ...evaluation.origin import library_versions
from ...evaluation.sharing import Game, results_of
from ...parallel.choice import pool_if_any
from ...parallel.pool import Pool
from ...policies.base import Policy
from ...policy_making import arguments_for, make_policy
from .capacities import MISSED, SUMMARY_KEYS, UES, UNSATISFIED, Capacities
from .course import Course
from .load_search import MOST_MISSED_SHARE, MOST_UNSATISFIED_SHARE, LoadSearch, Losses, stacked
from .loaded_cells import LoadedCells, loaded_cells
from .playing import late_over_time, play_quickly

CELLS = 60
CELLS_OF_HEADSETS = 20  # each episode is five times as long


class CapacityInterrupt(KeyboardInterrupt):
    """Ctrl-C, with the `capacities` that had been found by then."""

    def __init__(self, capacities: Capacities) -> None:
        super().__init__()
        self.capacities = capacities


def capacity(
    policies: Policies,
    episodes: int | None = None,
    seed: int = 0,
    *,
    env: str = "flows",
    of: str | None = None,
    wrapper: WrapperLike = None,
    metrics: object = None,
    workers: int = 1,
    ray: str | None = None,
    progress: bool = False,
    **arguments: object,
) -> Capacities:
    """Find the highest load that each policy carries, over the same unseen cells.

    In flows, it may miss 1% of the pairs. That is judged in a steady state, in which the growth of a backlog counts as
    missed, and each flow of a list must keep to it. In XR, at least 90% of the UEs must be satisfied. After Ctrl-C, the
    `KeyboardInterrupt` has what was found so far, as its `capacities`.

    Args:
        policies: Names, run folders, networks or anything with `predict`, in a list or in a dict by label.
        episodes: The cells: 60 by default, and 20 in XR. Each is played at about 12 loads.
        seed: Picks the cells.
        env: "flows" or "xr", or the id of an environment that builds on one.
        of: What the load is: "mbps", as in flows by default, or the number of "ues", as in XR.
        wrapper: `f(env) -> env`, for a policy that needs one.
        metrics: Functions `f(env)`, as in `evaluate`. The result has their means at the given load.
        workers: As in `evaluate`.
        ray: As in `evaluate`.
        progress: Show a bar.
        **arguments: Those of the environment. Their load is the one at which the result gives the cost.

    Returns:
        Each policy's capacity with its 95% interval. One of "mbps" is in Mbit/s for each flow where `flows` is a name,
        and else a factor on all the flows' rates.

    Example:
        >>> found = capacity(["direct"], episodes=2, scenario=Cell.from_rates([[0, 1], [1, 0]]))
        >>> 1800 < found.summary()[0]["capacity"] < 2100  # the one link carries 1,960 Mbit/s
        True
    """
    named = find_env(env)
    cells = loaded_cells(of, named, wrapper, arguments, evaluation_seeds(seed, cell_count(episodes, named.task)))
    functions = named_metrics(metrics, taken=[*figures_of(named).names, *SUMMARY_KEYS])
    entrants = labelled(policies)
    players = {label: _only_member(label, policy) for label, policy in entrants.items()}
    for policy in players.values():  # a mistake in the last does not wait for the others
        further = arguments_for(policy, named.task)
        make_policy(policy, cells.env_at(cells.given_load, further) if further else cells.first_env)

    result = blank_capacities(cells, seed, arguments)
    if functions:
        result["settings"]["metrics"] = list(functions)
    if labels := short_labels(entrants):
        result["labels"] = labels
    judges_each_flow = not cells.source.flow_list.kind
    gauges = {label: Gauge(policy, cells, judges_each_flow, functions) for label, policy in players.items()}
    try:
        with pool_if_any(workers, ray) as pool, progress_bar("policies", len(entrants), progress) as bar:
            for label, gauge in gauges.items():
                result["policies"][label] = gauge.measure(pool)
                bar.advance()
    except KeyboardInterrupt:
        result["unfinished"] = {label: gauges[label].so_far() for label in gauges if label not in result["policies"]}
        raise CapacityInterrupt(result) from None
    return result


def judges_satisfaction(task: Task) -> bool:
    return task.capacity_of == "ues"


def cell_count(episodes: int | None, task: Task) -> int:
    usual = CELLS_OF_HEADSETS if judges_satisfaction(task) else CELLS
    return whole("episodes", usual if episodes is None else episodes, 1, MAX_EPISODES)


def blank_capacities(cells: LoadedCells, seed: int, arguments: Arguments) -> Capacities:
    source = cells.source
    named = cells.named
    settings = {"env": named.label, "episodes": len(cells.seeds), "seed": seed} | plain(named.spelt_out(arguments))
    settings |= {"num_ues": source.num_ues, "horizon_slots": cells.horizon_slots}
    result = Capacities(format=1, version=mmwave_gym.__version__, libraries=library_versions(), settings=settings)
    if judges_satisfaction(named.task) or cells.unit == UES:  # which the first format cannot say
        result["format"] = Capacities.FORMAT
        result["limit"] = UNSATISFIED if judges_satisfaction(named.task) else MISSED
    result["task"] = named.identity
    result |= recorded_traces(cells.first_env)
    result["unit"] = cells.unit
    result["load"] = cells.given_load / cells.unit_load
    result["pairing_slots"] = source.timing.pairing_slots
    result["policies"] = {}
    return result


def _only_member(label: str, policy: object) -> object:
    first, *others = members_of(policy)
    if others:
        raise ValueError(f"{label} is a group, and a capacity is one policy's; list its members one by one")
    return first


class _Played(NamedTuple):
    course: Course
    invalid_actions: int
    metrics: Figures


def _play(env: Env, policy: Policy, seed: int) -> _Played:
    invalid_actions = play_quickly(env, policy, seed)
    return _Played(Course(unwrapped(env).view), invalid_actions, {})


def _play_and_measure(env: Env, policy: Policy, judge: Judge, seed: int) -> _Played:
    """Step by step, so that a metric finds the environment as an evaluation leaves it."""
    figures = play_episode(env, policy, seed, judge)
    metrics = {name: figures[name] for name in judge.metrics}
    return _Played(Course(unwrapped(env).view), figures["invalid_actions"], metrics)


class Gauge:
    """Measures one policy's capacity. Afterwards, `course` says how its episodes went at the given load."""

    course: Course

    def __init__(
        self, policy: object, cells: LoadedCells, judges_each_flow: bool, metrics: Metrics | None = None
    ) -> None:
        self._metrics = metrics
        self._measured: list[Figures] = []  # the metrics of each episode that had traffic at the given load
        self._policy = policy
        self._cells = cells
        self._judges_each_flow = judges_each_flow
        self._judges_satisfaction = judges_satisfaction(cells.named.task)
        self._further_arguments = arguments_for(policy, cells.named.task)
        limit = MOST_UNSATISFIED_SHARE if self._judges_satisfaction else MOST_MISSED_SHARE
        self._search = LoadSearch(self._losses_at, len(cells.seeds), cells.ladder(), limit)
        self._at_the_given_load: dict[float, Losses] = {}
        self._invalid_actions = 0
        self._pool: Pool | None = None

    def measure(self, pool: Pool | None = None) -> Figures:
        """Gives the policy's entry in `Capacities`."""
        self._pool = pool
        self._play_the_given_load()
        unit_load = self._cells.unit_load
        found = self._search.capacity() / unit_load
        interval = self._search.interval()
        ends = interval and [end / unit_load for end in interval]
        entry = {"capacity": found, "interval": ends, **self.so_far(), **self.course.means()}
        if self._measured:
            entry["metrics"] = {name: self._mean_of(values) for name, values in by_figure(self._measured).items()}
        if self._search.reached_the_top:
            entry["at_least"] = True
        if self._further_arguments:
            entry["reference"] = True
        if self._judges_satisfaction:
            entry |= late_over_time(*self._env_and_policy(self._cells.given_load), self._hardest_seed)
        return entry

    def _mean_of(self, values: list[float]) -> Figures:
        return {"mean": float(np.mean(values)), "margin": margin(values, skewness=self._cells.named.task.skewness)}

    def so_far(self) -> Figures:
        measured = self._at_the_given_load | self._search.measured
        loads = sorted(load for load, losses in measured.items() if losses.judged.any())
        return {
            "loads": [load / self._cells.unit_load for load in loads],
            f"{UNSATISFIED if self._judges_satisfaction else MISSED}_shares": [
                measured[load].share() for load in loads
            ],
            "invalid_actions": self._invalid_actions,
        }

    def _play_the_given_load(self) -> None:
        losses: list[Losses] = []
        missed = []
        for episode, _, metrics in self._episodes_at(self._cells.given_load, self._metrics):
            if metrics and episode.flows["arrived"].any():
                self._measured.append(metrics)
            missed.append(int(episode.flows["missed"].sum()))
            losses.append(self._losses_in(episode))
            if len(losses) == 1:
                self.course = episode
            else:
                self.course.add(episode)
        self._hardest_seed = self._cells.seeds[missed.index(max(missed))]
        self._at_the_given_load = {self._cells.given_load: stacked(losses)}

    def _env_and_policy(self, load: float) -> tuple[Env, Policy]:
        env = self._cells.env_at(load, self._further_arguments)
        return env, make_policy(self._policy, env)

    def _episodes_at(self, load: float, metrics: Metrics | None = None) -> Iterator[_Played]:
        env, policy = self._env_and_policy(load)
        play = functools.partial(_play, env, policy)
        if metrics:
            play = functools.partial(_play_and_measure, env, policy, judge_for(env, self._cells.named.task, metrics))
        for played in results_of([Game(play, env, policy)], self._cells.seeds, self._pool):
            self._invalid_actions += played.invalid_actions
            yield played

    def _losses_at(self, load: float) -> Iterator[Losses]:
        return (self._losses_in(played.course) for played in self._episodes_at(load))

    def _losses_in(self, episode: Course) -> Losses:
        if self._judges_satisfaction:
            satisfied, judged = count_satisfied(episode.flows, episode.members)
            return Losses(np.array([judged - satisfied]), np.array([judged]))
        steady = SteadyState.of(episode.flows)
        if self._judges_each_flow:
            return Losses(steady.lost, steady.judged)
        return Losses(np.array([steady.lost.sum()]), np.array([steady.judged.sum()]))
