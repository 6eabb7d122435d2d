"""Antenna patterns, sampled into the table that the rules read."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..basics.frozen import frozen
from ..basics.kinds import Array
from ..basics.validation import Floats, float_array, number, require_all
from ..core.records import ANTENNA, LOBE_STEPS

AntennaFunction = Callable[[Floats], Floats]
ANTENNAS = ("802.15.3c", "flat-top", "omni")
MAX_GAIN_DB = 300.0

_EDGE_SLACK = 1e-12  # a node exactly on the lobe's edge is inside it, whatever the rounding


@dataclass(frozen=True, repr=False)
class Pattern:
    """Gains from the aim out to `edge_deg`, evenly spaced in sin(angle / 2), and one gain beyond."""

    lobe_dbi: tuple[float, ...]
    edge_deg: float = 180.0
    side_dbi: float = -MAX_GAIN_DB

    def __post_init__(self) -> None:
        gains = float_array("antenna gain", self.lobe_dbi)
        if gains.shape != (LOBE_STEPS + 1,):
            raise ValueError(f"an antenna needs {LOBE_STEPS + 1} gains, one an angle; got shape {gains.shape}")
        require_all("antenna gain", gains, np.abs(gains) <= MAX_GAIN_DB, f"within ±{MAX_GAIN_DB:g} dBi")
        object.__setattr__(self, "lobe_dbi", tuple(gains.tolist()))
        number("edge_deg", self.edge_deg, 0.01, 180)
        number("side_dbi", self.side_dbi, -MAX_GAIN_DB, MAX_GAIN_DB)

    def __repr__(self) -> str:
        return f"Pattern({self.aimed_dbi:.2f} dBi on the aim)"

    @classmethod
    def sample(cls, gain_dbi: AntennaFunction, edge_deg: float = 180.0, side_dbi: float = -MAX_GAIN_DB) -> "Pattern":
        sines = np.linspace(0, math.sin(math.radians(edge_deg / 2)), LOBE_STEPS + 1)
        gains = float_array("antenna gain", gain_dbi(np.degrees(2 * np.arcsin(sines))))
        gains = np.full(sines.shape, gains) if gains.ndim == 0 else gains
        return cls(tuple(np.maximum(gains, -MAX_GAIN_DB)), edge_deg, side_dbi)

    @property
    def aimed_dbi(self) -> float:
        return self.lobe_dbi[0]

    def gains_dbi(self, off_aim_deg: Floats) -> Floats:
        sampled_sines = np.linspace(0, np.sin(np.radians(self.edge_deg / 2)), len(self.lobe_dbi))
        lobes = np.interp(np.sin(np.radians(off_aim_deg / 2)), sampled_sines, self.lobe_dbi)
        return np.where(off_aim_deg <= self.edge_deg + 1e-9, lobes, self.side_dbi)

    @property
    def has_a_beam(self) -> bool:
        """Whether its gain depends on the direction at all."""
        beyond_the_edge = () if self.edge_deg == 180 else (self.side_dbi,)
        return len({*self.lobe_dbi, *beyond_the_edge}) > 1

    @functools.cached_property
    def table(self) -> Array:
        """One ANTENNA record, in an array."""
        table = np.zeros(1, ANTENNA)
        edge = 1 - math.cos(math.radians(self.edge_deg))
        table["edge"] = edge + _EDGE_SLACK
        table["scale"] = LOBE_STEPS / math.sqrt(edge + _EDGE_SLACK)
        table["lobe"] = 10 ** (np.array([*self.lobe_dbi, self.side_dbi, self.side_dbi]) / 10)
        table["peak"] = table["lobe"].max()
        return frozen(table, np.ndarray)

    def __hash__(self) -> int:
        return hash((self.lobe_dbi[::512], self.edge_deg, self.side_dbi))

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "table"}  # a copy would be writable


@functools.lru_cache(maxsize=64)
def named_pattern(name: str, beamwidth_deg: float, efficiency: float) -> Pattern:
    if name == "omni":
        return Pattern.sample(np.zeros_like)
    if name == "flat-top":
        share = beamwidth_deg / 360
        inside_dbi = 10 * math.log10(efficiency / share)
        outside_dbi = 10 * math.log10(max((1 - efficiency) / (1 - share), 1e-29))
        return Pattern.sample(lambda angle: np.full_like(angle, inside_dbi), beamwidth_deg / 2, outside_dbi)
    peak_dbi = 20 * math.log10(1.6162 / math.sin(math.radians(beamwidth_deg / 2)))
    return Pattern.sample(
        lambda angle: peak_dbi - 3.01 * (2 * angle / beamwidth_deg) ** 2,
        min(1.3 * beamwidth_deg, 180.0),
        -0.4111 * math.log(beamwidth_deg) - 10.579,
    )
