"""The tuned figures of `tuned-greedy` among headsets. benchmarks/tune_xr.py writes their file."""

import json
from pathlib import Path

from mmwave_gym.basics.kinds import Document
from mmwave_gym.core.records import record

TUNINGS_FILE = Path(__file__).with_name("tunings.json")

# Of outlook.py. An age is in units of 100 ms.
_OUTLOOK_NAMES = (
    "doubt",  # of a link's expected SINR, whatever its age
    "doubt_of_fades",  # for each dB² of fading
    "doubt_of_age",
    "distrust_of_age",  # the odds that a link breaks, whatever its SINR
    "distrust_of_edge",  # if its signal comes past the edge of a head's shadow
    "distrust_of_failure",
    "edge_deg",  # how near is past the edge, by the age of the heading
    "edge_drift_deg",  # and by that of the pair
    "caution",  # a factor on the expected interference
    "caution_of_age",
    "novelty",  # how soon a pair is worth measuring again for a waiting frame
    "hope",  # the rate that a measurement may add, by the age of the pair
)
# Of the worth of a haul, in which a full one of urgency 1 has 1.
_HAUL_NAMES = (
    "hopeless",  # a factor, for a frame that cannot finish
    "pipelining",  # how much sooner than its way says a relayed frame may finish, before it counts as such
    "finish",  # for bringing a frame's last packet
    "saved_pairing",  # for each that the frame then needs less
    "spread",  # how much a copied frame is pressed by what the rest of its audience lacks
    "aside",  # a factor, for a copy to a helper outside the audience
    "line_pace",  # how fast an AP's line moves, over the rates of its links
    "first_hop",  # a factor, for a link to a relay
    "last_hop",  # and from one
    "between_ues",  # a factor on the rate of such a link, in a way
    "strong_relay",  # and what a high SNR adds to that
    "same_relay",  # for one that has a part of the flow already
    "detour",  # the share by which a relay's way may be longer than the shortest
)
# Of the worth of a sweep, in that unit too.
_SWEEP_NAMES = (
    "stale_age",  # for each of its pairs
    "stale_turn",
    "stale_shadow",  # if a head's shadow has come or gone
    "stale_failure",
    "pairs_of_senders",  # a factor, for two UEs that are likely to send
    "pairs_of_the_poor",  # and for one that has no good AP
    "rescue",  # for giving a waiting frame a faster link
    "rescue_of_a_queue",  # and for each pairing that its queue needs
    "most_forgone",  # the worth of a pairing counts for no more than this against a sweep
    "long_sweep",  # the price of each pairing after its first
)
# Terms of the logarithm of a batch's urgency. Only these may be negative.
EXPONENT_NAMES = (
    "age",  # as a share of its life
    "age_if_copied",
    "age_in_a_jam",
    "tightness",  # the pairings that it needs, over those left
    "last_chance",  # as the pairings to spare run out
    "last_chance_if_brief",  # and that, for what takes only a part of a pairing
    "short_life",
    "relayed",  # once it has left its source
    "in_line",  # what its AP must send no later, over the pairings left
    "line",  # all that waits for that AP
    "long",  # the pairings that it needs
    "long_in_a_jam",
    "long_shot",  # and those, as the pairings to spare run out
    "slow",  # the logarithm of the top rate over its best
    "slow_if_busy",
    "slow_in_a_jam",
    "small",  # for each of its packets, the logarithm of a full haul over what it lacks
    "small_if_busy",
    "small_if_copied",
)
TUNED_NAMES = (*_OUTLOOK_NAMES, *_HAUL_NAMES, *_SWEEP_NAMES, *EXPONENT_NAMES)
TUNING = record(**dict.fromkeys(TUNED_NAMES, "f8"))


def shipped_tuning() -> Document:
    return json.loads(TUNINGS_FILE.read_text(encoding="utf-8"))
