"""What a scheduler of flows works in: its settings, its view of the cell, and its ranking of the links."""

from typing import NamedTuple

import numpy as np

from mmwave_gym.core.jit import inlined
from mmwave_gym.core.records import Array, index_of, record
from mmwave_gym.flows.flow_view import FlowView

SBTS, DIRECT, EARLIEST_DEADLINE, MAX_WEIGHT, BACKPRESSURE, TUNED_GREEDY = range(6)
MOVING, COPIED = range(2)  # the rows of the weights
CHOICES_KEPT = 4  # senders for each receiver of a copied flow, or next hops for each queue of a moving one

RULE = record(
    kind="i8",
    bias="f8",  # of backpressure
    noise="f8",  # on each score
    stream="u8",
    top_rate="f8",  # in the believed cell
    full="f8",  # the packets that it carries in a pairing, but for turning the beams
    planned="i8",  # the length of `plan`
)

# A link's inputs, which `tuned-greedy` weighs. Where the two kinds of flow differ, link_inputs.py says how.
LINK_INPUT = record(
    **dict.fromkeys(
        (
            *("one", "rate", "carried", "filled", "oldest_age", "mean_age", "expiring", "brings", "arrives", "lead"),
            *("reach", "from_source", "queue_difference", "spare_snr", "since_measured", "receiver_fast_links"),
            *("sender_fast_links", "carried_lead", "too_old", "onward", "urgency", "sender_need", "sender_urgency"),
            *("carried_from_source", "aside", "scarcity", "carried_age"),
        ),
        "f8",
    )
)
INPUT_NAMES = LINK_INPUT.names or ()

NODE_NOTES = record(
    fast_links="i8",
    held="i8",  # in all moving flows
    lag="i8",  # the packets that it lacks, of the copied flow at hand
    oldest_lacked="i8",  # their greatest age, or −1
    busy="?",
    settled="?",
)


class Desk(NamedTuple):
    rule: Array  # RULE (1,)
    weights: Array  # (2, inputs)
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


def desk_for(view: FlowView, kind: int, bias: float = 0.0, weights: Array | None = None) -> Desk:
    size = view.source.num_ues + 1
    rule = np.zeros(1, RULE)
    rule["kind"] = kind
    rule["bias"] = bias
    row = np.zeros(1, LINK_INPUT)
    return Desk(
        rule=rule,
        weights=np.zeros((2, len(INPUT_NAMES))) if weights is None else np.array(weights, float),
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
