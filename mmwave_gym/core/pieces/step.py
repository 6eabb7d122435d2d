"""One action: from its number, through the frame and the offers, to the observation."""

from ...basics.kinds import Array
from ..actions import CLOSE, allow_closing, ends_of, is_legal, lowest_link
from ..jit import inlined
from ..pairing.offers import clear_lists, clear_mask, free_pair, list_node, narrow_offers, next_pair
from ..records import index_of
from .frame import add_link, begin_frame, close_pairing
from .rules import news
from .showing import show_links, show_new_frame, show_open_pairing, show_pairing_closed
from .state import EnvState, beams_of


@inlined
def list_offers(env: EnvState) -> None:
    """Offer an empty pairing every link that rule 1 allows. The mask is clear."""
    nodes = env.state.nodes
    frame = env.state.frame
    clear_lists(frame)
    for node in range(0 if frame.done else len(nodes)):
        held = nodes[index_of(node)].held
        list_node(frame, env.offers, node, held > 0, held < frame.pieces)
    receivers = frame.receivers
    sender_place = receiver_place = 0
    for _ in range(frame.senders * receivers):
        tx, rx = free_pair(env.offers, sender_place, receiver_place)
        env.offers.mask[tx, rx] = (news(nodes[tx], nodes[rx]) != 0) & (env.state.links[tx, rx].rate > 0.0)
        sender_place, receiver_place = next_pair(sender_place, receiver_place, receivers)
    allow_closing(env.offers.mask, frame.done)


@inlined
def begin(env: EnvState, roles: Array, demand: int) -> None:
    begin_frame(env.state, roles, demand)
    clear_mask(env.offers)
    list_offers(env)
    show_new_frame(env)


@inlined
def close(env: EnvState) -> None:
    frame = env.state.frame
    first_hop = frame.closed_hops
    revision = frame.revision
    close_pairing(env.state)
    list_offers(env)
    show_pairing_closed(env, first_hop)
    if frame.revision != revision:
        show_links(env)


@inlined
def stand_in(env: EnvState) -> int:
    """What replaces a masked action: the lowest legal one."""
    return CLOSE if env.state.frame.length else lowest_link(env.offers.mask, env.offers.mask.size)


@inlined
def act(env: EnvState, action: int) -> tuple[float, bool]:
    """Take an action of the space. Gives the reward, and whether the lowest legal action had to replace it."""
    frame = env.state.frame
    invalid = not is_legal(env.offers.mask, action)
    if frame.done:
        return 0.0, invalid
    if invalid:
        action = stand_in(env)
    slots_before = frame.total_slots
    stays_open = False
    if action == CLOSE:
        clear_mask(env.offers)
    else:
        tx, rx = ends_of(action, len(env.state.nodes))
        add_link(env.state, tx, rx)
        stays_open = narrow_offers(beams_of(env.state), env.state.hops, frame, env.offers)
    if stays_open:
        allow_closing(env.offers.mask, True)
        show_open_pairing(env)
    else:
        close(env)
    return (slots_before - frame.total_slots) / frame.demand, invalid
