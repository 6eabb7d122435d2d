"""MmWaveCell-v0: one frame."""

from ..basics.kinds import Action, Arguments, Array, Figures
from ..cells.cell import RadioLike
from ..engine.arguments import CELL_ARGUMENTS, defaults_of
from ..engine.batch import Outcome
from ..engine.cell_source import RoomLike, Scenario
from ..engine.settings import refusing_unknown
from ..engine.single_env import Step
from ..frames.frame_env import FrameEnv, FrameVectorEnv
from ..frames.frame_source import DemandRange

DEFAULT = defaults_of(CELL_ARGUMENTS)


class CellEnv(FrameEnv):
    """MmWaveCell-v0: schedule the links that bring the AP's packets to every UE, in as few slots as possible.

    - **Actions**: `tx * n + rx` adds that link to the open pairing, and 0 closes the pairing. One that
      can take no more closes by itself. A masked action becomes the lowest legal one, unless `strict`.
      With `actions="scores"`, an action is a score for each of those, and a step is a whole pairing.
    - **Observations**: `action_mask`, `rates`, `strain`, `nodes` and `frame`.
    - **Reward**: minus the slots that the step added, over the demand.
    - **Ending**: terminated once every reachable UE is served; `info` then has the figures of `report`.
    - **Reset options**: `cell`, `positions`, `rates` and `demand`.
    - **Attributes**: `cell`, `demand`, the `schedule` so far, and a `report` of its figures.

    docs/cell-env.md has the details.

    Args:
        num_ues: 1 to 500. The default is 10, or the scenario's.
        area_m: The side of the square in which they stand, or (width, depth).
        demand: Packets, or (least, most) to draw from. The default is the scenario's, or 600.
        routing: "free", or "pcds" to allow only the hops of the paper's Algorithm 1.
        max_hops: The longest path of that algorithm. None is no limit.
        interference: Whether links that send at once disturb each other (rule 3).
        radio: A `Radio`, or a dict of the fields to change.
        room: A `Room`, or a dict of the fields to change.
        scenario: In place of drawn cells: "paper", a file, a `Cell`, a list of cells, or `f(rng) -> Cell`.
        scenario_options: How to read that file, as `Cell.load` takes them.
        actions: "links" for one link a step, or "scores" for one pairing a step.
        strict: Raise an error at a masked action.
        render_mode: "ansi", "rgb_array" or "human".

    Example:
        >>> square = Cell.from_positions([(0, 0), (2, 0), (2, 2), (0, 2)])
        >>> env = gymnasium.make("MmWaveCell-v0", scenario=square, demand=12)
        >>> obs, info = env.reset(seed=0)
        >>> for tx, rx in [(0, 1), (0, 3), (1, 2)]:
        ...     obs, reward, terminated, truncated, info = env.step(tx * 4 + rx)
        >>> terminated, info["total_slots"]
        (True, 8)
    """

    env_id = "MmWaveCell-v0"
    arguments = CELL_ARGUMENTS
    blank_info = {"invalid_action": False, "total_slots": 0, "unreachable": 0, "slots_per_packet": 0.0}  # noqa: RUF012

    @refusing_unknown
    def __init__(
        self,
        *,
        num_ues: int | None = DEFAULT.num_ues,
        area_m: float | tuple[float, float] = DEFAULT.area_m,
        demand: DemandRange = DEFAULT.demand,
        routing: str = DEFAULT.routing,
        max_hops: int | None = DEFAULT.max_hops,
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

    def step(self, action: Action) -> Step:
        accepted = self._accept(action)
        batch = self._batch
        reward, done, invalid, total_slots, _, unreachable = self._step_one(batch.envs, batch.piece_obs, 0, accepted)
        info: Figures = {"invalid_action": invalid}
        if done:
            self._running = False
            info["total_slots"] = total_slots
            info["unreachable"] = unreachable
            info["slots_per_packet"] = total_slots / self.view.demand
        return self._observe(), reward, done, False, info


class CellVectorEnv(FrameVectorEnv):
    """MmWaveCell-v0 in many cells at once."""

    env_class = CellEnv
    episode_attributes = ("cell", "demand", "schedule", "report")

    def _step_info(self, outcome: Outcome, restarted: Array) -> Figures:
        return {"invalid_action": outcome.invalid_action, "_invalid_action": ~restarted}
