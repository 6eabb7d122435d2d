"""Works out where each head faces, from measured bearings alone.

The straight path between two nodes leaves them in opposite directions. So its two bearings give the angle between
their headings. APs never turn, and each frame that a headset gets therefore tells its heading.
"""

from collections.abc import Mapping
from typing import cast

from mmwave_gym.basics.kinds import Array
from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.many_paths.channel import ManyPathsChannel
from mmwave_gym.core.many_paths.geometry import is_ue
from mmwave_gym.core.many_paths.state import BEARINGS, STRAIGHT
from mmwave_gym.core.queues.state import FlowState
from mmwave_gym.core.tables import as_bytes

LATEST = -1  # the column of `Workspace.headings`
UNKNOWN = -1  # a slot
_NOTE = "headings"


def recall_headings(notes: Mapping[str, object], headings: Array) -> None:
    """From an episode's notes, so that a saved state goes on with them."""
    if _NOTE in notes:
        as_bytes(headings).data[:] = cast(bytes, notes[_NOTE])
    else:
        headings["slot"] = UNKNOWN
        headings["degrees"] = 0


def note_headings(notes: dict[str, object], headings: Array) -> None:
    notes[_NOTE] = headings.tobytes()


@inlined
def _note_pair(state: FlowState, channel: ManyPathsChannel, headings: Array, known: int, other: int) -> None:
    """If it was measured anew. The heading of the `known` end gives that of the other."""
    slot = state.measured_at[known, other]
    if headings[known, other].slot == slot:
        return
    anchor = headings[known, LATEST]
    angle = channel.believed[known, other].bearing[STRAIGHT] - channel.believed[other, known].bearing[STRAIGHT]
    degrees = (anchor.degrees + angle + 180) % BEARINGS
    headings[known, other].degrees = anchor.degrees
    headings[other, known].degrees = degrees
    headings[known, other].slot = headings[other, known].slot = slot

    held_at = min(slot, anchor.slot) if is_ue(channel.room, known) else slot
    if held_at >= headings[other, LATEST].slot:
        headings[other, LATEST].degrees = degrees
        headings[other, LATEST].slot = held_at


@compiled
def follow_headings(state: FlowState, channel: ManyPathsChannel, headings: Array) -> None:
    """Take in what has been measured since the last call: first among the APs, then from them, and then among UEs."""
    ues = channel.room.ues
    further_aps = range(ues + 1, len(state.links))
    for ap in further_aps:
        _note_pair(state, channel, headings, 0, ap)
    for ue in range(1, ues + 1):
        _note_pair(state, channel, headings, 0, ue)
        for ap in further_aps:
            _note_pair(state, channel, headings, ap, ue)
    for ue in range(1, ues + 1):
        for other in range(1, ue):
            if headings[ue, LATEST].slot >= headings[other, LATEST].slot:
                _note_pair(state, channel, headings, ue, other)
            else:
                _note_pair(state, channel, headings, other, ue)


@inlined
def turn_since(headings: Array, node: int, other: int) -> int:
    """How far a UE has turned since it was measured with another node, from −180° to 180°."""
    return (headings[node, LATEST].degrees - headings[node, other].degrees + 180) % BEARINGS - 180
