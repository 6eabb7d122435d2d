"""`LinkScorer`'s inputs by name, and the arrays that they are worked out in. Stored weights depend on their order."""

from typing import NamedTuple

import numpy as np

from mmwave_gym.basics.kinds import Array
from mmwave_gym.core.records import record
from mmwave_gym.core.tables import table

from ..input_parts import input_row

NEIGHBOURHOODS = 3  # fast links, slower links, and links on offer
TIERS = 3  # fast links, nearly fast links, and links that fit the open pairing
SENDERS_KEPT = 4  # a waiting UE is offered only its best free senders, so a step scores under 4n links


# Costs and counts appear as logarithms.
SERVED_REACH_IT, FREE_REACH_IT, REACHES_WAITING, REACHES_UNCOVERED, REACHES_SHARE = range(5)  # within one tier
NODE_INPUT = input_row(
    *("waiting", "free", "sending", "receiving", "least_cost", "direct_cost", "path_cost", "bottleneck"),
    *("subtree", "territory", "offers", "relative_path_cost", "gap", "relative_gap", "strain", "relative_subtree"),
    tiers=(TIERS, 5),
)
COMMON_INPUT = input_row(
    *("waiting", "free", "busy", "length", "waiting_share", "free_share", "doublings", "spare_doubling"),
    *("spare_doubling_after", "whole_doublings_after", "links_needed", "needs_links", "farthest", "worst_bottleneck"),
    *("is_open", "fits_every_route", "interference", "beamwidth", "widest_gap"),
)
LINK_INPUT = input_row(
    *("cost", "speed", "lengthens", "added_length", "fullness", "distance", "strain", "shared_neighbours"),
    *("relative_cost", "nearness", "senders_ruled_out", "receivers_ruled_out", "share_ruled_out", "dealt", "taken"),
)
CRITIC_INPUT = input_row("queue", "clock")

NODE = record(
    waiting="?",  # and reachable
    free="?",
    sending="?",
    receiving="?",
    served="?",  # holds the content once the open pairing closes
    settled="?",
    least_cost="f4",  # of any link into it
    direct_cost="f4",  # from a served node
    path_cost="f4",
    bottleneck="f4",  # the least that the worst link of a route to it can cost
    subtree="f4",  # waiting UEs whose cheapest routes pass through it
    gap="f4",  # the distance to the nearest served node
    territory="f4",  # waiting UEs that are, or would be, nearest to it
    offers="f4",  # kept links at this node, the ones that lengthen the pairing counting less
    order="i4",
)


class FrameObs(NamedTuple):
    """The part of an observation that every environment has."""

    action_mask: Array
    rates: Array
    strain: Array
    nodes: Array
    frame: Array


class Workspace(NamedTuple):
    """Scratch for one observation. A cost is a weight over that of the typical UE's best link."""

    cost: Array = table(np.float32, "nodes", "nodes")
    distance: Array = table(np.float32, "nodes", "nodes")
    direction: Array = table(np.float32, 3, "nodes", "nodes")
    node: Array = table(NODE, "nodes")
    cover: Array = table(np.float32, TIERS, "nodes")  # served nodes that reach each node
    ends: Array = table(np.uint16, "links", 2)  # the kept links, then the open ones
    spill: Array = table(np.float32, "links", "nodes")  # what a link's sender puts on each node
    pickup: Array = table(np.float32, "links", "nodes")  # the share of its margin that a unit from each node takes


class Inputs(NamedTuple):
    """The network's inputs for a batch: as records while they are filled, and then as floats."""

    nodes: Array = table(NODE_INPUT, "cells", "nodes")
    common: Array = table(COMMON_INPUT, "cells")
    neighbours: Array = table(np.float32, "cells", "nodes", NEIGHBOURHOODS, "nodes")  # each last axis sums to 1 or 0
    links: Array = table(LINK_INPUT, "kept_links")
    link_index: Array = table(np.int64, "kept_links", 3)  # row of the batch, tx, rx
    may_close: Array = table(bool, "cells")
    critic: Array = table(CRITIC_INPUT, "cells")
    unit: Array = table(np.float32, "cells")  # slots a packet for a cost of 1
