"""What `--mixture` trains on in XR. For a stock network it has flows too, so that one network plays both."""

import numpy as np
from numpy.random import Generator

from mmwave_gym import Codebook
from mmwave_gym.flows.flow_batch import FlowBatch

from ...learning.budget import Budget
from ..flows.mixture import HORIZON_SLOTS, carried_mbps, draw_mixed_flows, with_some_weights
from ..flows.ordinary import Drawn, pick
from .ordinary import draw_headset_flows, draw_headset_room
from .shortcuts import XR

FLOWS_SHARE = 0.4  # of the groups
USUAL_SHARE = 0.78  # of the others, which are of the suite's kinds
# Their APs, and the least and the most headsets.
USUAL_ROOMS = ((4, 14, 17), (4, 14, 17), (3, 12, 14), (2, 9, 11), (2, 9, 11), (1, 5, 6), (1, 5, 5))
CINEMA_SHARE = 0.13
OTHER_LOADS = (0.3, 1.05)  # over what the tuned rule carries
HEAD_STARTS = (60, 300)  # pairings


def draw_mixed_rooms(env: object, count_for: Budget, rng: Generator) -> FlowBatch:
    """Episodes of one size, one radio and one list of flows."""
    if count_for.may_mix_tasks and rng.random() < FLOWS_SHARE:
        return draw_mixed_flows(env, count_for, rng)
    arguments = _usual_setting(rng) if rng.random() < USUAL_SHARE else _other_setting(rng)
    source = XR.source_for(arguments | {"horizon_slots": HORIZON_SLOTS})
    return XR.twin_episodes(source, count_for, rng, lambda: int(rng.integers(*HEAD_STARTS)))


def _usual_setting(rng: Generator) -> Drawn:
    setting: Drawn = {"room": {"ue_turn_dps": pick(rng, 60, 60, 60, 30, 150)}}
    if rng.random() < 0.12:
        setting["radio"] = {"antenna": _uneven_codebook(rng)}
    if rng.random() < CINEMA_SHARE:
        return setting | {
            "flows": "stream",
            "num_aps": 1,
            "num_ues": int(rng.integers(8, 13)),
            "mbps": rng.uniform(500, 620),
        }
    num_aps, least, most = pick(rng, *USUAL_ROOMS)
    return setting | {"num_aps": num_aps, "num_ues": int(rng.integers(least, most + 1)), "mbps": rng.uniform(470, 530)}


def _other_setting(rng: Generator) -> Drawn:
    """As in the gauntlet, and also with uneven codebooks and weights."""
    while True:
        room = draw_headset_room(rng)
        if rng.random() < 0.2:
            room["radio"]["antenna"] = _uneven_codebook(rng)
        traffic = with_some_weights(draw_headset_flows(rng, room["num_ues"]), rng)
        if most_mbps := carried_mbps(XR, room, traffic, rng):
            return room | traffic.at(rng.uniform(*OTHER_LOADS) * most_mbps)


def _uneven_codebook(rng: Generator) -> Codebook:
    """Each beam has an aim, a width and a peak of its own, a second lobe somewhere, and a rippled floor."""
    beams = int(rng.integers(20, 65))
    bearings = np.arange(360)
    usual_width_deg = rng.uniform(20, 55)

    def lobes(aims_deg: np.ndarray, peaks_dbi: np.ndarray) -> np.ndarray:
        off_aim_deg = (bearings - aims_deg + 180) % 360 - 180
        return peaks_dbi - 12 * (off_aim_deg / (usual_width_deg * rng.uniform(0.7, 1.4, (beams, 1)))) ** 2

    aims_deg = 360 * (np.arange(beams)[:, None] + rng.normal(0, 0.7, (beams, 1))) / beams
    peaks_dbi = 16 - rng.uniform(0, 3, (beams, 1)) - rng.uniform(0, 8) * np.sin(np.radians(aims_deg / 2)) ** 2
    second_lobes = lobes(rng.uniform(0, 360, (beams, 1)), peaks_dbi - rng.uniform(4, 15, (beams, 1)))
    ripples_db = 2 * np.cos(rng.integers(2, 12, (beams, 1)) * np.radians(bearings) + rng.uniform(0, 7, (beams, 1)))
    return Codebook(np.maximum.reduce([lobes(aims_deg, peaks_dbi), second_lobes, rng.uniform(-5, 5) + ripples_db]))
