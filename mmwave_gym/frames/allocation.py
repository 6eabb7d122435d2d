"""Allocates what the compiled frames work on."""

from collections.abc import Sequence

import numpy as np

from ..basics.names import default_names
from ..cells.content import Content
from ..core import observation as column
from ..core.channel import Placement
from ..core.pairing.state import blank_offer_tables
from ..core.pieces.kernels import UNIFORM_ROOM, Recipe
from ..core.pieces.state import FRAME, HOP, NODE, ROLE, EnvState, FrameState, Observation, PieceObservation
from ..core.records import ANTENNA, TRUE_LINK, Array
from ..engine.memory import aligned_links
from ..radio.propagation import channel_model
from .frame_source import FrameSource


def most_hops(size: int, pieces: int, may_fail: bool) -> int:
    """A link either delivers a piece that is new to its receiver, or measures a path that is."""
    return size * pieces + size * size * may_fail


def blank_envs(count: int, size: int, pieces: int, may_hide: bool) -> EnvState:
    state = FrameState(
        links=aligned_links(count, size),
        truth=np.zeros((count, size * may_hide, size * may_hide), TRUE_LINK),
        nodes=np.zeros((count, size), NODE),
        hops=np.zeros((count, most_hops(size, pieces, may_hide)), HOP),
        frame=np.zeros(count, FRAME),
        antenna=np.zeros(1, ANTENNA),
    )
    obs = Observation(
        np.zeros((count, size, size), np.float32),
        np.zeros((count, size, size), np.float32),
        np.zeros((count, size, column.NODE_COLUMNS), np.float32),
        np.zeros((count, column.FRAME_COLUMNS), np.float32),
    )
    return EnvState(state, blank_offer_tables(count, size), obs)


def blank_piece_observation(count: int, size: int, pieces: int) -> PieceObservation:
    return PieceObservation(
        path_gain=np.zeros((count, size, size), np.float32),
        directions=np.zeros((count, size * size, 3), np.float32),
        measured=np.zeros((count, size, size), np.int8),
        held=np.zeros((count, size, pieces), np.int8),
        incoming=np.zeros((count, size, pieces), np.int8),
        audience=np.zeros((count, size), np.int8),
        setup=np.zeros((count, column.SETUP_COLUMNS), np.float32),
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
    places = Placement(
        np.zeros((count, size, 3)), np.zeros((count, source.room.blockers, 2)), np.zeros((count, shadowed, shadowed))
    )
    roles = roles_of(source.content if source.is_modelled else Content(1), default_names(size))
    return Recipe(channel_model(source.radio, source.interference), room, roles, places)
