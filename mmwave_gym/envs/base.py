"""What the single-frame and the traffic environments have in common."""

import operator
from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from ..cell import Cell
from ..core import batch
from ..core.jit import specialised
from ..schedule import Schedule
from ..validation import brief, choice, flag
from . import spaces
from .source import Source
from .worlds import Obs, Worlds

if TYPE_CHECKING:
    from ..drawing.viewer import Viewer

RENDER_MODES = ["ansi", "rgb_array", "human"]
Step = tuple[Obs, float, bool, bool, dict[str, Any]]


class SchedulingEnv(gymnasium.Env[Obs, Any]):
    """One world, in which an agent builds schedules link by link."""

    metadata = {"render_modes": RENDER_MODES, "render_fps": 2}  # noqa: RUF012

    def __init__(self, source: Source, strict: bool, render_mode: str | None) -> None:
        self.strict = flag("strict", strict)
        self.render_mode = None if render_mode is None else choice("render_mode", render_mode, RENDER_MODES)
        self.worlds = Worlds(source, 1)
        self.num_ues = source.num_ues
        self.action_space = spaces.action_space(self.worlds.size)
        self.observation_space = spaces.observation_space(self.worlds.size)
        self._action_count = self.worlds.size**2
        self._running = False
        self._bind()

    def _bind(self) -> None:
        """Make what a copy must not share or cannot hold: views, machine code and the window."""
        self._views = tuple(array[0] for array in self.worlds.seen.values())
        self._step_one = specialised(batch.step_one, self.worlds.arrays, 0, 0)
        self._draw_one = specialised(batch.draw_one, self.worlds.arrays, 0, self.worlds.generator)
        self._viewer: Viewer | None = None

    def __getstate__(self) -> dict[str, Any]:
        bound = ("_views", "_step_one", "_draw_one", "_viewer")
        return {name: value for name, value in vars(self).items() if name not in bound}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._bind()

    def _reseed(self, seed: int | None) -> None:
        if seed is not None:
            super().reset(seed=int(seed) if isinstance(seed, np.integer) else seed)
        if self.worlds.rngs[0] is not self.np_random:
            self.worlds.seed(0, self.np_random)

    def _act(self, action: Any) -> tuple[float, bool, bool]:
        """The frame's reward, whether the action was replaced, and whether the frame is done."""
        if not self._running:
            raise ResetNeeded("no episode is running: call reset() before step(), and again after each episode")
        try:
            number = operator.index(action)
        except TypeError:
            number = -1
        if not 0 <= number < self._action_count:
            raise ValueError(f"action must be a whole number from 0 to {self._action_count - 1}, got {brief(action)}")
        if self.strict:
            self.worlds.refuse_masked(0, number)
        return self._step_one(self.worlds.arrays, 0, number)

    def _observe(self) -> Obs:
        if self.render_mode == "human":
            self.render()
        mask, frame, nodes, rates, strain = self._views
        return {
            "action_mask": mask.copy(),
            "frame": frame.copy(),
            "nodes": nodes.copy(),
            "rates": rates.copy(),
            "strain": strain.copy(),
        }

    def _begun(self) -> Worlds:
        if not self.worlds.serial(0):
            raise ResetNeeded("there is no cell yet: call reset() first")
        return self.worlds

    def action_masks(self) -> NDArray[np.bool_]:
        """Which actions are legal now."""
        return self._begun().arrays.seen.action_mask.ravel().astype(bool)

    @property
    def cell(self) -> Cell:
        return self._begun().cells(0)[0]

    @property
    def demand(self) -> int:
        return self._begun().demand(0)

    @property
    def schedule(self) -> Schedule:
        """The current frame's schedule so far, the open pairing included."""
        return self._begun().schedule(0)

    def render(self) -> Any:
        if self.render_mode is None:
            gymnasium.logger.warn(f"render() draws nothing without a render_mode: {', '.join(RENDER_MODES)}")
            return None
        if self.render_mode == "ansi":
            cell = self.cell
            cut_off = ", ".join(cell.names[node] for node in cell.unreachable)
            heading = f"{cell.num_ues} UEs, {self.demand} packets" + (f"; unreachable: {cut_off}" if cut_off else "")
            return f"{heading}\n{self.schedule}\n"
        if self._viewer is None:
            from ..drawing.viewer import Viewer

            self._viewer = Viewer(on_screen=self.render_mode == "human", fps=self.metadata["render_fps"])
        return self._viewer.show(self.cell, self.demand, self.schedule)

    def close(self) -> None:
        if self._viewer is not None:
            self._viewer.close()
            self._viewer = None
