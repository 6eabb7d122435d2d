"""The line in which moving flows wait for each AP, and whether that AP can serve them all in time."""

from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.many_paths.channel import ManyPathsChannel
from mmwave_gym.core.many_paths.geometry import is_ue
from mmwave_gym.core.queues.rules import oldest_brought, queue_of, room_of
from mmwave_gym.core.queues.state import FlowState
from mmwave_gym.core.records import Record, int64

from ..flows.desk import Desk
from .workspace import Workspace

JAM_LATENESS = 0.2  # as a share of a deadline


@inlined
def best_straight_link(state: FlowState, work: Workspace, holder: int, destination: int) -> tuple[int, int, float]:
    """Its ends, and its rate after a measurement. Where the holder or the destination is an AP, any AP may be."""
    best_tx, best_rx, best_rate = holder, destination, 0.0
    for node in range(len(state.links)):
        tx = node if holder == 0 else holder
        rx = node if destination == 0 else destination
        is_straight = queue_of(state.run, tx) == holder and queue_of(state.run, rx) == destination
        if is_straight and work.outlooks[tx, rx].fresh_rate > best_rate:
            best_tx, best_rx, best_rate = tx, rx, work.outlooks[tx, rx].fresh_rate
    return best_tx, best_rx, best_rate


@inlined
def best_rate_from(state: FlowState, desk: Desk, work: Workspace, number: int, holder: int) -> float:
    """Of a moving flow to its destination: along its way, or straight after a measurement."""
    _, _, straight_rate = best_straight_link(state, work, holder, int64(state.flows[number].destination))
    return max(straight_rate, 1.0 / desk.ways[number, holder])


@inlined
def _draw_ticket(state: FlowState, channel: ManyPathsChannel, desk: Desk, work: Workspace, number: int) -> None:
    flow = state.flows[number]
    source = int64(flow.source)
    ticket = work.tickets[number]
    ticket.needed = ticket.ahead = ticket.line = ticket.jam = 0.0
    packets = state.members[number, source].held
    ticket.waits = flow.moves and packets > 0
    if not ticket.waits:
        return
    tx, rx, _ = best_straight_link(state, work, source, int64(flow.destination))
    ticket.server = tx if is_ue(channel.room, rx) else rx
    queue = state.queues[number, source]
    ticket.left = flow.life - oldest_brought(flow, queue, queue)
    pairings = packets / max(room_of(state.run, best_rate_from(state, desk, work, number, source)), 1)
    if pairings <= ticket.left:  # or else it is lost, and holds nobody up
        ticket.needed = pairings / work.tuning.line_pace


@inlined
def _share_a_line(ticket: Record, other: Record) -> bool:
    return ticket.waits and other.waits and ticket.server == other.server


@compiled
def read_lines(state: FlowState, channel: ManyPathsChannel, desk: Desk, work: Workspace) -> None:
    """Fill `work.tickets`. The outlooks and the ways must be up to date."""
    for number in range(len(state.flows)):
        _draw_ticket(state, channel, desk, work, number)
    for ticket in work.tickets:
        for other in work.tickets:
            if _share_a_line(ticket, other):
                ticket.line += other.needed
                ticket.ahead += other.needed * (other.left <= ticket.left)
    for number, ticket in enumerate(work.tickets):
        lateness = 0.0
        for other in work.tickets:
            if _share_a_line(ticket, other):
                lateness = max(lateness, (other.ahead - other.left) / state.flows[number].life + JAM_LATENESS)
        has_rivals = ticket.line > ticket.needed
        ticket.jam = has_rivals * lateness / (lateness + JAM_LATENESS)
