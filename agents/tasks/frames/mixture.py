"""The mixes of cells that the shipped weights are trained on."""

from typing import Any

import numpy as np

from mmwave_gym import Cell, Content, Radio, Room
from mmwave_gym.cells.room import Floor
from mmwave_gym.frames.frame_batch import FrameBatch
from mmwave_gym.frames.frame_env import FrameEnv
from mmwave_gym.frames.hidden import Hidden

from ...learning.budget import Budget
from ...learning.rollouts import Assignment, batch_for
from .walls import draw_walled_cell

SIZE_BANDS = ((4, 8), (9, 13), (14, 26), (27, 64))
BAND_SHARES = (0.06, 0.34, 0.32, 0.28)
BEAMWIDTHS_DEG = (15, 30, 30, 30, 45, 60, 90, 120)

# For delivery. By theme: its share of the groups, the pieces to draw from, and the shares of the bands of sizes.
THEMES: dict[str, tuple[float, tuple[int, ...], tuple[float, ...]]] = {
    "default": (0.44, (10,) * 9 + (1, 2, 4, 6, 16), (0.02, 0.2, 0.53, 0.25)),
    "hidden": (0.22, (1, 1, 1, 1, 1, 4, 4, 4, 10), (0.02, 0.1, 0.83, 0.05)),
    "caches": (0.12, (4, 4, 4, 4, 1, 10), (0.02, 0.08, 0.4, 0.5)),
    "walls": (0.15, (1, 1, 1, 1, 1, 1, 4, 10), (0.15, 0.3, 0.5, 0.05)),
    "varied": (0.07, (1, 1, 3, 8, 24), BAND_SHARES),
}


def draw_whole_frames(env: FrameEnv, count_for: Budget, rng: np.random.Generator) -> FrameBatch:
    """Frames of one size."""
    num_ues = _draw_size(BAND_SHARES, rng)
    return batch_for(env.batch_class, [_draw_frame(num_ues, rng) for _ in range(count_for(num_ues, 1))])


def draw_deliveries(env: FrameEnv, count_for: Budget, rng: np.random.Generator) -> FrameBatch:
    """Deliveries of one theme, one size and one number of pieces."""
    theme = str(rng.choice(list(THEMES), p=[share for share, _, _ in THEMES.values()]))
    _, choices, band_shares = THEMES[theme]
    num_ues = _draw_size(band_shares, rng)
    pieces = int(rng.choice(choices))
    if theme == "caches":
        num_ues = min(num_ues, int(rng.integers(27, 40)))
    count = count_for(num_ues, pieces)
    return batch_for(env.batch_class, [_draw_delivery(theme, num_ues, pieces, rng) for _ in range(count)])


def _draw_size(band_shares: tuple[float, ...], rng: np.random.Generator) -> int:
    low, high = SIZE_BANDS[rng.choice(len(SIZE_BANDS), p=band_shares)]
    return int(rng.integers(low, high + 1))


def _draw_demand(rng: np.random.Generator) -> int:
    return 600 if rng.random() < 0.75 else int(np.exp(rng.uniform(0, np.log(3000))))


def _draw_frame(num_ues: int, rng: np.random.Generator) -> Assignment:
    """Half the cells are the default one."""
    demand = _draw_demand(rng)
    return Assignment(_plain_cell(num_ues, 10, rng) if rng.random() < 0.5 else _varied_cell(num_ues, rng), demand)


def _draw_delivery(theme: str, num_ues: int, pieces: int, rng: np.random.Generator) -> Assignment:
    unusual = rng.random() < 0.25
    side_m = rng.uniform(14, 26) if theme == "caches" else rng.uniform(7, 14) if unusual else 10.0
    if theme == "walls":
        cell = draw_walled_cell(num_ues, float(rng.choice(BEAMWIDTHS_DEG)) if unusual else 30.0, rng)
    else:
        cell = _varied_cell(num_ues, rng) if theme == "varied" else _plain_cell(num_ues, side_m, rng)

    roles: dict[str, Any] = {}
    if theme == "caches" or (theme != "default" and rng.random() < 0.08):
        holders, others = np.split(1 + rng.permutation(num_ues), [rng.integers(2 + num_ues // 7)])
        roles = {"holders": holders, "audience": others[: max(round(len(others) * rng.uniform(0.3, 0.9)), 1)]}
    if theme == "varied" and unusual:
        roles["switch_slots"] = int(rng.integers(30))
    content = Content(_draw_demand(rng) if theme == "varied" else 600, pieces, **roles)

    if cell.positions is None or not _is_hidden(theme, rng):
        return Assignment(cell, content)
    hidden = Hidden(int(rng.integers(30)), rng.uniform(0, 5)) if rng.random() < 0.3 else Hidden(20, 3.0)
    floor = Floor.of_area(side_m) if theme == "hidden" else Floor.around(cell.positions)
    return Assignment(cell, content, hidden.draw_truth(cell, floor, rng))


def _is_hidden(theme: str, rng: np.random.Generator) -> bool:
    return theme == "hidden" or (theme != "default" and rng.random() < 0.05)


def _plain_cell(num_ues: int, side_m: float, rng: np.random.Generator) -> Cell:
    return Cell.from_positions(Room().draw_positions(Floor.of_area(side_m), num_ues, rng))


def _varied_cell(num_ues: int, rng: np.random.Generator) -> Cell:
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
    return Cell.from_rates(cell.rates) if rng.random() < 0.05 else cell
