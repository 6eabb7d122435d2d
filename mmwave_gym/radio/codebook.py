"""A codebook: the few dozen beams that a real antenna array can form."""

import functools
import hashlib
import os
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ..basics.kinds import Array
from ..basics.validation import SLACK_DB, Floats, float_array, number, require_all, whole
from ..core.many_paths.state import BEARINGS, MOST_BEAMS
from .antennas import MAX_GAIN_DB, Pattern
from .codebook_files import read_gains

_DEGREES = np.arange(BEARINGS)


def _off_aim(aims_deg: Array) -> Floats:
    """For each aim and bearing, the angle between them, from 0 to 180°."""
    return np.abs((_DEGREES - aims_deg[:, None] + 180.0) % 360 - 180)


class Codebook:
    """The beams of an antenna array. Give it to MmWaveXR-v0 as `radio={"antenna": codebook}`.

    Args:
        gains_dbi: A row for each beam, and 360 columns: one for each bearing, in degrees anticlockwise from where the
            node faces.

    Example:
        >>> front_and_back = Codebook([[10] * 90 + [0] * 180 + [10] * 90, [0] * 90 + [10] * 180 + [0] * 90])
        >>> env = gymnasium.make("MmWaveXR-v0", radio={"antenna": front_and_back})
        >>> env.unwrapped.codebook.gains_dbi.shape
        (2, 360)
    """

    def __init__(self, gains_dbi: ArrayLike) -> None:
        gains = np.array(float_array("a codebook's gains_dbi", gains_dbi))
        if gains.ndim != 2 or gains.shape[1] != BEARINGS or not 1 <= len(gains) <= MOST_BEAMS:
            raise ValueError(
                f"a codebook needs a row for each of 1 to {MOST_BEAMS:,} beams, and {BEARINGS} columns, one for each "
                f"degree; got shape {gains.shape}"
            )
        require_all("gains_dbi", gains, np.abs(gains) <= MAX_GAIN_DB, f"a number within ±{MAX_GAIN_DB:g} dBi")
        self._gains = (gains + 0.0).tobytes()

    @property
    def gains_dbi(self) -> Floats:
        """The gains by beam and bearing, which cannot be changed."""
        return np.frombuffer(self._gains).reshape(-1, BEARINGS)

    @classmethod
    def sectors(
        cls,
        count: int = 32,
        beamwidth_deg: float = 40.0,
        peak_dbi: float = 15.0,
        back_db: float = 7.0,
        side_lobe_db: float = 10.0,
    ) -> "Codebook":
        """Make evenly spaced beams. The defaults are fitted to a Talon AD7200 router.

        Args:
            count: The number of beams. The first aims straight ahead.
            beamwidth_deg: The width of each at half power.
            peak_dbi: The gain of the first on its aim.
            back_db: How much less a beam has that aims straight back.
            side_lobe_db: No gain is further below `peak_dbi` than this.

        Returns:
            The codebook.

        Example:
            >>> Codebook.sectors().gains_dbi[0, [0, 10, 90]].tolist()
            [15.0, 14.25, 5.0]
        """
        aims_deg = 360 * np.arange(whole("count", count, 1, MOST_BEAMS)) / count
        peak = number("peak_dbi", peak_dbi, -100, 100)
        on_the_aim = peak - number("back_db", back_db, 0, 200) * (1 - np.cos(np.radians(aims_deg))) / 2
        lobes = on_the_aim[:, None] - 12 * (_off_aim(aims_deg) / number("beamwidth_deg", beamwidth_deg, 0.1, 360)) ** 2
        return cls(np.maximum(lobes, peak - number("side_lobe_db", side_lobe_db, 0, 200)))

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        peak_dbi: float | None = None,
        columns: Mapping[str, str | int] | None = None,
    ) -> "Codebook":
        """Read measured beams. Gaps between the angles are interpolated in dB, round the circle.

        Args:
            path: A table with a column of angles and one for each beam. Or a folder with a table of `angle` and `gain`
                for each beam, in the order of their names. Angles are in degrees, unless their title says rad.
            peak_dbi: Shifts all gains so that the highest is this. A table of SNRs needs it.
            columns: Which column is which, by title or by place, as in {"angle": "pan_rad", "gain": "snr_mean"}.

        Returns:
            The codebook.

        Example:
            >>> with open("beams.csv", "w") as file:
            ...     print("angle,left,right", "-90,0,12", "90,12,0", sep="\\n", file=file)
            >>> Codebook.load("beams.csv").gains_dbi[0, [0, 90]].tolist()
            [6.0, 12.0]
        """
        peak = None if peak_dbi is None else number("peak_dbi", peak_dbi, -100, 100)
        gains = read_gains(path, columns, knows_the_peak=peak is not None)
        return cls(gains if peak is None else gains - gains.max() + peak)

    @functools.cached_property
    def best_beams(self) -> Array:
        """The beam with the highest gain at each bearing. A tie goes to the lowest."""
        return (self.gains_dbi >= self.gains_dbi.max(axis=0) - SLACK_DB).argmax(axis=0)

    @functools.cached_property
    def typical_pattern(self) -> Pattern:
        """The mean of the beams that are the best somewhere, each about its own peak."""
        beams = self.gains_dbi[np.unique(self.best_beams)]
        about_the_peak = np.mean([np.roll(beam, -beam.argmax()) for beam in beams], axis=0)
        both_sides = (about_the_peak[:181] + about_the_peak[-_DEGREES[:181]]) / 2
        return Pattern.sample(lambda degrees: np.interp(degrees, _DEGREES[:181], both_sides))

    @functools.cached_property
    def typical_beamwidth_deg(self) -> float:
        """That pattern's width at half power."""
        lobe_dbi = np.array(self.typical_pattern.lobe_dbi)
        within = np.minimum.accumulate(lobe_dbi >= lobe_dbi[0] - 3)
        return float(4 * np.degrees(np.arcsin(within.mean())))

    @property
    def fingerprint(self) -> str:
        """A short text that tells it from other codebooks. Runs and results record that of a file."""
        return hashlib.sha256((self.gains_dbi.round(4) + 0.0).tobytes()).hexdigest()[:12]

    def __eq__(self, other: object) -> bool:
        return self._gains == other._gains if isinstance(other, Codebook) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._gains)

    def __repr__(self) -> str:
        return f"Codebook({len(self.gains_dbi)} beams, {self.gains_dbi.max():.2f} dBi at most, {self.fingerprint})"


def steerable(pattern: Pattern) -> Codebook:
    """An antenna that can aim anywhere has a beam for each degree."""
    return Codebook(pattern.gains_dbi(_off_aim(_DEGREES)))
