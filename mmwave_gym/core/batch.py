"""The calls that Python makes on a batch of worlds."""

from .frame import act, begin_frame, link_of
from .generation import draw_frame
from .jit import compiled, expanded, inlined
from .memory import prefetch
from .observation import show_cell
from .tables import Array, Generator, Observation, Outcome, World

MOST_NODES_FETCHED = 24  # beyond this, the next world would push the current one out of the nearest cache


@expanded
def _world_at(batch: World, index: int) -> World:
    seen, frame = batch.seen, batch.frame[index]
    return World(
        batch.links[index],
        batch.positions[index],
        batch.hops[index],
        batch.order[index],
        frame,
        batch.antenna[frame.antenna],
        Observation(
            seen.action_mask[index], seen.rates[index], seen.strain[index], seen.nodes[index], seen.frame[index]
        ),
    )


@compiled
def step_one(batch: World, index: int, action: int) -> tuple[float, bool, bool]:
    """The reward, whether the action was replaced, and whether the frame is done."""
    reward, invalid = act(_world_at(batch, index), action)
    return reward, invalid, batch.frame[index].done


@compiled
def draw_one(batch: World, index: int, generator: Generator) -> None:
    draw_frame(_world_at(batch, index), generator)


@compiled
def draw_each(batch: World, chosen: Array, generator: Generator) -> None:
    for index in range(len(chosen)):
        if chosen[index]:
            draw_one(batch, index, generator)


@compiled
def show_one(batch: World, index: int, best_rate: float, beamwidth_deg: float) -> None:
    show_cell(_world_at(batch, index), best_rate, beamwidth_deg)


@compiled
def begin_one(batch: World, index: int, demand: int) -> None:
    begin_frame(_world_at(batch, index), demand)


@inlined
def _fetch(world: World, action: int, ended: bool) -> None:
    """A large batch outgrows the cache, so ask for a world's tables while the one before it steps."""
    links, size = world.links, len(world.links)
    prefetch(world.seen.action_mask)
    prefetch(world.seen.rates)
    prefetch(world.seen.nodes)
    prefetch(world.hops)
    if ended:
        prefetch(links)
        prefetch(world.positions)
        return
    served = size - world.frame.waiting
    _, new_rx = link_of(action, size)
    for place in range(served + (world.frame.senders > 1)):
        node = world.order[place].node if place < served else new_rx
        for other in range(size):
            prefetch(links[node, other])
            prefetch(links[other, node])


@compiled
def step_range(
    batch: World,
    generator: Generator,
    actions: Array,
    ended: Array,
    draw: bool,
    outcome: Outcome,
    first: int,
    end: int,
) -> None:
    """Step worlds first to end − 1. Those marked `ended` ignore their action, and begin anew if `draw`."""
    for index in range(first, end):
        prefetch(batch.frame[min(index + 3, len(ended) - 1)])  # `_fetch` reads these two
        prefetch(batch.order[min(index + 3, len(ended) - 1)])
        if index + 1 < len(ended) and batch.links.shape[1] <= MOST_NODES_FETCHED:
            _fetch(_world_at(batch, index + 1), actions[index + 1], ended[index + 1])
        world = _world_at(batch, index)
        reward, invalid, done = 0.0, False, False
        if not ended[index]:
            reward, invalid = act(world, actions[index])
            done = world.frame.done
        elif draw:
            draw_frame(world, generator)
        outcome.reward[index] = reward
        outcome.invalid_action[index] = invalid
        outcome.terminated[index] = done
        outcome.total_slots[index] = batch.frame[index].total_slots * done
        outcome.unreachable[index] = batch.frame[index].waiting * done
