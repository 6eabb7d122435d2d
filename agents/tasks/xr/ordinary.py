"""Draws ordinary settings of XR, as flows/ordinary.py does for flows."""

import numpy as np
from numpy.random import Generator

from mmwave_gym import Codebook

from ..flows.ordinary import Drawn, Traffic, draw_flows, log_uniform, pick


def draw_ragged_codebook(rng: Generator) -> Codebook:
    """Sectors with ripples of a few dB, which no two beams share."""
    gains_dbi = Codebook.sectors(pick(rng, 16, 32), rng.uniform(25, 60), side_lobe_db=rng.uniform(8, 16)).gains_dbi
    waves = np.arange(2, 12)[:, None, None]
    phases = rng.uniform(0, 2 * np.pi, (len(waves), len(gains_dbi), 1))
    return Codebook(gains_dbi + 0.8 * np.cos(waves * np.radians(np.arange(360)) + phases).sum(axis=0))


def draw_headset_radio(rng: Generator) -> Drawn:
    kind = pick(rng, "default", "default", "sectors", "ragged", "ideal")
    radio = {"margin_db": pick(rng, 3, 3, 3, 1, 5), "tx_power_dbm": pick(rng, 10, 10, 5, 15)}
    if kind == "sectors":
        shape: Drawn = {"back_db": rng.uniform(0, 10), "side_lobe_db": rng.uniform(8, 25)}
        return radio | {"antenna": Codebook.sectors(pick(rng, 16, 32, 64), pick(rng, 20, 30, 45, 60), **shape)}
    if kind == "ragged":
        return radio | {"antenna": draw_ragged_codebook(rng)}
    return radio | {"antenna": "802.15.3c"} if kind == "ideal" else radio


def draw_headset_room(rng: Generator) -> Drawn:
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


def draw_headset_flows(rng: Generator, num_ues: int) -> Traffic:
    """Half are video at a headset's rate, and the rest as varied as those of flows."""
    if rng.random() < 0.5:
        return draw_flows(rng, num_ues)
    traffic = {"frame_rate": pick(rng, 60, 72, 90, 90, 120), "deadline_slots": pick(rng, 2000, 2000, 1000, 4000)}
    return Traffic(pick(rng, "downlink", "downlink", "downlink", "uplink", "stream"), traffic)
