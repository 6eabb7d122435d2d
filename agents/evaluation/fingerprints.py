"""A short text that tells an episode from others, so that only like ones are paired. Stored results depend on it."""

import functools
import hashlib
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from mmwave_gym import Cell
from mmwave_gym.radio import Pattern

DECIMALS = 4  # few enough that another processor's rounding leaves them alone
LENGTH = 12
CELL_ARGUMENTS = frozenset({"num_ues", "area_m", "interference", "radio", "room", "scenario", "scenario_options"})


def fingerprint_of(parts: object) -> str:
    """Of numbers, arrays, texts and cells, in any lists and dicts."""
    return hashlib.sha256(_as_bytes(parts)).hexdigest()[:LENGTH]


def _as_bytes(part: object) -> bytes:
    if isinstance(part, Cell):
        return _as_bytes(_parts_of(part))
    if isinstance(part, Mapping):
        return _as_bytes([[str(key), part[key]] for key in sorted(part, key=str)])
    if isinstance(part, list | tuple):
        return b"[" + b",".join(map(_as_bytes, part)) + b"]"
    if isinstance(part, Real | np.generic | np.ndarray) and np.asarray(part).dtype.kind in "biuf":
        numbers = np.nan_to_num(np.asarray(part, "<f8"), posinf=1e99, neginf=-1e99).round(DECIMALS) + 0.0  # no −0
        return str(numbers.shape).encode() + hashlib.sha256(numbers.tobytes()).digest()
    return ascii(part).encode() if isinstance(part, str) else type(part).__name__.encode()


def _parts_of(cell: Cell) -> list[Any]:
    """What the rules and the observations read, whichever file, function or setting it came from."""
    if cell.positions is None:
        return [cell.rates]
    radio = cell.radio
    tables = [cell.rates, cell.thresholds_db, cell.snr_db, cell.directions, cell.positions]
    factor_db = 10 * np.log10(max(radio.interference_factor, 1e-30))
    return [*tables, cell.interference, _of_antenna(radio.pattern), factor_db, radio.margin_db]


@functools.lru_cache(maxsize=16)
def _of_antenna(pattern: Pattern) -> str:
    return fingerprint_of([np.array(pattern.lobe_dbi), pattern.edge_deg, pattern.side_dbi])
