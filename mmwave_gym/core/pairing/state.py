"""What a pairing keeps. Whatever it carries adds fields of its own to the two records."""

from typing import NamedTuple

import numpy as np

from ...basics.kinds import Array
from ..tables import table

# A link of a pairing.
HOP_FIELDS = {
    "tx": "u2",
    "rx": "u2",
    "pairing": "i4",
    "heard": "f8",  # what the pairing's other links put into it
    "rate": "f8",
    "strain": "f8",  # the threshold γ of that rate, over its believed SNR
    "failed": "?",
    "collided": "?",  # its receiver listens elsewhere, so it only interferes
}

COUNTER_FIELDS = {
    "margin_excess": "f8",  # the radio's margin as a factor, less 1
    "pairings": "i4",  # closed so far
    "closed_hops": "i4",  # the open pairing is hops[closed_hops:hops]
    "hops": "i4",
    "senders": "i4",  # free, and with something to send
    "receivers": "i4",  # free, and with room to receive
    "failed_links": "i4",
    "revision": "i4",  # another number whenever the believed cell has changed
    "antenna": "i4",  # an index into the batch's antennas
    "interference": "?",  # whether rule 3 applies
    "hidden": "?",  # whether the true cell may differ from the believed one
}


class OfferTables(NamedTuple):
    """The links that may join the open pairing."""

    mask: Array = table(np.int8, "nodes", "nodes")
    heard: Array = table(np.float64, "nodes", "nodes")  # what the open pairing would put into each link
    free: Array = table(np.uint16, 4, "nodes")  # the lists of free senders and receivers, and each node's place in them
