"""The calls that Python makes on a batch of frames."""

from typing import NamedTuple

from ...basics.kinds import Array
from ..jit import compiled, inlined
from ..link_model import ChannelModel, Placement, fill_links
from ..pairing.scores import best_scored
from ..randomness import uniform
from ..records import Orders, record
from ..tables import at
from .frame import left_short
from .showing import show_cell, show_new_pieces, show_pieces_moved
from .state import EnvState, FrameOutcome, PieceObservation
from .step import act, begin, stand_in

UNIFORM_ROOM = record(
    width_m="f8", depth_m="f8", ap=("f8", 3), ue_height_m="f8", least_demand="i8", most_demand="i8", switch_slots="i8"
)

PieceObs = PieceObservation | None  # None where the observation shows no pieces


class Recipe(NamedTuple):
    """What a batch draws its cells from, and where it keeps each one's placement."""

    model: ChannelModel
    room: Array  # UNIFORM_ROOM (1,)
    roles: Array  # ROLE (n,)
    places: Placement


@inlined
def step_one(batch: EnvState, piece_obs: PieceObs, index: int, action: int) -> tuple[float, bool, bool, int, int, int]:
    """The fields of a `FrameOutcome`, but for `truncated`."""
    env = at(batch, index)
    frame = env.state.frame
    first_hop = env.state.frame.closed_hops
    reward, invalid = act(env, action)
    if piece_obs is not None:
        show_pieces_moved(env.state, at(piece_obs, index), first_hop)
    unreachable = left_short(env.state.nodes, frame.pieces) if frame.done else 0
    return reward, frame.done, invalid, frame.total_slots, frame.failed_links, unreachable


@inlined
def step_by_scores(
    batch: EnvState, piece_obs: PieceObs, index: int, scores: Array
) -> tuple[float, bool, bool, int, int, int]:
    """The same for a whole pairing."""
    env = at(batch, index)
    pairing = env.state.frame.pairings
    total = 0.0
    any_invalid = False
    while True:
        action, is_scored = best_scored(env.state.frame, env.offers, 1, env.offers.mask, scores)
        any_invalid |= not is_scored
        if not is_scored:
            action = stand_in(env)
        reward, done, _, slots, failed, unreachable = step_one(batch, piece_obs, index, action)
        total += reward
        if done or env.state.frame.pairings != pairing:
            return total, done, any_invalid, slots, failed, unreachable


@inlined
def begin_one(
    batch: EnvState, piece_obs: PieceObs, index: int, radio: Array, positions: Array, roles: Array, demand: int
) -> None:
    """Begin a frame on the links that are in place."""
    env = at(batch, index)
    env.state.frame.margin_excess = radio[0].margin_excess
    show_cell(env, positions, radio[0])
    begin(env, roles, demand)
    if piece_obs is not None:
        show_new_pieces(env.state, at(piece_obs, index), radio[0])


@inlined
def measure_one(batch: EnvState, piece_obs: PieceObs, index: int, recipe: Recipe, demand: int) -> None:
    """Begin a frame in the cell whose placement is in the recipe."""
    frame = batch.state.frame[index]
    place = at(recipe.places, index)
    fill_links(recipe.model, place, None, batch.state.links[index], None)
    frame.antenna = 0
    frame.hidden = False
    frame.switch_slots = recipe.room[0].switch_slots
    frame.interference = recipe.model.radio[0].interference
    begin_one(batch, piece_obs, index, recipe.model.radio, place.positions, recipe.roles, demand)


@compiled
def measure_each(batch: EnvState, piece_obs: PieceObs, indices: Array, recipe: Recipe, demands: Array) -> None:
    for place, index in enumerate(indices):
        measure_one(batch, piece_obs, index, recipe, demands[place])


@compiled
def draw_one(batch: EnvState, piece_obs: PieceObs, index: int, recipe: Recipe) -> None:
    """Begin a frame among uniform UEs, drawn from the frame's own stream."""
    room = recipe.room[0]
    frame = batch.state.frame[index]
    positions = recipe.places.positions[index]
    for axis in range(3):
        positions[0, axis] = room.ap[axis]
    for ue in range(1, len(positions)):
        positions[ue, 0] = uniform(frame) * room.width_m
        positions[ue, 1] = uniform(frame) * room.depth_m
        positions[ue, 2] = room.ue_height_m
    choices = room.most_demand - room.least_demand + 1
    measure_one(batch, piece_obs, index, recipe, room.least_demand + int(uniform(frame) * choices))


@compiled
def draw_each(batch: EnvState, piece_obs: PieceObs, indices: Array, recipe: Recipe) -> None:
    for index in indices:
        draw_one(batch, piece_obs, index, recipe)


@compiled
def step_range(
    batch: EnvState,
    piece_obs: PieceObs,
    recipe: Recipe,
    orders: Orders,
    scores: Array | None,
    outcome: FrameOutcome,
    first: int,
    end: int,
) -> None:
    """Step cells first to end − 1, by their scores if there are any. The outcome of one that has ended stays blank."""
    for index in range(first, end):
        if orders.ended[index]:
            if orders.draw:
                draw_one(batch, piece_obs, index, recipe)
            continue
        if scores is None:
            stepped = step_one(batch, piece_obs, index, orders.actions[index])
        else:
            stepped = step_by_scores(batch, piece_obs, index, scores[index])
        reward, done, invalid, slots, failed, unreachable = stepped
        outcome.reward[index] = reward
        outcome.terminated[index] = done
        outcome.invalid_action[index] = invalid
        outcome.total_slots[index] = slots
        outcome.failed_links[index] = failed
        outcome.unreachable[index] = unreachable
