"""All that the rest of the package knows of `LinkScorer`."""

import functools

from mmwave_gym.basics.kinds import Array, Obs, Observed
from mmwave_gym.core import observation as column
from mmwave_gym.core.actions import link_action

from ..choosers import LogitChooser
from ..input_parts import names_of
from ..learned import ScoringPolicy, StepPolicy
from ..numpy_network import NumpyNetwork
from ..shown_inputs import Described, Shown
from ..stock_network import PRETRAINED, StockNetwork
from . import layout
from .architecture import LinkScorerArchitecture
from .features import describe

MOST_BYTES_REMEMBERED = 2**26


class NumpyLinkScorer(LinkScorerArchitecture, NumpyNetwork):
    pass


class RecallingPolicy(StepPolicy):
    """Under traffic the same states recur, and only this network's value reads the queue and the clock."""

    @functools.cached_property
    def _memory(self) -> dict[bytes, Array]:
        return {}

    def _best_actions(self, batch: Observed, masks: Array) -> Array:
        cannot_learn = isinstance(self.player, NumpyNetwork)
        frame = batch.get("frame") if cannot_learn and isinstance(batch, dict) else None
        if frame is None or frame.shape != (1, column.FRAME_COLUMNS) or not frame[0, column.CLOCK]:
            return super()._best_actions(batch, masks)
        parts = (frame[:, : column.QUEUE] if name == "frame" else batch[name] for name in sorted(batch))
        key = b"".join(part.tobytes() for part in (*parts, masks))
        if key not in self._memory:
            if len(self._memory) * len(key) > MOST_BYTES_REMEMBERED:
                self._memory.clear()
            self._memory[key] = super()._best_actions(batch, masks)
        return self._memory[key].copy()


def _described(obs: Obs, places: object) -> Described:
    inputs = describe(obs)
    rows, senders, receivers = inputs.link_index.T
    actions = link_action(inputs.nodes.shape[1], 0, senders, receivers)
    return Described(inputs.nodes, inputs.common, inputs.links, rows, actions)


LINK_SCORER = StockNetwork(
    name="LinkScorer",
    made_for="whole frames",
    task="cell",
    reads=layout.FrameObs._fields,
    shipped=PRETRAINED,
    architecture=LinkScorerArchitecture,
    on_numpy=NumpyLinkScorer,
    inputs=Shown(names_of(layout.NODE_INPUT), names_of(layout.LINK_INPUT), names_of(layout.COMMON_INPUT), _described),
    chooser=LogitChooser,
    policy=ScoringPolicy,
    step_policy=RecallingPolicy,
    once_a_pairing=False,
)
