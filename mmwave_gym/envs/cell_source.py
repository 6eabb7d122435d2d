"""Where an environment's cells and demands come from: its arguments, and the options of a reset."""

import dataclasses
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..catalog import DEFAULT, EnvKind
from ..cell import DEFAULT_RADIO, Cell
from ..content import Content
from ..files.reading import ReadOptions
from ..paths import checked_max_hops, select_paths
from ..room import Floor, Room
from ..site import Site, default_names
from ..validation import MAX_UES, Floats, brief, choice, demand_range, flag, overridden, whole
from .hidden import Hidden

Scenario = str | os.PathLike[str] | Cell | Sequence[Cell] | Callable[[np.random.Generator], Cell] | None
RoomLike = Room | Mapping[str, Any] | None
DemandRange = int | tuple[int, int] | None

DEFAULT_UES = 10
DEFAULT_DEMAND = 600
CELL_OPTIONS = ("cell", "positions", "rates")


class CellSource:
    """An environment's arguments, checked. `settings` has each one's value in force."""

    def __init__(self, kind: EnvKind, arguments: Mapping[str, Any]) -> None:
        settings = vars(DEFAULT) | {name: arguments[name] for name in kind.arguments if name in arguments}
        self.kind = kind
        scenario = settings["scenario"]
        self.floor = Floor.of_area(settings["area_m"])
        self.demand = None if settings["demand"] is None else demand_range(settings["demand"])
        self.interference = flag("interference", settings["interference"])
        self.routing = choice("routing", settings["routing"], ("free", "pcds"))
        self.max_hops = checked_max_hops(settings["max_hops"])
        self.room = overridden(Room(), settings["room"])
        self.radio = overridden(DEFAULT_RADIO, settings["radio"])
        self.in_pieces = "pieces" in kind.arguments
        parts = ("pieces", "holders", "audience", "switch_slots") if self.in_pieces else ()
        self.content = Content(1, **{name: settings[name] for name in parts})  # each frame sets its own demand
        self.hidden = Hidden(settings["hidden_blockers"], settings["gain_error_db"])
        self.hidden.require_room(self.room.blockers)

        asked_ues = None if settings["num_ues"] is None else whole("num_ues", settings["num_ues"], 1, MAX_UES)
        self.num_ues = asked_ues or DEFAULT_UES
        self._radio_changes = settings["radio"]
        self._has_scenario = scenario is not None
        self._function = scenario if callable(scenario) else None
        self.fixed_cells = (
            [] if scenario is None or callable(scenario) else self._read(scenario, settings["scenario_options"])
        )
        if settings["scenario_options"] and not isinstance(scenario, str | os.PathLike):
            raise ValueError(f"the option {next(iter(settings['scenario_options']))} needs a scenario that is a file")
        if scenario is None:
            self.names = default_names(self.num_ues + 1)
            self.content.numbered(self.names)
        else:
            self._adopt(self.fixed_cells or [self._call(np.random.default_rng(0))], asked_ues)
        settings |= {"num_ues": self.num_ues, "radio": self.radio, "room": self.room}
        self.settings = {name: settings[name] for name in kind.arguments}

    @property
    def is_modelled(self) -> bool:
        """Whether the compiled channel model alone can make these cells."""
        return not (self._has_scenario or callable(self.radio.path_loss) or callable(self.radio.rate_model))

    @property
    def needs_cell_objects(self) -> bool:
        return not self.is_modelled or self.routing != "free" or bool(self.hidden)

    @property
    def uses_own_stream(self) -> bool:
        """Whether the positions come from compiled random numbers, or from NumPy's. A seed's cells depend on it."""
        plain_room = self.room.layout == "uniform" and not self.room.blockers
        plain_radio = self.radio.path_loss == "free-space" and not self.radio.shadowing_sigma_db
        return self.is_modelled and plain_room and plain_radio

    def _adopt(self, cells: list[Cell], num_ues: int | None) -> None:
        first = cells[0]
        if num_ues is not None and num_ues != first.num_ues:
            raise ValueError(f"num_ues is {num_ues}, but the scenario has {first.num_ues} UEs; leave num_ues out")
        self.num_ues = first.num_ues
        self.radio = first.radio
        self.names = first.names
        room = self.room
        people = Room(blockers=room.blockers, blocker_speed_mps=room.blocker_speed_mps, ue_speed_mps=room.ue_speed_mps)
        for name, value in dataclasses.asdict(room).items():
            if value != getattr(people, name):
                raise ValueError(f"a scenario places its own nodes, so room's {name}={value!r} cannot apply")
        for cell in cells:
            self.content.numbered(self._require_fit(cell).names)

    def _read(self, scenario: Any, options: Any) -> list[Cell]:
        if isinstance(scenario, str | os.PathLike):
            cells = [Cell.load(scenario, self._radio_changes, **vars(overridden(ReadOptions(), options)))]
        else:
            given = [scenario] if isinstance(scenario, Cell) else scenario
            if not isinstance(given, Sequence) or not given or not all(isinstance(cell, Cell) for cell in given):
                raise ValueError(
                    'scenario must be "paper", a path, a Cell, a non-empty sequence of cells or a function '
                    f"(rng) -> Cell; got {brief(scenario)}"
                )
            cells = [self._with_radio(cell) for cell in given]
        return [self.with_rule_3(cell) for cell in cells]

    def _call(self, rng: np.random.Generator) -> Cell:
        assert self._function is not None
        cell = self._function(rng)
        if not isinstance(cell, Cell):
            raise ValueError(f"the scenario function must return a Cell, got {brief(cell)}")
        return self.with_rule_3(self._with_radio(cell))

    def _with_radio(self, cell: Cell) -> Cell:
        return cell if self._radio_changes is None else cell.replace(radio=self._radio_changes)

    def with_rule_3(self, cell: Cell) -> Cell:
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
        self.hidden.require_fit(cell, self.room.blockers)
        return cell

    def floor_of(self, cell: Cell) -> Floor:
        """Where people stand and UEs walk."""
        return Floor.around(cell.positions) if self._has_scenario and cell.positions is not None else self.floor

    def placed_cell(self, positions: Floats, people: Floats, shadowing: Floats) -> Cell:
        """The cell that compiled code measured from these."""
        positions = positions[:, : self.room.dimensions]
        site = Site(positions=positions, blockers=people, shadowing=shadowing if len(shadowing) else None)
        return Cell(site, self.radio, self.interference)

    def _cell_at(self, positions: Any, rng: np.random.Generator, rates: Any = None) -> Cell:
        return Cell.from_positions(positions, self.radio, rates=rates, interference=self.interference, rng=rng)

    def draw_cell(self, rng: np.random.Generator) -> Cell:
        if self._function is not None:
            cell = self._require_fit(self._call(rng))
        elif self.fixed_cells:
            cell = self.fixed_cells[rng.integers(len(self.fixed_cells))]
        else:
            cell = self._cell_at(self.room.draw_positions(self.floor, self.num_ues, rng), rng)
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
            return self._require_fit(self.with_rule_3(cell))
        if positions is None and rates is None:
            return None
        cell = Cell.from_rates(options["rates"]) if positions is None else self._cell_at(positions, rng, rates)
        return self._with_people(self._require_fit(cell), rng)

    def demand_range(self, cell: Cell | None = None) -> tuple[int, int]:
        return self.demand or ((cell and cell.demand) or DEFAULT_DEMAND,) * 2

    def allowed(self, cell: Cell) -> Cell:
        """The cell with only the links that the routing allows."""
        return cell if self.routing == "free" else cell.restricted_to(select_paths(cell, self.max_hops).links)


def draw_demand(least_and_most: tuple[int, int], rng: np.random.Generator) -> int:
    least, most = least_and_most
    return least if least == most else int(rng.integers(least, most + 1))
