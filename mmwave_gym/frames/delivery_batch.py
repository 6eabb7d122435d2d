"""Frames whose content is in pieces, and whose channel may be hidden."""

from typing import Any

import gymnasium

from ..cells.content import Demand
from ..core.pieces.state import EnvState, PieceObservation
from ..engine.batch import Obs, dict_space
from .allocation import blank_envs, blank_piece_observation
from .frame_batch import FrameBatch
from .frame_source import FrameSource
from .spaces import frame_parts, piece_parts
from .view import FrameView


class DeliveryView(FrameView):
    @property
    def scheduler_demand(self) -> Demand:
        return self.content

    @property
    def report(self) -> dict[str, Any]:
        return super().report | {"failed_links": self._read("failed_links")}


class DeliveryBatch(FrameBatch):
    view_class = DeliveryView
    piece_obs: PieceObservation

    def __init__(self, source: FrameSource, count: int) -> None:
        super().__init__(source, count)
        self.piece_obs = blank_piece_observation(count, self.size, source.content.pieces)

    @staticmethod
    def links_a_cell(source: FrameSource) -> int:
        return 4 * FrameBatch.links_a_cell(source)

    def _allocate(self) -> EnvState:
        return blank_envs(self.count, self.size, self.source.content.pieces, may_hide=True)

    def _observation_views(self) -> Obs:
        return super()._observation_views() | self.piece_obs._asdict()

    def observation_space(self) -> "gymnasium.Space[Any]":
        content = self.source.content
        return dict_space(frame_parts(self.size, content.switch_slots) | piece_parts(self.size, content.pieces))
