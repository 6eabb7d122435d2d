"""The layout of actions. No other file knows how they are numbered.

With n nodes and F flows, action `flow * n² + tx * n + rx` is a link, and a frame counts as one flow. The actions from
F n² on are a channel's own, and no links. Action 0 closes the pairing. No node sends to itself, so no link needs it.

A mask has an entry for each action. A table with the axes (flows,) tx and rx has the same order, and serves as one.
"""

import numpy as np

from ..basics.kinds import Array
from .jit import formula, inlined
from .records import Numbers, index_of, int64

CLOSE = 0


@formula
def link_action_count(size: int, flows: int) -> int:
    return flows * size * size


@formula
def link_action(size: int, flow: int, tx: Numbers, rx: Numbers) -> Numbers:
    return (flow * size + tx) * size + rx


@formula
def own_action(size: int, flows: int, number: int) -> int:
    return flows * size * size + number


@inlined
def _quotient_and_rest(number: int, divisor: int) -> tuple[int, int]:
    quotient = index_of(np.uint32(number) // np.uint32(divisor))  # several times faster than with 64 bits and a sign
    return quotient, index_of(number - int64(quotient) * divisor)


@inlined
def ends_of(action: int, size: int) -> tuple[int, int]:
    """The link of an action, where there is only one flow."""
    return _quotient_and_rest(action, size)


@inlined
def link_of(action: int, size: int) -> tuple[int, int, int]:
    """The flow of an action, and the ends of its link."""
    flow, link = _quotient_and_rest(action, size * size)
    tx, rx = _quotient_and_rest(int64(link), size)
    return int64(flow), int64(tx), int64(rx)


def links_of(actions: Array, size: int) -> tuple[Array, Array, Array]:
    """As `link_of`, for an array."""
    flows, links = np.divmod(actions, size * size)
    senders, receivers = np.divmod(links, size)
    return flows, senders, receivers


def as_masks(tables: Array) -> Array:
    """A view of a batch of tables of links, with an entry for each action."""
    return tables.reshape(len(tables), -1)


@inlined
def is_legal(mask: Array, action: int) -> bool:
    return mask.flat[index_of(action)] != 0


@inlined
def allow_closing(mask: Array, is_allowed: bool) -> None:
    mask.flat[CLOSE] = is_allowed


@inlined
def allow_other_actions(mask: Array, link_actions: int, are_allowed: bool) -> None:
    """Those of the channel's own."""
    for action in range(link_actions, len(mask)):
        mask[index_of(action)] = are_allowed


@inlined
def keep_only_links(mask: Array, flows: int, offered: Array) -> None:
    """Take from each flow the links that an n × n table does not offer."""
    of_each_flow = offered.flat
    for flow in range(flows):
        for link in range(offered.size):
            mask[index_of(flow * offered.size + link)] &= of_each_flow[index_of(link)]


@inlined
def lowest_link(mask: Array, link_actions: int) -> int:
    """The lowest legal action that is a link; `CLOSE` if there is none."""
    for action in range(CLOSE + 1, link_actions):
        if is_legal(mask, action):
            return action
    return CLOSE
