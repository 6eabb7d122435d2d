"""The true cell behind a believed one, and the believed one once some of its paths are measured."""

import dataclasses

import numpy as np
from numpy.typing import NDArray

from ..basics.kinds import Array
from ..basics.validation import number, whole
from ..cells.cell import Cell
from ..cells.room import Floor
from ..cells.site import MAX_BLOCKERS
from ..core.records import TRUE_LINK
from ..radio.propagation import MAX_PATH_GAIN_DB, draw_shadowing


@dataclasses.dataclass(frozen=True)
class Hidden:
    hidden_blockers: int = 0
    gain_error_db: float = 0.0

    def __post_init__(self) -> None:
        whole("hidden_blockers", self.hidden_blockers, 0, MAX_BLOCKERS)
        number("gain_error_db", self.gain_error_db, 0, 50)

    def __bool__(self) -> bool:
        return bool(self.hidden_blockers or self.gain_error_db)

    def require_fit(self, cell: Cell, people: int) -> None:
        """`people` are those of the room, who replace the cell's own."""
        if self and cell.positions is None:
            name = "hidden_blockers" if self.hidden_blockers else "gain_error_db"
            raise ValueError(f"{name} needs geometry, and this cell has only rates; give positions")
        self.require_room(people or (0 if cell.blockers is None else len(cell.blockers)))

    def require_room(self, people: int) -> None:
        whole(f"hidden_blockers, beside {people} people in view,", self.hidden_blockers, 0, MAX_BLOCKERS - people)

    def draw_truth(self, cell: Cell, floor: Floor, rng: np.random.Generator) -> Cell:
        """The hidden people come after the cell's own in its `blockers`."""
        assert cell.positions is not None
        people = floor.draw_clear_of(cell.positions, self.hidden_blockers, rng)
        site = dataclasses.replace(
            cell.site, blockers=people if cell.blockers is None else np.vstack([cell.blockers, people])
        )
        if self.gain_error_db:
            gains_db = cell.clear_gain_db + self.gain_error_db * draw_shadowing(cell.num_nodes, rng)
            site = dataclasses.replace(site, path_gain_db=np.minimum(gains_db, MAX_PATH_GAIN_DB), shadowing=None)
        return Cell(site, cell.radio, cell.interference, cell.demand)


def truth_table(first: Cell, true_cell: Cell) -> Array:
    """A pair with no link at first never gains one: otherwise an agent could save time by not finding a UE."""
    table = np.zeros(first.link_table.shape, TRUE_LINK)
    linked = first.link_table["rate"] > 0
    for name in ("x", "y", "z", "norm"):
        table[name] = first.link_table[name]
    for name in ("gain", "leak"):
        table[name] = true_cell.link_table[name]
    for name in ("rate", "strain"):
        table[name] = true_cell.link_table[name] * linked
    return table


def usable_truth(first: Cell, true_cell: Cell) -> Cell:
    """The true cell, with only the links that the first believed cell has."""
    if not ((true_cell.rates > 0) & (first.rates == 0)).any():
        return true_cell
    return true_cell.replace(rates=true_cell.rates * (first.rates > 0), thresholds_db=true_cell.thresholds_db)


def believed_cell(first: Cell, true_cell: Cell, measured: NDArray[np.bool_]) -> Cell:
    has_path = np.isfinite(first.clear_gain_db)
    in_view_db = np.where(has_path, first.clear_gain_db, 0) - np.where(has_path, first.path_gain_db, 0)
    site = dataclasses.replace(
        first.site,
        # The people in view stay in the cell, and will cost their share again.
        path_gain_db=np.where(measured, true_cell.path_gain_db + in_view_db, first.clear_gain_db),
        shadowing=None,
        rates=np.where(measured, true_cell.rates * (first.rates > 0), first.rates),
        thresholds_db=np.where(measured, true_cell.thresholds_db, first.thresholds_db),
    )
    return Cell(site, first.radio, first.interference, first.demand)
