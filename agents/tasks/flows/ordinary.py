"""Draws ordinary settings of flows: a size, a room, a radio and some traffic.

The gauntlet and the mixture both draw from here, with seeds that cannot meet. A change to the order of the draws
changes the gauntlet.
"""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from mmwave_gym import Flow, Radio
from mmwave_gym.basics.validation import Floats
from mmwave_gym.flows.flow_list import NAMED_FLOWS

Drawn = dict[str, Any]  # arguments of the environment


class Traffic(NamedTuple):
    flows: str | list[Flow]  # a name, or flows whose rates are shares of the heaviest one's
    arguments: Drawn  # that go with a name

    def at(self, mbps: float) -> Drawn:
        """The arguments at which the heaviest flow has this rate."""
        if isinstance(self.flows, str):
            return self.arguments | {"flows": self.flows, "mbps": mbps}
        return {"flows": [dataclasses.replace(flow, mbps=(flow.mbps or 0) * mbps) for flow in self.flows]}


@dataclasses.dataclass(frozen=True)
class LeakyBeam:
    """A main lobe over a floor of side lobes, as a cheap array has."""

    beamwidth_deg: float
    floor_db: float

    def __call__(self, degrees_off_aim: Floats) -> Floats:
        peak_dbi = Radio().pattern.aimed_dbi
        return peak_dbi + np.maximum(-3 * (2 * degrees_off_aim / self.beamwidth_deg) ** 2, self.floor_db)


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def pick(rng: Generator, *choices: Any) -> Any:
    return choices[rng.integers(len(choices))]


def draw_antenna(rng: Generator) -> Drawn:
    kind = pick(rng, *["802.15.3c"] * 6, "leaky", "leaky", "flat-top", "omni")
    if kind == "omni":
        return {"antenna": kind}
    beamwidth_deg = pick(rng, 15, 30, 30, 30, 45, 60, 90)
    if kind == "leaky":
        return {"antenna": LeakyBeam(beamwidth_deg, round(rng.uniform(-20, -8)))}
    return {"antenna": kind, "beamwidth_deg": beamwidth_deg}


def draw_cell(rng: Generator) -> Drawn:
    radio = draw_antenna(rng) | {"margin_db": pick(rng, 0, 0, 3)}
    side_m = rng.uniform(5, 18)
    if rng.random() < 0.45:
        radio |= {"rate_model": "802.11ad", "path_loss": pick(rng, "free-space", "indoor-los")}
        side_m = rng.uniform(8, 35)
    radio["tx_power_dbm"] = round(Radio(**radio).power_for_equal_snr_dbm() + pick(rng, 0, 0, 5, 10), 1)
    room: Drawn = {"blockers": pick(rng, 0, 0, 3, 10, 10, 20)}
    if rng.random() < 0.15:
        room |= {"layout": "clustered", "cluster_radius_m": round(side_m / 5, 1)}
    if rng.random() < 0.15:
        room |= {"ap_position_m": (0, 0)}
    if rng.random() < 0.2:
        room |= {"ap_height_m": 3.0, "ue_height_m": 1.2}
    return {
        "num_ues": int(log_uniform(rng, 2, 31)),
        "area_m": round(side_m),
        "radio": radio,
        "room": room,
        "fading_db": pick(rng, 0, 0, 1, 2, 3),
        "switch_slots": pick(rng, 2, 2, 10),
        "refresh_cost_slots": pick(rng, 0, 0, 0, 300),
    }


def draw_arrivals(rng: Generator) -> Drawn:
    traffic = {
        "deadline_slots": pick(rng, 2000, 100 * int(log_uniform(rng, 5, 61))),
        "arrivals": pick(rng, "poisson", "poisson", "ipp", "video"),
    }
    if traffic["arrivals"] != "video":
        traffic["burst_packets"] = pick(rng, 50, int(log_uniform(rng, 1, 250)))
    return traffic


def draw_ends(rng: Generator, num_ues: int) -> tuple[int, int | list[int]]:
    """To one UE or several, up to the AP, or between UEs."""
    first, *others = (1 + rng.permutation(num_ues)).tolist()
    group = [first, *others[: rng.integers(1, num_ues)]]
    down = (0, first)
    kinds = (down, down, (first, 0), (first, others[0]), (0, group), (0, [first, *others]), (first, others))
    return kinds[rng.integers(len(kinds))]


def draw_unlike_flows(rng: Generator, num_ues: int) -> list[Flow]:
    shares = [1.0, *(log_uniform(rng, 0.003, 1) ** pick(rng, 1, 0.3) for _ in range(rng.integers(1, 8)))]
    return [Flow(*draw_ends(rng, num_ues), mbps=share, **draw_arrivals(rng)) for share in shares]


def draw_flows(rng: Generator, num_ues: int) -> Traffic:
    kind = pick(rng, *NAMED_FLOWS, "stream", "both ways", "mixed", "mixed", "mixed")
    if kind == "mixed":
        return Traffic(draw_unlike_flows(rng, num_ues), {})
    if kind in NAMED_FLOWS and rng.random() < 0.5:
        return Traffic(kind, draw_arrivals(rng))
    listed: list[Flow] = []
    for name in ("downlink", "uplink") if kind == "both ways" else (kind,):
        share = log_uniform(rng, 0.02, 1) if listed else 1.0
        traffic = draw_arrivals(rng)
        listed += [dataclasses.replace(flow, mbps=share, **traffic) for flow in NAMED_FLOWS[name](num_ues)]
    return Traffic(listed, {})
