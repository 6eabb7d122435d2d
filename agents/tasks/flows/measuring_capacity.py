"""`capacity`: how much traffic each policy carries."""

from collections.abc import Iterator

import numpy as np

import mmwave_gym
from mmwave_gym.basics.kinds import Arguments, Figures
from mmwave_gym.basics.validation import whole
from mmwave_gym.files.writing import plain
from mmwave_gym.flows.flow_view import FlowView
from mmwave_gym.flows.reports import SteadyState

from ...display.terminal import progress_bar
from ...environments import WrapperLike, find_env, recorded_traces, unwrapped
from ...evaluation.comparison import MAX_EPISODES, evaluation_seeds
from ...evaluation.entrants import Policies, labelled, members_of, short_labels
from ...policy_making import make_policy
from .capacities import FACTOR, MBPS, Capacities
from .course import Course
from .load_search import LoadSearch, Losses, stacked
from .loaded_cells import LoadedCells
from .playing import play_quickly

CELLS = 60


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
    wrapper: WrapperLike = None,
    progress: bool = False,
    **arguments: object,
) -> Capacities:
    """Find the highest load at which each policy misses at most 1% of the pairs, over the same unseen cells.

    It judges a steady state, in which the growth of a backlog counts as missed. With a list of flows, each must keep to
    the 1%. After Ctrl-C, the `KeyboardInterrupt` has what was found so far, as its `capacities`.

    Args:
        policies: Names, run folders, networks or anything with `predict`, in a list or in a dict by label.
        episodes: The cells, 60 by default. Each is played at about 12 loads.
        seed: Picks the cells.
        env: "flows", or the id of an environment that builds on it.
        wrapper: `f(env) -> env`, for a policy that needs one.
        progress: Show a bar.
        **arguments: Those of the environment. Their load is the one at which the result gives the cost.

    Returns:
        Each policy's capacity with its 95% interval. It is in Mbit/s for each flow where `flows` is a name, and else
        a factor on all the flows' rates.

    Example:
        >>> found = capacity(["direct"], episodes=2, scenario=Cell.from_rates([[0, 1], [1, 0]]))
        >>> 1800 < found.summary()[0]["capacity"] < 2100  # the one link carries 1,960 Mbit/s
        True
    """
    cells = LoadedCells(find_env(env), wrapper, arguments, evaluation_seeds(seed, cell_count(episodes)))
    entrants = labelled(policies)
    players = {label: _only_member(label, policy) for label, policy in entrants.items()}
    for policy in players.values():  # a mistake in the last does not wait for the others
        make_policy(policy, cells.first_env)

    result = blank_capacities(cells, seed, arguments)
    if labels := short_labels(entrants):
        result["labels"] = labels
    gauges = {label: Gauge(policy, cells, not cells.source.flow_list.kind) for label, policy in players.items()}
    try:
        with progress_bar("policies", len(entrants), progress) as bar:
            for label, gauge in gauges.items():
                result["policies"][label] = gauge.measure()
                bar.advance()
    except KeyboardInterrupt:
        result["unfinished"] = {label: gauges[label].so_far() for label in gauges if label not in result["policies"]}
        raise CapacityInterrupt(result) from None
    return result


def cell_count(episodes: int | None) -> int:
    return whole("episodes", CELLS if episodes is None else episodes, 1, MAX_EPISODES)


def blank_capacities(cells: LoadedCells, seed: int, arguments: Arguments) -> Capacities:
    source = cells.source
    settings = {"env": cells.named.label, "episodes": len(cells.seeds), "seed": seed} | plain(dict(arguments))
    settings |= {"num_ues": source.num_ues, "horizon_slots": cells.horizon_slots}
    result = Capacities(format=Capacities.FORMAT, version=mmwave_gym.__version__, settings=settings)
    result["task"] = cells.named.identity
    result |= recorded_traces(cells.first_env)
    result["unit"] = MBPS if source.flow_list.kind else FACTOR
    result["load"] = cells.given_mbps / cells.unit_mbps
    result["pairing_slots"] = source.timing.pairing_slots
    result["policies"] = {}
    return result


def _only_member(label: str, policy: object) -> object:
    first, *others = members_of(policy)
    if others:
        raise ValueError(f"{label} is a group, and a capacity is one policy's; list its members one by one")
    return first


class Gauge:
    """Measures one policy's capacity. Afterwards, `course` says how its episodes went at the given load."""

    course: Course

    def __init__(self, policy: object, cells: LoadedCells, judges_each_flow: bool) -> None:
        self._policy = policy
        self._cells = cells
        self._judges_each_flow = judges_each_flow
        self._search = LoadSearch(self._losses_at, len(cells.seeds), cells.ceiling_mbps)
        self._at_the_given_load: dict[float, Losses] = {}
        self._invalid_actions = 0

    def measure(self) -> Figures:
        """Gives the policy's entry in `Capacities`."""
        self._play_the_given_load()
        unit_mbps = self._cells.unit_mbps
        found = self._search.capacity() / unit_mbps
        interval = self._search.interval()
        ends = interval and [end / unit_mbps for end in interval]
        return {"capacity": found, "interval": ends, **self.so_far(), **self.course.means()}

    def so_far(self) -> Figures:
        measured = self._at_the_given_load | self._search.measured
        loads = sorted(load for load, losses in measured.items() if losses.judged.any())
        return {
            "loads": [load / self._cells.unit_mbps for load in loads],
            "missed_shares": [measured[load].share() for load in loads],
            "invalid_actions": self._invalid_actions,
        }

    def _play_the_given_load(self) -> None:
        losses: list[Losses] = []
        for view in self._episodes_at(self._cells.given_mbps):
            if losses:
                self.course.add(view)
            else:
                self.course = Course(view)
            losses.append(self._losses_in(view))
        self._at_the_given_load = {self._cells.given_mbps: stacked(losses)}

    def _episodes_at(self, load: float) -> Iterator[FlowView]:
        """Yields each as it has ended."""
        env = self._cells.env_at(load)
        policy = make_policy(self._policy, env)
        for seed in self._cells.seeds:
            self._invalid_actions += play_quickly(env, policy, seed)
            yield unwrapped(env).view

    def _losses_at(self, load: float) -> Iterator[Losses]:
        return map(self._losses_in, self._episodes_at(load))

    def _losses_in(self, view: FlowView) -> Losses:
        steady = SteadyState.of(view.state.flows[view.index])
        if self._judges_each_flow:
            return Losses(steady.lost, steady.judged)
        return Losses(np.array([steady.lost.sum()]), np.array([steady.judged.sum()]))
