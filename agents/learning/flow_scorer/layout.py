"""`FlowScorer`'s inputs by name, and the arrays that they are worked out in. Stored weights depend on their order.

No input has a unit. Packets are counted in *hauls* of the cell's fastest link: what that carries in one pairing.
A *speed* is a rate over the fastest, and a *way* is the least sum of 1 / speed along a route.
"""

from typing import NamedTuple

import numpy as np

from mmwave_gym.basics.kinds import Array
from mmwave_gym.core.records import record
from mmwave_gym.core.tables import table

from ..input_parts import input_row

CHOICES_KEPT = 4  # senders for each receiver of a copied flow, or next hops for each queue of a moving one
FAST, SLOWER, SENDS_TO, HEARS_FROM = range(4)  # the neighbourhoods; the last two weigh a candidate by what it carries
NEIGHBOURHOODS = 4
STAGES = 5  # of the longest life, by which a node's packets are counted

NODE_INPUT = input_row(
    *("fast_links", "fast_share", "mean_speed", "best_speed", "remoteness", "sourced", "wanted", "passing"),
    *("from_sources", "held", "log_held", "held_age", "held_urgency", "queues", "longest_queue", "work"),
    *("inbound", "inbound_urgency", "lag", "log_lag", "relative_lag", "lag_age", "lag_urgency", "oldest_lacked"),
    *("best_in", "total_in", "best_out", "total_out", "may_send", "may_receive", "duty", "unsent", "log_unsent"),
    *("slack", "doomed", "overload", "route_overload", "spare_turns"),
    due=(STAGES,),
)
COMMON_INPUT = input_row(
    *("size", "flows", "moving_share", "offered", "waiting", "urgency", "life", "fading", "miss_cost", "margin"),
    *("beamwidth", "interference", "to_refresh", "silent", "most_duty", "unsent"),
)
LINK_INPUT = input_row(
    *("moves", "speed", "carried", "log_carried", "filled", "left_behind", "oldest_age", "mean_age", "carried_age"),
    *("carried_urgency", "expiring", "last_chance", "life", "arrives", "from_source", "spare_snr", "strain"),
    *("since_measured", "doubt", "rank", "flow_rate", "slack", "later_slack"),
    # Of a moving flow.
    *("lead", "carried_lead", "sender_way", "receiver_way", "sender_direct", "receiver_direct", "joins", "too_old"),
    *("next_speed", "next_held", "next_passing", "flow_backlog", "destination_inbound"),
    # Of a copied flow: who else has the packets that the link would carry, and who could use them next.
    *("lacking", "lacking_near", "dependants", "suppliers", "best_rival", "onward", "still_to_take", "fresh"),
)

CANDIDATE = record(action="i8", tx="i4", rx="i4", stake="f4")  # its share of the pairs that wait, as `waiting` has them
FLOW_NOTES = record(number="i8", life="i8", source="i8", destination="i8", audience_size="f4", rate="f4", moves="?")
CELL_NOTES = record(per_haul="f4", fading="f4", offered="f4", listed="i8", follows_mask="?")


class FlowObs(NamedTuple):
    """The parts of an observation of MmWaveFlows-v0 that the network reads. A batch has one more dimension in front."""

    action_mask: Array
    audience: Array
    brings: Array
    clock: Array
    flows: Array
    link_rates: Array
    open: Array
    queues: Array
    rates: Array
    setup: Array
    since_measured: Array
    sources: Array
    strain: Array
    path_gain: Array
    directions: Array


class Inputs(NamedTuple):
    """The network's inputs for a batch: as records while they are filled, and then as floats.

    The cells' candidates lie end to end.
    """

    nodes: Array  # NODE_INPUT (batch, n)
    common: Array  # COMMON_INPUT (batch,)
    neighbours: Array  # (batch, n, NEIGHBOURHOODS, n); each last axis sums to 1 or 0
    waiting: Array  # (batch, n): the pairs that wait at each node, over those that arrive in a pairing
    doomed: Array  # (batch, n): in the same unit, the charge for those that cannot be in time
    counts: Array  # int64 (batch,): of the candidates
    links: Array  # LINK_INPUT (candidates,)
    candidates: Array  # CANDIDATE (candidates,)

    @property
    def cells(self) -> Array:
        """Of each candidate."""
        return np.repeat(np.arange(len(self.counts)), self.counts)


class Workspace(NamedTuple):
    cell: Array = table(CELL_NOTES, 1)
    flows: Array = table(FLOW_NOTES, "flows")
    ways: Array = table(np.float32, "nodes", "nodes")
    due: Array = table(np.float32, "nodes", "life")  # hauls to send or receive, by the pairings that they have left
    haul: Array = table(np.float32, "life")  # by age, what a link would carry
    shared: Array = table(np.float32, "nodes")  # how much of that each node has
    kept: Array = table(np.int64, CHOICES_KEPT + 1)  # nodes, the best first
    merits: Array = table(np.float32, CHOICES_KEPT + 1)  # of those nodes


def blank_inputs(count: int, size: int, flows: int) -> Inputs:
    most_candidates = count * flows * size * (CHOICES_KEPT + 1)
    return Inputs(
        nodes=np.zeros((count, size), NODE_INPUT),
        common=np.zeros(count, COMMON_INPUT),
        neighbours=np.zeros((count, size, NEIGHBOURHOODS, size), np.float32),
        waiting=np.zeros((count, size), np.float32),
        doomed=np.zeros((count, size), np.float32),
        counts=np.zeros(count, np.int64),
        links=np.empty(most_candidates, LINK_INPUT),
        candidates=np.empty(most_candidates, CANDIDATE),
    )
