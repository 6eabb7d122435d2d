"""From a rule's scores to a pairing: take the links in their order, wherever they fit."""

from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.pairing.sending import has_room_for
from mmwave_gym.core.queues.pairings import add_flow_link, is_silent
from mmwave_gym.core.queues.rules import waiting_pairs
from mmwave_gym.core.queues.state import FlowEnvState, FlowState, flow_env_at, flow_state_at, pairing_in
from mmwave_gym.core.queues.step import flow_link_of, go_on_unseen, show_pairing
from mmwave_gym.core.records import index_of

from ..sorting import sort_falling
from .desk import SBTS, TUNED_GREEDY, Desk
from .textbook import score_by_textbook
from .traffic import read_traffic
from .tuned_greedy import WANTED, score_copied, score_moving
from .ways import read_rates


@inlined
def _least_planned_score(desk: Desk) -> float:
    """`tuned-greedy` takes the links that are merely useful only when it wants no other."""
    if desk.rule[0].kind == TUNED_GREEDY:
        for score in desk.scores:
            if score > WANTED:
                return WANTED
    return 0.0


@compiled
def plan_pairing(state: FlowState, desk: Desk) -> None:
    """Fill `desk.plan` with every action that the rule wants, the most wanted first."""
    rule = desk.rule[0]
    rule.planned = 0
    if is_silent(state.run):
        return
    read_rates(state, desk)
    read_traffic(state, desk)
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
        desk.plan[place] += desk.flows[desk.plan[place]] * links


@compiled
def follow_plan(state: FlowState, desk: Desk) -> None:
    """Add to an empty pairing the planned links that fit."""
    for node in desk.nodes:
        node.busy = False
    for action in desk.plan[: desk.rule[0].planned]:
        number, tx, rx = flow_link_of(action, len(desk.nodes))
        sender = desk.nodes[tx]
        receiver = desk.nodes[rx]
        if not sender.busy and not receiver.busy and has_room_for(pairing_in(state), tx, rx):
            add_flow_link(state, number, tx, rx)
            sender.busy = receiver.busy = True


@compiled
def plan_for(batch: FlowState, index: int, desk: Desk) -> None:
    plan_pairing(flow_state_at(batch, index), desk)


@compiled
def play_pairings_of(batch: FlowEnvState, index: int, desk: Desk, most: int) -> None:
    """Play on from the start of a pairing, as stepping would but without observations, for up to `most` pairings."""
    env = flow_env_at(batch, index)
    since_slot = env.state.run.slot
    for _ in range(most):
        if env.state.run.over:
            break
        plan_pairing(env.state, desk)
        follow_plan(env.state, desk)
        go_on_unseen(env)
    show_pairing(env, since_slot)
