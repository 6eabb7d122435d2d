"""MmWaveCell-v0: one frame."""

from collections.abc import Mapping
from typing import Any

from ..catalog import CELL, DEFAULT
from ..cell import RadioLike
from .arguments import refusing_unknown
from .base import SchedulingEnv, Step
from .batch import Obs
from .cell_source import DemandRange, RoomLike, Scenario


class CellEnv(SchedulingEnv):
    """Schedule the links that bring the AP's packets to every UE, in as few slots as possible.

    - **Actions**: `tx * n + rx` adds that link to the open pairing, and 0 closes the pairing. One that
      can take no more closes by itself. A masked action becomes the lowest legal one, unless `strict`.
    - **Observations**: `action_mask`, `rates`, `strain`, `nodes` and `frame`.
    - **Reward**: minus the slots that the step added, over the demand.
    - **Ending**: terminated once every reachable UE is served; `info` then has `total_slots` and `unreachable`.
    - **Reset options**: `cell`, `positions`, `rates` and `demand`.
    - **Attributes**: `cell`, `demand`, and the `schedule` so far.

    docs/cell-env.md has the details.
    """

    kind = CELL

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
        scenario_options: Mapping[str, Any] | None = DEFAULT.scenario_options,
        strict: bool = DEFAULT.strict,
        render_mode: str | None = DEFAULT.render_mode,
    ) -> None:
        super().__init__(locals())

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Obs, dict[str, Any]]:
        self._restart(seed, options)
        return self._observe(), {}

    def step(self, action: Any) -> Step:
        reward, done, invalid, total_slots, _, unreachable = self._act(action)
        info: dict[str, Any] = {"invalid_action": invalid}
        if done:
            self._running = False
            info["total_slots"] = total_slots
            info["unreachable"] = unreachable
        return self._observe(), reward, done, False, info
