"""`capacity`: how much traffic each policy carries."""

import dataclasses
import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

import mmwave_gym
from mmwave_gym.files.writing import plain
from mmwave_gym.flows.flow_view import FlowView
from mmwave_gym.validation import whole

from ...display.terminal import progress_bar
from ...environments import Env, NamedEnv, find_env, make_env, recorded_traces, unwrapped
from ...evaluation.comparison import MAX_EPISODES, evaluation_seeds
from ...evaluation.entrants import Policies, labelled, members_of, short_labels
from ...evaluation.episodes import play_episode
from ...policies.flow_policies import RulePolicy
from ...policies.making import make_policy
from .capacities import CAPACITY_FORMAT, FACTOR, MBPS, Capacities
from .load_search import LoadSearch, Misses

CELLS = 60
MOST_BACKLOG_POINTS = 400


def capacity(
    policies: Policies,
    episodes: int | None = None,
    seed: int = 0,
    *,
    env: str = "flows",
    wrapper: Any = None,
    progress: bool = False,
    **arguments: Any,
) -> Capacities:
    """Find the highest load at which each policy misses at most 1% of the pairs, over the same unseen cells.

    Args:
        policies: Names, run folders, networks or anything with `predict`, in a list or in a dict by label.
        episodes: The cells, 60 by default. Each is played at about 16 loads.
        seed: Picks the cells.
        env: "flows", or the id of an environment that builds on it.
        wrapper: `f(env) -> env`, for a policy that needs one.
        progress: Show a bar.
        **arguments: Those of the environment. The search starts at their load.

    Returns:
        Each policy's capacity with its 95% interval. It is in Mbit/s for each flow where `flows` is a name, and else
        a factor on all the flows' rates.

    Example:
        >>> found = capacity(["direct"], episodes=2, scenario=Cell.from_rates([[0, 1], [1, 0]]))
        >>> 1500 < found.summary()[0]["capacity"] < 2200  # the one link carries 1,960 Mbit/s
        True
    """
    named = find_env(env)
    count = whole("episodes", CELLS if episodes is None else episodes, 1, MAX_EPISODES)
    cells = _Cells(named, wrapper, arguments, evaluation_seeds(seed, count))
    entrants = labelled(policies)
    players = {label: _only_member(label, policy) for label, policy in entrants.items()}
    for policy in players.values():  # a mistake in the last does not wait for the others
        make_policy(policy, cells.first_env)

    source = cells.source
    settings = {"env": named.label, "episodes": count, "seed": seed} | plain(arguments) | {"num_ues": source.num_ues}
    result = Capacities(format=CAPACITY_FORMAT, version=mmwave_gym.__version__, settings=settings)
    result["task"] = named.identity
    result |= recorded_traces(cells.first_env)
    result["unit"] = MBPS if source.flow_list.kind else FACTOR
    result["load"] = cells.unit
    result["pairing_slots"] = source.timing.pairing_slots
    if labels := short_labels(entrants):
        result["labels"] = labels
    result["policies"] = {}
    with progress_bar("policies", len(entrants), progress) as bar:
        for label, policy in players.items():
            result["policies"][label] = _capacity_of(policy, cells)
            bar.advance()
    return result


def _only_member(label: str, policy: Any) -> Any:
    first, *others = members_of(policy)
    if others:
        raise ValueError(f"{label} is a group, and a capacity is one policy's; list its members one by one")
    return first


class _Cells:
    """One set of cells, at any load."""

    def __init__(self, named: NamedEnv, wrapper: Any, arguments: Mapping[str, Any], seeds: Sequence[int]) -> None:
        self._make = functools.partial(make_env, named.address, wrapper)
        self._seeds = seeds
        self.first_env = self._make(**arguments)
        if not hasattr(getattr(self.first_env.unwrapped, "source", None), "flow_list"):
            raise ValueError(f"capacity is the load that flows can have, and {named.label} has none")
        self.source = unwrapped(self.first_env).source
        self._arguments = dict(arguments)
        if self.source.fixed_cells and "scenario" in arguments:  # read once
            self._arguments |= {"scenario": self.source.fixed_cells, "scenario_options": None}
        self.heaviest_mbps = max(flow.mbps for flow in self.source.flows)
        if not self.heaviest_mbps:
            raise ValueError("every flow has 0 Mbit/s, and no factor changes that; give mbps")
        self.unit = self.heaviest_mbps if self.source.flow_list.kind else 1.0  # what a load of 1 is shown as

    def _env_at(self, load: float) -> Env:
        flow_list = self.source.flow_list
        if flow_list.kind:
            return self._make(**self._arguments | {"mbps": self.heaviest_mbps * load})
        scaled = [dataclasses.replace(flow, mbps=flow.mbps * load) for flow in flow_list.flows]
        return self._make(**self._arguments | {"flows": scaled})

    def play(self, given: Any, load: float) -> Iterator[FlowView]:
        """Yields each episode as it has ended."""
        env = self._env_at(load)
        policy = make_policy(given, env)
        for seed in self._seeds:
            env.reset(seed=seed)
            if not (isinstance(policy, RulePolicy) and policy.play_out()):
                play_episode(env, policy, seed)
            yield unwrapped(env).view


def _capacity_of(policy: Any, cells: _Cells) -> dict[str, Any]:
    at_the_given_load = _Course()

    def measure(load: float) -> Misses:
        counts = []
        for view in cells.play(policy, load):
            counts.append((view.counters["missed"], view.counters["missed"] + view.counters["delivered"]))
            if load == 1:
                at_the_given_load.add(view)
        return Misses(*np.array(counts, float).T)

    search = LoadSearch(measure, cells.heaviest_mbps)
    found = search.capacity()
    interval = search.interval(found)
    loads = sorted(search.measured)
    return {
        "capacity": found * cells.unit,
        "interval": interval and [end * cells.unit for end in interval],
        "loads": [load * cells.unit for load in loads],
        "missed_shares": [float(search.measured[load].share()) for load in loads],
        "missed_share": float(search.measured[1.0].share()),
        **at_the_given_load.means(),
    }


class _Course:
    """How the episodes at one load went, summed over the cells."""

    def __init__(self) -> None:
        self._cells = 0
        self._cost = 0.0
        self._backlog: Any = 0.0
        self._delays: Any = 0.0

    def add(self, view: FlowView) -> None:
        backlog = np.zeros(view.source.timing.pairings)  # a wrapper may end an episode early
        backlog[: view.counters["pairings"]] = view.backlog
        self._cells += 1
        self._cost += view.figures()["cost"]
        self._backlog += backlog
        self._delays += view.delays.sum(axis=0).astype(float)

    def means(self) -> dict[str, Any]:
        stride = math.ceil(len(self._backlog) / MOST_BACKLOG_POINTS)
        starts = np.arange(0, len(self._backlog), stride)
        backlog = np.add.reduceat(self._backlog, starts) / np.diff(starts, append=len(self._backlog)) / self._cells
        return {
            "cost": self._cost / self._cells,
            "backlog": backlog.round(2).tolist(),
            "backlog_pairings": stride,
            "delays": self._delays.tolist(),
        }
