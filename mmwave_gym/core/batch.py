"""The calls that Python makes on a batch of cells. `extra` is MmWaveDelivery-v0's part of the observation, or None."""

from typing import NamedTuple

from .channel import ChannelModel, Placement, fill_links
from .frame import left_short
from .jit import compiled, expanded, inlined
from .observation import show_cell, show_delivery_step, show_new_delivery
from .offers import SENDERS
from .prefetch import prefetch
from .randomness import uniform
from .step import CLOSE, act, begin, link_of
from .tables import Array, DeliveryObservation, EnvState, FrameState, Observation, Outcome, index_of, record

MOST_NODES_FETCHED = 24  # beyond this, the next cell would push the current one out of the nearest cache

UNIFORM_ROOM = record(width_m="f8", depth_m="f8", ap=("f8", 3), ue_height_m="f8", least_demand="i8", most_demand="i8")

Extra = DeliveryObservation | None


class Recipe(NamedTuple):
    """What a batch draws its cells from, and where it keeps each one's placement."""

    model: ChannelModel
    room: Array  # UNIFORM_ROOM (1,)
    roles: Array  # ROLE (n,)
    places: Placement


class Orders(NamedTuple):
    """One step of a batch."""

    actions: Array
    ended: Array  # these cells ignore their action
    draw: bool  # whether they are drawn anew


@expanded
def env_at(batch: EnvState, index: int) -> EnvState:
    state = batch.state
    seen = batch.seen
    frame = batch.state.frame[index]
    return EnvState(
        FrameState(
            state.links[index],
            state.truth[index],
            state.nodes[index],
            state.hops[index],
            frame,
            state.antenna[frame.antenna],
        ),
        batch.mask[index],
        batch.heard[index],
        batch.free[index],
        Observation(seen.rates[index], seen.strain[index], seen.nodes[index], seen.frame[index]),
    )


@expanded
def extra_at(extra: DeliveryObservation, index: int) -> DeliveryObservation:
    return DeliveryObservation(
        extra.path_gain[index],
        extra.directions[index],
        extra.measured[index],
        extra.held[index],
        extra.incoming[index],
        extra.audience[index],
        extra.setup[index],
    )


@inlined
def step_one(batch: EnvState, extra: Extra, index: int, action: int) -> tuple[float, bool, bool, int, int, int]:
    """The fields of an `Outcome`."""
    env = env_at(batch, index)
    frame = env.state.frame
    first_hop = env.state.frame.closed_hops
    reward, invalid = act(env, action)
    if extra is not None:
        show_delivery_step(env.state, extra_at(extra, index), first_hop)
    unreachable = left_short(env.state) if frame.done else 0
    return reward, frame.done, invalid, frame.total_slots, frame.failed_links, unreachable


@inlined
def begin_one(
    batch: EnvState, extra: Extra, index: int, radio: Array, positions: Array, roles: Array, demand: int
) -> None:
    """Begin a frame on the links that are in place."""
    env = env_at(batch, index)
    show_cell(env, positions, radio[0])
    begin(env, roles, demand)
    if extra is not None:
        show_new_delivery(env.state, extra_at(extra, index), radio[0])


@inlined
def measure_one(batch: EnvState, extra: Extra, index: int, recipe: Recipe, demand: int) -> None:
    """Begin a frame in the cell whose placement is in the recipe."""
    places = recipe.places
    frame = batch.state.frame[index]
    place = Placement(places.positions[index], places.people[index], places.shadowing[index])
    fill_links(recipe.model, place, None, batch.state.links[index], None)
    frame.antenna = 0
    frame.hidden = False
    frame.interference = recipe.model.radio[0].interference
    begin_one(batch, extra, index, recipe.model.radio, place.positions, recipe.roles, demand)


@compiled
def measure_each(batch: EnvState, extra: Extra, indices: Array, recipe: Recipe, demands: Array) -> None:
    for place, index in enumerate(indices):
        measure_one(batch, extra, index, recipe, demands[place])


@compiled
def draw_one(batch: EnvState, extra: Extra, index: int, recipe: Recipe) -> None:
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
    measure_one(batch, extra, index, recipe, room.least_demand + int(uniform(frame) * choices))


@compiled
def draw_each(batch: EnvState, extra: Extra, indices: Array, recipe: Recipe) -> None:
    for index in indices:
        draw_one(batch, extra, index, recipe)


@inlined
def _fetch(env: EnvState, action: int, ended: bool) -> None:
    """A large batch outgrows the cache, so ask for a cell's tables while the one before it steps."""
    prefetch(env.seen.nodes)
    prefetch(env.state.nodes)
    prefetch(env.mask)
    links = env.state.links
    if ended:
        prefetch(links)
        prefetch(env.seen.rates)
        prefetch(env.seen.strain)
        return
    frame = env.state.frame
    _, new_rx = link_of(action, len(links))
    if frame.senders < 2 or action == CLOSE:  # the pairing will close, and the holders' own rows are enough
        for index in range(frame.hops + 2 if frame.pieces == 1 else 0):
            prefetch(links[env.state.hops[index].rx if index < frame.hops else new_rx * (index - frame.hops)])
        return
    for index in range(frame.senders + 1 if frame.pieces == 1 else 0):
        node = env.free[SENDERS, index] if index < frame.senders else new_rx
        prefetch(env.heard[node])
        for other in range(len(links)):
            prefetch(links[index_of(node), index_of(other)])
            prefetch(links[index_of(other), index_of(node)])


@compiled
def step_range(
    batch: EnvState, extra: Extra, recipe: Recipe, orders: Orders, outcome: Outcome, first: int, end: int
) -> None:
    """Step cells first to end − 1."""
    actions = orders.actions
    ended = orders.ended
    for index in range(first, end):
        ahead = min(index + 3, end - 1)
        prefetch(batch.state.frame[ahead : ahead + 1])  # `_fetch` reads these three
        prefetch(batch.free[ahead])
        prefetch(batch.state.hops[ahead, :10])
        if index + 1 < end and batch.state.links.shape[1] <= MOST_NODES_FETCHED:
            _fetch(env_at(batch, index + 1), actions[index + 1], ended[index + 1])
        reward = 0.0
        done = False
        invalid = False
        slots = 0
        failed = 0
        unreachable = 0
        if not ended[index]:
            reward, done, invalid, slots, failed, unreachable = step_one(batch, extra, index, actions[index])
        elif orders.draw:
            draw_one(batch, extra, index, recipe)
        outcome.reward[index] = reward
        outcome.terminated[index] = done
        outcome.invalid_action[index] = invalid
        outcome.total_slots[index] = slots
        outcome.failed_links[index] = failed
        outcome.unreachable[index] = unreachable
