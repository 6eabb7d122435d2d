"""One set of cells with its flows, at any load."""

import dataclasses
import functools
import math
from collections.abc import Sequence

import numpy as np

from mmwave_gym.basics.kinds import Arguments, Env
from mmwave_gym.flows.flow_source import horizon_for
from mmwave_gym.radio.rates import MBPS_PER_RATE

from ...environments import NamedEnv, WrapperLike, make_env, unwrapped

LEAST_STEADY_SLOTS = 80_000  # near its limit, a queue takes tens of deadlines to settle


class LoadedCells:
    """A load is the rate of the heaviest flow, in Mbit/s. The other flows keep their ratios to it.

    Attributes:
        given_mbps: The load that the arguments have.
        unit_mbps: What a result counts loads in: 1 for flows that have a name, and else the given load.
    """

    def __init__(self, named: NamedEnv, wrapper: WrapperLike, arguments: Arguments, seeds: Sequence[int]) -> None:
        self.named = named
        self.seeds = seeds
        self._make = functools.partial(make_env, named.address, wrapper)
        self.first_env = self._make(**arguments)
        if not hasattr(getattr(self.first_env.unwrapped, "source", None), "flow_list"):
            raise ValueError(f"capacity is the load that flows can have, and {named.label} has none")
        self.source = source = unwrapped(self.first_env).source
        self._arguments = dict(arguments)
        if source.fixed_cells and "scenario" in arguments:  # so that no load reads the file again
            self._arguments |= {"scenario": source.fixed_cells, "scenario_options": None}
        self.horizon_slots = source.timing.horizon_slots
        if "horizon_slots" in named.flags and (named.spec.kwargs | dict(arguments)).get("horizon_slots") is None:
            self.horizon_slots = self._arguments["horizon_slots"] = horizon_for(source.flows, LEAST_STEADY_SLOTS)

        self.given_mbps: float = max(flow.mbps for flow in source.flows)
        self.unit_mbps = 1.0 if source.flow_list.kind else self.given_mbps
        if not self.given_mbps or math.isinf(1e12 / self.unit_mbps):
            raise ValueError(f"no flow has over {self.given_mbps:g} Mbit/s, and no factor changes that; give mbps")

    def env_at(self, load: float) -> Env:
        flow_list = self.source.flow_list
        if flow_list.kind:
            return self._make(**self._arguments | {"mbps": load})
        rates = [flow.mbps / self.given_mbps * load for flow in flow_list.flows]
        scaled = [dataclasses.replace(flow, mbps=mbps) for flow, mbps in zip(flow_list.as_given, rates, strict=True)]
        return self._make(**self._arguments | {"flows": scaled} | ({"mbps": None} if "mbps" in self._arguments else {}))

    @functools.cached_property
    def ceiling_mbps(self) -> float:
        """The load at which the busiest node would have no time left, even on the first cell's fastest link."""
        self.first_env.reset(seed=self.seeds[0])
        view = unwrapped(self.first_env).view
        duties = np.zeros(self.source.num_ues + 1)
        for flow in view.flows:
            sources, audience = map(list, flow.ends)
            duties[sources] += flow.mbps / self.given_mbps / len(sources)
            duties[audience] += flow.mbps / self.given_mbps
        return MBPS_PER_RATE * (float(view.cell.rates.max()) or 1.0) / float(duties.max())
