"""What the environments with queues have in common, whatever channel lies under them."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..basics.kinds import Action, Arguments, Array, Figures, Obs
from ..basics.signs import arrow
from ..cells.cell import Cell
from ..core.jit import specialised
from ..core.queues import kernels
from ..engine.settings import fixed_setting
from ..engine.single_env import SchedulingEnv, Step
from ..traffic.flow import Flow
from .flow_batch import FlowBatch
from .flow_source import FlowSource
from .flow_view import FlowView
from .reports import BLANK_FIGURES

EPISODE_ATTRIBUTES = ("cell", "true_cell", "flows", "queues", "log", "backlog", "report")


class QueuesEnv(SchedulingEnv):
    reset_info = {"invalid_action": False} | dict.fromkeys(("elapsed_slots", "delivered", "missed", "failed_links"), 0)
    blank_info = reset_info | BLANK_FIGURES
    _unshared = (*SchedulingEnv._unshared, "_step", "_tallies")
    source: FlowSource
    view: FlowView
    _batch: FlowBatch

    def _bind(self) -> None:
        super()._bind()
        kernel, action = (kernels.step_flows_by_scores, np.zeros(0)) if self.by_scores else (kernels.step_flows, 0)
        self._step: Any = specialised(kernel, self._batch.envs, 0, action)
        self._tallies = [(name, rows[0]) for name, rows in self._batch.tallies().items()]

    if TYPE_CHECKING:
        flows: tuple[Flow, ...]
    else:
        flows = fixed_setting("flows", lambda env: env.view.flows)

    @property
    def cell(self) -> Cell:
        """As believed now."""
        return self.view.cell

    @property
    def true_cell(self) -> Cell:
        """As it is during the open pairing, with the people where they stand."""
        return self.view.true_cell

    @property
    def queues(self) -> Array:
        """Packets by flow, node and age."""
        return self.view.queues

    @property
    def log(self) -> Array:
        """A record for each link so far, with its `pairing`, `flow`, `tx`, `rx`, `packets`, and whether it `failed`."""
        return self.view.log

    @property
    def backlog(self) -> Array:
        """The pairs that waited in each pairing so far."""
        return self.view.backlog

    @property
    def other_inputs(self) -> str:
        flow_list = self.source.flow_list
        return (repr(self.source.flows) if flow_list.is_from_a_file else "") + "".join(self.traces.values())

    @property
    def traces(self) -> dict[str, str]:
        """The fingerprint of each trace that a flow replays, by its file. Runs and results record them."""
        return self.source.flow_list.fingerprints

    def reset(self, *, seed: int | None = None, options: Arguments | None = None) -> tuple[Obs, Figures]:
        obs, info = super().reset(seed=seed, options=options)
        return obs, info | {name: row.copy() for name, row in self._tallies}

    def step(self, action: Action) -> Step:
        batch = self._batch
        reward, truncated, invalid, slots, delivered, missed, failed = self._step(batch.envs, 0, self._accept(action))
        batch.finish_steps(0, 1)
        self._running = not truncated
        info = {
            "invalid_action": invalid,
            "elapsed_slots": slots,
            "delivered": delivered,
            "missed": missed,
            "failed_links": failed,
        }
        for name, row in self._tallies:
            info[name] = row.copy()
        if truncated:
            info |= self.view.figures()
        return self._observe(), reward, False, truncated, info

    def _as_text(self) -> str:
        view = self.view
        names = view.scene.cell.names
        figures = view.figures()
        counts = ", ".join(f"{figures[name]:,} {name}" for name in ("waiting", "delivered", "missed"))
        heading = f"{view.source.num_ues} UEs at slot {view.counters['slot']:,}: {counts}"
        links = [f"{names[hop['tx']]}{arrow()}{names[hop['rx']]} (flow {hop['flow']})" for hop in view.open_links]
        return f"{heading}\nopen pairing: {', '.join(links) or 'empty'}\n"
