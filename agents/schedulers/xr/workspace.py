"""What `tuned-greedy` works in among headsets."""

from typing import NamedTuple

import numpy as np

from mmwave_gym.basics.kinds import Array, Document
from mmwave_gym.core.many_paths.state import PATH_FIELDS
from mmwave_gym.core.records import Record, record, record_of
from mmwave_gym.core.tables import blank, table
from mmwave_gym.xr.xr_source import XRSource

from .tuning import TUNING, shipped_tuning

MOST_CANDIDATES = 96
RUNGS = 13  # no link, and the 12 rates of 802.11ad

# A node's heading in degrees, from that of the first AP, and the slot at which it held.
HEADING = record(slot="i8", degrees="i8")

# What a pair of nodes is expected to be like now. Its paths are those that interference is feared on.
OUTLOOK = record(
    signal="f8",  # the SNR, with the beams that the pair has
    doubt="f8",  # of that; see `outlook.chance`
    trust="f8",  # the chance that nothing unforeseen breaks the link
    usable_rate="f8",  # the link's rate alone, times its chance
    fresh_rate="f8",  # what it would be after a measurement
    hoped_rate="f8",  # or might be, since people have walked
    novelty="f8",  # 0 if it has just been measured, and 1 once that is long ago or has failed
    staleness="f8",
    **PATH_FIELDS,
)

# A link, with the flow that it would carry.
CANDIDATE = record(
    flow="i8",
    tx="i8",
    rx="i8",
    snr="f8",  # as the environment believes it
    signal="f8",
    doubt="f8",
    alone="f8",  # its worth
    worth=("f8", RUNGS),  # if it delivers at each rate
)
# What one candidate puts into another, or several do.
HEARD = record(believed="f8", feared="f8")
CHOICE = record(candidate="i8", believed="f8", feared="f8")

# One age of a queue, as a link would take it.
BATCH = record(
    brought="i8",  # packets
    lacked="i8",  # by its receiver, wherever they are
    urgency="f8",
    of_a_packet="f8",  # worth
)
# Where a moving flow's oldest batch stands in line.
TICKET = record(
    server="i8",  # the AP of its best straight link, or else its source
    needed="f8",  # pairings, for all that waits at its source
    left="i8",  # pairings
    ahead="f8",  # that the server needs for the flows which are due no later, this one included
    line="f8",  # and for all
    waits="?",
    jam="f8",  # from 0, toward 1 the further the server would run late
)
NODE = record(sweep_worth="f8", poverty="f8", helps="f8", sends="?")
SUMMARY = record(
    candidates="i8",
    chosen="i8",
    full="f8",  # the packets that the fastest rate carries in a pairing
    busy="f8",  # from 0 when nothing waits, toward 1
)


class Workspace(NamedTuple):
    tuning: Record = table(TUNING)
    summary: Record = table(SUMMARY)
    headings: Array = table(HEADING, "nodes", "memories")  # when each of its pairs was measured; and last, the latest
    outlooks: Array = table(OUTLOOK, "nodes", "nodes")
    nodes: Array = table(NODE, "nodes")
    tickets: Array = table(TICKET, "flows")
    batches: Array = table(BATCH, "life")
    candidates: Array = table(CANDIDATE, MOST_CANDIDATES)
    heard: Array = table(HEARD, MOST_CANDIDATES, MOST_CANDIDATES)  # from the row's into the column's
    order: Array = table(np.int64, MOST_CANDIDATES)
    merits: Array = table(np.float64, MOST_CANDIDATES)
    choices: Array = table(CHOICE, "nodes")  # the pairing at hand
    best: Array = table(np.int64, "nodes")  # the candidates of the best one so far


def workspace_for(source: XRSource, tuning: Document | None = None, count: int = 1) -> Workspace:
    """A batch. Without a `tuning`, it has the one that ships."""
    workspaces = blank(Workspace, count, {**source.lengths, "memories": source.size + 1})
    workspaces.tuning[:] = record_of(TUNING, tuning or shipped_tuning())
    return workspaces
