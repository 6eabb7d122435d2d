"""The mix of cells that the shipped weights are trained on."""

from typing import Any

import numpy as np

from mmwave_gym import Cell, Radio, Room
from mmwave_gym.room import Floor

SIZE_BANDS = ((4, 8), (9, 13), (14, 26), (27, 64))
BAND_SHARES = (0.06, 0.34, 0.32, 0.28)
BEAMWIDTHS_DEG = (15, 30, 30, 30, 45, 60, 90, 120)


def draw_size(rng: np.random.Generator) -> int:
    low, high = SIZE_BANDS[rng.choice(len(SIZE_BANDS), p=BAND_SHARES)]
    return int(rng.integers(low, high + 1))


def draw_frame(num_ues: int, rng: np.random.Generator) -> tuple[Cell, int]:
    """A cell and a demand. Half the cells are the default one."""
    demand = 600 if rng.random() < 0.75 else int(np.exp(rng.uniform(0, np.log(3000))))
    if rng.random() < 0.5:
        return Cell.from_positions(Room().draw_positions(Floor.of_area(10), num_ues, rng)), demand

    radio: dict[str, Any] = {"beamwidth_deg": float(rng.choice(BEAMWIDTHS_DEG))}
    side_m = 10.0 if rng.random() < 0.6 else rng.uniform(6, 16)
    if rng.random() < 0.5:
        radio |= {"rate_model": "802.11ad", "path_loss": str(rng.choice(["free-space", "indoor-los"]))}
        side_m = rng.uniform(10, 40)
    radio["tx_power_dbm"] = Radio(**radio).power_for_equal_snr_dbm()
    floor = Floor.of_area((side_m, side_m * (1 if rng.random() < 0.7 else rng.uniform(0.4, 1))))
    room = Room(
        layout="clustered" if rng.random() < 0.15 else "uniform",
        cluster_radius_m=side_m / 5,
        ap_position_m=tuple(floor.draw(1, rng)[0]) if rng.random() < 0.25 else None,
    )
    cell = Cell.from_positions(
        room.draw_positions(floor, num_ues, rng),
        radio,
        blockers=floor.draw(int(rng.integers(1, 16)), rng) if rng.random() < 0.4 else None,
        interference=rng.random() < 0.9,
        rng=rng,
    )
    return (Cell.from_rates(cell.rates) if rng.random() < 0.05 else cell), demand
