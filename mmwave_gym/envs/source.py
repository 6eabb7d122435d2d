"""Where an environment's cells and demands come from: its arguments, and the options of a reset."""

import dataclasses
import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..cell import DEFAULT_RADIO, Cell, RadioLike
from ..core.tables import RECIPE, Generator
from ..paths import checked_max_hops, select_paths
from ..radio.rates import rungs
from ..room import Floor, Room
from ..validation import MAX_UES, brief, choice, demand_range, flag, overridden, whole

Scenario = str | os.PathLike[str] | Cell | Sequence[Cell] | Callable[[np.random.Generator], Cell] | None
RoomLike = Room | Mapping[str, Any] | None
Demand = int | tuple[int, int] | None

DEFAULT_UES = 10
DEFAULT_DEMAND = 600
DEFAULT_AREA_M = 10.0
CELL_OPTIONS = ("cell", "positions", "rates")


class Source:
    """The arguments that all environments share, checked. docs/cell-env.md describes each."""

    def __init__(
        self,
        num_ues: int | None = None,
        area_m: float | tuple[float, float] = DEFAULT_AREA_M,
        demand: Demand = None,
        interference: bool = True,
        routing: str = "free",
        max_hops: int | None = 4,
        radio: RadioLike = None,
        scenario: Scenario = None,
        room: RoomLike = None,
    ) -> None:
        self.floor = Floor.of_area(area_m)
        self.demand = None if demand is None else demand_range(demand)
        self.interference = flag("interference", interference)
        self.routing = choice("routing", routing, ("free", "pcds"))
        self.max_hops = checked_max_hops(max_hops)
        self.room = overridden(Room(), room)
        self.radio = overridden(DEFAULT_RADIO, radio)
        self._radio_changes = radio
        self._function = scenario if callable(scenario) else None
        self._cells = [] if scenario is None or callable(scenario) else self._read(scenario)

        self.num_ues = DEFAULT_UES if num_ues is None else whole("num_ues", num_ues, 1, MAX_UES)
        if scenario is not None:
            self._adopt(self._cells or [self._call(np.random.default_rng(0))], num_ues)
        plain_radio = self.radio.path_loss == "free-space" and isinstance(self.radio.rate_model, str)
        plain_room = scenario is None and self.room.layout == "uniform" and not self.room.blockers
        self.compiled_draws = plain_radio and plain_room and not self.radio.shadowing_sigma_db
        self._has_scenario = scenario is not None

    def _adopt(self, cells: list[Cell], num_ues: int | None) -> None:
        first = cells[0]
        if num_ues is not None and num_ues != first.num_ues:
            raise ValueError(f"num_ues is {num_ues}, but the scenario has {first.num_ues} UEs; leave num_ues out")
        self.num_ues, self.radio = first.num_ues, first.radio
        room = self.room
        people = Room(blockers=room.blockers, blocker_speed_mps=room.blocker_speed_mps, ue_speed_mps=room.ue_speed_mps)
        for name, value in dataclasses.asdict(room).items():
            if value != getattr(people, name):
                raise ValueError(f"a scenario places its own nodes, so room's {name}={value!r} cannot apply")
        for cell in cells:
            self._require_fit(cell)

    def _read(self, scenario: Any) -> list[Cell]:
        if isinstance(scenario, str | os.PathLike):
            cells = [Cell.load(scenario, self._radio_changes)]
        else:
            given = [scenario] if isinstance(scenario, Cell) else scenario
            if not isinstance(given, Sequence) or not given or not all(isinstance(cell, Cell) for cell in given):
                raise ValueError(
                    'scenario must be "paper", a path, a Cell, a non-empty sequence of cells or a function '
                    f"(rng) -> Cell; got {brief(scenario)}"
                )
            cells = [self._with_radio(cell) for cell in given]
        return [self._with_rule_3(cell) for cell in cells]

    def _call(self, rng: np.random.Generator) -> Cell:
        assert self._function is not None
        cell = self._function(rng)
        if not isinstance(cell, Cell):
            raise ValueError(f"the scenario function must return a Cell, got {brief(cell)}")
        return self._with_rule_3(self._with_radio(cell))

    def _with_radio(self, cell: Cell) -> Cell:
        return cell if self._radio_changes is None else cell.replace(radio=self._radio_changes)

    def _with_rule_3(self, cell: Cell) -> Cell:
        return cell.replace(interference=False) if cell.interference and not self.interference else cell

    def _require_fit(self, cell: Cell) -> Cell:
        if cell.num_ues != self.num_ues:
            raise ValueError(
                f"the cell has {cell.num_ues} UEs ({cell.num_nodes} nodes), "
                f"but this environment has {self.num_ues} ({self.num_ues + 1} nodes)"
            )
        if cell.positions is None and (self.room.blockers or self.room.ue_speed_mps):
            raise ValueError("blockers and movement need positions; this cell has only rates")
        if cell.site.path_gain_db is not None and self.room.ue_speed_mps:
            raise ValueError("UEs cannot move in a cell whose path gains were traced or saved; set ue_speed_mps to 0")
        return cell

    def floor_of(self, cell: Cell) -> Floor:
        """Where people stand and UEs walk."""
        return Floor.around(cell.positions) if self._has_scenario and cell.positions is not None else self.floor

    def cell_at(self, positions: Any, rng: np.random.Generator | None = None, rates: Any = None) -> Cell:
        return Cell.from_positions(positions, self.radio, rates=rates, interference=self.interference, rng=rng)

    def draw_cell(self, rng: np.random.Generator) -> Cell:
        if self._function is not None:
            cell = self._require_fit(self._call(rng))
        elif self._cells:
            cell = self._cells[rng.integers(len(self._cells))]
        else:
            cell = self.cell_at(self.room.draw_positions(self.floor, self.num_ues, rng), rng)
        return self._with_people(cell, rng)

    def _with_people(self, cell: Cell, rng: np.random.Generator) -> Cell:
        if not self.room.blockers:
            return cell
        return cell.replace(blockers=self.floor_of(cell).draw(self.room.blockers, rng))

    def given_cell(self, options: Mapping[str, Any], rng: np.random.Generator) -> Cell | None:
        """The cell that a reset's options describe, if they do."""
        cell, positions, rates = (options.get(name) for name in CELL_OPTIONS)
        if cell is not None:
            if positions is not None or rates is not None:
                raise ValueError("give the option cell, or positions and rates, but not both")
            if not isinstance(cell, Cell):
                raise ValueError(f"the option cell must be a Cell, got {brief(cell)}")
            return self._require_fit(self._with_rule_3(cell))
        if positions is None and rates is None:
            return None
        cell = Cell.from_rates(options["rates"]) if positions is None else self.cell_at(positions, rng, rates)
        return self._with_people(self._require_fit(cell), rng)

    def demand_range(self, cell: Cell | None = None) -> tuple[int, int]:
        return self.demand or ((cell and cell.demand) or DEFAULT_DEMAND,) * 2

    def allowed(self, cell: Cell) -> Cell:
        """The cell with only the links that the routing allows."""
        return cell if self.routing == "free" else cell.restricted_to(select_paths(cell, self.max_hops).links)

    def generator(self) -> Generator:
        """These arguments as compiled code draws from them, where `compiled_draws` is true."""
        radio, recipe = self.radio, np.zeros(1, RECIPE)
        recipe["width_m"], recipe["depth_m"] = self.floor.high
        recipe["ap"], recipe["ue_height_m"] = self.room.ap(self.floor), self.room.ue_height_m
        recipe["nearest_m"], recipe["exponent"] = radio.min_distance_m, radio.path_loss_exponent
        recipe["snr_at_1m"] = 10 ** (radio.snr_db(-radio.reference_loss_db) / 10)
        recipe["leak_at_1m"] = radio.leak(-radio.reference_loss_db) * self.interference
        recipe["beamwidth_deg"], recipe["interference"] = radio.shown_beamwidth_deg, self.interference
        recipe["least_demand"], recipe["most_demand"] = self.demand_range()
        return Generator(recipe, rungs(radio if self.compiled_draws else DEFAULT_RADIO))


SOURCE_ARGUMENTS = tuple(inspect.signature(Source).parameters)
