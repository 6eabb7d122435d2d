"""From a rule's scores to a pairing: take the links in their order, wherever they fit."""

from mmwave_gym.core.actions import link_action_count, link_of
from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.queues.channel import Channel
from mmwave_gym.core.queues.pairings import add_flow_link, is_silent
from mmwave_gym.core.queues.rules import waiting_pairs
from mmwave_gym.core.queues.state import FlowState
from mmwave_gym.core.queues.step import FlowEnvState, begin_next_pairing, send_pairing, show_pairing
from mmwave_gym.core.records import index_of
from mmwave_gym.core.tables import at

from ..sorting import sort_falling
from .desk import PROPORTIONAL_FAIR, SBTS, TUNED_GREEDY, Desk
from .textbook import read_service, score_by_textbook
from .traffic import read_traffic
from .tuned_greedy import WANTED, score_copied, score_moving
from .ways import read_rates


@inlined
def _least_planned_score(desk: Desk) -> float:
    """`tuned-greedy` takes the links that are merely useful only when it wants no other."""
    if desk.rule.kind == TUNED_GREEDY:
        for score in desk.scores:
            if score > WANTED:
                return WANTED
    return 0.0


@compiled
def plan_pairing(state: FlowState, desk: Desk) -> None:
    """Fill `desk.plan` with every action that the rule wants, the most wanted first."""
    rule = desk.rule
    rule.planned = 0
    if is_silent(state.run):
        return
    read_rates(state, desk)
    read_traffic(state, desk)
    if rule.kind == PROPORTIONAL_FAIR:
        read_service(state, desk)
    links = len(desk.scores)
    for link in range(links):
        desk.scores[index_of(link)] = 0.0
    for number, flow in enumerate(state.flows):
        if waiting_pairs(flow) == 0:
            continue
        if rule.kind != TUNED_GREEDY:
            score_by_textbook(state, desk, number)
        elif flow.moves:
            score_moving(state, desk, number)
        else:
            score_copied(state, desk, number)

    least_score = _least_planned_score(desk)
    count = 0
    for link in range(links):
        desk.plan[index_of(count)] = link
        count += desk.scores[index_of(link)] > least_score
    sort_falling(desk.plan[:count], desk.scores)
    rule.planned = min(count, 1) if rule.kind == SBTS else count
    for place in range(count):
        desk.plan[place] = desk.actions[desk.plan[place]]


@compiled
def follow_plan(state: FlowState, channel: Channel, desk: Desk) -> None:
    """Add to an empty pairing the planned links that fit, or take the one action of the channel's own."""
    link_actions = link_action_count(len(desk.nodes), len(state.flows))
    if desk.rule.planned and desk.plan[0] >= link_actions:
        channel.take(state, desk.plan[0] - link_actions)
        return
    for node in desk.nodes:
        node.busy = False
    for action in desk.plan[: desk.rule.planned]:
        number, tx, rx = link_of(action, len(desk.nodes))
        sender = desk.nodes[tx]
        receiver = desk.nodes[rx]
        if not sender.busy and not receiver.busy and channel.fits(state, tx, rx):
            add_flow_link(state, channel, number, tx, rx)
            sender.busy = receiver.busy = True


@compiled
def plan_for(batch: FlowEnvState, index: int, desks: Desk) -> None:
    plan_pairing(at(batch.state, index), at(desks, 0))


@inlined
def play_plan(state: FlowState, channel: Channel, desk: Desk) -> None:
    """Send the planned pairing and begin the next, with no mask and no observation. `show_pairing` catches up."""
    follow_plan(state, channel, desk)
    send_pairing(state, channel)
    begin_next_pairing(state, channel)


@compiled
def play_pairings_of(batch: FlowEnvState, index: int, desks: Desk, most: int) -> None:
    """Play on from the start of a pairing, as stepping would but without observations, for up to `most` pairings."""
    env = at(batch, index)
    state = env.state
    channel = env.channel
    desk = at(desks, 0)
    since_slot = state.run.slot
    for _ in range(most):
        if state.run.over:
            break
        plan_pairing(state, desk)
        play_plan(state, channel, desk)
    show_pairing(env, since_slot)
