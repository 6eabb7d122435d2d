"""Where frames come from: their cells, and what is to be delivered in each."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ..basics.kinds import Arguments
from ..basics.validation import choice, demand_range
from ..cells.cell import Cell
from ..cells.content import Content
from ..cells.room import Room
from ..engine.arguments import CONTENT_ARGUMENTS, HIDDEN_ARGUMENTS, ROUTING_ARGUMENTS, settings_of
from ..engine.cell_source import CellSource
from ..engine.idle_settings import Idle, changed_among
from ..schedules.paths import checked_max_hops, select_paths
from .hidden import Hidden

DemandRange = int | tuple[int, int] | None
DEFAULT_DEMAND = 600


class FrameSource(CellSource):
    """An environment that lacks an argument gets the paper's problem there: one piece, free routes, nothing hidden."""

    def __init__(self, settings: Arguments) -> None:
        def given(names: Iterable[str]) -> dict[str, Any]:
            return {name: settings[name] for name in names if name in settings}

        routing = settings_of(ROUTING_ARGUMENTS, settings)
        self.routing = choice("routing", routing["routing"], ("free", "pcds"))
        self.max_hops = checked_max_hops(routing["max_hops"])
        self.demand = None if settings.get("demand") is None else demand_range(settings["demand"])
        self.content = Content(1, **given(CONTENT_ARGUMENTS))  # each frame sets its own demand
        self.hidden = Hidden(**given(HIDDEN_ARGUMENTS))
        super().__init__(settings)
        self.hidden.require_room(self.room.blockers)
        for names in [cell.names for cell in self.fixed_cells] or [self.names]:
            self.content.numbered(names)

    def _require_fit(self, cell: Cell) -> Cell:
        super()._require_fit(cell)
        self.hidden.require_fit(cell, self.room.blockers)
        return cell

    def idle_settings(self) -> Iterator[Idle]:
        if "horizon_slots" not in self.settings:
            speeds = dict.fromkeys(("blocker_speed_mps", "ue_speed_mps"), "here, since nobody moves within one frame")
            yield from changed_among(speeds, self.room, Room())
        yield from super().idle_settings()

    @property
    def needs_cell_objects(self) -> bool:
        return not self.is_modelled or self.routing != "free" or bool(self.hidden)

    @property
    def uses_own_stream(self) -> bool:
        """Whether the positions come from compiled random numbers, or from NumPy's. A seed's cells depend on it."""
        plain_room = self.room.layout == "uniform" and not self.room.blockers
        plain_radio = self.radio.path_loss == "free-space" and not self.radio.shadowing_sigma_db
        return self.is_modelled and plain_room and plain_radio

    def demand_range(self, cell: Cell | None = None) -> tuple[int, int]:
        """The least and the most packets: the environment's, or else the cell's own, or else the default."""
        demand = (cell and cell.demand) or DEFAULT_DEMAND
        return self.demand or (demand, demand)

    def allowed(self, cell: Cell) -> Cell:
        """The cell with only the links that the routing allows."""
        return cell if self.routing == "free" else cell.restricted_to(select_paths(cell, self.max_hops).links)


def draw_demand(least_and_most: tuple[int, int], rng: np.random.Generator) -> int:
    least, most = least_and_most
    return least if least == most else int(rng.integers(least, most + 1))
