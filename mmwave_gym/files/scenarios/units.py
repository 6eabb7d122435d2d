"""Units of length and of links, and the rates that a table of links in each unit means."""

import re
from collections.abc import Sequence

import numpy as np

from ...radio import Radio
from ...radio.rates import MBPS_PER_RATE, rates_for_snr
from ...radio.settings import require_room_for_802_11ad
from ...validation import Floats, brief, suggestion
from ..advice import scenario_option
from ..tables.lengths import METRES
from .reading import Reading

DEGREES = ("degrees", "degree", "deg")
PACKETS = "packets a slot"
RATE_UNITS = {
    PACKETS: MBPS_PER_RATE,
    "Gbit/s": 1e3,
    "Mbit/s": 1.0,
    "kbit/s": 1e-3,
    "bit/s": 1e-6,
    "MB/s": 8.0,
    "GB/s": 8e3,
}  # in Mbit/s
SNR = "SNR, dB"
POWER = "received power, dBm"
GAIN = "path gain, dB"
LOSS = "path loss, dB"
LINK_UNITS = "packets, Mbit/s, Gbit/s, snr, power, gain or loss"
MOST_LIKELY_RATE = 20.0  # packets a slot; this is 40 Gbit/s
MOST_LIKELY_SNR_DB = 50.0

_PER_SECOND = r"(?:bits?|b)\s?(?:/|p|per)\s?s(?:ec(?:ond)?)?\b"
_PATTERNS = {
    "MB/s": r"(?-i:\bMB(?:/s|ps)\b)",
    "GB/s": r"(?-i:\bGB(?:/s|ps)\b)",
    **{f"{prefix}bit/s": rf"\b{prefix}(?:{_PER_SECOND}|bits?\b)" for prefix in "GMk"},
    "bit/s": rf"\b{_PER_SECOND}(?!\s?/\s?hz)",
    PACKETS: r"\bpackets?\s?(?:a|per|/)\s?slot|^packets$",
    SNR: r"\bsi?nr\b",
    LOSS: r"\bpath\s?loss\b|^(?:loss|pl)$|\b(?:loss|pl|attenuation)\b.*\bdb\b",
    POWER: r"\b(?:rssi|rss|rsrp)\b|^(?:power|dbm)$|\b(?:received|rx)\s?power\b"
    r"|^(?!.*\b(?:tx|transmit\w*|noise|at)\b)\D*\bdbm\b",
    GAIN: r"\b(?:path|channel)\s?gain\b|^gain$|\bgain\b.*\bdb\b",
}
_NO_RATES = r"\b(?:distances?|delays?|latency|mcs|prr|pdr)\b|/\s?hz"


def unit_of_links(text: str) -> str | None:
    spaced = re.sub(r"[_\s-]+", " ", text[:300]).strip()
    return next((unit for unit, pattern in _PATTERNS.items() if re.search(pattern, spaced, re.IGNORECASE)), None)


def is_for_positions(unit: str | None) -> bool:
    """Which kind of table the option `unit` speaks of."""
    if unit is None or unit_of_links(unit):
        return False
    if unit.casefold() not in (*METRES, *DEGREES) or unit.casefold() == "px":
        known = (
            "m",
            "cm",
            "mm",
            "km",
            "ft",
            "in",
            "degrees",
            "packets",
            "Mbit/s",
            "Gbit/s",
            "snr",
            "power",
            "gain",
            "loss",
        )
        raise ValueError(f"unknown unit {brief(unit)}{suggestion(unit, known)}; allowed: {', '.join(known)}")
    return True


def settle_unit(labels: Sequence[str], values: Floats, reading: Reading) -> str:
    """The option, or else what the labels say, the nearest first. `values` has NaN where there is none."""
    option = reading.options.unit
    given = values[np.isfinite(values) & (values != 0)]
    if is_for_positions(option):
        raise ValueError(f"the unit {option} is for positions, but this is {reading.kind}; its units are {LINK_UNITS}")
    if unit := next(filter(None, map(unit_of_links, labels if option is None else [option])), None):
        return unit
    for label in labels:
        if re.search(r"(?i)\bdb\b", label.replace("_", " ")):
            advice = scenario_option("unit", _likeliest_in_db(given))
            raise ValueError(f"{brief(label)} is in dB, but of what? Say snr, power, gain or loss, as in {advice}")
    if other := next((label for label in labels if re.search(_NO_RATES, label.replace("_", " "), re.IGNORECASE)), None):
        reading.doubts.append(
            f"{brief(other)} does not sound like rates, but was read as {PACKETS}; {how_to_settle_the_unit()}"
        )
    elif len(given) and 2 * (given < 0).sum() > len(given):
        raise ValueError(
            "most values are negative, so they are no rates; say whether they are a power in dBm or a gain in dB, "
            f"as in {scenario_option('unit', 'power')}"
        )
    elif len(given) and (typical := np.median(given)) > MOST_LIKELY_RATE:
        reading.doubts.append(
            f"{typical:g} {PACKETS} is {2 * typical:,.0f} Gbit/s; "
            f"if that is not meant, say {LINK_UNITS}, as in {scenario_option('unit', 'Mbit/s')}"
        )
    return PACKETS


def how_to_settle_the_unit() -> str:
    return f"to settle it, say {LINK_UNITS}, as in {scenario_option('unit', 'packets')}"


def _likeliest_in_db(values: Floats) -> str:
    typical = np.median(values) if len(values) else 0
    return "gain" if typical < -MOST_LIKELY_SNR_DB else "loss" if typical > MOST_LIKELY_SNR_DB else "snr"


def _with_the_right_sign(decibels: Floats, unit: str, reading: Reading) -> Floats:
    """A loss is above 0, and a power or a gain below. Surveys mark a node that was not heard by a value such as 100."""
    is_wrong = decibels < 0 if unit == LOSS else decibels > 0
    is_right = ~np.isnan(decibels) & ~is_wrong
    is_one_placeholder = len(np.unique(decibels[is_wrong])) == 1 and is_right.any()
    if is_wrong.sum() > is_right.sum() and not is_one_placeholder:
        reading.doubts.append(f"a {unit} has the other sign; these were read with their sign changed")
        return _with_the_right_sign(-decibels, unit, reading)
    if is_wrong.any():
        reading.doubts.append(
            f"a {unit.partition(',')[0]} of {decibels[is_wrong][0]:+g} cannot be measured, so it was read as a "
            f"placeholder for no link ({is_wrong.sum()} of {is_wrong.sum() + is_right.sum()} values)"
        )
    return np.where(is_wrong, np.nan, decibels)


def rates_from(values: Floats, unit: str, radio: Radio, reading: Reading) -> Floats:
    """A value in dB gives the rate of 802.11ad at that SNR. NaN is no link, and so is a power, gain or loss of 0."""
    reading.unit = unit
    if unit in RATE_UNITS:
        return np.nan_to_num(values if unit == PACKETS else values * RATE_UNITS[unit] / MBPS_PER_RATE, nan=0)
    require_room_for_802_11ad(radio.bandwidth_mhz)
    reading.unit += ", as 802.11ad rates"
    decibels = np.where(np.isfinite(values) & ((values != 0) | (unit == SNR)), values, np.nan)
    given = decibels[~np.isnan(decibels)]
    if unit != SNR and len(given) and ((given > 0) & (given < 1)).all():
        raise ValueError(f"these look like linear values, not {unit}; take 10 log10 of them")
    if unit != SNR:
        decibels = _with_the_right_sign(decibels, unit, reading)
    gains_db = -decibels if unit == LOSS else decibels
    snr_db = (
        decibels if unit == SNR else decibels - radio.noise_dbm if unit == POWER else np.asarray(radio.snr_db(gains_db))
    )
    return rates_for_snr(snr_db - radio.margin_db)
