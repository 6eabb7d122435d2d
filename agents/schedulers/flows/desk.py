"""What a scheduler of flows works in: its settings, its view of the cell, and its ranking of the links."""

from typing import NamedTuple

import numpy as np

from mmwave_gym.core.jit import inlined
from mmwave_gym.core.records import Array, index_of, record
from mmwave_gym.flows.flow_view import FlowView

from .tuning import CONTEXTS, INPUT_NAMES, LINK_INPUT, shipped_tunings

SBTS, DIRECT, EARLIEST_DEADLINE, MAX_WEIGHT, BACKPRESSURE, TUNED_GREEDY = range(6)
CHOICES_KEPT = 4  # senders for each receiver of a copied flow, or next hops for each queue of a moving one
NODES_OF_TWO_LINKS = 4

RULE = record(
    kind="i8",
    noise="f8",  # on each score, as a factor on its flow's own `TUNING.noise`
    stream="u8",
    fading_db="f8",
    sends_alone="?",  # a pairing can seldom or never have a second link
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
    busy="?",
    settled="?",
)


class Desk(NamedTuple):
    rule: Array  # RULE (1,)
    tunings: Array  # TUNING (shapes,)
    shapes: Array  # int64 (F,): the row of `tunings` for each flow
    contexts: Array  # (F, contexts)
    weights: Array  # (inputs,): those of the flow at hand
    known_rates: Array  # (n, n): the rates that the ways were worked out for
    ways: Array  # (F, n): each node's distance from a moving flow's destination
    nodes: Array  # NODE_NOTES (n,)
    scores: Array  # (n²,): of each link, with its best flow. Only a link above 0 is taken
    flows: Array  # int64 (n²,): that flow
    plan: Array  # int64 (n²,): actions, the most wanted first
    row: Array  # LINK_INPUT (1,)
    inputs: Array  # the same memory, as floats
    kept: Array  # int64 (CHOICES_KEPT + 1,): nodes, the best first
    merits: Array  # of those nodes


def desk_for(view: FlowView, kind: int, tunings: Array | None = None) -> Desk:
    """Without `tunings`, it has those that ship."""
    size = view.source.num_ues + 1
    rule = np.zeros(1, RULE)
    rule["kind"] = kind
    rule["fading_db"] = view.source.fading_db
    has_no_beams = view.source.radio.antenna == "omni" and view.source.interference
    rule["sends_alone"] = has_no_beams or size < NODES_OF_TWO_LINKS
    row = np.zeros(1, LINK_INPUT)
    return Desk(
        rule=rule,
        tunings=shipped_tunings() if tunings is None else tunings,
        shapes=np.zeros(len(view.flows), np.int64),
        contexts=np.zeros((len(view.flows), len(CONTEXTS))),
        weights=np.zeros(len(INPUT_NAMES)),
        known_rates=np.full((size, size), -1.0),
        ways=np.zeros((len(view.flows), size)),
        nodes=np.zeros(size, NODE_NOTES),
        scores=np.zeros(size * size),
        flows=np.zeros(size * size, np.int64),
        plan=np.zeros(size * size, np.int64),
        row=row,
        inputs=row.view(np.float64),
        kept=np.zeros(CHOICES_KEPT + 1, np.int64),
        merits=np.zeros(CHOICES_KEPT + 1),
    )


@inlined
def propose(desk: Desk, number: int, tx: int, rx: int, score: float) -> None:
    """A link carries one flow, so it keeps the best that is proposed for it."""
    link = index_of(tx * len(desk.nodes) + rx)
    if score > desk.scores[link]:
        desk.scores[link] = score
        desk.flows[link] = number
