"""Every setting of the radio, checked when it is made."""

import functools
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field

from ..basics.kinds import Arguments
from ..basics.validation import MAX_METRES, STORED_ONLY_IF_SET, Floats, RemembersWhatWasGiven, choice, number, numbers
from .antennas import ANTENNAS, AntennaFunction, Pattern, named_pattern
from .codebook import Codebook

PathLossFunction = Callable[[Floats], Floats]
RateFunction = Callable[[Floats, Floats], Floats | tuple[Floats, Floats]]

SHADOWING_DB = {"free-space": 0.0, "indoor-los": 3.0, "indoor-nlos": 8.03}
RATE_MODELS = ("distance", "802.11ad")
OXYGEN_DB_PER_KM = 15.0
LEAST_802_11AD_MHZ = 785.0  # in less, its fastest rate would pass Shannon's limit at the SINR that it asks for

_RANGES = {
    "tx_power_dbm": (-200, 200),
    "beamwidth_deg": (0.1, 180),
    "antenna_efficiency": (0.01, 1),
    "reference_loss_db": (0, 300),
    "path_loss_exponent": (0, 10),
    "min_distance_m": (1e-3, 1e3),
    "frequency_ghz": (0.1, 1000),
    "oxygen_db_per_km": (0, 1000),
    "blockage_loss_db": (0, 200),
    "bandwidth_mhz": (1, 1e6),
    "noise_density_dbm_per_hz": (-250, -50),
    "noise_figure_db": (0, 100),
    "interference_factor": (0, 1000),
    "shannon_efficiency": (0.01, 1),
    "margin_db": (0, 100),
}


def require_room_for_802_11ad(bandwidth_mhz: float) -> None:
    if bandwidth_mhz < LEAST_802_11AD_MHZ:
        raise ValueError(
            "the rates of 802.11ad are for a channel of 2160 MHz, and pass Shannon's limit with "
            f"bandwidth_mhz={bandwidth_mhz:g}; give at least {LEAST_802_11AD_MHZ:g}, or rates of another model"
        )


@dataclass(frozen=True)
class Radio(RemembersWhatWasGiven):
    """The radio that every node has. Wherever one is taken, a dict of the fields to change will do too.

    Args:
        tx_power_dbm: The power that each node sends with.
        beamwidth_deg: The width of a beam at half power.
        antenna: "802.15.3c", "flat-top", "omni", or a function of arrays, `f(degrees_off_aim) -> dBi`.
            MmWaveXR-v0 also takes a `Codebook`.
        antenna_efficiency: The share of the power inside a "flat-top" beam.
        path_loss: "free-space", "indoor-los", "indoor-nlos", or `f(metres) -> dB`.
        reference_loss_db: The loss of "free-space" at 1 m.
        path_loss_exponent: How fast that loss grows with distance.
        min_distance_m: Nodes that are nearer count as this far apart.
        frequency_ghz: The carrier, for the indoor models.
        oxygen_db_per_km: What the air absorbs, in the indoor models.
        shadowing_db: The σ of shadowing. None takes the path-loss model's own.
        blockage_loss_db: The loss for each person that a path crosses.
        bandwidth_mhz: The width of the channel.
        noise_density_dbm_per_hz: Thermal noise.
        noise_figure_db: What a receiver adds to it.
        interference_factor: Scales all interference.
        rate_model: "distance", "802.11ad", or `f(metres, snr_db) -> rates` in packets a slot. The function gets
            the SNR less `margin_db`, and may return `(rates, thresholds_db)`.
        rate_steps_m: Under "distance", a link carries one more packet a slot within each of these.
        shannon_efficiency: The share of Shannon's capacity that sets a rate's γ.
        margin_db: A link gets a rate, or joins a pairing, only with this much to spare. It fails below its plain
            γ.

    Example:
        >>> radio = Radio(tx_power_dbm=10)
        >>> round(radio.snr_db(-80) - Radio().snr_db(-80))
        10
    """

    tx_power_dbm: float = 0.0
    beamwidth_deg: float = 30.0
    antenna: str | AntennaFunction | Pattern | Codebook = "802.15.3c"
    antenna_efficiency: float = 0.9
    path_loss: str | PathLossFunction = "free-space"
    reference_loss_db: float = 68.0
    path_loss_exponent: float = 2.0
    min_distance_m: float = 0.1
    frequency_ghz: float = 60.0
    oxygen_db_per_km: float = OXYGEN_DB_PER_KM
    shadowing_db: float | None = None
    blockage_loss_db: float = 25.0
    bandwidth_mhz: float = 2160.0
    noise_density_dbm_per_hz: float = -174.0
    noise_figure_db: float = 10.0
    interference_factor: float = 1.0
    rate_model: str | RateFunction = "distance"
    rate_steps_m: tuple[float, ...] = (2.5, 5.0)
    shannon_efficiency: float = 0.5
    margin_db: float = field(default=0.0, metadata=STORED_ONLY_IF_SET)

    def __post_init__(self) -> None:
        for name, (low, high) in _RANGES.items():
            object.__setattr__(self, name, number(name, getattr(self, name), low, high))
        if self.shadowing_db is not None:
            object.__setattr__(self, "shadowing_db", number("shadowing_db", self.shadowing_db, 0, 50))
        steps = numbers("rate_steps_m", self.rate_steps_m, range(17), 0, MAX_METRES)
        object.__setattr__(self, "rate_steps_m", tuple(sorted(steps)))
        for name, allowed in (("antenna", ANTENNAS), ("path_loss", SHADOWING_DB), ("rate_model", RATE_MODELS)):
            part = getattr(self, name)
            if not callable(part) and not (name == "antenna" and isinstance(part, Pattern | Codebook)):
                choice(name, part, allowed)
        if self.rate_model == "802.11ad":
            require_room_for_802_11ad(self.bandwidth_mhz)
        indoor = self.path_loss in ("indoor-los", "indoor-nlos")
        if indoor and self.oxygen_db_per_km == OXYGEN_DB_PER_KM and not 50 <= self.frequency_ghz <= 70:
            warnings.warn(
                f"oxygen absorbs {OXYGEN_DB_PER_KM:g} dB/km only near 60 GHz, but frequency_ghz is "
                f"{self.frequency_ghz:g}; set oxygen_db_per_km, which is about 0.1 at 28 GHz",
                stacklevel=3,
            )

    @property
    def noise_dbm(self) -> float:
        """The noise at a receiver."""
        return self.noise_density_dbm_per_hz + 10 * math.log10(self.bandwidth_mhz * 1e6) + self.noise_figure_db

    @property
    def shadowing_sigma_db(self) -> float:
        """The σ of shadowing that is in force."""
        if self.shadowing_db is not None:
            return self.shadowing_db
        return SHADOWING_DB[self.path_loss] if isinstance(self.path_loss, str) else 0.0

    @property
    def shown_beamwidth_deg(self) -> float:
        """The beamwidth that an observation or a picture shows."""
        return 360.0 if self.antenna == "omni" else self.beamwidth_deg

    @functools.cached_property
    def pattern(self) -> Pattern:
        if isinstance(self.antenna, Codebook):
            raise ValueError("a Codebook needs nodes that face somewhere; give it in the radio of MmWaveXR-v0")
        if isinstance(self.antenna, str):
            return named_pattern(self.antenna, self.beamwidth_deg, self.antenna_efficiency)
        return self.antenna if isinstance(self.antenna, Pattern) else Pattern.sample(self.antenna)

    @property
    def own_pattern(self) -> Pattern | None:
        """None for the antenna of 802.15.3c, which the beamwidth describes."""
        return None if self.antenna == "802.15.3c" else self.pattern

    def snr_db(self, path_gain_db: Floats | float) -> Floats | float:
        """Give the SNR of a link whose two ends aim at each other.

        Args:
            path_gain_db: The gain of its path between 0 dBi antennas, as a number or an array.

        Returns:
            The SNR in dB.

        Example:
            >>> round(Radio().snr_db(-74), 1)  # 2 m of free space
            28.5
        """
        return path_gain_db + (self.tx_power_dbm + 2 * self.pattern.aimed_dbi - self.noise_dbm)

    def power_for_equal_snr_dbm(self) -> float:
        """Give the power that makes up for this antenna, so that beamwidths can be compared fairly.

        Returns:
            The power at which each link has the SNR that the default antenna gives at this radio's power.

        Example:
            >>> round(Radio(beamwidth_deg=90).power_for_equal_snr_dbm(), 1)
            17.5
        """
        return self.tx_power_dbm + 2 * (Radio().pattern.aimed_dbi - self.pattern.aimed_dbi)

    def leak(self, path_gain_db: Floats | float) -> Floats | float:
        """Interference over noise, between 0 dBi antennas."""
        return self.interference_factor * 10 ** ((path_gain_db + (self.tx_power_dbm - self.noise_dbm)) / 10)


RadioLike = Radio | Arguments | None
DEFAULT_RADIO = Radio()
TRACED_RADIO = Radio(rate_model="802.11ad")  # rates by distance would ignore what was traced
