"""All that the rest of the package knows of `FlowScorer`."""

import functools
from collections.abc import Sequence

import numpy as np

from mmwave_gym.basics.kinds import Obs

from ..input_parts import names_of
from ..learned import StepPolicy
from ..observations import Place, Situation
from ..shown_inputs import Described, Shown
from ..stock_network import PRETRAINED, StockNetwork
from . import layout
from .architecture import FlowScorerArchitecture
from .playing import NumpyFlowScorer, SearchChooser, SearchPolicy, cells_of


def _described(widths: Sequence[int], obs: Obs, places: Sequence[Place]) -> Described:
    """The first columns of the nodes' inputs, of the candidates', and of the common ones."""
    inputs = cells_of(Situation(obs, obs["action_mask"], places)).describe()
    tables = zip((inputs.nodes, inputs.links, inputs.common), widths, strict=True)
    nodes, links, common = (np.ascontiguousarray(table[..., :width]) for table, width in tables)
    return Described(nodes, common, links, inputs.cells, inputs.candidates["action"])


def _shown(*rows: np.dtype[np.void]) -> Shown:
    nodes, links, common = map(names_of, rows)
    return Shown(nodes, links, common, functools.partial(_described, (len(nodes), len(links), len(common))))


FLOW_SCORER = StockNetwork(
    name="FlowScorer",
    made_for="flows and XR",
    task="flows",
    reads=layout.READS,
    shipped=PRETRAINED / "flows",
    architecture=FlowScorerArchitecture,
    on_numpy=NumpyFlowScorer,
    inputs=_shown(layout.NODE_QUEUES, layout.LINK_QUEUES, layout.COMMON_QUEUES),  # users' stored networks have these
    inputs_with_sweeps=_shown(layout.NODE_INPUT, layout.LINK_INPUT, layout.COMMON_INPUT),
    chooser=SearchChooser,
    policy=SearchPolicy,
    step_policy=StepPolicy,
    once_a_pairing=True,
)
