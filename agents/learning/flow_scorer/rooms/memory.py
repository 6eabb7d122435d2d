"""What `FlowScorer` remembers of each headset: how fast it turns, and when its last frame came."""

from mmwave_gym.basics.kinds import Array
from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.many_paths.state import BEARINGS
from mmwave_gym.core.queues.rules import ue_place
from mmwave_gym.core.queues.state import VIDEO, FlowState
from mmwave_gym.core.records import Record, int64, record

from ....schedulers.xr.headings import LATEST

MEMORY = record(
    slot="i8",  # of the heading from which the next turn is measured
    degrees="i8",
    degrees_a_slot="f8",
    arrived_at="i8",
    frame_slots="f8",  # from one frame to the next; 0 until one of video has come
    has_a_heading="?",
)
LEAST_TURN_SLOTS = 3_000  # bearings are whole degrees, so a shorter time would tell little
STEADY_TURN_SLOTS = 40_000  # over a longer one, the head has likely changed its way
UNSTEADY_SHARE = 0.4


@inlined
def _follow_the_turn(heading: Record, memory: Record) -> None:
    slots = heading.slot - memory.slot
    if memory.has_a_heading and slots < LEAST_TURN_SLOTS:
        return
    if memory.has_a_heading:
        turn_deg = (heading.degrees - memory.degrees + 180) % BEARINGS - 180
        memory.degrees_a_slot = turn_deg / slots * (1.0 if slots < STEADY_TURN_SLOTS else UNSTEADY_SHARE)
    memory.slot = heading.slot
    memory.degrees = heading.degrees
    memory.has_a_heading = True


@compiled
def remember(state: FlowState, headings: Array, memories: Array) -> None:
    """The headings must be up to date. A second call in one pairing changes nothing."""
    for ue in range(1, state.run.own_queues):
        _follow_the_turn(headings[ue, LATEST], memories[ue])
    for number, flow in enumerate(state.flows):
        if flow.arrivals != VIDEO or state.queues[number, flow.source, 0] == 0:
            continue
        for node in range(state.run.own_queues):
            if state.members[number, node].in_audience:
                memory = memories[1 + ue_place(int64(flow.source), node)]
                memory.arrived_at = state.run.slot
                memory.frame_slots = flow.frame_slots
