"""Draws ordinary settings of MmWaveFlows-v0: a size, a room, a radio, some traffic, and a load that suits them."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from mmwave_agents import make_policy
from mmwave_agents.environments import make_env
from mmwave_agents.tasks.flows.playing import play_quickly
from mmwave_gym import Flow, Radio
from mmwave_gym.flows.flow_list import NAMED_FLOWS

LOADS = (0.01, 1.1)  # as shares of what the cells carry
# The cells carry a load if one of these misses at most this share. No tuning changes them, so none moves a setting.
GAUGES = ("earliest-deadline", "backpressure:bias=4")
MOST_MISSED_BY_A_GAUGE = 0.1
MOST_MBPS = 8000.0  # of a flow; more than any link carries
LEAST_MBPS = 10.0
BISECTIONS = 4


class Setting(NamedTuple):
    cell: dict  # the environment's arguments, but for the traffic
    flows: str | list  # a name, or `Flow`s whose rates are shares of the heaviest one's
    traffic: dict  # the arguments that go with a name
    seeds: list  # of its episodes
    load: float
    carried_mbps: float = 0.0  # of the heaviest flow

    def arguments_at(self, mbps):
        if isinstance(self.flows, str):
            return self.cell | self.traffic | {"flows": self.flows, "mbps": mbps}
        return self.cell | {"flows": [dataclasses.replace(flow, mbps=flow.mbps * mbps) for flow in self.flows]}

    @property
    def arguments(self):
        return self.arguments_at(self.load * self.carried_mbps)


@dataclasses.dataclass(frozen=True)
class LeakyBeam:
    """A main lobe over a floor of side lobes, as a cheap array has."""

    beamwidth_deg: float
    floor_db: float

    def __call__(self, degrees_off_aim):
        peak_dbi = Radio().pattern.aimed_dbi
        return peak_dbi + np.maximum(-3 * (2 * degrees_off_aim / self.beamwidth_deg) ** 2, self.floor_db)


def log_uniform(rng, low, high):
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def draw_antenna(rng):
    kind = pick(rng, *["802.15.3c"] * 6, "leaky", "leaky", "flat-top", "omni")
    if kind == "omni":
        return {"antenna": kind}
    beamwidth_deg = pick(rng, 15, 30, 30, 30, 45, 60, 90)
    if kind == "leaky":
        return {"antenna": LeakyBeam(beamwidth_deg, round(rng.uniform(-20, -8)))}
    return {"antenna": kind, "beamwidth_deg": beamwidth_deg}


def draw_cell(rng):
    radio = draw_antenna(rng) | {"margin_db": pick(rng, 0, 0, 3)}
    side_m = rng.uniform(5, 18)
    if rng.random() < 0.45:
        radio |= {"rate_model": "802.11ad", "path_loss": pick(rng, "free-space", "indoor-los")}
        side_m = rng.uniform(8, 35)
    radio["tx_power_dbm"] = round(Radio(**radio).power_for_equal_snr_dbm() + pick(rng, 0, 0, 5, 10), 1)
    room = {"blockers": pick(rng, 0, 0, 3, 10, 10, 20)}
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


def draw_arrivals(rng):
    traffic = {
        "deadline_slots": pick(rng, 2000, 100 * int(log_uniform(rng, 5, 61))),
        "arrivals": pick(rng, "poisson", "poisson", "ipp", "video"),
    }
    if traffic["arrivals"] != "video":
        traffic["burst_packets"] = pick(rng, 50, int(log_uniform(rng, 1, 250)))
    return traffic


def draw_ends(rng, num_ues):
    """To one UE or several, up to the AP, or between UEs."""
    first, *others = (1 + rng.permutation(num_ues)).tolist()
    group = [first, *others[: rng.integers(1, num_ues)]]
    down = (0, first)
    return pick(rng, down, down, (first, 0), (first, others[0]), (0, group), (0, [first, *others]), (first, others))


def draw_mixed_flows(rng, num_ues):
    shares = [1.0, *(log_uniform(rng, 0.003, 1) ** pick(rng, 1, 0.3) for _ in range(rng.integers(1, 8)))]
    return [Flow(*draw_ends(rng, num_ues), mbps=share, **draw_arrivals(rng)) for share in shares]


def draw_flows(rng, num_ues):
    """Gives `Setting.flows` and `Setting.traffic`."""
    kind = pick(rng, *NAMED_FLOWS, "stream", "both ways", "mixed", "mixed", "mixed")
    if kind == "mixed":
        return draw_mixed_flows(rng, num_ues), {}
    if kind in NAMED_FLOWS and rng.random() < 0.5:
        return kind, draw_arrivals(rng)
    listed = []
    for name in ("downlink", "uplink") if kind == "both ways" else (kind,):
        share = log_uniform(rng, 0.02, 1) if listed else 1.0
        traffic = draw_arrivals(rng)
        listed += [dataclasses.replace(flow, mbps=share, **traffic) for flow in NAMED_FLOWS[name](num_ues)]
    return listed, {}


def reports_of(policy, env, seeds):
    player = make_policy(policy, env)
    reports = []
    for seed in seeds:
        play_quickly(env, player, seed)
        reports.append(env.unwrapped.view.figures())
    return reports


def missed_share_of(reports):
    missed = sum(report["missed"] for report in reports)
    return missed / max(missed + sum(report["delivered"] for report in reports), 1)


def carried_mbps(setting):
    """0 if the gauges miss too much at every load, as when a UE is out of reach."""

    def is_carried(mbps):
        env = make_env("flows", **setting.arguments_at(mbps))
        shares = (missed_share_of(reports_of(gauge, env, setting.seeds)) for gauge in GAUGES)
        return any(share <= MOST_MISSED_BY_A_GAUGE for share in shares)

    low = MOST_MBPS
    while not is_carried(low):
        low /= 2
        if low < LEAST_MBPS:
            return 0.0
    high = 2 * low
    for _ in range(BISECTIONS):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if is_carried(middle) else (low, middle)
    return low


def draw_setting(stream, seed, number, episodes):
    """The setting of this number, from a `SeedStream`. One whose cells carry nothing is drawn again."""
    rng = np.random.default_rng(stream.seed(seed, number))
    seeds = [stream.seed(seed, number * episodes + episode) for episode in range(episodes)]
    while True:
        cell = draw_cell(rng)
        load = rng.uniform(*np.sqrt(LOADS)) ** 2  # so that four in ten are at a quarter or less
        setting = Setting(cell, *draw_flows(rng, cell["num_ues"]), seeds, load)
        if carried := carried_mbps(setting):
            return setting._replace(carried_mbps=carried)
