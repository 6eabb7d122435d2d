"""How a network builds a pairing. A run plays the way that it was trained."""

import enum
from typing import Any

ONCE_A_PAIRING = "once_a_pairing"  # the attribute in which training and loading note that on a network


class Way(enum.Enum):
    EACH_STEP = "a pass for each link"
    LOGITS = "one pass, whose logits serve all the pairing's links"
    CHOICES = "one pass of DeliveryScorer, whose weights score each choice anew"
    SEARCH = "one pass of FlowScorer, and a search for the links that are worth most together"


def own_way_of(network_class: type) -> Way | None:
    """A stock network's. A subclass with a `forward` of its own has none, since that way would pass it by."""
    definer = next((base for base in network_class.__mro__ if "forward" in vars(base)), object)
    own = vars(definer).get("own_way")
    return own if isinstance(own, Way) else None


def way_of(network: Any, once: bool | None = None) -> Way:
    """`once` says whether it runs once a pairing, in place of what its training noted."""
    own = own_way_of(type(network))
    once = getattr(network, ONCE_A_PAIRING, None) if once is None else once
    if own is Way.CHOICES:  # it gives what a pass for each link would
        return own
    if own is not None and once is not False:
        return own
    return Way.LOGITS if once else Way.EACH_STEP


def note_training(network: Any, algo: Any) -> None:
    setattr(network, ONCE_A_PAIRING, algo == "pairing-ppo")
