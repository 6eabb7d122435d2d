"""What a signal loses on its way, and a radio in the form that the compiled channel model reads."""

import math

import numpy as np

from ..basics.validation import Floats, float_array, require_all
from ..core.link_model import RADIO, ChannelModel
from ..core.records import record_of
from .rates import rungs
from .settings import Radio

MAX_PATH_GAIN_DB = 200.0


def _linear(decibels: float) -> float:
    return 10 ** (decibels / 10)


def _loss_model(radio: Radio) -> dict[str, float]:
    """The indoor models are InH-Office of 3GPP TR 38.901."""
    if radio.path_loss == "free-space" or callable(radio.path_loss):
        return {"loss_at_1m": _linear(radio.reference_loss_db), "exponent": radio.path_loss_exponent}
    frequency = math.log10(radio.frequency_ghz)
    model = {"loss_at_1m": _linear(32.4 + 20 * frequency), "exponent": 1.73}
    if radio.path_loss == "indoor-nlos":
        model |= {"other_loss_at_1m": _linear(17.3 + 24.9 * frequency), "other_exponent": 3.83}
    return model | {"oxygen_db_per_m": radio.oxygen_db_per_km / 1000}


def channel_model(radio: Radio, interference: bool) -> ChannelModel:
    fields = _loss_model(radio) | {
        "nearest_m": radio.min_distance_m,
        "shadowing_db": radio.shadowing_sigma_db,
        "blockage_db": radio.blockage_loss_db,
        "snr_per_gain": _linear(float(radio.snr_db(0.0))),
        "usable_snr_per_gain": _linear(float(radio.snr_db(0.0)) - radio.margin_db),
        "margin_excess": _linear(radio.margin_db) - 1,
        "leak_per_gain": radio.leak(0.0) * interference,
        "interference_factor": radio.interference_factor,
        "beamwidth_deg": radio.shown_beamwidth_deg,
        "interference": interference,
    }
    return ChannelModel(np.array([record_of(RADIO, fields)], RADIO), rungs(radio))


def own_gain_db(radio: Radio, distances_m: Floats) -> Floats:
    """The mean gains from a user's function for the loss."""
    assert callable(radio.path_loss)
    metres = np.maximum(distances_m, radio.min_distance_m)
    loss = float_array("path_loss", radio.path_loss(metres))
    if loss.shape != metres.shape:
        raise ValueError(f"path_loss must return shape {metres.shape}, as it was given; got {loss.shape}")
    require_all("path_loss", loss, loss >= -MAX_PATH_GAIN_DB, "a loss in dB, or inf for no path")
    if mistake := _mistake_in(-loss):
        raise ValueError(f"path_loss must return a loss in dB, such as 78, but it {mistake}")
    return -loss


def require_gains_in_db(gains_db: Floats | None) -> None:
    if gains_db is not None and (mistake := _mistake_in(gains_db)):
        raise ValueError(f"path_gain_db takes a gain in dB, which is well below 0, such as −78; but it {mistake}")


def _mistake_in(gains_db: Floats) -> str | None:
    """No real path gains power."""
    paths = gains_db[~np.eye(len(gains_db), dtype=bool) & np.isfinite(gains_db) & (gains_db != 0)]
    if len(paths) and (np.abs(paths) < 1).all():
        return "looks like a linear gain; take 10 log10 of it"
    if 2 * (paths > 0).sum() > len(paths):
        return "looks like a loss in place of a gain, or the reverse; change its sign"
    return None


def draw_shadowing(size: int, rng: np.random.Generator) -> Floats:
    """One standard normal for each pair of nodes, the same both ways."""
    return mirrored(rng.standard_normal((size, size)))


def mirrored(tables: Floats) -> Floats:
    upper = np.triu(tables, 1)
    return upper + upper.swapaxes(-1, -2)
