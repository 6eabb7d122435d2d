"""MmWaveFlows-v0: traffic that keeps coming, with queues, deadlines and links that break."""

from typing import TYPE_CHECKING

from ..basics.kinds import Arguments
from ..cells.cell import RadioLike
from ..engine.arguments import FLOWS_ARGUMENTS, defaults_of
from ..engine.cell_source import CELL_OPTIONS, RoomLike, Scenario
from ..engine.settings import refusing_unknown
from ..engine.vector_env import SchedulingVectorEnv
from ..flows.flow_batch import FlowBatch
from ..flows.flow_list import FlowsLike
from ..flows.flow_source import FlowSource
from ..flows.flow_view import FlowView
from ..flows.queues_env import EPISODE_ATTRIBUTES, QueuesEnv
from ..radio.antennas import Pattern
from ..traffic.flow import Arrivals

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULT = defaults_of(FLOWS_ARGUMENTS)


class FlowsEnv(QueuesEnv):
    """MmWaveFlows-v0: bring each flow's packets to its audience before their deadline.

    - **Actions**: `flow * n² + tx * n + rx` sends that flow over that link in the open pairing, and 0 closes the
      pairing, which is always legal. One that can take no more closes by itself. A masked action becomes the lowest
      legal link, or 0 if there is none, unless `strict`. With `actions="scores"`, a step is a whole pairing.
    - **Observations**: the believed cell (`rates`, `link_rates`, `strain`, `path_gain`, `directions`,
      `since_measured`), the traffic (`queues`, `brings`, `sources`, `audience`, `flows`), and `action_mask`, `open`,
      `clock` and `setup`. If any flow's weight is not 1, there are `weights` too.
    - **Reward**: when a pairing closes, minus its charges for waiting and for missed packets, over the pairs of a
      packet and a UE that arrive in a pairing on average. Other steps get 0.
    - **Ending**: truncated at the horizon, and never terminated.
    - **Info**: always `invalid_action`, `elapsed_slots`, `delivered`, `missed` and `failed_links`; and, as arrays for
      this step, `ue_delivered`, `ue_missed` and `air_slots`. The last one also has the figures of `report`.
    - **Reset options**: `cell`, `positions`, `rates`, `arrival_counts` and `people`.
    - **Attributes**: `cell` as believed now, `true_cell`, `flows`, `queues`, `log`, `backlog` and `report`.

    It takes `num_ues`, `area_m`, `interference`, `radio`, `room`, `scenario`, `scenario_options`, `actions`, `strict`
    and `render_mode` as `CellEnv` does. docs/flows-env.md has the details.

    Args:
        flows: "stream", "downlink", "uplink" or "peers"; or a list of `Flow`s, or a file of them.
        mbps: Each flow's mean rate. The default is a trace's own, 1,800 for a stream, and else 400.
        deadline_slots: A packet that waits longer is missed.
        arrivals: "poisson", "ipp" or "video"; or a trace, as its file or as a `Trace`.
        arrival_options: How to read that file, as `Trace.load` takes them.
        burst_packets: The size of each burst of the first two.
        frame_rate: The frames a second of "video", up to 120.
        count: What the rewards and the figures count: "packets", or "frames", which are missed if any packet is.
        pairing_slots: The length of every pairing.
        switch_slots: The part of it that turns the beams.
        horizon_slots: The length of an episode. The default is 20 times the longest deadline, and at least 40,000.
        miss_cost: The charge for a missed packet, beside that for its wait.
        fading_db: The σ of the fade in each true gain.
        coherence_slots: How long a fade lasts.
        measures_all: Whether every path is measured before each pairing, for free.
        refresh_slots: Every path is measured this often.
        refresh_cost_slots: The air time that this takes.
        retry_slots: A path with no believed rate is measured again after this long.

    Example:
        >>> square = Cell.from_positions([(0, 0), (2, 0), (2, 2), (0, 2)])
        >>> env = gymnasium.make("MmWaveFlows-v0", scenario=square, flows=[Flow(0, 1)])
        >>> obs, info = env.reset(seed=0, options={"arrival_counts": [[40]]})
        >>> obs, reward, terminated, truncated, info = env.step(1)  # flow 0, from the AP to UE 1
        >>> info["delivered"]
        40
    """

    env_id = "MmWaveFlows-v0"
    arguments = FLOWS_ARGUMENTS
    source_class = FlowSource
    batch_class = FlowBatch
    view_class = FlowView
    reset_options = (*CELL_OPTIONS, "arrival_counts", "people")

    @refusing_unknown
    def __init__(
        self,
        *,
        num_ues: int | None = DEFAULT.num_ues,
        area_m: float | tuple[float, float] = DEFAULT.area_m,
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
        horizon_slots: int | None = DEFAULT.horizon_slots,
        miss_cost: float = DEFAULT.miss_cost,
        fading_db: float = DEFAULT.fading_db,
        coherence_slots: int = DEFAULT.coherence_slots,
        measures_all: bool = DEFAULT.measures_all,
        refresh_slots: int = DEFAULT.refresh_slots,
        refresh_cost_slots: int = DEFAULT.refresh_cost_slots,
        retry_slots: int = DEFAULT.retry_slots,
        interference: bool = DEFAULT.interference,
        radio: RadioLike = DEFAULT.radio,
        room: RoomLike = DEFAULT.room,
        scenario: Scenario = DEFAULT.scenario,
        scenario_options: Arguments | None = DEFAULT.scenario_options,
        actions: str = DEFAULT.actions,
        strict: bool = DEFAULT.strict,
        render_mode: str | None = DEFAULT.render_mode,
    ) -> None:
        super().__init__(locals())

    @property
    def own_antenna(self) -> Pattern | None:
        """The radio's pattern, which an observation does not show. It is None for that of 802.15.3c."""
        return self.source.radio.own_pattern

    def _draw(self, figure: "Figure") -> None:
        from ..flows.picture import draw_flows

        draw_flows(figure, self.view)


class FlowsVectorEnv(SchedulingVectorEnv):
    """MmWaveFlows-v0 in many cells at once."""

    env_class = FlowsEnv
    episode_attributes = EPISODE_ATTRIBUTES
