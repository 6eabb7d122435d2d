"""Draws ordinary settings of flows or of XR: a size, a room, a radio, some traffic, and a load that suits them."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from mmwave_agents import make_policy
from mmwave_agents.environments import make_env
from mmwave_agents.tasks.flows.playing import play_quickly
from mmwave_gym import Codebook, Flow, Radio
from mmwave_gym.flows.flow_list import NAMED_FLOWS

LOADS = (0.01, 1.1)  # as shares of what the cells carry
# The cells carry a load if one of these misses at most this share. No tuning changes them, so none moves a setting.
GAUGES = ("earliest-deadline", "backpressure:bias=4")
MOST_MISSED_BY_A_GAUGE = 0.1
MOST_MBPS = 8000.0  # of a flow; more than any link carries
LEAST_MBPS = 10.0
BISECTIONS = 4


class Setting(NamedTuple):
    env: str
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


def draw_ragged_codebook(rng):
    """Sectors with ripples of a few dB, which no two beams share."""
    gains_dbi = Codebook.sectors(pick(rng, 16, 32), rng.uniform(25, 60), side_lobe_db=rng.uniform(8, 16)).gains_dbi
    waves = np.arange(2, 12)[:, None, None]
    phases = rng.uniform(0, 2 * np.pi, (len(waves), len(gains_dbi), 1))
    return Codebook(gains_dbi + 0.8 * np.cos(waves * np.radians(np.arange(360)) + phases).sum(axis=0))


def draw_headset_radio(rng):
    kind = pick(rng, "default", "default", "sectors", "ragged", "ideal")
    radio = {"margin_db": pick(rng, 3, 3, 3, 1, 5), "tx_power_dbm": pick(rng, 10, 10, 5, 15)}
    if kind == "sectors":
        shape = {"back_db": rng.uniform(0, 10), "side_lobe_db": rng.uniform(8, 25)}
        return radio | {"antenna": Codebook.sectors(pick(rng, 16, 32, 64), pick(rng, 20, 30, 45, 60), **shape)}
    if kind == "ragged":
        return radio | {"antenna": draw_ragged_codebook(rng)}
    return radio | {"antenna": "802.15.3c"} if kind == "ideal" else radio


def draw_headset_room(rng):
    room = {
        "ue_turn_dps": pick(rng, 0, 30, 60, 60, 150),
        "ue_speed_mps": pick(rng, 0, 0.5, 0.5, 1.2),
        "blockers": pick(rng, 0, 0, 0, 5, 15),
        "ap_height_m": pick(rng, 2.5, 2.5, 2.5, 1.5, 3.5),
    }
    return {
        "num_ues": int(log_uniform(rng, 2, 21)),
        "num_aps": pick(rng, 1, 2, 2, 3, 4, 4, 6, 8),
        "area_m": (round(rng.uniform(6, 18)), round(rng.uniform(6, 18))),
        "radio": draw_headset_radio(rng),
        "room": room,
        "fading_db": pick(rng, 0, 1, 1, 2),
        "self_blockage_db": pick(rng, 30, 30, 15),
        "reflection_loss_db": pick(rng, 10, 10, 6, 15, None),
        "sweep_slots": pick(rng, 100, 100, 100, 300),
        "count": pick(rng, "frames", "frames", "frames", "packets"),
        "horizon_slots": 100_000,
    }


def draw_headset_flows(rng, num_ues):
    """Half are video at a headset's rate, and the rest as varied as those of flows."""
    if rng.random() < 0.5:
        return draw_flows(rng, num_ues)
    traffic = {"frame_rate": pick(rng, 60, 72, 90, 90, 120), "deadline_slots": pick(rng, 2000, 2000, 1000, 4000)}
    return pick(rng, "downlink", "downlink", "downlink", "uplink", "stream"), traffic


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


DRAWS = {"flows": (draw_cell, draw_flows), "xr": (draw_headset_room, draw_headset_flows)}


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
        env = make_env(setting.env, **setting.arguments_at(mbps))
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


def draw_setting(stream, seed, number, episodes, env="flows"):
    """The setting of this number, from a `SeedStream`. One whose cells carry nothing is drawn again."""
    rng = np.random.default_rng(stream.seed(seed, number))
    seeds = [stream.seed(seed, number * episodes + episode) for episode in range(episodes)]
    draw_its_cell, draw_its_flows = DRAWS[env]
    while True:
        cell = draw_its_cell(rng)
        load = rng.uniform(*np.sqrt(LOADS)) ** 2  # so that four in ten are at a quarter or less
        setting = Setting(env, cell, *draw_its_flows(rng, cell["num_ues"]), seeds, load)
        if carried := carried_mbps(setting):
            return setting._replace(carried_mbps=carried)
