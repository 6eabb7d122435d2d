"""From one room to `FlowScorer`'s inputs. Its candidates are the tuned rule's, and then a few sweeps."""

from mmwave_gym.core.actions import is_legal, link_action, own_action
from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.records import Record, int64
from mmwave_gym.core.shortlist import keep_if_among_the_best

from ....schedulers.flows.desk import Desk
from ....schedulers.xr.tuned_greedy import survey
from ..features import begin_cell, finish_cell, list_link, next_candidate
from ..layout import FlowObs, Form, Workspace
from ..reading import read_cell
from .memory import remember
from .sight import Room, best_partner, describe_candidate, describe_nodes, describe_room, describe_sweep

SWEEP_CANDIDATES = 2


@inlined
def _is_allowed(obs: FlowObs, work: Workspace, action: int) -> bool:
    return is_legal(obs.action_mask, action) or not work.cell[0].follows_mask


@inlined
def _drop_masked_candidates(obs: FlowObs, work: Workspace, room: Room) -> None:
    """A wrapper may forbid some."""
    candidates = room.rule.candidates
    kept = 0
    for number in range(room.rule.summary.candidates):
        candidate = candidates[number]
        if _is_allowed(obs, work, link_action(len(obs.rates), candidate.flow, candidate.tx, candidate.rx)):
            candidates[kept] = candidates[number]
            kept += 1
    room.rule.summary.candidates = kept


@inlined
def top_worth_of(room: Room) -> float:
    """Of any candidate by itself."""
    top_worth = 0.0
    for candidate in room.rule.candidates[: room.rule.summary.candidates]:
        top_worth = max(top_worth, candidate.alone)
    return top_worth


@inlined
def _choose_home_aps(work: Workspace, room: Room) -> None:
    """To the queues' inputs, a moving flow has only the AP that is best for its UE."""
    for flow in work.flows:
        if not flow.moves:
            continue
        flow.home_ap = best_partner(room, flow.destination or flow.source)
        flow.source = flow.source or flow.home_ap
        flow.destination = flow.destination or flow.home_ap


@inlined
def _note_hoped_speeds(work: Workspace, room: Room) -> None:
    own_queues = room.state.run.own_queues
    for ue in range(1, own_queues):
        best_rate = room.rule.outlooks[0, ue].fresh_rate
        for ap in range(own_queues, len(work.hoped_speeds)):
            best_rate = max(best_rate, room.rule.outlooks[ap, ue].fresh_rate)
        work.hoped_speeds[ue] = best_rate / work.cell[0].top_rate


@inlined
def _list_sweeps(obs: FlowObs, work: Workspace, room: Room, form: Form, top_worth: float) -> None:
    size = len(obs.rates)
    kept = work.kept[: SWEEP_CANDIDATES + 1]
    count = 0
    for node in range(0 if room.state.run.measures_all else size):
        if _is_allowed(obs, work, own_action(size, len(work.flows), node)):
            count = keep_if_among_the_best(kept, work.merits, count, node, room.rule.nodes[node].sweep_worth)
    for node in kept[:count]:
        number = next_candidate(work, form, own_action(size, len(work.flows), node), node, node)
        describe_sweep(room, node, top_worth, form.named.links[number])


@compiled
def describe_in_a_room(
    obs: FlowObs, facts: Record, room: Room, desk: Desk, work: Workspace, form: Form, place: int
) -> None:
    survey(room.state, room.channel, desk, room.rule)
    remember(room.state, room.rule.headings, room.memories)
    read_cell(obs, facts, work)
    _drop_masked_candidates(obs, work, room)
    _choose_home_aps(work, room)
    _note_hoped_speeds(work, room)
    begin_cell(obs, work, form, place)

    top_worth = top_worth_of(room)
    for candidate in room.rule.candidates[: room.rule.summary.candidates]:
        number = list_link(obs, work, form, place, work.flows[candidate.flow], int64(candidate.tx), int64(candidate.rx))
        describe_candidate(room, candidate, top_worth, form.named.links[number])
    _list_sweeps(obs, work, room, form, top_worth)

    describe_nodes(room, form.named.nodes[place])
    describe_room(room, form.named.common[place])
    finish_cell(obs, facts, work, form.named, place)
