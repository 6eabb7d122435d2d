"""Reads measured beams: one table with a column for each, or a folder with a table for each."""

import re
import warnings
from pathlib import Path

import numpy as np

from ..basics.validation import Floats
from ..core.many_paths.state import BEARINGS, MOST_BEAMS
from ..files import inputs
from ..files.advice import reading_option
from ..files.tables.measurements import DEGREES, RADIANS, Measurements
from ..files.text import naming
from ..files.writing import PathLike

_ANGLES = {"angle", "angles", "azimuth", "az", "pan", "bearing", "phi", "theta", *DEGREES, *RADIANS}
_GAINS = {"gain", "dbi"}
_SIGNALS = {"snr", "rssi", "rss", "dbm", "power"}  # a gain, plus whatever the measuring setup added
_ROW_NUMBERS = {"index", "unnamed", "0"}
_NO_GAINS = {"elevation", "el", "tilt", "frequency", "freq", "ghz", "time", "timestamp", "distance"}
_NO_TABLES = re.compile(r"(?i)[.~].*|(readme|licen[cs]e)\b.*|.*\.(md|png|pdf|jpe?g|svg|ini|db)")
MOST_RADIANS = 2 * np.pi + 0.01


def read_gains(path: PathLike, columns: object, knows_the_peak: bool) -> Floats:
    """(beams, bearings)."""
    is_a_folder = Path(path).is_dir()
    files = _tables_in(Path(path)) if is_a_folder else [Path(path)]
    beams = []
    for file in files:
        with naming(file):
            beams += _beams_in(Measurements.read(file), columns, is_a_folder, knows_the_peak)
    inputs.tell(f"{path}: a codebook of {len(beams)} beams")
    return np.array(beams)


def _tables_in(folder: Path) -> list[Path]:
    def with_whole_numbers(file: Path) -> list[str | int]:
        """So that beam2 comes before beam10."""
        return [int(part) if place % 2 else part for place, part in enumerate(re.split("([0-9]+)", file.name))]

    files = [file for file in folder.iterdir() if file.is_file() and not _NO_TABLES.fullmatch(file.name)]
    if not 1 <= len(files) <= MOST_BEAMS:
        raise ValueError(f"{folder}: a codebook's folder needs 1 to {MOST_BEAMS:,} tables, and this has {len(files)}")
    return sorted(files, key=with_whole_numbers)


def _option(*roles: str) -> str:
    return reading_option("antenna_options", "columns", *roles)


def _beams_in(found: Measurements, columns: object, is_one_beam: bool, knows_the_peak: bool) -> list[Floats]:
    chosen = found.chosen(columns, ("angle", "gain"))
    angle = chosen["angle"] if "angle" in chosen else _angle_column(found)
    if "gain" in chosen:
        gains = [chosen["gain"]]
    else:
        gains = [column for column in range(found.width) if column != angle and _may_be_gains(found, column)]
        gains = _one_gain_column(found, gains) if is_one_beam else gains
    if not gains:
        raise found.asking("there is no column of gains", _option("angle", "gain"))
    if not knows_the_peak and any(found.words(column) & _SIGNALS for column in gains):
        _doubt_signals(was_chosen="gain" in chosen)

    values = found.numbers([angle, *gains], may_be_missing=gains)
    degrees = _in_degrees(found, angle, values[:, 0])
    titles = [found.header.at(column) or f"column {column}" for column in gains]
    return [_round_the_circle(title, degrees, beam) for title, beam in zip(titles, values.T[1:], strict=True)]


def _may_be_gains(found: Measurements, column: int) -> bool:
    is_the_index_of_pandas = bool(found.header.cells) and column == 0 and found.words(column) <= _ROW_NUMBERS
    return not (is_the_index_of_pandas or found.words(column) & _NO_GAINS or found.has_only_text(column))


def _angle_column(found: Measurements) -> int:
    """A beam may be titled by its aim, as in "30 deg", so a title with a number is no column of angles."""
    titled = found.titled(lambda words: words & _ANGLES and not words & _GAINS and not any(map(str.isdigit, words)))
    if len(titled) != 1:
        raise found.asking("it is not clear which column has the angles", _option("angle"))
    return titled[0]


def _one_gain_column(found: Measurements, others: list[int]) -> list[int]:
    for words in (None, _GAINS, {"mean"}):
        rivals = [column for column in others if words is None or found.words(column) & words]
        if len(rivals) == 1:
            return rivals
    raise found.asking("it is not clear which column has the gains", _option("gain"))


def _doubt_signals(was_chosen: bool) -> None:
    doubt = f"these are signal strengths, and no gains in dBi; give {reading_option('antenna_options', 'peak_dbi')}"
    if not was_chosen:
        raise ValueError(doubt)
    warnings.warn(doubt, stacklevel=1)


def _in_degrees(found: Measurements, column: int, angles: Floats) -> Floats:
    words = found.words(column)
    if words & RADIANS:
        return np.degrees(angles)
    if len(angles) > 2 and np.abs(angles).max() <= MOST_RADIANS and not words & DEGREES:
        raise ValueError("the angles all lie within ±2π, as radians do; put rad or deg into their column's title")
    return angles


def _round_the_circle(title: str, degrees: Floats, gains_db: Floats) -> Floats:
    measured = ~np.isnan(gains_db)
    if measured.sum() < 2:
        raise ValueError(f"a beam needs gains at two angles or more, and {title!r} has {measured.sum()}")
    angles, places, repeats = np.unique(degrees[measured].round(9) % 360, return_inverse=True, return_counts=True)
    if repeats.max() > 2 or (repeats > 1).sum() > 1:  # both 0° and 360° may stand in a table
        raise ValueError("angles are repeated, as for several beams or heights; give each beam a column or a file")
    means_db = np.bincount(places, gains_db[measured]) / repeats
    return np.interp(np.arange(BEARINGS), angles, means_db, period=360)
