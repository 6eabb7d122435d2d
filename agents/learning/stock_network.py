"""The record that each stock network fills in."""

from pathlib import Path
from typing import Any, NamedTuple

from .choosers import Chooser
from .layers import ScorerArchitecture
from .learned import LearnedPolicy
from .numpy_network import NumpyNetwork
from .observations import has_sweeps
from .shown_inputs import Shown

PRETRAINED = Path(__file__).with_name("pretrained")


class StockNetwork(NamedTuple):
    name: str  # of its torch class, which a run records
    made_for: str
    task: str  # one that it plays
    reads: tuple[str, ...]  # the keys of an observation
    shipped: Path
    architecture: type[ScorerArchitecture]
    on_numpy: type[NumpyNetwork]
    inputs: Shown  # as `WithInputs` shows them
    chooser: type[Chooser[Any]]  # under `pairing-ppo`
    policy: type[LearnedPolicy]  # for a run of that
    step_policy: type[LearnedPolicy]  # for a run of the other algorithms
    once_a_pairing: bool  # which of the two plays it, unless its training has said
    inputs_with_sweeps: Shown | None = None  # for one that can choose a sweep

    def inputs_for(self, space_or_obs: object) -> Shown | None:
        return self.inputs_with_sweeps if has_sweeps(space_or_obs) else self.inputs
