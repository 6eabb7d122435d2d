"""What `--mixture` trains on in flows: cells of the suite's kinds, and ordinary settings of every other kind."""

import dataclasses
import math

import numpy as np
from numpy.random import Generator

from mmwave_gym.flows.flow_batch import FlowBatch
from mmwave_gym.flows.flow_view import FlowView
from mmwave_gym.radio.rates import MBPS_PER_RATE

from ...learning.budget import Budget
from ...seeds import training_seeds
from ..frames.walls import draw_walled_cell
from .ordinary import Drawn, Traffic, draw_cell, draw_flows, log_uniform, pick
from .shortcuts import FLOWS, World

USUAL_SHARE = 0.48  # of the groups, which are of the suite's kinds
# By kind of traffic: its share of those, and the least and the most UEs.
USUAL_KINDS = {
    "stream": (0.37, 8, 22),
    "downlink": (0.17, 7, 13),
    "uplink": (0.13, 7, 13),
    "peers": (0.2, 10, 20),
    "video": (0.13, 6, 10),
}
USUAL_LOADS = (0.8, 1.15)  # over the load that such a cell can just carry
FRAMES_SHARE = 0.2  # of the settings, which count frames
OTHER_LOADS = (0.01, 1.05)
HEAD_STARTS = (-100, 300)  # pairings; below 0 is none
HORIZON_SLOTS = 45_000
WALLED_CELLS = 8

GAUGED_MBPS = (25.0, 8000.0)  # of the heaviest flow
GAUGED_PAIRINGS = 160
BISECTIONS = 5
MOST_MISSED = 0.05  # by the tuned rule, at a load that counts as carried


def draw_mixed_flows(env: object, count_for: Budget, rng: Generator) -> FlowBatch:
    """Episodes of one size, one radio and one list of flows."""
    arguments = _usual_setting(rng) if rng.random() < USUAL_SHARE else _other_setting(rng)
    source = FLOWS.source_for(arguments | {"horizon_slots": HORIZON_SLOTS})
    return FLOWS.twin_episodes(source, count_for, rng, lambda: int(rng.integers(*HEAD_STARTS)))


def _usual_setting(rng: Generator) -> Drawn:
    kind = str(rng.choice(list(USUAL_KINDS), p=[share for share, _, _ in USUAL_KINDS.values()]))
    cell = _usual_cell(kind, rng)
    num_ues = cell["num_ues"]
    pace_mbps = _pace_mbps(cell, rng) * rng.uniform(*USUAL_LOADS)
    if rng.random() < (2.5 if kind == "video" else 1) * FRAMES_SHARE:
        cell["count"] = "frames"
    if kind == "video":
        return cell | {"flows": "downlink", "arrivals": "video", "mbps": 0.97 * pace_mbps / num_ues}
    share = {"stream": 0.305, "peers": 0.235}.get(kind, 0.73 / num_ues)
    burst_packets = pick(rng, 50, 100, 50 if kind == "stream" else 100)
    return cell | {"flows": kind, "mbps": share * pace_mbps, "burst_packets": burst_packets}


def _usual_cell(kind: str, rng: Generator) -> Drawn:
    _, least, most = USUAL_KINDS[kind]
    arguments: Drawn = {"num_ues": int(rng.integers(least, most + 1))}
    if kind == "stream" and rng.random() < 0.3:
        arguments["num_ues"] = 10  # the default
    if rng.random() < (0.45 if kind == "stream" and arguments["num_ues"] < 14 else 0.85):
        arguments |= {"room": {"blockers": int(rng.integers(5, 16))}, "fading_db": rng.uniform(1, 3)}
    if kind == "video":
        radio = {"rate_model": "802.11ad", "path_loss": "indoor-los", "tx_power_dbm": 10.0, "margin_db": 3.0}
        refresh_cost_slots = 100 * int(rng.integers(4, 13))
        arguments |= {"radio": radio, "area_m": rng.uniform(15, 25), "refresh_cost_slots": refresh_cost_slots}
    return arguments


def _pace_mbps(cell: Drawn, rng: Generator) -> float:
    """The rate of the typical node's best link. The usual loads are shares of it."""
    source = FLOWS.source_for(cell)
    best_rate = np.median([source.draw_cell(rng).rates.max(axis=1) for _ in range(4)])
    return max(float(best_rate), 0.1) * MBPS_PER_RATE


def _other_setting(rng: Generator) -> Drawn:
    """As in the gauntlet, and also with walls, weights, whole frames and other charges for a miss."""
    while True:
        cell = draw_cell(rng)
        if rng.random() < 0.1:
            cell = _walled(cell, rng)
        cell["count"] = "frames" if rng.random() < FRAMES_SHARE else "packets"
        cell["miss_cost"] = pick(rng, *[5] * 8, 2, 20)
        traffic = with_some_weights(draw_flows(rng, cell["num_ues"]), rng)
        if most_mbps := carried_mbps(FLOWS, cell, traffic, rng):
            load = rng.uniform(*np.cbrt(np.square(OTHER_LOADS))) ** 1.5
            return cell | traffic.at(load * most_mbps)


def _walled(cell: Drawn, rng: Generator) -> Drawn:
    beamwidth_deg = pick(rng, 15, 30, 30, 60, 90)
    rooms = [draw_walled_cell(cell["num_ues"], beamwidth_deg, rng) for _ in range(WALLED_CELLS)]
    return {"scenario": rooms} | {name: cell[name] for name in ("num_ues", "fading_db", "refresh_cost_slots")}


def with_some_weights(traffic: Traffic, rng: Generator) -> Traffic:
    """A quarter of the lists of flows get weights, whose mean is 1."""
    if isinstance(traffic.flows, str) or rng.random() > 0.25:
        return traffic
    spread = pick(rng, 3, 10, 30)
    weights = np.array([pick(rng, 1, spread, log_uniform(rng, 1, spread)) for _ in traffic.flows])
    weighted = zip(traffic.flows, (weights / weights.mean()).tolist(), strict=True)
    return traffic._replace(flows=[dataclasses.replace(flow, weight=weight) for flow, weight in weighted])


def carried_mbps(world: World, cell: Drawn, traffic: Traffic, rng: Generator) -> float:
    """Roughly what the tuned rule carries in one such cell; 0 if it misses too much at every rate tried."""
    seeds = training_seeds(1, rng)
    low, high = GAUGED_MBPS
    carried = 0.0
    for _ in range(BISECTIONS):
        mbps = math.sqrt(low * high)
        source = world.source_for(cell | traffic.at(mbps) | {"horizon_slots": 100 * GAUGED_PAIRINGS})
        batch = world.batch_of(source, seeds)
        world.play_the_rule(batch, 0, GAUGED_PAIRINGS)
        figures = FlowView(batch, 0).figures()
        if figures["missed"] <= MOST_MISSED * figures["arrived"]:
            carried = low = mbps
        else:
            high = mbps
    return carried
