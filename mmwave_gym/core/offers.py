"""The links that may join the open pairing, updated from the link just added.

Each pass over the free senders and receivers is one flat loop: in a small cell, a mispredicted loop end costs more
than a link.
"""

from .jit import inlined
from .rules import beam_gain, exposure, interference, news, tolerates
from .tables import Array, EnvState, Record, index_of

SENDERS, RECEIVERS, SENDER_PLACES, RECEIVER_PLACES = range(4)  # the rows of `EnvState.free`


@inlined
def clear_mask(env: EnvState) -> None:
    flat = env.mask.flat
    for index in range(env.mask.size):
        flat[index_of(index)] = 0


@inlined
def _next_pair(outer: int, inner: int, inner_count: int) -> tuple[int, int]:
    wraps = inner + 1 == inner_count
    return outer + wraps, inner + 1 - wraps * inner_count


@inlined
def _free_pair(env: EnvState, outer: int, inner: int) -> tuple[int, int]:
    return env.free[SENDERS, index_of(outer)], env.free[RECEIVERS, index_of(inner)]


@inlined
def list_offers(env: EnvState) -> None:
    """Offer an empty pairing every link that rule 1 allows. The mask is clear."""
    links = env.state.links
    nodes = env.state.nodes
    frame = env.state.frame
    senders = receivers = outer = inner = 0
    for index in range(0 if frame.done else len(nodes)):
        held = nodes[index_of(index)].held
        env.free[SENDERS, index_of(senders)] = env.free[RECEIVERS, index_of(receivers)] = index
        env.free[SENDER_PLACES, index_of(index)] = senders
        env.free[RECEIVER_PLACES, index_of(index)] = receivers
        senders += held > 0
        receivers += held < frame.pieces
    frame.senders = senders
    frame.receivers = receivers
    for _ in range(senders * receivers):
        tx, rx = _free_pair(env, outer, inner)
        env.mask[tx, rx] = (news(nodes[tx], nodes[rx]) != 0) & (links[tx, rx].rate > 0.0)
        outer, inner = _next_pair(outer, inner, receivers)
    env.mask[0, 0] = frame.done


@inlined
def _strike(listed: Array, places: Array, count: int, node: int) -> int:
    """Take a node out of a list if it is there, and give the list's new length."""
    place = places[node]
    if place >= count or listed[place] != node:
        return count
    last = listed[index_of(count - 1)]
    listed[place] = last
    places[last] = place
    return count - 1


@inlined
def _rule_out_busy(env: EnvState, added: Record) -> None:
    """Rule 2, as `rules.is_in` has it: neither end of the new link may send or receive in another."""
    frame = env.state.frame
    mask = env.mask
    free = env.free
    for index in range(len(mask)):
        other = index_of(index)
        mask[added.tx, other] = mask[added.rx, other] = mask[other, added.tx] = mask[other, added.rx] = 0
    for node in (added.tx, added.rx):
        frame.senders = _strike(free[SENDERS], free[SENDER_PLACES], frame.senders, node)
        frame.receivers = _strike(free[RECEIVERS], free[RECEIVER_PLACES], frame.receivers, node)


@inlined
def _rule_out_aggressors(env: EnvState) -> None:
    """Rule 3 for the open links: drop the offers that would drown one."""
    links = env.state.links
    antenna = env.state.antenna
    frame = env.state.frame
    first = frame.closed_hops
    opened = frame.hops - frame.closed_hops
    outer = 0
    inner = 0
    for _ in range(frame.senders * opened):
        sender = env.free[SENDERS, index_of(outer)]
        hop = env.state.hops[index_of(first + inner)]
        exposed = exposure(links, antenna, sender, hop.tx, hop.rx)
        victim = links[hop.tx, hop.rx]
        # Most senders are harmless wherever they aim, which keeps a step near n², not n³.
        if not tolerates(victim, hop.heard + exposed * antenna.peak):
            for place in range(frame.receivers):
                target = env.free[RECEIVERS, index_of(place)]
                toward_victim = beam_gain(antenna, links[sender, target], links[sender, hop.rx])
                env.mask[sender, target] &= tolerates(victim, hop.heard + exposed * toward_victim)
        outer, inner = _next_pair(outer, inner, opened)


@inlined
def _rule_out_victims(env: EnvState, added: Record) -> bool:
    """Rule 3 for the offers: drop those that the new link would drown, and say whether any is left."""
    links = env.state.links
    frame = env.state.frame
    tx = added.tx
    rx = added.rx
    receivers = frame.receivers
    kept = 1.0 * (frame.hops > frame.closed_hops + 1)  # the first link starts the sums anew
    any_left = False
    outer = 0
    inner = 0
    for _ in range(frame.senders * receivers):
        sender, target = _free_pair(env, outer, inner)
        heard = kept * env.heard[sender, target] + interference(links, env.state.antenna, tx, rx, sender, target)
        stays = (env.mask[sender, target] != 0) & tolerates(links[sender, target], heard)
        env.heard[sender, target] = heard
        env.mask[sender, target] = stays
        any_left |= stays
        outer, inner = _next_pair(outer, inner, receivers)
    return any_left


@inlined
def narrow_offers(env: EnvState) -> bool:
    """Drop the offers that the link just added rules out, and say whether any is left."""
    frame = env.state.frame
    added = env.state.hops[index_of(env.state.frame.hops - 1)]
    _rule_out_busy(env, added)
    if frame.senders * frame.receivers == 0:
        return False
    if not frame.interference:
        return lowest_offer(env) > 0
    _rule_out_aggressors(env)
    return _rule_out_victims(env, added)


@inlined
def lowest_offer(env: EnvState) -> int:
    """As an action; 0 if there is none."""
    for action, offered in enumerate(env.mask.flat):
        if offered and action:
            return action
    return 0
