"""From a user's own room, as a file or a `Cell`, to its layout."""

import dataclasses
import os
from typing import NamedTuple

import numpy as np

from ..basics.kinds import Arguments
from ..basics.validation import brief, overridden
from ..cells.cell import Cell, paper_cell
from ..cells.room import Floor, Room
from ..cells.scenarios.loading import read_scenario
from ..cells.scenarios.nodes import sounds_like_ap
from ..cells.scenarios.reading import Reading, ReadOptions
from ..cells.site import Site
from ..core.many_paths.state import HEADING, Z
from ..radio.settings import DEFAULT_RADIO, Radio
from .layout import Layout, require_inside, walls_around


class OwnRoom(NamedTuple):
    layout: Layout
    radio: Arguments  # the fields that it does not leave at the default of a `Radio`
    interference: bool = True


def own_room(scenario: object, options: object, walls: Floor | None, room: Room) -> OwnRoom:
    """Without `walls`, the nodes decide them. `room` gives the heights that the scenario lacks."""
    if isinstance(scenario, OwnRoom):
        return scenario
    if isinstance(scenario, str) and scenario == "paper":
        scenario = paper_cell()
    if isinstance(scenario, Cell):
        others = [node for node in range(1, scenario.num_nodes) if sounds_like_ap(scenario.names[node])]
        ues = [node for node in range(1, scenario.num_nodes) if node not in others]
        site = scenario.site.reordered([0, *ues, *others]) if others else scenario.site
        layout = layout_of(site, 1 + len(others), None, walls, room)
        return OwnRoom(layout, _changes_in(scenario.radio), scenario.interference)
    if not isinstance(scenario, str | os.PathLike):
        raise ValueError(
            f"scenario must be a path, a Cell, a list of cells or a function (rng) -> Cell; got {brief(scenario)}"
        )
    reading = Reading(overridden(ReadOptions(), options), os.fspath(scenario), for_headsets=True)  # type: ignore[arg-type]
    read = read_scenario(reading, None)
    layout = layout_of(read.site, reading.num_aps, reading.headings, walls, room)
    return OwnRoom(layout, _changes_in(read.radio), read.interference)


def layout_of(site: Site, num_aps: int, headings: list[float] | None, walls: Floor | None, room: Room) -> Layout:
    if site.positions is None or site.rates is not None or site.path_gain_db is not None:
        raise ValueError("a cell of rates or of rays has no geometry to move in; give only the nodes' positions")
    is_ue = (np.arange(site.size) > 0) & (np.arange(site.size) <= site.size - num_aps)
    if walls is None and not is_ue.any():
        raise ValueError("a scenario with only APs does not show where the walls are; give area_m")
    poses = np.full((site.size, 4), np.nan)
    poses[:, Z] = np.where(is_ue, room.ue_height_m, room.ap_height_m)
    poses[:, : site.positions.shape[1]] = site.positions
    if headings is not None:
        poses[:, HEADING] = headings
    walls = walls or walls_around(poses[:, :2], is_ue)
    return require_inside(Layout(site.names, poses, num_aps, walls, site.blockers, site.shadowing))


def _changes_in(radio: Radio) -> Arguments:
    names = (field.name for field in dataclasses.fields(radio))
    return {name: getattr(radio, name) for name in names if getattr(radio, name) != getattr(DEFAULT_RADIO, name)}
