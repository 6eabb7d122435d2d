"""MmWaveXR-v0: headsets that move, several APs, real beams and whole frames."""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from ..basics.kinds import Arguments
from ..basics.validation import Floats
from ..cells.cell import Link, RadioLike
from ..engine.arguments import XR_ARGUMENTS, defaults_of
from ..engine.cell_source import RoomLike, Scenario
from ..engine.settings import refusing_unknown
from ..engine.vector_env import SchedulingVectorEnv
from ..flows.flow_list import FlowsLike
from ..flows.queues_env import EPISODE_ATTRIBUTES, QueuesEnv
from ..radio.codebook import Codebook
from ..traffic.flow import Arrivals
from ..xr.xr_batch import XRBatch
from ..xr.xr_source import XRSource
from ..xr.xr_view import XRView

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULT = defaults_of(XR_ARGUMENTS)


class XREnv(QueuesEnv):
    """MmWaveXR-v0: bring each headset its frames in time, while heads turn and what was measured grows old.

    - **Actions**: those below F n² are the links of `FlowsEnv`. F n² + u is a sweep by node u, which measures all its
      pairs. It is legal only in an empty pairing, and closes it. A link that joins a pairing may slow the others.
    - **Observations**: those of `FlowsEnv`, and `is_ap`, `failures`, `beams`, `paths`, `bearings` and `open_rates`.
    - **Reward**, **ending** and **info**: as in `FlowsEnv`, but they count frames.
    - **Reset options**: `cell`, `positions`, `arrival_counts`, `people` and `poses`.
    - **Attributes**: those of `FlowsEnv`, and `codebook` and the true `poses`.

    It takes `interference`, `scenario_options`, `actions`, `strict` and `render_mode` as `CellEnv` does.
    docs/xr-env.md has the details.

    Args:
        num_ues: The headsets: 12, or the scenario's.
        num_aps: The APs, which share their queues: 4, or the scenario's. A drawn room has up to 8.
        area_m: The walls, from (0, 0). The default is 10, or the least rectangle around a scenario.
        flows: As in `FlowsEnv`. To a flow, all APs are one node.
        mbps: Each flow's mean rate. The default is a trace's own, and else 500.
        deadline_slots: A frame that takes longer is missed.
        arrivals: As in `FlowsEnv`.
        arrival_options: Likewise.
        burst_packets: Likewise.
        frame_rate: The frames a second of "video", up to 120.
        count: What the rewards and the figures count: "frames" or "packets".
        pairing_slots: The length of every pairing.
        switch_slots: The part of it that carries no data.
        horizon_slots: The length of an episode.
        miss_cost: The charge for a missed frame, beside that for its wait.
        fading_db: The σ of the fade in each pair's gain.
        coherence_slots: How long a fade lasts.
        measures_all: Whether every pair is measured before each pairing, for free.
        radio: The fields to change. Its `antenna` may be a `Codebook`, or the file or folder of one.
        antenna_options: How to read that, as `Codebook.load` takes them.
        room: The fields to change, such as `ue_speed_mps`, `ue_turn_dps` and `blockers`.
        self_blockage_db: What the wearer's head takes from a path behind it.
        reflection_loss_db: What a wall takes; None for no reflections.
        sweep_slots: The length of a sweep.
        tracks: Recorded poses in place of drawn ones: a file, or columns by title.
        track_options: How to read them: `columns`, `unit`, `frame_rate` and `up`.
        scenario: Positions, whose APs are marked or named as such: a file, a `Cell`, a list of cells, or `f(rng)`.

    Example:
        >>> env = gymnasium.make("MmWaveXR-v0", num_ues=1, num_aps=1, radio={"shadowing_db": 0}, fading_db=0)
        >>> obs, info = env.reset(seed=0, options={"poses": [[(4, 4, 1.6, 270)]]})
        >>> env.unwrapped.believed_sinr_db([(0, 1)]).round(2).tolist()
        [31.56]
    """

    env_id = "MmWaveXR-v0"
    arguments = XR_ARGUMENTS
    source_class = XRSource
    batch_class = XRBatch
    view_class = XRView
    reset_options = ("cell", "positions", "arrival_counts", "people", "poses")
    blank_info = QueuesEnv.blank_info | {"sweeps": 0}
    source: XRSource
    view: XRView

    @refusing_unknown
    def __init__(
        self,
        *,
        num_ues: int | None = DEFAULT.num_ues,
        num_aps: int | None = DEFAULT.num_aps,
        area_m: float | tuple[float, float] | None = DEFAULT.area_m,
        flows: FlowsLike = DEFAULT.flows,
        mbps: float | None = DEFAULT.mbps,
        deadline_slots: int = DEFAULT.deadline_slots,
        arrivals: Arrivals = DEFAULT.arrivals,
        arrival_options: Arguments | None = DEFAULT.arrival_options,
        burst_packets: int = DEFAULT.burst_packets,
        frame_rate: float = DEFAULT.frame_rate,
        count: str = DEFAULT.count,
        pairing_slots: int = DEFAULT.pairing_slots,
        switch_slots: int = DEFAULT.switch_slots,
        horizon_slots: int = DEFAULT.horizon_slots,
        miss_cost: float = DEFAULT.miss_cost,
        fading_db: float = DEFAULT.fading_db,
        coherence_slots: int = DEFAULT.coherence_slots,
        measures_all: bool = DEFAULT.measures_all,
        interference: bool = DEFAULT.interference,
        radio: RadioLike = DEFAULT.radio,
        antenna_options: Arguments | None = DEFAULT.antenna_options,
        room: RoomLike = DEFAULT.room,
        self_blockage_db: float = DEFAULT.self_blockage_db,
        reflection_loss_db: float | None = DEFAULT.reflection_loss_db,
        sweep_slots: int = DEFAULT.sweep_slots,
        tracks: str | os.PathLike[str] | Any = DEFAULT.tracks,
        track_options: Arguments | None = DEFAULT.track_options,
        scenario: Scenario = DEFAULT.scenario,
        scenario_options: Arguments | None = DEFAULT.scenario_options,
        actions: str = DEFAULT.actions,
        strict: bool = DEFAULT.strict,
        render_mode: str | None = DEFAULT.render_mode,
    ) -> None:
        super().__init__(locals())

    @property
    def codebook(self) -> Codebook:
        """Every node's beams."""
        return self.source.codebook

    @property
    def poses(self) -> Floats:
        """Each node's true x, y, z and heading in the open pairing. They are for pictures and metrics, not policies."""
        return self.view.poses

    def believed_sinr_db(self, links: Iterable[Link]) -> Floats:
        """Give the SINR of links that all send at once, from the paths as last measured.

        Args:
            links: Pairs (tx, rx) of node numbers.

        Returns:
            One value in dB for each link.
        """
        return self.view.believed_sinr_db(links)

    @property
    def traces(self) -> dict[str, str]:
        """The fingerprint of each file of traffic, tracks or beams. Runs and results record them."""
        return super().traces | self.source.fingerprints

    @property
    def other_inputs(self) -> str:
        layouts = [room.layout for room in self.source.rooms]
        return super().other_inputs + repr([(layout.names, layout.poses.tolist()) for layout in layouts])

    def _draw(self, figure: "Figure") -> None:
        from ..xr.picture import draw_headsets

        draw_headsets(figure, self.view)


class XRVectorEnv(SchedulingVectorEnv):
    """MmWaveXR-v0 in many rooms at once."""

    env_class = XREnv
    episode_attributes = (*EPISODE_ATTRIBUTES, "poses", "codebook")
