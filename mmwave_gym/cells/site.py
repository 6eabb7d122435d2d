"""What is known of a cell before a radio is applied to it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..basics.frozen import frozen
from ..basics.names import checked_names, default_names
from ..basics.validation import MAX_METRES, MAX_UES, Floats, float_array, require_all
from ..radio.propagation import MAX_PATH_GAIN_DB
from ..radio.rates import checked_rates

MAX_BLOCKERS = 1000
_TABLES = ("rates", "shadowing", "path_gain_db", "directions", "thresholds_db")


def _points(name: str, values: object, widths: tuple[int, ...]) -> Floats:
    points = float_array(name, values)
    if points.ndim != 2 or points.shape[1] not in widths:
        shapes = " or ".join(f"n × {width}" for width in widths)
        raise ValueError(f"{name} must be {shapes}, in metres; got shape {points.shape}")
    require_all(name, points, np.abs(points) <= MAX_METRES, f"finite, and within ±{MAX_METRES:g} m")
    return points


@dataclass(frozen=True, eq=False)
class Site:
    """The nodes, AP first, and whatever was measured or drawn there. A table replaces the radio's model of it."""

    positions: Floats | None = None  # (n, 2) or (n, 3), metres
    rates: Floats | None = None  # (n, n), packets a slot
    names: tuple[str, ...] = ()
    blockers: Floats | None = None  # (people, 2), metres
    shadowing: Floats | None = None  # (n, n), in standard deviations
    path_gain_db: Floats | None = None  # (n, n); −inf is no path
    directions: Floats | None = None  # (n, n, 3): unit vectors in which each node sees each other, or zeros
    thresholds_db: Floats | None = None  # (n, n): γ of the given rates

    def __post_init__(self) -> None:
        if self.rates is not None:
            self._keep("rates", checked_rates("rates", self.rates))
        if self.positions is not None:
            self._keep("positions", _points("positions", self.positions, (2, 3)))
        size = self.size
        if not 1 <= size - 1 <= MAX_UES:
            raise ValueError(f"a cell needs an AP and 1 to {MAX_UES} UEs, got {max(size - 1, 0)} UEs")
        unnamed = isinstance(self.names, tuple) and self.names in ((), default_names(size))
        self._keep("names", default_names(size) if unnamed else checked_names(self.names))
        if len(self.names) != size:
            raise ValueError(f"got {len(self.names)} names for {size} nodes; give one a node, the AP first")
        if self.blockers is not None:
            people = _points("blockers", self.blockers, (2,)) if np.size(self.blockers) else ()
            if len(people) > MAX_BLOCKERS:
                raise ValueError(f"a cell takes up to {MAX_BLOCKERS} blockers, got {len(people)}")
            self._keep("blockers", people if len(people) else None)
        self._check_tables()

    @property
    def size(self) -> int:
        table = self.rates if self.positions is None else self.positions
        if table is None:
            raise ValueError("a cell needs positions or rates")
        return len(table)

    def reordered(self, order: Sequence[int]) -> "Site":
        """The same, with its nodes in this order."""
        tables = {name: table[np.ix_(order, order)] for name in _TABLES if (table := getattr(self, name)) is not None}
        positions = None if self.positions is None else self.positions[list(order)]
        return Site(
            positions=positions, names=tuple(self.names[node] for node in order), blockers=self.blockers, **tables
        )

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(
            {name: frozen(value) if isinstance(value, np.ndarray) else value for name, value in state.items()}
        )

    def _keep(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _check_tables(self) -> None:
        for name in _TABLES:
            if getattr(self, name) is None:
                continue
            table = float_array(name, getattr(self, name))
            shape = (self.size, self.size, 3) if name == "directions" else (self.size, self.size)
            if table.shape != shape:
                raise ValueError(f"{name} must have shape {shape} for {self.size} nodes, got {table.shape}")
            self._keep(name, table)
        for name in ("blockers", "shadowing", "path_gain_db", "directions", "thresholds_db"):
            if self.positions is None and getattr(self, name) is not None:
                raise ValueError(f"{name} needs positions; this cell has only rates")
        if self.shadowing is not None:
            require_all("shadowing", self.shadowing, np.abs(self.shadowing) <= 10, "within ±10 σ")
        if (gains := self.path_gain_db) is not None:
            require_all("path_gain_db", gains, gains <= MAX_PATH_GAIN_DB, f"at most {MAX_PATH_GAIN_DB:g} dB")
        if self.thresholds_db is not None:
            if self.rates is None:
                raise ValueError("thresholds_db needs the rates that they belong to")
            require_all("thresholds_db", self.thresholds_db, np.abs(self.thresholds_db) <= 1000, "within ±1000 dB")
        if self.directions is not None:
            require_all("directions", self.directions, np.abs(self.directions) <= 1 + 1e-9, "from −1 to 1")
            norms = np.linalg.norm(self.directions, axis=-1)
            require_all("the length of directions", norms, (norms == 0) | (np.abs(norms - 1) < 1e-9), "1, or 0")
