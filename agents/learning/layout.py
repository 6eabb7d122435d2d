"""The arrays that the network's inputs are worked out in."""

from typing import Any, NamedTuple

import numpy as np

from mmwave_gym.core.tables import Array, record

NODE_INPUTS = 31
COMMON_INPUTS = 19
LINK_INPUTS = 15
CRITIC_INPUTS = 2
NEIGHBOURHOODS = 3  # fast links, slower links, and links on offer
TIERS = 3  # fast links, nearly fast links, and links that fit the open pairing
SENDERS_KEPT = 4  # a waiting UE is offered only its best free senders, so a step scores under 4n links

single: Any = np.float32  # keeps compiled arithmetic in 32 bits; to the type checker, a plain number

NO_LINK = 1e9
FAST, NEARLY_FAST = 1.1, 1.6  # costs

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


class Sheet(NamedTuple):
    """Scratch for one observation. A cost is a weight over that of the typical UE's best link."""

    cost: Array  # (n, n)
    distance: Array  # (n, n)
    direction: Array  # (3, n, n)
    node: Array  # NODE (n,)
    cover: Array  # (TIERS, n): served nodes that reach each node
    ends: Array  # (links, 2): the kept links, then the open ones
    spill: Array  # (links, n): what a link's sender puts on each node
    pickup: Array  # (links, n): the share of a link's margin that a unit from each node takes


class Inputs(NamedTuple):
    """The network's inputs for a batch, as arrays or as tensors."""

    nodes: Array  # (batch, n, NODE_INPUTS)
    common: Array  # (batch, COMMON_INPUTS)
    neighbours: Array  # (batch, n, NEIGHBOURHOODS, n); each last axis sums to 1 or 0
    links: Array  # (kept links, LINK_INPUTS)
    link_index: Array  # int64 (kept links, 3): row of the batch, tx, rx
    may_close: Array  # bool (batch,)
    critic: Array  # (batch, CRITIC_INPUTS): the queue and the clock
    unit: Array  # (batch,): slots a packet for a cost of 1


def blank_sheet(size: int) -> Sheet:
    most_links = (SENDERS_KEPT + 1) * size
    return Sheet(
        cost=np.empty((size, size), np.float32),
        distance=np.empty((size, size), np.float32),
        direction=np.empty((3, size, size), np.float32),
        node=np.zeros(size, NODE),
        cover=np.empty((TIERS, size), np.float32),
        ends=np.empty((most_links, 2), np.uint16),
        spill=np.empty((most_links, size), np.float32),
        pickup=np.empty((most_links, size), np.float32),
    )


def blank_inputs(count: int, size: int) -> Inputs:
    most_links = count * SENDERS_KEPT * size
    return Inputs(
        nodes=np.empty((count, size, NODE_INPUTS), np.float32),
        common=np.empty((count, COMMON_INPUTS), np.float32),
        neighbours=np.empty((count, size, NEIGHBOURHOODS, size), np.float32),
        links=np.empty((most_links, LINK_INPUTS), np.float32),
        link_index=np.empty((most_links, 3), np.int64),
        may_close=np.empty(count, bool),
        critic=np.empty((count, CRITIC_INPUTS), np.float32),
        unit=np.empty(count, np.float32),
    )
