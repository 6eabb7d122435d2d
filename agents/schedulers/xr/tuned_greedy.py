"""`tuned-greedy` among headsets: it sends the worthiest pairing that it finds, unless a sweep is worth more."""

from mmwave_gym.core.actions import link_action
from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.many_paths.channel import ManyPathsChannel
from mmwave_gym.core.many_paths.geometry import is_ue
from mmwave_gym.core.queues.pairings import is_silent
from mmwave_gym.core.queues.state import FlowState
from mmwave_gym.core.queues.step import FlowEnvState, show_pairing
from mmwave_gym.core.tables import at

from ..flows.desk import Desk
from ..flows.greedy import play_plan
from .candidates import list_candidates, note_usable_rates
from .headings import follow_headings
from .outlook import foresee
from .search import best_pairing
from .textbook import plan_sweep
from .workspace import Workspace


@inlined
def _describe_ues(state: FlowState, channel: ManyPathsChannel, work: Workspace) -> None:
    """Whether each is likely to send, and how far its best link with an AP falls short of the top rate."""
    for index, node in enumerate(work.nodes):
        best_rate = 0.0
        for ap in range(len(work.nodes)):
            if not is_ue(channel.room, ap):
                best_rate = max(best_rate, work.outlooks[ap, index].fresh_rate)
        node.poverty = 1 - best_rate / channel.rungs[-1].rate
        node.sends = False
        for number, flow in enumerate(state.flows):
            member = state.members[number, index]
            node.sends |= member.is_source or (member.in_audience and not flow.moves)


@inlined
def _worthiest_sweeper(state: FlowState, channel: ManyPathsChannel, work: Workspace) -> int:
    """To what a sweep would rescue, this adds the staleness of its pairs. That of two UEs counts where it matters."""
    tuning = work.tuning
    _describe_ues(state, channel, work)
    best = 0
    for one, node in enumerate(work.nodes):
        for other, partner in enumerate(work.nodes):
            interest = 1.0
            if is_ue(channel.room, one) and is_ue(channel.room, other):
                interest = tuning.pairs_of_senders * (node.sends + partner.sends) / 2
                interest += tuning.pairs_of_the_poor * max(node.poverty, partner.poverty)
            node.sweep_worth += interest * work.outlooks[one, other].staleness
        if node.sweep_worth > work.nodes[best].sweep_worth:
            best = one
    return best


@inlined
def forgone_by_a_sweep(channel: ManyPathsChannel, work: Workspace, worth: float) -> float:
    """What a sweep must be worth, to take the place of a pairing of this worth."""
    pairings = channel.room.sweep_pairings
    worth /= 1 + worth / work.tuning.most_forgone  # so that no run of urgent pairings stops all sweeps
    return pairings * worth + (pairings - 1) * work.tuning.long_sweep


@compiled
def survey(state: FlowState, channel: ManyPathsChannel, desk: Desk, work: Workspace) -> int:
    """Weigh the candidates and the sweeps. Gives the node whose sweep is worth most."""
    follow_headings(state, channel, work.headings)
    foresee(state, channel, work)
    note_usable_rates(state, channel, desk, work)
    list_candidates(state, channel, desk, work)
    return _worthiest_sweeper(state, channel, work)


@inlined
def plan_best_pairing(state: FlowState, desk: Desk, work: Workspace) -> None:
    desk.rule.planned = work.summary.chosen
    for place in range(work.summary.chosen):
        chosen = work.candidates[work.best[place]]
        desk.plan[place] = link_action(len(state.links), chosen.flow, chosen.tx, chosen.rx)


@compiled
def plan_tuned(state: FlowState, channel: ManyPathsChannel, desk: Desk, work: Workspace) -> bool:
    """Fill `desk.plan`, and say whether it has links."""
    desk.rule.planned = 0
    if is_silent(state.run):
        return False
    sweeper = survey(state, channel, desk, work)
    forgone = forgone_by_a_sweep(channel, work, best_pairing(channel, work))
    if work.nodes[sweeper].sweep_worth > forgone and not state.run.measures_all:
        plan_sweep(state, desk, sweeper)
        return False
    plan_best_pairing(state, desk, work)
    return desk.rule.planned > 0


@compiled
def plan_for(batch: FlowEnvState, index: int, desks: Desk, workspaces: Workspace) -> None:
    plan_tuned(at(batch.state, index), at(batch.channel, index), at(desks, 0), at(workspaces, 0))  # type: ignore[arg-type]


@compiled
def play_pairings_of(batch: FlowEnvState, index: int, desks: Desk, workspaces: Workspace, most: int) -> None:
    """As in flows: up to `most` pairings, as stepping would play them but without observations."""
    env = at(batch, index)
    since_slot = env.state.run.slot
    for _ in range(most):
        if env.state.run.over:
            break
        plan_for(batch, index, desks, workspaces)
        play_plan(env.state, env.channel, at(desks, 0))
    show_pairing(env, since_slot)
