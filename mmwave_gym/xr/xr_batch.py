"""Writes a scene into the channel of MmWaveXR-v0, and reads what is believed and what is true back out."""

import math
from collections.abc import Mapping
from typing import cast

import numpy as np
from gymnasium import spaces

from ..basics.kinds import Array, Space
from ..basics.validation import Floats
from ..cells.cell import Cell
from ..cells.site import Site
from ..core.link_model import ChannelModel
from ..core.many_paths.channel import ManyPathsChannel, measure_all_of
from ..core.many_paths.state import ROOM, Z
from ..core.queues.state import FlowState
from ..core.records import record_of
from ..core.tables import blank, copy_of, grown
from ..core.walking import STEP_SLOTS
from ..engine.spaces import dict_space
from ..flows.channel_setup import ChannelSetup
from ..flows.flow_batch import BYTES_A_LINK, FlowBatch
from ..flows.flow_source import Scene
from ..radio.propagation import MAX_PATH_GAIN_DB, own_gain_db
from ..radio.rates import rungs
from ..traffic.flow import MAX_SLOTS
from .xr_source import XRScene, XRSource

OWN_LOSS_SAMPLES = (64, 64)  # a user's function takes a square table of lengths
LONGEST_PATH_M = 10_000.0  # of those; a longer one loses as much as this
WAVELENGTH_AT_1_GHZ_M = 0.3


def _linear(decibels: Floats | float) -> Floats:
    return 10 ** (np.asarray(decibels) / 10)


class ManyPathsSetup(ChannelSetup):
    tables: ManyPathsChannel
    source: XRSource

    def __init__(self, source: XRSource, count: int) -> None:
        super().__init__(source, count)
        self.own_actions = source.size
        codebook = source.codebook
        gains = _linear(codebook.gains_dbi)
        radio = source.radio
        own_gains_db = np.zeros(0)
        if callable(radio.path_loss):
            lengths_m = np.geomspace(radio.min_distance_m, LONGEST_PATH_M, math.prod(OWN_LOSS_SAMPLES))
            own_gains_db = own_gain_db(radio, lengths_m.reshape(OWN_LOSS_SAMPLES)).ravel().clip(-1000)
        lengths = {
            **source.lengths,
            "steps": source.steps,
            "bodies": source.size,
            "rungs": 0,
            "beams": 0,
            "own_gains": 0,
        }
        self.tables = blank(ManyPathsChannel, count, lengths)._replace(
            rungs=rungs(radio).copy(),
            codebook=gains,
            best_beams=codebook.best_beams.astype(np.int16),
            best_gains=gains[codebook.best_beams, np.arange(gains.shape[1])],
            own_gains_db=own_gains_db,
        )

    def describe(self, own_action: int) -> str:
        return f"a sweep by node {own_action}, which needs an empty pairing and no sweep under way"

    def set_scene(self, state: FlowState, index: int, scene: Scene, model: ChannelModel) -> None:
        assert isinstance(scene, XRScene)
        bodies = scene.poses.shape[1]
        self.tables = tables = grown(self.tables, {"bodies": bodies})
        tables.poses[index, :, :bodies] = scene.poses
        tables.radio[index] = model.radio[0]
        tables.shadowing[index] = _linear(-scene.cell.radio.shadowing_sigma_db * np.asarray(scene.cell.site.shadowing))

    def restart(self, state: FlowState, index: int, scene: Scene) -> None:
        """The first pairing then measures every pair."""
        assert isinstance(scene, XRScene)
        tables = self.tables
        state.run["hidden"][index] = True
        tables.room[index] = record_of(ROOM, self._room_fields(scene))
        tables.truth["step"][index] = -1
        tables.is_ap[index, scene.layout.aps] = 1

    def _room_fields(self, scene: XRScene) -> dict[str, object]:
        source = self.source
        radio = source.radio
        power = _linear(radio.tx_power_dbm - radio.noise_dbm)
        margin = _linear(radio.margin_db)
        log_nearest_m = math.log(radio.min_distance_m)
        return {
            "fading_db": source.fading_db,
            "coherence_slots": source.timing.coherence_slots,
            "walls": tuple(scene.layout.walls),
            "ues": source.num_ues,
            "bodies": scene.poses.shape[1],
            "wavelength_m": WAVELENGTH_AT_1_GHZ_M / radio.frequency_ghz,
            "head_gain": _linear(-source.self_blockage_db),
            "wall_gain": 0.0 if source.reflection_loss_db is None else _linear(-source.reflection_loss_db),
            "power": power,
            "leak": power * radio.interference_factor * source.interference,
            "margin": margin,
            "least_sinr": margin * self.tables.rungs["threshold"][1:].min(),
            "log_nearest_m": log_nearest_m,
            "per_log_m": (math.prod(OWN_LOSS_SAMPLES) - 1) / (math.log(LONGEST_PATH_M) - log_nearest_m),
            "sweep_pairings": math.ceil(source.sweep_slots / source.timing.pairing_slots),
        }

    def believed_cell(self, state: FlowState, index: int, scene: Scene) -> Cell:
        """Its nodes stand where they began."""
        return self._as_cell(state.links[index], self.tables.believed["snr"][index], scene.cell.site)

    def true_cell(self, state: FlowState, index: int, scene: Scene) -> Cell:
        """As it would be believed if every pair were measured now."""
        assert isinstance(scene, XRScene)
        measured_state = copy_of(state, index)
        measured = copy_of(self.tables, index)
        measure_all_of(measured_state, measured, 0)
        positions = scene.poses[state.run["slot"][index] // STEP_SLOTS, : self.source.size, : Z + 1]
        site = Site(positions=positions, names=scene.cell.names)
        return self._as_cell(measured_state.links[0], measured.believed["snr"][0], site)

    def _as_cell(self, links: Array, snrs: Array, site: Site) -> Cell:
        """A `Cell` has one path a pair and one beam. Its gains are those that give each link its SNR with that beam."""
        radio = self.source.radio
        with np.errstate(divide="ignore"):
            gains_db = np.minimum(10 * np.log10(snrs) - radio.snr_db(0.0), MAX_PATH_GAIN_DB)
        directions = np.stack([links[axis] for axis in "xyz"], axis=-1)
        measured = Site(site.positions, links["rate"], site.names, path_gain_db=gains_db, directions=directions)
        return Cell(measured, radio, self.source.interference)


class XRBatch(FlowBatch):
    channel_class = ManyPathsSetup
    source: XRSource

    @staticmethod
    def links_a_cell(source: XRSource) -> int:  # type: ignore[override]
        of_the_poses = 2 * source.steps * (source.size + source.room.blockers) * 32  # in the scene, and in the channel
        return FlowBatch.links_a_cell(source) + 5 * source.size**2 + of_the_poses // BYTES_A_LINK

    def observation_space(self) -> Space:
        """With no refreshes, a measurement may grow as old as the episode."""
        parts = cast(spaces.Dict, super().observation_space()).spaces
        oldest = 2 * MAX_SLOTS / self.source.timing.refresh_slots
        return dict_space(parts | {"since_measured": spaces.Box(0, oldest, (self.size, self.size), np.float32)})

    @property
    def layout(self) -> Mapping[str, object]:
        names = ("num_aps", "radio", "self_blockage_db", "reflection_loss_db", "sweep_slots", "interference")
        return {**super().layout, **{name: self.source.settings[name] for name in names}}
