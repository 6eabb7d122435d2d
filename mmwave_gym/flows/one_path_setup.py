"""Writes a cell and its people into the channel of MmWaveFlows-v0, and reads them back."""

import dataclasses

import numpy as np

from ..basics.validation import Floats
from ..cells.cell import Cell
from ..cells.measuring import distances_m, in_space, is_rated_by_function
from ..core.link_model import NEPERS_A_DB, NOT_GIVEN, ChannelModel
from ..core.one_path.channel import WEATHER, OnePathChannel, fill_fades
from ..core.queues.state import FlowState
from ..core.records import record_of
from ..core.tables import Lengths, as_bytes, blank, grown
from ..core.timing import SLOT_S
from ..core.walking import STEP_SLOTS
from ..engine.antennas import AntennaPool
from ..radio.propagation import MAX_PATH_GAIN_DB
from ..radio.rates import rungs, threshold_db
from .channel_setup import ChannelSetup
from .flow_source import FlowSource, Scene


class OnePathSetup(ChannelSetup):
    tables: OnePathChannel

    def __init__(self, source: FlowSource, count: int) -> None:
        super().__init__(source, count)
        self.tables = blank(OnePathChannel, count, {"nodes": source.size, "people": 0, "track_rows": 0})
        self._antennas = AntennaPool(source.radio.pattern)

    def set_scene(self, state: FlowState, index: int, scene: Scene, model: ChannelModel) -> None:
        cell = scene.cell
        people = len(_people_of(cell))
        track_rows = 0 if scene.tracks is None else len(scene.tracks)
        state.run["antenna"][index] = self._antennas.place_of(cell.radio.pattern, state.run["antenna"])
        tables = grown(self.tables, {"people": people, "track_rows": track_rows})
        self.tables = tables._replace(antennas=self._antennas.records)
        tables.radio[index] = model.radio[0]
        tables.rungs[index, : len(model.rungs)] = model.rungs
        tables.positions[index] = 0 if cell.positions is None else in_space(cell.positions)
        if scene.tracks is not None:
            tables.tracks[index, :track_rows, :people] = scene.tracks

    def restart(self, state: FlowState, index: int, scene: Scene) -> None:
        """The first refresh then makes the believed links the true ones."""
        cell = scene.cell
        source = self.source
        as_bytes(state.links[index])[:] = as_bytes(cell.link_table)
        people = _people_of(cell)
        floor = source.floor_of(cell)
        self.tables.people[index, : len(people)] = people
        weather = {
            "fading_db": source.fading_db,
            "coherence_slots": source.timing.coherence_slots,
            "people": len(people),
            "track_rows": 0 if scene.tracks is None else len(scene.tracks),
            "step_m": source.room.blocker_speed_mps * STEP_SLOTS * SLOT_S,
            "floor": (floor.low, floor.high),
            "rungs": len(rungs(cell.radio)),
            "epoch": 1,
        }
        self.tables.weather[index] = record_of(WEATHER, weather)
        if source.fading_db or cell.blockers is not None:
            state.run["hidden"][index] = True
            state.run["rated_in_python"][index] = is_rated_by_function(cell.site, cell.radio)
            self._reset_paths(index, cell)

    def _reset_paths(self, index: int, cell: Cell) -> None:
        truth = self.tables.truth[index]
        for name in ("x", "y", "z", "norm"):
            truth[name] = cell.link_table[name]
        paths = self.tables.paths[index]
        paths["epoch"] = 0
        paths["clear_gain"] = np.exp(NEPERS_A_DB * cell.clear_gain_db)
        paths["distance_m"] = distances_m(self.tables.positions[index])
        site = cell.site
        if site.rates is None:
            paths["given_rate"], paths["given_threshold"] = NOT_GIVEN
            return
        thresholds_db = threshold_db(cell.radio, site.rates) if site.thresholds_db is None else site.thresholds_db
        paths["given_rate"] = site.rates
        with np.errstate(over="ignore"):
            paths["given_threshold"] = 10 ** (thresholds_db / 10)

    def rate_in_python(self, state: FlowState, index: int, scene: Scene) -> None:
        tables = self.tables
        epoch = tables.weather["epoch"][index]
        if tables.paths["epoch"][index, 0, 0] != epoch:
            true_links = self.true_cell(state, index, scene).link_table
            for name in ("rate", "strain", "gain", "leak"):
                tables.truth[name][index] = true_links[name]
            tables.paths["epoch"][index] = epoch

    def lengths_in_use(self, index: int) -> Lengths:
        return {"people": self.tables.weather["people"].item(index)}

    def believed_cell(self, state: FlowState, index: int, scene: Scene) -> Cell:
        """It has no people: their effect is in the gains that were measured."""
        if not state.run["hidden"][index]:
            return scene.cell
        with np.errstate(divide="ignore"):
            gains_db = 10 * np.log10(state.links["gain"][index])
        return _with_gains(scene.cell, gains_db, people=None)

    def true_cell(self, state: FlowState, index: int, scene: Scene) -> Cell:
        if not state.run["hidden"][index]:
            return scene.cell
        fades_db = np.zeros(scene.cell.rates.shape)
        fill_fades(self.tables.weather, index, fades_db)
        people = self.tables.people[index, : self.tables.weather["people"][index]]
        return _with_gains(scene.cell, scene.cell.clear_gain_db + fades_db, people)


def _people_of(cell: Cell) -> Floats:
    return np.zeros((0, 2)) if cell.blockers is None else cell.blockers


def _with_gains(cell: Cell, gains_db: Floats, people: Floats | None) -> Cell:
    gains_db = np.minimum(gains_db, MAX_PATH_GAIN_DB)
    site = dataclasses.replace(cell.site, path_gain_db=gains_db, shadowing=None, blockers=people)
    return Cell(site, cell.radio, cell.interference, cell.demand)
