"""MmWaveDelivery-v0: content in pieces, over a channel that may be partly hidden."""

from ..basics.kinds import Action, Arguments
from ..cells.cell import Cell, RadioLike
from ..cells.content import Content, UEs
from ..engine.arguments import DELIVERY_ARGUMENTS, defaults_of
from ..engine.cell_source import RoomLike, Scenario
from ..engine.settings import refusing_unknown
from ..engine.single_env import SchedulingEnv, Step
from ..frames.frame_batch import DeliveryBatch
from ..frames.frame_env import FrameEnv, FrameVectorEnv
from ..frames.frame_source import DemandRange
from ..frames.view import DeliveryView

DEFAULT = defaults_of(DELIVERY_ARGUMENTS)


class DeliveryEnv(FrameEnv):
    """MmWaveDelivery-v0: bring every piece of the content to its audience, in as few slots as possible.

    - **Actions** and **reward**: those of `CellEnv`. An action names a link, which carries the rarest piece
      that it can. When a pairing closes, each link delivers or fails in the true cell, and its receiver's
      paths to the pairing's senders become measured.
    - **Observations**: those of `CellEnv`, with `path_gain`, `directions`, `measured`, `held`, `incoming`,
      `audience` and `setup`. They show the believed cell only.
    - **Ending**: terminated once no UE of the audience lacks a piece that has a route to it.
    - **Info**: always `invalid_action`, `failed_links`, `total_slots` and `unreachable`. The last one also has
      `slots_per_packet`.
    - **Reset options**: those of `CellEnv`, with `holders`, `audience` and `true_cell`.
    - **Attributes**: `cell` as believed now, `first_cell`, `true_cell`, `content`, the `schedule` so far, and a
      `report` of its figures.

    It takes `num_ues`, `area_m`, `interference`, `radio`, `room`, `scenario`, `scenario_options`, `actions`, `strict`
    and `render_mode` as `CellEnv` does. docs/delivery-env.md has the details.

    Args:
        demand: Packets, or (least, most) to draw from. The default is the scenario's, or 600.
        pieces: How many pieces the content is cut into, 1 to 64.
        switch_slots: The slots that each pairing takes to turn its beams.
        holders: UEs, by number or name, that hold everything at the start.
        audience: The UEs that want the content. None is all.
        hidden_blockers: People whom the scheduler cannot see.
        gain_error_db: The σ of the error in each believed gain.

    Example:
        >>> square = Cell.from_positions([(0, 0), (2, 0), (2, 2), (0, 2)])
        >>> env = gymnasium.make("MmWaveDelivery-v0", scenario=square, demand=12, pieces=2)
        >>> obs, info = env.reset(seed=0)
        >>> obs, reward, terminated, truncated, info = env.step(1)  # the AP sends a piece to UE 1
        >>> obs["held"][1].tolist(), info["total_slots"]
        ([1, 0], 2)
    """

    env_id = "MmWaveDelivery-v0"
    arguments = DELIVERY_ARGUMENTS
    batch_class = DeliveryBatch
    view_class = DeliveryView
    reset_options = (*FrameEnv.reset_options, "holders", "audience", "true_cell")
    reset_info = {"invalid_action": False, "failed_links": 0, "total_slots": 0, "unreachable": 0}  # noqa: RUF012
    blank_info = reset_info | {"slots_per_packet": 0.0}

    @refusing_unknown
    def __init__(
        self,
        *,
        num_ues: int | None = DEFAULT.num_ues,
        area_m: float | tuple[float, float] = DEFAULT.area_m,
        demand: DemandRange = DEFAULT.demand,
        pieces: int = DEFAULT.pieces,
        switch_slots: int = DEFAULT.switch_slots,
        holders: UEs = DEFAULT.holders,
        audience: UEs | None = DEFAULT.audience,
        hidden_blockers: int = DEFAULT.hidden_blockers,
        gain_error_db: float = DEFAULT.gain_error_db,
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
    def first_cell(self) -> Cell:
        return self.view.first_cell

    @property
    def true_cell(self) -> Cell:
        return self.view.true_cell

    @property
    def content(self) -> Content:
        return self.view.content

    @property
    def has_nothing_to_send(self) -> bool:
        """Whether its arguments make every UE of the audience a holder."""
        cells = self.fixed_cells
        roles = (self.source.content.roles(names) for names in [cell.names for cell in cells] or [self.source.names])
        return not any((wants & ~holds).any() for holds, wants in roles)

    _observe = SchedulingEnv._observe  # the base's, which leaves out no key

    def step(self, action: Action) -> Step:
        accepted = self._accept(action)
        batch = self._batch
        reward, done, invalid, slots, failed, unreachable = self._step_one(batch.envs, batch.piece_obs, 0, accepted)
        self._running = not done
        info = {"invalid_action": invalid, "failed_links": failed, "total_slots": slots, "unreachable": unreachable}
        if done:
            info["slots_per_packet"] = slots / self.view.demand
        return self._observe(), reward, done, False, info


class DeliveryVectorEnv(FrameVectorEnv):
    """MmWaveDelivery-v0 in many cells at once."""

    env_class = DeliveryEnv
    episode_attributes = ("cell", "first_cell", "true_cell", "content", "demand", "schedule", "report")
