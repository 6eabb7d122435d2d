"""Where an environment's cells come from: its arguments, and the options of a reset."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ..basics.kinds import Arguments
from ..basics.names import default_names
from ..basics.validation import MAX_UES, Floats, brief, flag, overridden, whole
from ..cells.cell import DEFAULT_RADIO, Cell
from ..cells.room import Floor, Room
from ..cells.scenarios.reading import ReadOptions
from ..cells.site import Site
from .arguments import COMMON_ARGUMENTS
from .idle_settings import Idle, idle_in_a_radio, idle_in_a_room

Scenario = str | os.PathLike[str] | Cell | Sequence[Cell] | Callable[[np.random.Generator], Cell] | None
RoomLike = Room | Arguments | None

DEFAULT_UES = 10
CELL_OPTIONS = ("cell", "positions", "rates")
DRAWN_PLACES = ("layout", "clusters", "cluster_radius_m", "ap_position_m")  # the fields of a Room


def refuse_placing(room: Room, names: Iterable[str]) -> None:
    for name in names:
        if (value := getattr(room, name)) != getattr(Room(), name):
            raise ValueError(f"a scenario places its own nodes, so room's {name}={value!r} cannot apply")


class CellSource:
    """An environment's arguments, checked. `settings` has each one's value in force."""

    def __init__(self, settings: Arguments) -> None:
        self.floor = Floor.of_area(settings["area_m"])
        self.interference = flag("interference", settings["interference"])
        self.room = overridden(Room(), settings["room"])
        self.radio = overridden(DEFAULT_RADIO, settings["radio"])
        self._radio_changes = settings["radio"]
        asked_ues = None if settings["num_ues"] is None else whole("num_ues", settings["num_ues"], 1, MAX_UES)
        self.num_ues = asked_ues or DEFAULT_UES
        self.names = default_names(self.num_ues + 1)

        scenario = settings["scenario"]
        options = settings["scenario_options"]
        self._has_scenario = scenario is not None
        self._function = scenario if callable(scenario) else None
        self.fixed_cells = [] if scenario is None or callable(scenario) else self._read(scenario, options)
        if options and not isinstance(scenario, str | os.PathLike):
            raise ValueError(f"the option {next(iter(options))} needs a scenario that is a file")
        if self._has_scenario:
            self._adopt(self.fixed_cells or [self._call(np.random.default_rng(0))], asked_ues)
        self.settings = {**settings, "num_ues": self.num_ues, "radio": self.radio, "room": self.room}

    @property
    def size(self) -> int:
        """The number of nodes."""
        return len(self.names)

    @property
    def is_modelled(self) -> bool:
        """Whether the compiled channel model alone can make these cells."""
        return not (self._has_scenario or callable(self.radio.path_loss) or callable(self.radio.rate_model))

    def idle_settings(self) -> Iterator[Idle]:
        """Those that were given, and that the others leave with no effect."""
        may_bring_people = self._function is not None or any(cell.blockers is not None for cell in self.fixed_cells)
        if self.room.ue_turn_dps:
            yield "ue_turn_dps", "here, since only the UEs of MmWaveXR-v0 have heads"
        yield from idle_in_a_room(self.room, may_bring_people or bool(self.room.blockers))
        if not self._has_scenario:  # a scenario's radio may have served to make its tables
            yield from idle_in_a_radio(self.radio, self.interference)
        elif self.floor.high.tolist() != [COMMON_ARGUMENTS["area_m"].default] * 2:
            yield "area_m", "with a scenario, which places its own nodes"

    def _adopt(self, cells: list[Cell], num_ues: int | None) -> None:
        first = cells[0]
        if num_ues is not None and num_ues != first.num_ues:
            raise ValueError(f"num_ues is {num_ues}, but the scenario has {first.num_ues} UEs; leave num_ues out")
        self.num_ues = first.num_ues
        self.radio = first.radio
        self.names = first.names
        refuse_placing(self.room, (*DRAWN_PLACES, "ap_height_m", "ue_height_m"))
        for cell in cells:
            self._require_fit(cell)

    def _read(self, scenario: object, options: object) -> list[Cell]:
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
        return cell.replace(blockers=self._draw_people(cell, rng))

    def _draw_people(self, cell: Cell, rng: np.random.Generator) -> Floats:
        return self.floor_of(cell).draw(self.room.blockers, rng)

    def given_cell(self, options: Arguments, rng: np.random.Generator) -> Cell | None:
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
