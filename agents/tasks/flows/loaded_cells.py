"""One set of cells with its flows, at any load: at another rate, or with another number of UEs."""

import dataclasses
import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from mmwave_gym.basics.kinds import Arguments, Env
from mmwave_gym.basics.validation import choice
from mmwave_gym.flows.flow_source import horizon_for
from mmwave_gym.radio.rates import MBPS_PER_RATE

from ...environments import NamedEnv, WrapperLike, make_env, unwrapped
from .capacities import FACTOR, MBPS, UES
from .ladders import HeadcountLadder, Ladder, RateLadder

LEAST_STEADY_SLOTS = 80_000  # near its limit, a queue takes tens of deadlines to settle
MOST_UES = 64  # that a search tries


class LoadedCells(ABC):
    """The cells of one search.

    Attributes:
        given_load: The load that the arguments have.
        unit: What a result counts loads in.
        unit_load: The load that is 1 of those.
    """

    given_load: float
    unit: str
    unit_load = 1.0

    def __init__(self, named: NamedEnv, wrapper: WrapperLike, arguments: Arguments, seeds: Sequence[int]) -> None:
        self.named = named
        self.seeds = seeds
        self._make = functools.partial(make_env, named.address, wrapper)
        self.first_env = self._make(**arguments)
        if not hasattr(getattr(self.first_env.unwrapped, "source", None), "flow_list"):
            raise ValueError(f"capacity is the load that flows can have, and {named.label} has none")
        self.source = source = unwrapped(self.first_env).source
        self._arguments = dict(arguments)
        for name, as_read in source.files_as_read.items():  # so that no load reads a file again
            self._arguments |= as_read if name in arguments else {}
        self.horizon_slots = source.timing.horizon_slots
        has_no_horizon = "horizon_slots" in named.flags and named.flags["horizon_slots"].default is None
        if has_no_horizon and (named.spec.kwargs | dict(arguments)).get("horizon_slots") is None:
            self.horizon_slots = self._arguments["horizon_slots"] = horizon_for(source.flows, LEAST_STEADY_SLOTS)

    def env_at(self, load: float, further: Arguments) -> Env:
        return self._make(**{**self._arguments, **self._arguments_at(load), **further})

    @abstractmethod
    def _arguments_at(self, load: float) -> Arguments: ...

    @abstractmethod
    def ladder(self) -> Ladder: ...


class CellsByRate(LoadedCells):
    """A load is the rate of the heaviest flow, in Mbit/s. The other flows keep their ratios to it."""

    def __init__(self, named: NamedEnv, wrapper: WrapperLike, arguments: Arguments, seeds: Sequence[int]) -> None:
        super().__init__(named, wrapper, arguments, seeds)
        self.given_load = max(flow.mbps for flow in self.source.flows)
        self.unit, self.unit_load = (MBPS, 1.0) if self.source.flow_list.kind else (FACTOR, self.given_load)
        if not self.given_load or math.isinf(1e12 / self.unit_load):
            raise ValueError(f"no flow has over {self.given_load:g} Mbit/s, and no factor changes that; give mbps")

    def _arguments_at(self, load: float) -> Arguments:
        flow_list = self.source.flow_list
        if flow_list.kind:
            return {"mbps": load}
        rates = [flow.mbps / self.given_load * load for flow in flow_list.flows]
        scaled = [dataclasses.replace(flow, mbps=mbps) for flow, mbps in zip(flow_list.as_given, rates, strict=True)]
        return {"flows": scaled} | ({"mbps": None} if "mbps" in self._arguments else {})

    def ladder(self) -> Ladder:
        """From the load at which the busiest node would have no time left, even on the first cell's fastest link."""
        self.first_env.reset(seed=self.seeds[0])
        view = unwrapped(self.first_env).view
        duties = np.zeros(self.source.size)
        for flow in view.flows:
            sources, audience = map(list, flow.ends)
            duties[sources] += flow.mbps / self.given_load / len(sources)
            duties[audience] += flow.mbps / self.given_load
        duties[0] /= self.source.num_aps
        return RateLadder(MBPS_PER_RATE * (float(view.cell.rates.max()) or 1.0) / float(duties.max()))


class CellsByHeadcount(LoadedCells):
    """A load is the number of UEs."""

    unit = UES

    def __init__(self, named: NamedEnv, wrapper: WrapperLike, arguments: Arguments, seeds: Sequence[int]) -> None:
        super().__init__(named, wrapper, arguments, seeds)
        self.given_load = self.source.num_ues
        if not self.source.flow_list.kind:
            raise ValueError('a list of flows names its UEs, so their number cannot vary; give of="mbps"')
        self._arguments_at(self.given_load)  # refuses now a scenario whose UEs cannot vary

    def _arguments_at(self, load: float) -> Arguments:
        return self.source.arguments_with_ues(int(load))

    def ladder(self) -> Ladder:
        least = 2 if self.source.flow_list.kind == "peers" else 1
        return HeadcountLadder(least, min(MOST_UES, self.source.most_ues))


def loaded_cells(
    of: str | None, named: NamedEnv, wrapper: WrapperLike, arguments: Arguments, seeds: Sequence[int]
) -> LoadedCells:
    kinds = {"mbps": CellsByRate, "ues": CellsByHeadcount}
    return kinds[choice("of", named.task.capacity_of if of is None else of, kinds)](named, wrapper, arguments, seeds)
