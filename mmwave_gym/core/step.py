"""One action: from its number, through the frame and the offers, to the observation."""

import numpy as np

from .frame import add_link, begin_frame, close_pairing
from .jit import inlined
from .observation import show_links, show_new_frame, show_open_pairing, show_pairing_closed
from .offers import clear_mask, list_offers, lowest_offer, narrow_offers
from .tables import Array, EnvState, index_of

CLOSE = 0


@inlined
def begin(env: EnvState, roles: Array, demand: int) -> None:
    begin_frame(env.state, roles, demand)
    clear_mask(env)
    list_offers(env)
    show_new_frame(env)


@inlined
def link_of(action: int, size: int) -> tuple[int, int]:
    tx = index_of(np.uint32(action) // np.uint32(size))
    return tx, index_of(action - np.int64(tx) * size)


@inlined
def close(env: EnvState) -> None:
    frame = env.state.frame
    first = frame.closed_hops
    revision = frame.revision
    close_pairing(env.state)
    list_offers(env)
    show_pairing_closed(env, first)
    if frame.revision != revision:
        show_links(env)


@inlined
def act(env: EnvState, action: int) -> tuple[float, bool]:
    """Take an action of the space. Gives the reward, and whether the lowest legal action had to replace it."""
    frame = env.state.frame
    invalid = env.mask.flat[index_of(action)] == 0
    if frame.done:
        return 0.0, invalid
    if invalid:
        action = CLOSE if frame.length else lowest_offer(env)
    slots_before = frame.total_slots
    if action == CLOSE:
        clear_mask(env)
    else:
        tx, rx = link_of(action, len(env.state.nodes))
        add_link(env.state, tx, rx)
    if action != CLOSE and narrow_offers(env):
        env.mask[0, CLOSE] = 1
        show_open_pairing(env)
    else:
        close(env)
    return (slots_before - frame.total_slots) / frame.demand, invalid
