"""What `FlowScorer` must know of an environment, and an observation does not show: the antenna, and what is counted."""

import functools
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from mmwave_gym.basics.kinds import Array
from mmwave_gym.core.observation import FLOW_SETUP
from mmwave_gym.core.records import record
from mmwave_gym.flows.flow_batch import FlowBatch
from mmwave_gym.radio.antennas import Pattern, named_pattern

from ...environments import layers_of
from ..observations import Place
from .layout import SIDE_ANGLES_DEG, FlowObs

LEAST_SIDE_GAIN_DB = -30.0
_BEAMWIDTH = FLOW_SETUP.index("beamwidth")

FACTS = record(
    antenna="i8",  # among `Unshown.antennas`
    side_gains=("f4", len(SIDE_ANGLES_DEG)),  # from 0 for next to none, to 1 for as much as on the aim
    counts_frames="?",
    mean_pairs="f4",
    further_aps="i8",
)


class Told(NamedTuple):
    """Of one cell. The defaults are for an observation that comes with no environment."""

    own_antenna: Pattern | None = None  # None for that of 802.15.3c, at the observation's beamwidth
    counts_frames: bool = False
    mean_pairs: float = 1.0  # only a value depends on it
    further_aps: int = 0


class Unshown(NamedTuple):
    antennas: Array  # ANTENNA
    facts: Array  # FACTS, for each row of a batch of observations


def told_at(place: Place) -> Told:
    batch = cast(FlowBatch, place.batch)
    source = batch.source
    scene = batch.scenes.get(place.row)
    radio = source.radio if scene is None else scene.cell.radio
    return Told(
        radio.own_pattern, source.counts_frames, batch.counters["mean_pairs"].item(place.row), source.num_aps - 1
    )


def told_from_afar(env: object) -> Told:
    """By a vector environment whose members are in other processes."""
    *_, (innermost, _) = layers_of(env)
    ask = getattr(innermost, "get_attr", None)
    return Told() if ask is None else Told(ask("own_antenna")[0], ask("count")[0] == "frames")


def unshown_of(obs: FlowObs, told: Sequence[Told]) -> Unshown:
    """Unless there is one for each row, the first serves all."""
    count = len(obs.setup)
    of_each_row = tuple(told) if len(told) == count else (told[0] if told else Told(),) * count
    return _unshown(of_each_row, obs.setup[:, _BEAMWIDTH].tobytes())


@functools.lru_cache(maxsize=16)
def _unshown(of_each_row: tuple[Told, ...], shown_beamwidths: bytes) -> Unshown:
    widths_deg = np.nan_to_num(180.0 * np.frombuffer(shown_beamwidths, np.float32)).clip(0.1).round(3).tolist()
    patterns = [told.own_antenna or _typical(width) for told, width in zip(of_each_row, widths_deg, strict=True)]
    side_gains = {pattern: _side_gains(pattern) for pattern in dict.fromkeys(patterns)}
    numbers = {pattern: number for number, pattern in enumerate(side_gains)}
    facts = [
        (numbers[pattern], side_gains[pattern], told.counts_frames, told.mean_pairs, told.further_aps)
        for told, pattern in zip(of_each_row, patterns, strict=True)
    ]
    return Unshown(np.concatenate([pattern.table for pattern in numbers]), np.array(facts, FACTS))


def _typical(beamwidth_deg: float) -> Pattern:
    return named_pattern("omni" if beamwidth_deg > 180 else "802.15.3c", beamwidth_deg, 1.0)


def _side_gains(pattern: Pattern) -> Array:
    below_the_aim_db = pattern.gains_dbi(np.array(SIDE_ANGLES_DEG)) - pattern.aimed_dbi
    return np.clip(1 - below_the_aim_db / LEAST_SIDE_GAIN_DB, 0, 1)
