"""What an episode of flows keeps.

A *pair* is one packet for one node of its flow's audience. Where the run `counts_frames`, it is a batch for one.
"""

from typing import NamedTuple

import numpy as np

from ...basics.kinds import Array
from ..pairing.state import COUNTER_FIELDS, HOP_FIELDS
from ..records import LINK, Record, record
from ..tables import Role, table

POISSON, IPP, VIDEO, TRACE = range(4)

TRACE_ROW = record(slot="f8", bytes_so_far="f8")  # from the start of its loop, this row included

# A link of the log.
FLOW_HOP = record(
    **HOP_FIELDS,
    flow="i4",
    packets="i8",  # that it carried, once its pairing has closed
)

RUN = record(
    pairing_slots="i8",
    switch_slots="i8",
    horizon_slots="i8",
    refresh_slots="i8",
    refresh_pairings="i8",  # that a refresh takes
    retry_slots="i8",
    own_queues="i8",  # the nodes that have them. Any later node is an AP on node 0's wire, and its rows repeat node 0's
    miss_cost="f8",
    mean_pairs="f8",  # that arrive in a pairing, which is the unit of the reward
    serial="i8",  # counts the episodes begun and the states set, so that a policy knows its own
    slot="i8",  # at which the open pairing began
    next_refresh="i8",  # a multiple of refresh_slots
    silent_until="i8",  # no pairing before this one allows a link
    delivered="i8",  # pairs, in all flows
    missed="i8",
    **COUNTER_FIELDS,
    counts_frames="?",
    measures_all="?",  # before each pairing
    has_refreshes="?",
    refreshes="?",  # whether the open pairing began with a refresh
    replays="?",  # whether the arrivals are those of `arrival_counts`
    rated_in_python="?",  # a user's function gives the rates, so compiled code cannot begin a pairing by itself
    awaits_python="?",
    over="?",
)

FLOW = record(
    # What it is.
    packets_a_slot="f8",
    weight="f8",  # on its charges
    burst_packets="i8",
    frame_slots="f8",  # from one frame of video to the next
    arrivals="i4",  # POISSON, IPP, VIDEO or TRACE
    life="i4",  # pairings
    source="i4",  # the first; in a copied flow, each holds every packet
    destination="i4",  # the first of its audience
    audience_size="i4",
    moves="?",
    # Its trace, if it has one.
    first_row="i8",  # of `FlowState.traces`
    end_row="i8",
    loop_slots="f8",
    packets_a_byte="f8",
    # Its arrivals to come, on a clock that starts one pairing before the episode does.
    stream="u8",
    next_arrival="f8",
    frame_due="f8",  # of the next video frame, before its jitter
    trace_lead="f8",  # the trace's clock, less this one
    bytes_before="f8",  # of the trace, before its replay began
    replayed="i8",  # whole packets since the replay began
    # Its accounts, in pairs.
    arrived="i8",
    delivered="i8",
    missed="i8",
    waiting_packets="i8",  # once for each node of the audience that lacks them, whatever a pair is
    charges="f8",
    batches="i8",  # pairings in which anything arrived
    failed_links="i8",
    reached_audience="?",  # in the pairing that is closing
    # What tells its steady state, in pairs: see `rules.note_the_trend`.
    delivered_in_warm_up="i8",
    missed_in_warm_up="i8",
    least_early_backlog="i8",
    least_late_backlog="i8",
)

# A node's part in a flow.
MEMBER = record(held="i8", delivered="i8", missed="i8", spoilt_batches="i8", is_source="?", in_audience="?")


class FlowState(NamedTuple):
    """What a scheduler may know: the believed cell, the queues and the accounts."""

    links: Array = table(LINK, "nodes", "nodes")  # each by itself
    measured_at: Array = table(np.int64, "nodes", "nodes")  # slots
    hops: Array = table(FLOW_HOP, "hops")  # in the order added
    run: Record = table(RUN)
    flows: Array = table(FLOW, "flows")
    members: Array = table(MEMBER, "flows", "nodes")
    queues: Array = table(np.int64, "flows", "nodes", "life")  # packets by age
    brings: Array = table(np.int64, "flows", "nodes", "nodes")  # what a link could bring if its rate were no limit
    haul: Array = table(np.int64, "life")  # by age, what the link at hand carries
    delays: Array = table(np.int64, "flows", "life")  # the pairs that were delivered at each age
    backlog: Array = table(np.int64, "pairings")  # the pairs that waited in each
    ue_delivered: Array = table(np.int64, "ues")  # the pairs of the latest step; see `rules.ue_place`
    ue_missed: Array = table(np.int64, "ues")
    air_slots: Array = table(np.int64, "nodes")  # that each node sent, received or swept in that step
    arrival_counts: Array = table(np.int64, "replayed_pairings", "flows", role=Role.FIXED)
    traces: Array = table(TRACE_ROW, 0, role=Role.SHARED)


class FlowOutcome(NamedTuple):
    """What one step of a batch gives, each of shape (batch,)."""

    reward: Array
    terminated: Array  # never
    truncated: Array
    invalid_action: Array
    elapsed_slots: Array
    delivered: Array
    missed: Array
    failed_links: Array
