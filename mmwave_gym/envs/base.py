"""What all single environments have in common."""

import operator
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from ..catalog import EnvKind
from ..cell import Cell
from ..core import batch as kernels
from ..core.jit import specialised
from ..schedule import Schedule
from ..validation import brief, choice, flag, known_keys
from . import snapshot, spaces
from .arguments import fixed_setting
from .batch import Batch, Obs
from .cell_source import CELL_OPTIONS, CellSource
from .stepper import refuse_masked
from .view import FrameView

if TYPE_CHECKING:
    from ..drawing.viewer import Viewer

RENDER_MODES = ["ansi", "rgb_array", "human"]
Step = tuple[Obs, float, bool, bool, dict[str, Any]]


class SchedulingEnv(gymnasium.Env[Obs, Any]):
    """One cell, in which an agent builds schedules link by link. Each argument can be read as an attribute."""

    metadata = {"render_modes": RENDER_MODES, "render_fps": 2}  # noqa: RUF012
    kind: ClassVar[EnvKind]
    reset_options: ClassVar[tuple[str, ...]] = (*CELL_OPTIONS, "demand")
    blank_info: ClassVar[Mapping[str, Any]] = {"invalid_action": False, "total_slots": 0, "unreachable": 0}  # every key
    num_ues: int

    def __init_subclass__(cls) -> None:
        for name in cls.kind.arguments:
            if name not in ("strict", "render_mode") and not hasattr(cls, name):
                setattr(cls, name, fixed_setting(name))

    def __init__(self, arguments: Mapping[str, Any]) -> None:
        mode = arguments["render_mode"]
        self.strict = flag("strict", arguments["strict"])
        self.render_mode = None if mode is None else choice("render_mode", mode, RENDER_MODES)
        self.source = CellSource(self.kind, arguments)
        self.settings = self.source.settings
        self._batch = Batch(self.source, 1)
        self.view = FrameView(self._batch, 0)
        self.action_space = spaces.action_space(self.source)
        self.observation_space = spaces.observation_space(self.source)
        self._action_count = self._batch.size**2
        self._running = False
        self._bind()

    def _bind(self) -> None:
        """Make what a copy must not share or cannot hold: views, machine code and the window."""
        batch = self._batch
        self._seen = self.view.observation
        self._bytes = snapshot.byte_views(batch)
        self._step_one = specialised(kernels.step_one, batch.envs, batch.extra, 0, 0)
        self._draw_one = specialised(kernels.draw_one, batch.envs, batch.extra, 0, batch.recipe)
        self._viewer: Viewer | None = None

    def __getstate__(self) -> dict[str, Any]:
        bound = ("_seen", "_bytes", "_step_one", "_draw_one", "_viewer")
        return {name: value for name, value in vars(self).items() if name not in bound}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._bind()

    def _restart(self, seed: int | None, options: Mapping[str, Any] | None) -> None:
        batch = self._batch
        if seed is not None:
            super().reset(seed=int(seed) if isinstance(seed, np.integer) else seed)
        if batch.rngs[0] is not self.np_random:
            batch.seed(0, self.np_random)
        if options is None and batch.draws_in_step:
            self._draw_one(batch.envs, batch.extra, 0, batch.recipe)
        else:
            self._running = False  # a reset that fails halfway leaves nothing to step
            batch.restart(0, None if options is None else known_keys("reset option", options, self.reset_options))
        self._running = True

    def _act(self, action: Any) -> tuple[float, bool, bool, int, int, int]:
        """The fields of `core.tables.Outcome`."""
        if not self._running:
            raise ResetNeeded("no episode is running: call reset() before step(), and again after each episode")
        try:
            number = operator.index(action)
        except TypeError:
            number = -1
        if not 0 <= number < self._action_count:
            raise ValueError(f"action must be a whole number from 0 to {self._action_count - 1}, got {brief(action)}")
        batch = self._batch
        if self.strict:
            refuse_masked(batch, 0, number)
        return self._step_one(batch.envs, batch.extra, 0, number)

    def _observe(self) -> Obs:
        if self.render_mode == "human":
            self.render()
        seen = self._seen  # a loop would cost a tenth of the step
        return {
            "action_mask": seen["action_mask"].copy(),
            "frame": seen["frame"].copy(),
            "nodes": seen["nodes"].copy(),
            "rates": seen["rates"].copy(),
            "strain": seen["strain"].copy(),
        }

    def action_masks(self) -> NDArray[np.bool_]:
        """Which actions are legal now."""
        self.view.require_begun()
        return self._batch.envs.mask.ravel().astype(bool)

    if TYPE_CHECKING:
        cell: Cell
        demand: int
        schedule: Schedule
    else:
        cell = fixed_setting("cell", lambda env: env.view.cell)
        demand = fixed_setting("demand", lambda env: env.view.demand)
        schedule = fixed_setting("schedule", lambda env: env.view.schedule)

    @property
    def is_running(self) -> bool:
        """Whether an episode has begun, and not ended."""
        return self._running

    @property
    def views(self) -> list[FrameView]:
        """One for each sub-environment, as in a vector environment."""
        return [self.view]

    def get_state(self) -> snapshot.Snapshot:
        """The whole state, for `set_state`. It holds the true cell, so an honest search steps a second environment."""
        self.view.require_begun()
        return snapshot.take(self._batch, self._bytes, self._own_state(vars(self)))

    def set_state(self, state: snapshot.Snapshot) -> Obs:
        """Go to a state of this environment or of one of the same size, and give its observation."""
        snapshot.restore(self._batch, self._bytes, state, self.np_random)
        vars(self).update(self._own_state(state.own))
        return self._observe()

    def _own_state(self, attributes: Mapping[str, Any]) -> dict[str, Any]:
        """An independent copy of the attributes that an episode changes."""
        return {"_running": attributes["_running"]}

    def render(self) -> Any:
        if self.render_mode is None:
            gymnasium.logger.warn(f"render() draws nothing without a render_mode: {', '.join(RENDER_MODES)}")
            return None
        view = self.view
        if self.render_mode == "ansi":
            cut_off = ", ".join(view.cell.names[node] for node in view.cell.unreachable)
            heading = f"{self.num_ues} UEs, {view.content}" + (f"; unreachable: {cut_off}" if cut_off else "")
            return f"{heading}\n{view.schedule}\n"
        if self._viewer is None:
            from ..drawing.viewer import Viewer

            self._viewer = Viewer(on_screen=self.render_mode == "human", fps=self.metadata["render_fps"])
        return self._viewer.show(view.first_cell, view.task, view.schedule, view.true_cell)

    def close(self) -> None:
        if self._viewer is not None:
            self._viewer.close()
            self._viewer = None
