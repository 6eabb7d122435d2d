"""One action: from its number, through the pairing and the offers, to the observation."""

from ..jit import compiled, inlined
from ..pairing.offers import clear_lists, clear_mask, link_of, list_node, lowest_link, narrow_offers
from ..pairing.state import CLOSE
from ..records import index_of, int64
from .pairings import add_flow_link, begin_pairing, is_silent
from .rules import note_the_trend, waiting_pairs
from .showing import show_measurements, show_new_pairing
from .state import FlowEnvState, pairing_in
from .true_channel import measure_what_is_due, send_in_the_true_cell


@inlined
def _offer_links(env: FlowEnvState) -> None:
    """Offer an empty pairing every link that has a rate, for each flow that it has packets of."""
    state = env.state
    size = len(state.links)
    mask = env.obs.action_mask
    may_send = not is_silent(state.run)
    clear_mask(env.offers)
    for number in range(len(state.flows)):
        for tx in range(size):
            first = (number * size + tx) * size
            for rx in range(size):
                legal = may_send & (state.brings[number, tx, rx] > 0) & (state.links[tx, rx].rate > 0.0)
                mask[index_of(first + rx)] = legal
                env.offers.mask[tx, rx] |= legal
    mask[CLOSE] = 1

    clear_lists(state.run)
    for node in range(size):
        sends = receives = 0
        for other in range(size):
            sends |= env.offers.mask[node, other]
            receives |= env.offers.mask[other, node]
        list_node(state.run, env.offers, node, sends != 0, receives != 0)


@inlined
def _narrow_actions(env: FlowEnvState) -> None:
    """Take from each flow the links that the pairing no longer offers."""
    offered = env.offers.mask.flat
    links = env.offers.mask.size
    mask = env.obs.action_mask
    for number in range(len(env.state.flows)):
        for link in range(links):
            mask[index_of(number * links + link)] &= offered[index_of(link)]
    mask[CLOSE] = 1


@inlined
def _begin_in_the_true_cell(env: FlowEnvState) -> None:
    state = env.state
    begin_pairing(state)
    measure_what_is_due(state, env.channel)
    if not state.run.over:
        waiting = 0
        for flow in state.flows:
            waiting += waiting_pairs(flow)
            note_the_trend(state.run, flow)
        env.backlog[state.run.pairings] = waiting


@compiled
def show_pairing(env: FlowEnvState, since_slot: int) -> None:
    """Offer and show a pairing that has begun. Paths that were measured since this slot may have changed."""
    if env.state.run.hidden or since_slot < 0:
        show_measurements(env, since_slot)
    _offer_links(env)
    show_new_pairing(env)


@compiled
def open_pairing(env: FlowEnvState) -> None:
    """Begin the next pairing, once the true cell has moved on to it."""
    run = env.state.run
    _begin_in_the_true_cell(env)
    show_pairing(env, run.slot - run.pairing_slots)


@compiled
def go_on_unseen(env: FlowEnvState) -> None:
    """Close the open pairing and begin the next, with no mask and no observation. `show_pairing` catches up."""
    send_in_the_true_cell(env.state, env.channel)
    _begin_in_the_true_cell(env)


@inlined
def flow_link_of(action: int, size: int) -> tuple[int, int, int]:
    """The flow and the ends of an action."""
    number, link = link_of(action, size * size)
    tx, rx = link_of(link, size)
    return int64(number), int64(tx), int64(rx)


@inlined
def act_on_flows(env: FlowEnvState, action: int) -> tuple[float, bool, int]:
    """Take an action of the space. Gives the reward, whether it had to be replaced, and the slots that passed."""
    state = env.state
    invalid = env.obs.action_mask[index_of(action)] == 0
    if state.run.over:
        return 0.0, invalid, 0
    if invalid:
        action = lowest_link(env.obs.action_mask)
    if action != CLOSE:
        number, tx, rx = flow_link_of(action, len(state.links))
        add_flow_link(state, number, tx, rx)
        if narrow_offers(pairing_in(state), env.offers):
            _narrow_actions(env)
            env.obs.open[tx, rx] = 1
            return 0.0, invalid, 0

    charges = send_in_the_true_cell(state, env.channel)
    weather = env.channel.weather
    weather.awaits_truth = weather.rated_in_python
    if not weather.awaits_truth:
        open_pairing(env)
    return 0.0 - charges / state.run.mean_pairs, invalid, state.run.pairing_slots
