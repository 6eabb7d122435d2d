"""Units of length and of links, and the rates that a table of links in each unit means."""

import re
from collections.abc import Sequence

import numpy as np

from ...basics.validation import Floats, brief, suggestion
from ...files.advice import scenario_option
from ...files.tables.lengths import METRES
from ...radio import Radio
from ...radio.rates import MBPS_PER_RATE, rates_for_snr
from ...radio.settings import require_room_for_802_11ad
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
_LINK_UNITS = ("packets", "Mbit/s", "Gbit/s", "snr", "power", "gain", "loss")
MOST_LIKELY_RATE = 20.0  # packets a slot; this is 40 Gbit/s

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
_NO_RATES = r"\b(?:db|distances?|delays?|latency|mcs|prr|pdr)\b|/\s?hz"


def unit_of_links(text: str) -> str | None:
    spaced = re.sub(r"[_\s-]+", " ", text[:300]).strip()
    return next((unit for unit, pattern in _PATTERNS.items() if re.search(pattern, spaced, re.IGNORECASE)), None)


def is_for_positions(unit: str | None) -> bool:
    """Which kind of table the option `unit` speaks of."""
    if unit is None or unit_of_links(unit):
        return False
    if unit.casefold() not in (*METRES, *DEGREES) or unit.casefold() == "px":
        known = ["m", "cm", "mm", "km", "ft", "in", "degrees", *_LINK_UNITS]
        raise ValueError(f"unknown unit {brief(unit)}{suggestion(unit, known)}; allowed: {', '.join(known)}")
    return True


def settle_unit(labels: Sequence[str], values: Floats, reading: Reading) -> str:
    """The option, or else what the labels say, the nearest first. `values` has NaN where there is none."""
    option = reading.options.unit
    given = values[np.isfinite(values) & (values != 0)]
    if is_for_positions(option):
        raise ValueError(f"the unit {option} is for positions, but this is {reading.kind}")
    if unit := next(filter(None, map(unit_of_links, labels if option is None else [option])), None):
        return unit
    for label in labels:
        if re.search(_NO_RATES, label.replace("_", " "), re.IGNORECASE):
            raise ValueError(asking_for_the_unit(f"{brief(label)} does not name a unit of links"))
    if len(given) and not 0 < (typical := np.median(given)) <= MOST_LIKELY_RATE:
        raise ValueError(asking_for_the_unit(f"a value such as {typical:g} is no likely rate in {PACKETS}"))
    return PACKETS


def asking_for_the_unit(cause: str) -> str:
    return f"{cause}; with one of {', '.join(_LINK_UNITS)}, give {scenario_option('unit')}"


def _without_placeholders(decibels: Floats, unit: str, reading: Reading) -> Floats:
    """A loss is above 0, and a power or a gain below. Surveys mark a node that was not heard by a value such as 100."""
    is_wrong = decibels < 0 if unit == LOSS else decibels > 0
    wrong = np.unique(decibels[is_wrong])
    if len(wrong) > 1 or (len(wrong) and is_wrong.sum() == np.isfinite(decibels).sum()):
        raise ValueError(asking_for_the_unit(f"{wrong[0]:+g} has the wrong sign for a {unit}"))
    if len(wrong):
        reading.remarks.append(f"a {unit}, of {wrong[0]:+g} cannot be measured, and is a placeholder for no link")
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
        decibels = _without_placeholders(decibels, unit, reading)
    gains_db = -decibels if unit == LOSS else decibels
    snr_db = (
        decibels if unit == SNR else decibels - radio.noise_dbm if unit == POWER else np.asarray(radio.snr_db(gains_db))
    )
    return rates_for_snr(snr_db - radio.margin_db)
