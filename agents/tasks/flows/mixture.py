"""The mix of cells and traffic that the shipped network for flows is trained on.

It has up to 32 UEs, and no flow that ends at the AP, so that larger cells and uplink show how the network carries over.
"""

from typing import Any

import numpy as np

from mmwave_gym import Flow, Radio
from mmwave_gym.envs.flows_env import FlowsEnv
from mmwave_gym.flows.flow_batch import FlowBatch
from mmwave_gym.radio.rates import MBPS_PER_RATE

from ...learning.budget import Budget
from ..frames.walls import draw_walled_cell
from .shortcuts import give_head_starts, twin_episodes

Drawn = dict[str, Any]  # arguments of the environment

# By kind of traffic: its share of the groups, and the least and the most UEs of its usual cells.
KINDS = {
    "stream": (0.35, 8, 22),
    "downlink": (0.24, 7, 13),
    "peers": (0.16, 10, 20),
    "video": (0.15, 6, 10),
    "mixed": (0.10, 6, 20),
}
UNUSUAL_SHARE = 0.25  # of the groups, whose size, radio, room and deadline are drawn from wide ranges
LOADS = (0.8, 1.15)  # over the load that a usual cell can just carry
HEAD_STARTS = (-100, 300)  # pairings; below 0 is none
WALLED_CELLS = 8


def draw_mixed_flows(env: FlowsEnv, count_for: Budget, rng: np.random.Generator) -> FlowBatch:
    """Episodes of one size, one radio and one list of flows."""
    kind = str(rng.choice(list(KINDS), p=[share for share, _, _ in KINDS.values()]))
    is_unusual = rng.random() < UNUSUAL_SHARE
    arguments = _unusual_cell(rng) if is_unusual else _usual_cell(kind, rng)
    pace_mbps = _pace_mbps(arguments, rng) * rng.uniform(*LOADS) * (rng.uniform(0.6, 1) if is_unusual else 1)
    arguments |= _traffic(kind, arguments["num_ues"], pace_mbps, is_unusual, rng)
    if kind == "mixed":
        arguments.pop("deadline_slots", None)  # each flow has its own
    batch = twin_episodes(FlowsEnv.make_source(arguments | {"horizon_slots": 50_000}), count_for, rng)
    if count_for.may_begin_midway:
        give_head_starts(batch, lambda: int(rng.integers(*HEAD_STARTS)))
    return batch


def _usual_cell(kind: str, rng: np.random.Generator) -> Drawn:
    _, least, most = KINDS[kind]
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


def _unusual_cell(rng: np.random.Generator) -> Drawn:
    num_ues = int(np.exp(rng.uniform(np.log(3), np.log(33))))
    beamwidth_deg = float(rng.choice([15, 30, 30, 30, 45, 60, 90]))
    arguments: Drawn = {
        "num_ues": num_ues,
        "deadline_slots": 100 * int(np.exp(rng.uniform(np.log(5), np.log(50)))),
        "miss_cost": float(rng.choice([3, 5, 5, 5, 10])),
        "fading_db": max(rng.uniform(-1.5, 4), 0.0),
        "refresh_slots": int(rng.choice([5_000, 20_000, 20_000])),
        "refresh_cost_slots": int(rng.choice([0, 0, 300])),
        "interference": rng.random() < 0.95,
    }
    if rng.random() < 0.25:
        return arguments | {"scenario": [draw_walled_cell(num_ues, beamwidth_deg, rng) for _ in range(WALLED_CELLS)]}
    radio: Drawn = {"beamwidth_deg": beamwidth_deg, "margin_db": float(rng.choice([0, 0, 3]))}
    side_m = rng.uniform(6, 16)
    if rng.random() < 0.5:
        radio |= {"rate_model": "802.11ad", "path_loss": str(rng.choice(["free-space", "indoor-los"]))}
        side_m = rng.uniform(10, 35)
    radio["tx_power_dbm"] = Radio(**radio).power_for_equal_snr_dbm() + rng.uniform(0, 8)
    room: Drawn = {"blockers": max(int(rng.integers(-8, 20)), 0)}
    if rng.random() < 0.15:
        room |= {"layout": "clustered", "cluster_radius_m": side_m / 5}
    return arguments | {"radio": radio, "room": room, "area_m": side_m}


def _pace_mbps(arguments: Drawn, rng: np.random.Generator) -> float:
    """The rate of the typical node's best link, less what wide beams take. Loads are shares of it."""
    source = FlowsEnv.make_source(arguments)
    cells = [source.draw_cell(rng) for _ in range(4)]
    best_rate = np.median([cell.rates.max(axis=1) for cell in cells])
    return max(best_rate, 0.1) * MBPS_PER_RATE * min(30 / cells[0].radio.beamwidth_deg, 1) ** 0.5


def _traffic(kind: str, num_ues: int, pace_mbps: float, is_unusual: bool, rng: np.random.Generator) -> Drawn:
    bursts: Drawn = {"burst_packets": int(rng.choice([50, 50, 100] if kind == "stream" else [50, 100, 100]))}
    if is_unusual:
        bursts = _any_arrivals(rng)
    if kind == "video":
        return {"flows": "downlink", "arrivals": "video", "mbps": 0.97 * pace_mbps / num_ues}
    if kind == "mixed":
        return {"flows": _mixed_flows(num_ues, pace_mbps, rng)}
    share = {"stream": 0.305, "downlink": 0.73 / num_ues, "peers": 0.235}[kind]
    return bursts | {"flows": kind, "mbps": share * pace_mbps}


def _any_arrivals(rng: np.random.Generator) -> Drawn:
    arrivals = str(rng.choice(["poisson", "poisson", "ipp", "video"]))
    burst_packets = int(np.exp(rng.uniform(np.log(10), np.log(250))))
    return {"arrivals": arrivals} | ({} if arrivals == "video" else {"burst_packets": burst_packets})


def _mixed_flows(num_ues: int, pace_mbps: float, rng: np.random.Generator) -> list[Flow]:
    """Flows to one UE or to several, from the AP, a UE or both, and each with a deadline and arrivals of its own."""
    ends = []
    for _ in range(rng.integers(2, 7)):
        first, *others = (1 + rng.permutation(num_ues)).tolist()
        sources = [[0], [0], [first], [first], [0, first]][rng.integers(5)]
        ends.append((sources, others[: 1 if rng.random() < 0.55 else rng.integers(1, num_ues)]))
    shares = rng.uniform(0.3, 1, len(ends))
    duties = np.zeros(num_ues + 1)
    for share, (sources, audience) in zip(shares, ends, strict=True):
        duties[sources] += 1.4 * share / len(sources)
        duties[audience] += 1.6 * share
        duties += 2.2 * share * len(audience) / num_ues  # for relaying
    return [
        Flow(sources, audience, pace_mbps * share / duties.max(), 100 * int(rng.integers(8, 40)), **_any_arrivals(rng))
        for share, (sources, audience) in zip(shares.tolist(), ends, strict=True)
    ]
