"""`FlowScorer`'s inputs by name, and the arrays that they are worked out in. Stored weights depend on their order.

No input has a unit. Packets are counted in *hauls* of the cell's fastest link: what that carries in one pairing.
A *speed* is a rate over the fastest, and a *way* is the least sum of 1 / speed along a route.

Each row has three parts. The *queues* are described by node_inputs.py and link_inputs.py, and the *stakes* by
stakes.py. Only XR has the *sight*, from rooms/sight.py.
"""

from typing import NamedTuple

import numpy as np

from mmwave_gym.basics.kinds import Array
from mmwave_gym.core.records import record
from mmwave_gym.core.tables import table

from ..input_parts import as_floats, input_row, joined_row

CHOICES_KEPT = 4  # senders for each receiver of a copied flow, or next hops for each queue of a moving one
FAST, SLOWER, SENDS_TO, HEARS_FROM = range(4)  # the neighbourhoods; the last two weigh a candidate by what it carries
NEIGHBOURHOODS = 4
STAGES = 5  # of the longest life, by which a node's packets are counted
SIDE_ANGLES_DEG = (20.0, 45.0, 120.0)  # at which the antenna's gain is shown
OF_WHAT_WAITS, OF_THE_NODE = range(2)  # the columns of `Inputs.at_stake`

# What the network gives each candidate: the first two in flows, and the others in XR. Each search explains its own.
WORTH, FRAILTY = range(2)
TERM_INPUTS = 2
FACTOR, PRESENCE, RISK, SLOWDOWN, HEARD = range(5)
CORRECTIONS = 5

NODE_QUEUES = input_row(
    *("fast_links", "fast_share", "mean_speed", "best_speed", "remoteness", "sourced", "wanted", "passing"),
    *("from_sources", "held", "log_held", "held_age", "held_urgency", "queues", "longest_queue", "work"),
    *("inbound", "inbound_urgency", "lag", "log_lag", "relative_lag", "lag_age", "lag_urgency", "oldest_lacked"),
    *("best_in", "total_in", "best_out", "total_out", "may_send", "may_receive", "duty", "unsent", "log_unsent"),
    *("slack", "doomed", "overload", "route_overload", "spare_turns"),
    due=(STAGES,),
)
COMMON_QUEUES = input_row(
    *("size", "flows", "moving_share", "offered", "waiting", "urgency", "life", "fading", "miss_cost", "margin"),
    *("beamwidth", "interference", "to_refresh", "silent", "most_duty", "unsent"),
)
LINK_QUEUES = input_row(
    *("moves", "speed", "carried", "log_carried", "filled", "left_behind", "oldest_age", "mean_age", "carried_age"),
    *("carried_urgency", "expiring", "last_chance", "life", "arrives", "from_source", "spare_snr", "strain"),
    *("since_measured", "doubt", "rank", "flow_rate", "slack", "later_slack"),
    # Of a moving flow.
    *("lead", "carried_lead", "sender_way", "receiver_way", "sender_direct", "receiver_direct", "joins", "too_old"),
    *("next_speed", "next_held", "next_passing", "flow_backlog", "destination_inbound"),
    # Of a copied flow: who else has the packets that the link would carry, and who could use them next.
    *("lacking", "lacking_near", "dependants", "suppliers", "best_rival", "onward", "still_to_take", "fresh"),
)

NODE_STAKES = input_row(
    *("weight_in", "weight_out", "frames_in", "hopeless_in", "frame_age", "frame_last_chance", "frame_tightness"),
    *("frame_slack", "pressure_in", "frames_out", "pairings_out", "pressure_out"),
)
COMMON_STAKES = input_row(
    "counts_frames", "log_offered", "log_miss_cost", "weight_spread", side_gains=(len(SIDE_ANGLES_DEG),)
)
LINK_STAKES = input_row(
    *("weight", "weighted_carried", "magnitude", "share_of_offered", "frames", "frame_age", "frame_slack"),
    *("frame_pressure", "frame_tightness", "frame_pairings", "frame_remainder", "frame_share", "finishes", "hopeless"),
    "too_slow",
)

NODE_SIGHT = input_row(
    *("is_ap", "rule_worth", "sweep_worth", "sweep_age", "staleness", "mean_pair_age", "failures", "usable_speed"),
    *("fresh_speed", "speed_to_gain", "second_speed", "relay_speed", "signal", "pair_age", "heading_age", "turning"),
    *("edge", "edge_change", "phase", "frame_due"),
)
COMMON_SIGHT = input_row("has_sweeps", "aps", "ues_an_ap", "busy", "sweep_length")
LINK_SIGHT = input_row(
    *("is_a_sweep", "rule_worth", "share_of_top_worth", "usable_speed", "speed_to_gain", "snr", "signal_change"),
    *("expected_spare", "distrust", "failures", "from_ue", "to_ue", "onward_speed", "jam", "in_line", "reflected"),
    *("edge", "edge_by_now", "edge_change", "unseen_turn"),
)

NODE_INPUT = joined_row(NODE_QUEUES, NODE_STAKES, NODE_SIGHT)
COMMON_INPUT = joined_row(COMMON_QUEUES, COMMON_STAKES, COMMON_SIGHT)
LINK_INPUT = joined_row(LINK_QUEUES, LINK_STAKES, LINK_SIGHT)

CANDIDATE = record(action="i8", tx="i4", rx="i4", stake="f4")  # its share of the pairs that wait, as `waiting` has them
FLOW_NOTES = record(
    number="i8",
    life="i8",
    source="i8",
    destination="i8",
    first_further_ap="i8",
    home_ap="i8",  # that stands for all the APs, since they share their queues
    audience_size="f4",
    rate="f4",
    weight="f4",
    log_weight="f4",  # against the other flows'
    moves="?",
)
CELL_NOTES = record(
    top_rate="f4",
    per_haul="f4",
    fading="f4",
    offered="f4",
    first="i8",  # of its candidates, among the batch's
    listed="i8",
    follows_mask="?",
    counts_frames="?",
)
# What one node lacks of one flow. Its slack is the least of any frame that can still be in time.
LACKED = input_row("frames", "hopeless", "hauls", "pairings", "slack", "oldest_left", "oldest_hauls", "oldest_pairings")


class FlowObs(NamedTuple):
    """The parts of an observation of flows or XR that the network reads. A batch has one more dimension in front."""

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
    weights: Array  # only flows that have weights show them


READS = FlowObs._fields[:-1]


class Inputs(NamedTuple):
    """The network's inputs for a batch. The cells' candidates lie end to end."""

    nodes: Array  # NODE_INPUT (batch, n)
    common: Array  # COMMON_INPUT (batch,)
    neighbours: Array  # (batch, n, NEIGHBOURHOODS, n); each last axis sums to 1 or 0
    waiting: Array  # (batch, n): the pairs that wait at each node, over those that arrive in a pairing
    doomed: Array  # (batch, n): in the same unit, the charge for those that cannot be in time
    at_stake: Array  # (batch, n, 2): what weights and whole frames add to the charges, in that unit too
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
    hoped_speeds: Array = table(np.float32, "nodes")  # in XR, of each UE's best link with an AP after a measurement
    lacked: Array = table(LACKED, "flows", "nodes")
    due: Array = table(np.float32, "nodes", "life")  # hauls to send or receive, by the pairings that they have left
    haul: Array = table(np.float32, "life")  # by age, what a link would carry
    shared: Array = table(np.float32, "nodes")  # how much of that each node has
    kept: Array = table(np.int64, CHOICES_KEPT + 1)  # nodes, the best first
    merits: Array = table(np.float32, CHOICES_KEPT + 1)  # of those nodes


class Form(NamedTuple):
    """Inputs that are being filled in. The two share their memory."""

    named: Inputs  # with records for rows
    floats: Inputs

    def filled(self) -> Inputs:
        listed = self.floats.counts.sum()
        return self.floats._replace(
            links=self.floats.links[:listed].copy(), candidates=self.floats.candidates[:listed].copy()
        )


def blank_form(obs: FlowObs, most_candidates: int) -> Form:
    """With room for so many in each cell."""
    count, size, _ = obs.rates.shape
    named = Inputs(
        nodes=np.empty((count, size), NODE_INPUT),
        common=np.empty(count, COMMON_INPUT),
        neighbours=np.empty((count, size, NEIGHBOURHOODS, size), np.float32),
        waiting=np.zeros((count, size), np.float32),
        doomed=np.zeros((count, size), np.float32),
        at_stake=np.zeros((count, size, 2), np.float32),
        counts=np.zeros(count, np.int64),
        links=np.empty(count * most_candidates, LINK_INPUT),
        candidates=np.empty(count * most_candidates, CANDIDATE),
    )
    floats = {name: as_floats(getattr(named, name)) for name in ("nodes", "common", "links")}
    return Form(named, named._replace(**floats))
