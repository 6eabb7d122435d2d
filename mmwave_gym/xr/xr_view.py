"""One episode among headsets, as the objects that users and policies read."""

from collections.abc import Iterable
from typing import cast

import numpy as np

from ..basics.kinds import Array, Figures
from ..basics.validation import Floats
from ..cells.cell import Link
from ..core.many_paths.channel import ManyPathsChannel, gain_between
from ..core.walking import STEP_SLOTS
from ..flows.flow_view import LOG, FlowView
from ..radio.codebook import Codebook
from .xr_source import XRScene, XRSource


class XRView(FlowView):
    log_layout = np.dtype([*LOG.descr, ("rate", "f8")])
    source: XRSource

    @property
    def channel(self) -> ManyPathsChannel:
        """Of the whole batch."""
        return cast(ManyPathsChannel, self.batch.envs.channel)

    @property
    def scene(self) -> XRScene:
        return cast(XRScene, super().scene)

    @property
    def codebook(self) -> Codebook:
        return self.source.codebook

    @property
    def bodies(self) -> Floats:
        """The true poses of the nodes, and then of the people."""
        return self.scene.poses[self.counters["slot"] // STEP_SLOTS].copy()

    @property
    def poses(self) -> Floats:
        return self.bodies[: self.size]

    @property
    def sweepers(self) -> Array:
        """For each closed pairing, the node that swept in it, or −1."""
        self.require_begun()
        return self.channel.sweepers[self.index, : self.counters["pairings"]].copy()

    def believed_sinr_db(self, links: Iterable[Link]) -> Floats:
        checked = self.scene.cell.checked_links(links)
        room = self.channel.room[self.index]
        gains = np.array([[gain_between(self.channel, self.index, *one, *into) for one in checked] for into in checked])
        gains = gains.reshape(len(checked), len(checked))
        heard = room["leak"] * np.where(np.eye(len(checked), dtype=bool), 0, gains).sum(axis=1)
        with np.errstate(divide="ignore"):
            return 10 * np.log10(room["power"] * gains.diagonal() / (1 + heard))

    def figures(self, flows: slice = slice(None)) -> Figures:
        """A sweep belongs to no flow, so each flow's figures have them all."""
        return super().figures(flows) | {"sweeps": self.channel.room["sweeps"].item(self.index)}
