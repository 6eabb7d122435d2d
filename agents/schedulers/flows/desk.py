"""What a scheduler of flows works in: its settings, its view of the cell, and its ranking of the links."""

from typing import NamedTuple

import numpy as np

from mmwave_gym.basics.kinds import Array
from mmwave_gym.core.actions import link_action
from mmwave_gym.core.jit import inlined
from mmwave_gym.core.records import Record, index_of, record
from mmwave_gym.core.tables import blank, table
from mmwave_gym.flows.flow_source import FlowSource

from .tuning import CONTEXTS, INPUT_NAMES, LINK_INPUT, SHAPES, TUNING, shipped_tunings

SBTS, DIRECT, EARLIEST_DEADLINE, MAX_WEIGHT, BACKPRESSURE, TUNED_GREEDY, PROPORTIONAL_FAIR = range(7)
CHOICES_KEPT = 4  # senders for each receiver of a copied flow, or next hops for each queue of a moving one
NODES_OF_TWO_LINKS = 4

RULE = record(
    kind="i8",
    noise="f8",  # on each score, as a factor on its flow's own `TUNING.noise`
    stream="u8",
    fading_db="f8",
    sends_alone="?",  # a pairing can seldom or never have a second link
    goes_straight="?",  # a flow that keeps to a route takes a relay only if it has no straight link
    top_rate="f8",  # in the believed cell
    full="f8",  # the packets that it carries in a pairing, but for turning the beams
    calm="f8",  # 1 when nothing waits, and near 0 when the backlog would take much of a deadline to send
    least_weight="f8",  # of any flow
    most_packets_a_slot="f8",  # of any flow
    favour="f8",  # what the link at hand gets beside its weighted sum
    planned="i8",  # the length of `plan`
)

NODE_NOTES = record(
    fast_links="i8",
    flows_out="i8",  # that begin here
    flows_in="i8",  # that have it in their audience
    held="i8",  # in all moving flows
    lag="i8",  # the packets that it lacks, of the copied flow at hand
    oldest_lacked="i8",  # their greatest age, or −1
    own_ap="i8",  # that a UE keeps to
    service="i8",  # the packets that a UE has lately been served
    busy="?",
    settled="?",
)


class Desk(NamedTuple):
    rule: Record = table(RULE)
    tunings: Array = table(TUNING, len(SHAPES))
    shapes: Array = table(np.int64, "flows")  # the row of `tunings` for each flow
    contexts: Array = table(np.float64, "flows", len(CONTEXTS))
    weights: Array = table(np.float64, len(INPUT_NAMES))  # those of the flow at hand
    known_rates: Array = table(np.float64, "nodes", "nodes")  # the rates that the ways were worked out for
    ways: Array = table(np.float64, "flows", "nodes")  # each node's distance from a moving flow's destination
    nodes: Array = table(NODE_NOTES, "nodes")
    scores: Array = table(np.float64, "node_pairs")  # of each link, with its best flow. Only a link above 0 is taken
    actions: Array = table(np.int64, "node_pairs")  # of that link and flow
    plan: Array = table(np.int64, "node_pairs")  # actions, the most wanted first
    haul: Array = table(np.int64, "life")  # by age, what the link at hand would carry
    row: Record = table(LINK_INPUT)  # its inputs
    inputs: Array = table(np.float64, len(INPUT_NAMES))  # the same memory, as floats
    kept: Array = table(np.int64, CHOICES_KEPT + 1)  # nodes, the best first
    merits: Array = table(np.float64, CHOICES_KEPT + 1)  # of those nodes


def desk_for(source: FlowSource, kind: int, tunings: Array | None = None) -> Desk:
    """A batch of one. Without `tunings`, it has those that ship."""
    desks = blank(Desk, 1, source.lengths)
    desks.tunings[0] = shipped_tunings() if tunings is None else tunings
    desks.known_rates[:] = -1
    desks.rule["kind"] = kind
    desks.rule["fading_db"] = source.fading_db
    has_no_beams = source.interference and not source.radio.pattern.has_a_beam
    desks.rule["sends_alone"] = has_no_beams or source.size < NODES_OF_TWO_LINKS
    return desks._replace(inputs=desks.row.view(np.float64)[None])


def plan_on(desks: Desk) -> Array:
    """The actions that the rule last planned, the most wanted first."""
    return desks.plan[0, : desks.rule["planned"].item()].copy()


@inlined
def score_of(desk: Desk, tx: int, rx: int) -> float:
    return desk.scores[index_of(tx * len(desk.nodes) + rx)]


@inlined
def propose(desk: Desk, number: int, tx: int, rx: int, score: float) -> None:
    """A link carries one flow, so it keeps the best that is proposed for it."""
    link = index_of(tx * len(desk.nodes) + rx)
    if score > desk.scores[link]:
        desk.scores[link] = score
        desk.actions[link] = link_action(len(desk.nodes), number, tx, rx)
