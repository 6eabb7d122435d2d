"""Allocates what the compiled frames work on."""

from collections.abc import Sequence

import numpy as np

from ..basics.kinds import Array
from ..basics.names import default_names
from ..cells.content import Content
from ..core.link_model import Placement
from ..core.pairing.state import OfferTables
from ..core.pieces.kernels import UNIFORM_ROOM, Recipe
from ..core.pieces.state import ROLE, EnvState, FrameState, Observation
from ..core.tables import blank
from ..radio.propagation import channel_model
from .frame_source import FrameSource


def most_hops(size: int, pieces: int, may_fail: bool) -> int:
    """A link either delivers a piece that is new to its receiver, or measures a path that is."""
    return size * pieces + size * size * may_fail


def blank_envs(count: int, size: int, pieces: int, may_hide: bool) -> EnvState:
    lengths = {"nodes": size, "hidden_nodes": size * may_hide, "hops": most_hops(size, pieces, may_hide)}
    return EnvState(
        blank(FrameState, count, lengths), blank(OfferTables, count, lengths), blank(Observation, count, lengths)
    )


def roles_of(content: Content, names: Sequence[str]) -> Array:
    roles = np.zeros(len(names), ROLE)
    holders, roles["wants"] = content.roles(names)
    roles["holds"][holders] = -1
    return roles


def recipe_of(source: FrameSource, count: int) -> Recipe:
    size = source.num_ues + 1
    room = np.zeros(1, UNIFORM_ROOM)
    room["width_m"], room["depth_m"] = source.floor.high
    room["ap"] = source.room.ap(source.floor)
    room["ue_height_m"] = source.room.ue_height_m
    room["least_demand"], room["most_demand"] = source.demand_range()
    room["switch_slots"] = source.content.switch_slots
    shadowed = size if source.is_modelled and source.radio.shadowing_sigma_db else 0
    places = blank(Placement, count, {"nodes": size, "people": source.room.blockers, "shadowed_nodes": shadowed})
    roles = roles_of(source.content if source.is_modelled else Content(1), default_names(size))
    return Recipe(channel_model(source.radio, source.interference), room, roles, places)
