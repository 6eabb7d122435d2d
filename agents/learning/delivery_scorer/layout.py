"""`DeliveryScorer`'s inputs by name, and the arrays that they are worked out in. Stored weights depend on their order.

A cost is a link's slots over those of the typical UE's best link. Costs and counts appear as logarithms.
"""

from typing import NamedTuple

import numpy as np

from mmwave_gym.basics.kinds import Array
from mmwave_gym.basics.validation import MAX_PIECES
from mmwave_gym.core.records import record
from mmwave_gym.core.tables import table

from ..input_parts import input_row

SENDERS_KEPT = 6  # for each receiver. Candidate number rx × 6 + k is its k-th best; the last number closes the pairing
NEIGHBOURHOODS = 4  # fast links, slower links, candidates into a node, and candidates out of it
TIERS = 2  # fast links, and nearly fast ones

PARTNERS, COULD_BRING, COULD_TAKE, PIECES_TO_GIVE, SOLE_SUPPLY, WAITING_NEAR = range(6)  # within one tier
NODE_INPUT = input_row(
    *("held", "lag", "full", "empty", "waits", "missing", "least_cost", "direct_cost", "stranded", "work"),
    *("relative_work", "rarest_held", "unique_held", "rarest_lacked", "path_cost", "relative_path_cost", "bottleneck"),
    *("subtree", "relative_subtree", "offers_in", "offers_out", "measured", "blocked", "gap"),
    tiers=(TIERS, 6),
)
COMMON_INPUT = input_row(
    *("size", "pieces", "missing", "done_share", "started_share", "full_share", "audience_share", "waiting"),
    *("doublings", "spare_doubling", "most_work", "work_balance", "farthest", "worst_bottleneck", "unspread"),
    *("switch", "interference", "beamwidth", "unmeasured", "in_doubt", "extent", "even"),
)
LINK_INPUT = input_row(
    *("cost", "speed", "over_least", "over_direct", "rank", "strain", "margin", "copies", "rarity", "news", "returns"),
    *("spread", "new_ground", "clashes", "level_coverage", "level_yield", "on_route", "distance"),
    *("unmeasured", "unmeasured_metres", "unmeasured_strain", "near_blocked", "near_clear"),
)
# What changes as a pairing fills. A choice's logit is these times the weights that the network gave its candidate.
CHOICE_INPUT = input_row(
    *("opens", "follows", "sender_options", "receiver_options", "orphans", "clashes", "slack", "own_load"),
    *("dealt_load", "rarity", "doubt_dealt"),
)

NODE = record(
    holds="i8",
    held="i4",
    wants="?",
    settled="?",
    order="i4",
    parent="i4",
    **dict.fromkeys(("least_cost", "direct_cost", "path_cost", "bottleneck", "subtree", "work", "suppliers"), "f4"),
    **dict.fromkeys(("options", "orphans"), "f4"),
)
CANDIDATE = record(tx="i4", rx="i4", cost="f4", news="i8", frailty="f4", unmeasured="?")  # a cost of 0 is no candidate
CELL = record(unit="f8", sharpness="f4", floor="f4", metres="f4", copies=("i2", MAX_PIECES))


class DeliveryObs(NamedTuple):
    """An observation of MmWaveDelivery-v0."""

    action_mask: Array
    rates: Array
    strain: Array
    nodes: Array
    frame: Array
    path_gain: Array
    directions: Array
    measured: Array
    held: Array
    incoming: Array
    audience: Array
    setup: Array


class Offers(NamedTuple):
    """What holds for a whole pairing, and each of its choices reads."""

    cell: Array = table(CELL, 1)  # its unit is the slots that a cost of 1 stands for
    node: Array = table(NODE, "nodes")
    candidates: Array = table(CANDIDATE, "candidates")
    cost: Array = table(np.float32, "nodes", "nodes")
    path_gain: Array = table(np.float32, "nodes", "nodes")  # linear
    clashes: Array = table(np.uint8, "candidates", "candidates")  # pairs that rule 3 probably forbids


class Workspace(NamedTuple):
    distance: Array = table(np.float32, "nodes", "nodes")  # metres
    blocked: Array = table(bool, "nodes", "nodes")  # measured, and far weaker than free space
    direction: Array = table(np.float32, 3, "nodes", "nodes")
    spill: Array = table(np.float32, "nodes", "candidates")  # what a candidate's sender puts on each node
    pickup: Array = table(np.float32, "nodes", "candidates")  # the share of its margin that a unit from each node takes
    own_spill: Array = table(np.float32, "nodes")  # the same for one candidate
    own_pickup: Array = table(np.float32, "nodes")
    row: Array = table(np.float32, 2, "candidates")


class Inputs(NamedTuple):
    """The network's inputs: as records while they are filled, and then as floats."""

    nodes: Array = table(NODE_INPUT, "nodes")
    common: Array = table(COMMON_INPUT)
    neighbours: Array = table(np.float32, "nodes", NEIGHBOURHOODS, "nodes")  # each last axis sums to 1 or 0
    links: Array = table(LINK_INPUT, "nodes", SENDERS_KEPT)
    senders: Array = table(np.int64, "nodes", SENDERS_KEPT)
    guess: Array = table(np.float32, 2)  # the slots a packet that are left, roughly, and those of a cost of 1
