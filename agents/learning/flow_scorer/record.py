"""All that the rest of the package knows of `FlowScorer`."""

from mmwave_gym.basics.kinds import Obs

from ..input_parts import names_of
from ..learned import StepPolicy
from ..numpy_network import NumpyNetwork
from ..shown_inputs import Described, Shown
from ..stock_network import PRETRAINED, StockNetwork
from . import layout
from .architecture import FlowScorerArchitecture
from .features import as_observation, describe_pairings
from .playing import SearchChooser, SearchPolicy


class NumpyFlowScorer(FlowScorerArchitecture, NumpyNetwork):
    pass


def _described(obs: Obs) -> Described:
    inputs = describe_pairings(as_observation(obs))
    return Described(inputs.nodes, inputs.common, inputs.links, inputs.cells, inputs.candidates["action"])


FLOW_SCORER = StockNetwork(
    name="FlowScorer",
    made_for="flows",
    task="flows",
    reads=layout.FlowObs._fields,
    shipped=PRETRAINED / "flows",
    architecture=FlowScorerArchitecture,
    on_numpy=NumpyFlowScorer,
    inputs=Shown(names_of(layout.NODE_INPUT), names_of(layout.LINK_INPUT), names_of(layout.COMMON_INPUT), _described),
    chooser=SearchChooser,
    policy=SearchPolicy,
    step_policy=StepPolicy,
    once_a_pairing=True,
)
