"""The line in which moving flows wait for each AP, and whether that AP can serve them all in time."""

from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.many_paths.channel import ManyPathsChannel
from mmwave_gym.core.many_paths.geometry import is_ue
from mmwave_gym.core.many_paths.state import NOBODY
from mmwave_gym.core.queues.rules import oldest_brought, queue_of, room_of
from mmwave_gym.core.queues.state import FlowState
from mmwave_gym.core.records import int64

from .workspace import Workspace

JAM_LATENESS = 0.2  # as a share of a deadline


@inlined
def _draw_ticket(state: FlowState, channel: ManyPathsChannel, work: Workspace, number: int) -> None:
    flow = state.flows[number]
    ticket = work.tickets[number]
    ticket.server = NOBODY
    ticket.ahead = ticket.line = ticket.jam = 0.0
    packets = state.members[number, flow.source].held
    if not flow.moves or packets == 0:
        return
    rate = 0.0
    for node in range(len(state.links)):
        ends = (node, int64(flow.destination)) if flow.source == 0 else (int64(flow.source), node)
        if queue_of(state.run, ends[0]) == flow.source and queue_of(state.run, ends[1]) == flow.destination:
            if work.outlooks[ends[0], ends[1]].fresh_rate > rate:
                rate = work.outlooks[ends[0], ends[1]].fresh_rate
                ticket.server = flow.source if is_ue(channel.room, node) else node
    queue = state.queues[number, flow.source]
    ticket.left = flow.life - oldest_brought(flow, queue, queue)
    ticket.needed = packets / max(room_of(state.run, rate), 1) / work.tuning.line_pace
    if ticket.needed * work.tuning.line_pace > ticket.left:  # it is lost, and holds nobody up
        ticket.needed = 0.0


@compiled
def read_lines(state: FlowState, channel: ManyPathsChannel, work: Workspace) -> None:
    """Fill `work.tickets`. The outlooks must be up to date."""
    for number in range(len(state.flows)):
        _draw_ticket(state, channel, work, number)
    for ticket in work.tickets:
        for other in work.tickets:
            if other.server == ticket.server != NOBODY:
                ticket.line += other.needed
                ticket.ahead += other.needed * (other.left <= ticket.left)
    for number, ticket in enumerate(work.tickets):
        lateness = 0.0
        for other in work.tickets:
            if other.server == ticket.server != NOBODY:
                lateness = max(lateness, (other.ahead - other.left) / state.flows[number].life + JAM_LATENESS)
        ticket.jam = lateness / (lateness + JAM_LATENESS)
