"""Rate models: the rate that a link gets, and the SINR γ that the rate needs."""

import functools

import numpy as np

from ..basics.kinds import Array
from ..basics.validation import MAX_RATE, MIN_RATE, SLACK_DB, Floats, float_array, require_all
from ..core.link_model import RUNG
from .settings import Radio

MBPS_PER_RATE = 2000.0  # the paper counts 2 Gbps as one packet a slot

# IEEE 802.11ad, single carrier, MCS 1 to 12.
_MCS_RATES = np.array([385, 770, 962.5, 1155, 1251.25, 1540, 1925, 2310, 2502.5, 3080, 3850, 4620]) / MBPS_PER_RATE
_MCS_SENSITIVITY_DBM = np.array([-68, -66, -65, -64, -62, -63, -62, -61, -59, -55, -54, -53])
_MCS_THRESHOLDS_DB = _MCS_SENSITIVITY_DBM - Radio().noise_dbm


def checked_rates(name: str, values: object) -> Floats:
    rates = float_array(name, values)
    if rates.ndim != 2 or rates.shape[0] != rates.shape[1]:
        raise ValueError(f"{name} must be a square matrix, n × n with the AP first; got shape {rates.shape}")
    acceptable = (rates == 0) | ((rates >= MIN_RATE) & (rates <= MAX_RATE))
    require_all(name, rates, acceptable, f"0 (no link), or from {MIN_RATE:g} to {MAX_RATE:g} packets a slot")
    return rates


def _shannon_threshold_db(radio: Radio, rates: Floats) -> Floats:
    bits = np.minimum(rates * MBPS_PER_RATE / (radio.shannon_efficiency * radio.bandwidth_mhz), 1000)
    with np.errstate(divide="ignore"):
        return 10 * np.log10(2**bits - 1)


def threshold_db(radio: Radio, rates: Floats) -> Floats:
    """γ for given rates: that of the slowest MCS as fast, under 802.11ad; else from Shannon's formula."""
    shannon = _shannon_threshold_db(radio, rates)
    if radio.rate_model != "802.11ad":
        return shannon
    mcs = np.searchsorted(_MCS_RATES, rates * (1 - 1e-12))
    return np.where(mcs < len(_MCS_RATES), _MCS_THRESHOLDS_DB.take(mcs, mode="clip"), shannon)


@functools.lru_cache(maxsize=64)
def _rungs(rate_model: str, steps_m: tuple[float, ...], efficiency: float, bandwidth_mhz: float) -> Array:
    if rate_model == "802.11ad":
        rates = _MCS_RATES
        thresholds_db = _MCS_THRESHOLDS_DB
        reach_m = [np.inf] * len(_MCS_RATES)
    else:
        rates = np.arange(1.0, len(steps_m) + 2)
        reach_m = [np.inf, *reversed(steps_m)]
        radio = Radio(shannon_efficiency=efficiency, bandwidth_mhz=bandwidth_mhz)
        thresholds_db = _shannon_threshold_db(radio, rates)
    table = np.zeros(1 + len(rates), RUNG)
    table["rate"][1:] = rates
    table["threshold"][1:] = 10 ** (thresholds_db / 10)
    table["reach_m"][1:] = np.array(reach_m) * (1 + 1e-12)  # 4.4 − 1.9 is 2.5000000000000004
    return table


def rungs(radio: Radio) -> Array:
    """A named rate model as a ladder, from no link up to the fastest."""
    name = radio.rate_model if isinstance(radio.rate_model, str) else "distance"
    return _rungs(name, radio.rate_steps_m, radio.shannon_efficiency, radio.bandwidth_mhz)


def rates_for_snr(snr_db: Floats) -> Floats:
    """The rate of the fastest 802.11ad MCS that each SNR supports."""
    return np.max(_MCS_RATES * (snr_db[..., None] >= _MCS_THRESHOLDS_DB - SLACK_DB), axis=-1)


def has_802_11ad_rates(radio: Radio, rates: Floats) -> bool:
    """By its radio, or since it was read from a table of signal strengths."""
    return radio.rate_model == "802.11ad" or bool(rates.any() and np.isin(rates[rates > 0], _MCS_RATES).all())


def own_rates(radio: Radio, distances_m: Floats, snr_db: Floats) -> tuple[Floats, Floats]:
    """Every link's rate, and its γ in dB, from a user's function."""
    assert callable(radio.rate_model)
    result = radio.rate_model(distances_m.copy(), snr_db.copy())
    given, given_thresholds = result if isinstance(result, tuple) else (result, None)
    rates = float_array("rate_model's rates", given)
    thresholds_db = rates if given_thresholds is None else float_array("rate_model's γ", given_thresholds)
    for table in (rates, thresholds_db):
        if table.shape != snr_db.shape:
            raise ValueError(f"rate_model must return shape {snr_db.shape}, as it was given; got {table.shape}")
    rates = checked_rates("rate_model's rates", np.where(np.eye(len(rates), dtype=bool), 0, rates))
    require_all("rate_model's γ", thresholds_db, np.isfinite(thresholds_db) | (rates == 0), "finite, in dB")
    return rates, threshold_db(radio, rates) if given_thresholds is None else thresholds_db
