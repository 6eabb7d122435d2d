"""Draws ordinary settings of flows or of XR: a size, a room, a radio, some traffic, and a load that suits them."""

import math
from typing import NamedTuple

import numpy as np

from mmwave_agents import make_policy
from mmwave_agents.environments import make_env
from mmwave_agents.tasks.flows.ordinary import Traffic, draw_cell, draw_flows
from mmwave_agents.tasks.flows.playing import play_quickly
from mmwave_agents.tasks.xr.ordinary import draw_headset_flows, draw_headset_room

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
    traffic: Traffic
    seeds: list  # of its episodes
    load: float
    carried_mbps: float = 0.0  # of the heaviest flow

    def arguments_at(self, mbps):
        return self.cell | self.traffic.at(mbps)

    @property
    def arguments(self):
        return self.arguments_at(self.load * self.carried_mbps)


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
        setting = Setting(env, cell, draw_its_flows(rng, cell["num_ues"]), seeds, load)
        if carried := carried_mbps(setting):
            return setting._replace(carried_mbps=carried)
