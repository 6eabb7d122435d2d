"""MmWaveCell-v0: one frame."""

from typing import Any

from ..validation import known_keys
from .base import SchedulingEnv, Step
from .source import CELL_OPTIONS, SOURCE_ARGUMENTS, Source
from .worlds import Obs

RESET_OPTIONS = (*CELL_OPTIONS, "demand")


class CellEnv(SchedulingEnv):
    """Schedule the links that bring the AP's packets to every UE, in as few slots as possible.

    - **Actions**: `tx * n + rx` adds that link to the open pairing, and 0 closes the pairing. One that
      can take no more closes by itself. A masked action becomes the lowest legal one, unless `strict`.
    - **Observations**: `action_mask`, `rates`, `strain`, `nodes` and `frame`.
    - **Reward**: minus the slots that the step added, over the demand.
    - **Ending**: terminated once every reachable UE is served; `info` then has `total_slots` and `unreachable`.
    - **Arguments**: `num_ues`, `area_m`, `demand`, `interference`, `routing`, `max_hops`, `radio`,
      `scenario`, `room`, `strict` and `render_mode`.
    - **Reset options**: `cell`, `positions`, `rates` and `demand`.

    docs/cell-env.md has the details.
    """

    def __init__(self, *, strict: bool = False, render_mode: str | None = None, **arguments: Any) -> None:
        known_keys("argument", arguments, (*SOURCE_ARGUMENTS, "strict", "render_mode"))
        super().__init__(Source(**arguments), strict, render_mode)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Obs, dict[str, Any]]:
        self._reseed(seed)
        worlds = self.worlds
        if options is not None:
            worlds.restart(0, known_keys("reset option", options, RESET_OPTIONS))
        elif worlds.draws_in_step:
            self._draw_one(worlds.arrays, 0, worlds.generator)
        else:
            worlds.restart(0)
        self._running = True
        return self._observe(), {}

    def step(self, action: Any) -> Step:
        reward, invalid, done = self._act(action)
        info: dict[str, Any] = {"invalid_action": invalid}
        if done:
            self._running = False
            frame = self.worlds.arrays.frame
            info["total_slots"], info["unreachable"] = frame["total_slots"].item(), frame["waiting"].item()
        return self._observe(), reward, done, False, info
