"""The tuned figures of the schedulers, for each shape of flow. benchmarks/tune_flows.py writes their file."""

import json
from pathlib import Path

import numpy as np

from mmwave_gym.basics.kinds import Array, Document
from mmwave_gym.core.records import record, record_of

TUNINGS_FILE = Path(__file__).with_name("tunings.json")

# A flow is copied, or it moves: from a source that others share, to a destination that others share, or alone.
SHAPES = ("copied", "shared source", "shared destination", "alone")
COPIED, SHARED_SOURCE, SHARED_DESTINATION, ALONE = range(len(SHAPES))

# A link's inputs, which `tuned-greedy` weighs. Where moving and copied flows differ, link_inputs.py says how.
INPUT_NAMES = (
    *("one", "rate", "carried", "filled", "oldest_age", "mean_age", "expiring", "brings", "arrives", "lead"),
    *("reach", "from_source", "queue_difference", "spare_snr", "since_measured", "receiver_fast_links"),
    *("sender_fast_links", "carried_lead", "too_old", "onward", "urgency", "sender_need", "sender_urgency"),
    *("carried_from_source", "aside", "scarcity", "carried_age"),
    *("last_chance", "last_hop", "empties", "haste", "calm", "calm_last_chance", "calm_arrives", "risk"),
)
LINK_INPUT = record(**dict.fromkeys(INPUT_NAMES, "f8"))

# An input's weight is a sum of four terms, each times one of these figures of the flow. traffic.py says what they are.
CONTEXTS = ("always", "backlog", "short life", "among other shapes")
ALWAYS, BACKLOG, SHORT_LIFE, AMONG_OTHERS = range(len(CONTEXTS))

_LOOKAHEAD_FIELDS = {
    "noise": "f8",  # on the scores of each try but the first
    # What a pair that still waits at the end of a try is charged: for itself, its age, and being near its deadline.
    "leftover": "f8",
    "leftover_age": "f8",
    "leftover_urgency": "f8",
    "leftover_way": "f8",  # and for the way that a moving packet has left
    "leftover_uncopied": "f8",  # and for the share of the audience that lacks a copied one
}
LOOKAHEAD_NAMES = tuple(_LOOKAHEAD_FIELDS)
TUNING = record(
    weights=("f8", (len(INPUT_NAMES), len(CONTEXTS))),  # of `tuned-greedy`
    bias="f8",  # of `backpressure`
    **_LOOKAHEAD_FIELDS,
)


def shipped_tunings() -> Array:
    """A TUNING record for each shape."""
    by_shape = json.loads(TUNINGS_FILE.read_text(encoding="utf-8"))
    return np.array([_as_record(by_shape[shape]) for shape in SHAPES], TUNING)


def _as_record(tuning: Document) -> tuple[object, ...]:
    weights = [tuning["weights"][name] for name in INPUT_NAMES]
    return record_of(TUNING, {"weights": weights, "bias": tuning["bias"], **tuning["lookahead"]})
