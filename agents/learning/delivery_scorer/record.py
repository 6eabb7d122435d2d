"""All that the rest of the package knows of `DeliveryScorer`."""

import numpy as np

from mmwave_gym.basics.kinds import Obs
from mmwave_gym.core.actions import CLOSE

from ..input_parts import names_of
from ..numpy_network import NumpyNetwork
from ..shown_inputs import Described, Shown
from ..stock_network import PRETRAINED, StockNetwork
from . import layout
from .architecture import DeliveryScorerArchitecture
from .choices import open_choices
from .features import as_observation, describe_pairings
from .playing import DeliveryChooser, DeliveryPolicy


class NumpyDeliveryScorer(DeliveryScorerArchitecture, NumpyNetwork):
    pass


def _described(obs: Obs, places: object) -> Described:
    """A candidate has what holds for its whole pairing, and then what the links so far have made of it."""
    parts = as_observation(obs)
    count = len(parts.rates)
    inputs, offers = describe_pairings(parts, np.arange(count))
    choices, actions = open_choices(parts, offers)
    rows, numbers = np.nonzero(actions > CLOSE)
    steady = inputs.links.reshape(count, -1, inputs.links.shape[-1])[rows, numbers]
    links = np.concatenate([steady, choices[rows, numbers]], axis=1)
    return Described(inputs.nodes, inputs.common, links, rows, actions[rows, numbers])


_LINK_NAMES = (*names_of(layout.LINK_INPUT), *(f"now_{name}" for name in names_of(layout.CHOICE_INPUT)))

DELIVERY_SCORER = StockNetwork(
    name="DeliveryScorer",
    made_for="delivery",
    task="delivery",
    reads=layout.DeliveryObs._fields,
    shipped=PRETRAINED / "delivery",
    architecture=DeliveryScorerArchitecture,
    on_numpy=NumpyDeliveryScorer,
    inputs=Shown(names_of(layout.NODE_INPUT), _LINK_NAMES, names_of(layout.COMMON_INPUT), _described),
    chooser=DeliveryChooser,
    policy=DeliveryPolicy,
    step_policy=DeliveryPolicy,  # it gives what a pass for each link would
    once_a_pairing=True,
)
