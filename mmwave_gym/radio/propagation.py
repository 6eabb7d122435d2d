"""What a signal loses on its way: distance, and people who stand in it."""

import math

import numpy as np

from ..core.jit import compiled
from ..core.tables import Array
from ..validation import Floats, float_array, require_all
from .settings import Radio

PERSON_RADIUS_M = 0.25
MAX_PATH_GAIN_DB = 200.0


def path_loss_db(radio: Radio, distances_m: Floats) -> Floats:
    """The mean loss, before shadowing. The indoor models are InH-Office of 3GPP TR 38.901."""
    metres = np.maximum(distances_m, radio.min_distance_m)
    if callable(radio.path_loss):
        loss = float_array("path_loss", radio.path_loss(metres))
        if loss.shape != metres.shape:
            raise ValueError(f"path_loss must return shape {metres.shape}, as it was given; got {loss.shape}")
        require_all("path_loss", loss, loss >= -MAX_PATH_GAIN_DB, "a loss in dB, or inf for no path")
        return loss
    decades, frequency = np.log10(metres), math.log10(radio.frequency_ghz)
    if radio.path_loss == "free-space":
        return radio.reference_loss_db + 10 * radio.path_loss_exponent * decades
    loss = 32.4 + 17.3 * decades + 20 * frequency
    if radio.path_loss == "indoor-nlos":
        loss = np.maximum(loss, 17.3 + 38.3 * decades + 24.9 * frequency)
    return loss + radio.oxygen_db_per_km * metres / 1000


def draw_shadowing(size: int, rng: np.random.Generator) -> Floats:
    """One standard normal for each pair of nodes, the same both ways."""
    upper = np.triu(rng.standard_normal((size, size)), 1)
    return upper + upper.T


@compiled
def _count_crossings(positions: Array, people: Array, counts: Array) -> None:
    for one in range(len(positions)):
        for other in range(one):
            x, y = positions[other, 0] - positions[one, 0], positions[other, 1] - positions[one, 1]
            for person in range(len(people)):
                to_x, to_y = people[person, 0] - positions[one, 0], people[person, 1] - positions[one, 1]
                along = min(max((to_x * x + to_y * y) / max(x * x + y * y, 1e-300), 0.0), 1.0)
                counts[one, other] += (to_x - along * x) ** 2 + (to_y - along * y) ** 2 < PERSON_RADIUS_M**2
            counts[other, one] = counts[one, other]


def blockage_loss_db(radio: Radio, positions: Floats, people: Floats) -> Floats:
    """The loss to the discs that each straight path crosses on the floor plan."""
    counts = np.zeros((len(positions), len(positions)))
    _count_crossings(positions, people, counts)
    return radio.blockage_loss_db * counts
