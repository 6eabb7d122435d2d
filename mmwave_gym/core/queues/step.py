"""One action: from its number, through the channel and the queues, to the observation."""

from typing import NamedTuple

from ...basics.kinds import Array
from .. import actions
from ..jit import compiled, inlined
from ..pairing.offers import clear_lists, clear_mask, list_node
from ..pairing.state import OfferTables
from ..records import index_of
from .channel import Channel
from .pairings import add_flow_link, begin_pairing, close_flow_pairing, is_silent
from .rules import note_the_trend, waiting_pairs
from .showing import FlowObservation, show_measurements, show_new_pairing
from .state import FlowState


class FlowEnvState(NamedTuple):
    """All that a step works on."""

    state: FlowState
    channel: Channel
    offers: OfferTables
    obs: FlowObservation


@inlined
def act_on_flows(env: FlowEnvState, action: int) -> tuple[float, bool, int]:
    """Take an action of the space. Gives the reward, whether it had to be replaced, and the slots that passed."""
    state = env.state
    mask = env.obs.action_mask
    link_actions = actions.link_action_count(len(state.links), len(state.flows))
    invalid = not actions.is_legal(mask, action)
    _clear_tallies(state)
    if state.run.over:
        return 0.0, invalid, 0
    if invalid:
        action = actions.lowest_link(mask, link_actions)

    if action >= link_actions:
        env.channel.take(state, action - link_actions)
    elif action != actions.CLOSE:
        number, tx, rx = actions.link_of(action, len(state.links))
        add_flow_link(state, env.channel, number, tx, rx)
        if env.channel.narrow(state, env.offers):
            actions.keep_only_links(mask, len(state.flows), env.offers.mask)
            actions.allow_other_actions(mask, link_actions, False)
            actions.allow_closing(mask, True)
            env.obs.open[tx, rx] = 1
            return 0.0, invalid, 0

    charges = send_pairing(state, env.channel)
    state.run.awaits_python = state.run.rated_in_python
    if not state.run.awaits_python:
        begin_next_pairing(state, env.channel)
        show_pairing(env, state.run.slot - state.run.pairing_slots)
    return 0.0 - charges / state.run.mean_pairs, invalid, state.run.pairing_slots


@compiled
def send_pairing(state: FlowState, channel: Channel) -> float:
    """Close the open pairing, and let its time pass. Gives its charges."""
    pairing = state.hops[state.run.closed_hops : state.run.hops]
    channel.send(state, pairing)
    charges = close_flow_pairing(state)
    channel.measure(state, pairing)
    return charges


@compiled
def begin_next_pairing(state: FlowState, channel: Channel) -> None:
    begin_pairing(state)
    channel.begin(state)
    if not state.run.over:
        waiting = 0
        for flow in state.flows:
            waiting += waiting_pairs(flow)
            note_the_trend(state.run, flow)
        state.backlog[state.run.pairings] = waiting


@compiled
def show_pairing(env: FlowEnvState, since_slot: int) -> None:
    """Offer and show a pairing that has begun. Paths that were measured since this slot may have changed."""
    state, channel, offers, obs = env
    if state.run.hidden or since_slot < 0:
        show_measurements(state, obs, since_slot)
    _offer_links(state, offers, obs.action_mask)
    show_new_pairing(state, obs)
    channel.show(state, offers, since_slot)


@inlined
def _clear_tallies(state: FlowState) -> None:
    for ue in range(len(state.ue_missed)):
        state.ue_delivered[index_of(ue)] = state.ue_missed[index_of(ue)] = 0
    for node in range(len(state.air_slots)):
        state.air_slots[index_of(node)] = 0


@inlined
def _offer_links(state: FlowState, offers: OfferTables, mask: Array) -> None:
    """Offer an empty pairing every link that has a rate, for each flow that it has packets of."""
    size = len(state.links)
    may_send = not is_silent(state.run)
    clear_mask(offers)
    for number in range(len(state.flows)):
        for tx in range(size):
            for rx in range(size):
                legal = may_send & (state.brings[number, tx, rx] > 0) & (state.links[tx, rx].rate > 0.0)
                mask[index_of(actions.link_action(size, number, tx, rx))] = legal
                offers.mask[tx, rx] |= legal
    actions.allow_other_actions(mask, actions.link_action_count(size, len(state.flows)), may_send)
    actions.allow_closing(mask, True)

    clear_lists(state.run)
    for node in range(size):
        sends = receives = 0
        for other in range(size):
            sends |= offers.mask[node, other]
            receives |= offers.mask[other, node]
        list_node(state.run, offers, node, sends != 0, receives != 0)
