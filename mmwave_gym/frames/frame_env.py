"""What the environments that are made of frames have in common."""

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ..basics.kinds import Arguments, Array, Obs
from ..cells.cell import Cell
from ..core.jit import specialised
from ..core.pieces import kernels
from ..engine.cell_source import CELL_OPTIONS
from ..engine.settings import fixed_setting
from ..engine.single_env import SchedulingEnv
from ..engine.vector_env import SchedulingVectorEnv
from ..schedules.schedule import Schedule
from .frame_batch import FrameBatch
from .frame_source import FrameSource
from .view import FrameView

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class FrameEnv(SchedulingEnv):
    """An agent builds the schedule of one frame after another."""

    source_class = FrameSource
    batch_class: ClassVar[type[FrameBatch]] = FrameBatch
    view_class: ClassVar[type[FrameView]] = FrameView
    reset_options: ClassVar[tuple[str, ...]] = (*CELL_OPTIONS, "demand")
    _unshared = (*SchedulingEnv._unshared, "_step_one", "_draw_one")
    source: FrameSource
    view: FrameView
    _batch: FrameBatch

    def _bind(self) -> None:
        super()._bind()
        batch = self._batch
        kernel, action = (kernels.step_by_scores, np.zeros(0)) if self.by_scores else (kernels.step_one, 0)
        self._step_one: Any = specialised(kernel, batch.envs, batch.piece_obs, 0, action)
        self._draw_one = specialised(kernels.draw_one, batch.envs, batch.piece_obs, 0, batch.recipe)

    def _restart(self, seed: int | None, options: Arguments | None) -> None:
        batch = self._batch
        if options is not None or not batch.draws_in_step:
            super()._restart(seed, options)
            return
        self._seed(seed)
        self._draw_one(batch.envs, batch.piece_obs, 0, batch.recipe)
        self._running = True

    if TYPE_CHECKING:
        cell: Cell
        demand: int
        schedule: Schedule
    else:
        cell = fixed_setting("cell", lambda env: env.view.cell)
        demand = fixed_setting("demand", lambda env: env.view.demand)
        schedule = fixed_setting("schedule", lambda env: env.view.schedule)

    def _observe(self) -> Obs:
        if self.render_mode == "human":
            self.render()
        current = self._current  # a loop would cost a tenth of the step
        return {
            "action_mask": current["action_mask"].copy(),
            "frame": current["frame"].copy(),
            "nodes": current["nodes"].copy(),
            "rates": current["rates"].copy(),
            "strain": current["strain"].copy(),
        }

    def _as_text(self) -> str:
        view = self.view
        cut_off = ", ".join(view.cell.names[node] for node in view.cell.unreachable)
        heading = f"{self.num_ues} UEs, {view.content}" + (f"; unreachable: {cut_off}" if cut_off else "")
        return f"{heading}\n{view.schedule}\n"

    def _draw(self, figure: "Figure") -> None:
        from ..drawing.pictures import draw_live

        view = self.view
        draw_live(figure, view.first_cell, view.scheduler_demand, view.schedule, view.true_cell)


class FrameVectorEnv(SchedulingVectorEnv):
    """Many frames at once."""

    _batch: FrameBatch

    def _last_figures(self, outcome: Any, ended: Array) -> dict[str, Array]:
        """From the batch's arrays, since in a large batch some frame ends at every step."""
        return {
            "total_slots": outcome.total_slots * ended,
            "unreachable": outcome.unreachable * ended,
            "slots_per_packet": outcome.total_slots * ended / self._batch.counters["demand"],
        }
