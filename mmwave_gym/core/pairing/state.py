"""What a pairing keeps. Whatever it carries adds fields of its own to the two records."""

from typing import NamedTuple

import numpy as np

from ..jit import expanded
from ..records import Array, Record

# A link of a pairing.
HOP_FIELDS = {
    "tx": "u2",
    "rx": "u2",
    "pairing": "i4",
    "heard": "f8",  # what the pairing's other links put into it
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
    "revision": "i4",  # counts the pairings that changed the believed cell
    "antenna": "i4",  # an index into the batch's antennas
    "interference": "?",  # whether rule 3 applies
    "hidden": "?",  # whether `truth` is filled
}

CLOSE = 0  # the action that closes a pairing


class PairingState(NamedTuple):
    """A cell, and the links that were sent in it."""

    links: Array  # LINK (n, n), as believed
    truth: Array  # TRUE_LINK (n, n); read only where `counters.hidden`
    hops: Array  # records with HOP_FIELDS, in the order added
    counters: Record  # with COUNTER_FIELDS
    antenna: Record  # ANTENNA


class OfferTables(NamedTuple):
    """The links that may join the open pairing. A batch has one more dimension in front."""

    mask: Array  # int8 (n, n); [0, 0] is no link, and is left for the action that closes
    heard: Array  # (n, n): what the open pairing would put into each link
    free: Array  # uint16 (4, n): the lists of free senders and receivers, and each node's place in them


def blank_offer_tables(count: int, size: int) -> OfferTables:
    return OfferTables(
        mask=np.zeros((count, size, size), np.int8),
        heard=np.zeros((count, size, size)),
        free=np.zeros((count, 4, size), np.uint16),
    )


@expanded
def offer_tables_at(batch: OfferTables, index: int) -> OfferTables:
    return OfferTables(batch.mask[index], batch.heard[index], batch.free[index])
