"""Made-up rooms with heights, walls and reflections, for training. Their links are sparse and uneven."""

import numpy as np

from mmwave_gym import Cell, Radio
from mmwave_gym.basics.kinds import Array

FREE_SPACE_AT_1M_DB = 68.0
MIDDLE_MCS_SNR_DB = 8.0


def draw_walled_cell(num_ues: int, beamwidth_deg: float, rng: np.random.Generator) -> Cell:
    """Each pair keeps the strongest of its straight path and one reflection off each outer wall."""
    sides = np.exp(rng.uniform(np.log(8), np.log(120))) * np.array([1, rng.uniform(0.35, 1)])
    positions = np.column_stack([rng.random((num_ues + 1, 2)) * sides, rng.uniform(0.7, 1.8, num_ues + 1)])
    positions[0, 2] = rng.uniform(2, 8)
    if rng.random() < 0.4:
        positions[0, :2] = sides / 2
    walls = int(rng.integers(0, 9))
    starts = rng.random((walls, 2)) * sides
    turns = rng.uniform(0, np.pi, walls)
    spans = np.column_stack([np.cos(turns), np.sin(turns)]) * (rng.uniform(0.1, 0.5, walls) * sides[0])[:, None]
    wall_loss_db = rng.choice([6, 15, 60], walls)

    images = np.repeat(positions[None], 5, axis=0)  # of each node, in no wall and in each outer one
    for mirror, (axis, place) in enumerate([(0, 0), (0, sides[0]), (1, 0), (1, sides[1])], 1):
        images[mirror, :, axis] = 2 * place - positions[:, axis]
    offsets = images[:, None] - positions[None, :, None]
    crossed_db = _crossings(positions[None, :, None, :2], offsets[..., :2], starts, spans) @ wall_loss_db
    losses_db = 20 * np.log10(np.maximum(np.linalg.norm(offsets, axis=-1), 0.1)) + (crossed_db + crossed_db.mT) / 2
    losses_db[1:] += rng.choice([5, 8, 12, 40], 4)[:, None, None]
    directions = np.take_along_axis(offsets, losses_db.argmin(axis=0)[None, ..., None], 0)[0]
    gains_db = -FREE_SPACE_AT_1M_DB - losses_db.min(axis=0)

    # The power lets anything from a fifth of the pairs to nearly all have a middling rate.
    radio = Radio(beamwidth_deg=beamwidth_deg)
    typical_db = np.quantile(gains_db[np.triu_indices(num_ues + 1, 1)], rng.uniform(0.1, 0.85))
    power_dbm = float(MIDDLE_MCS_SNR_DB - radio.snr_db(typical_db))
    return Cell.from_channel(
        positions, gains_db, directions, {"beamwidth_deg": beamwidth_deg, "tx_power_dbm": power_dbm}
    )


def _crossings(origins: Array, offsets: Array, starts: Array, spans: Array) -> Array:
    """Whether each path crosses each wall, on the floor plan. A reflected path counts as far as its mirror."""

    def cross(one: Array, other: Array) -> Array:
        return one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]

    paths = offsets[..., None, :]
    gaps = starts - origins[..., None, :]
    with np.errstate(divide="ignore", invalid="ignore"):
        along_path = cross(gaps, spans) / cross(paths, spans)
        along_wall = cross(gaps, paths) / cross(paths, spans)
    return (along_path > 0) & (along_path < 1) & (along_wall > 0) & (along_wall < 1)
