"""A cell: a site and a radio, reduced to the tables that the rules read."""

import dataclasses
import functools
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..basics.frozen import ADVICE, frozen
from ..basics.kinds import Array
from ..basics.validation import MAX_DEMAND, Floats, brief, flag, float_array, overridden, whole
from ..core.pairing import rules
from ..core.pieces.rules import fill_weights
from ..core.pieces.state import HOP
from ..radio import Radio
from ..radio.propagation import draw_shadowing, require_gains_in_db
from ..radio.settings import DEFAULT_RADIO, TRACED_RADIO, RadioLike
from .content import Content, Demand
from .measuring import measure_site
from .scenarios.loading import read_scenario, save_scenario
from .scenarios.reading import Reading, ReadOptions, Scenario
from .scenarios.sionna import trace_scene
from .site import Site

Link = tuple[int, int]


class Cell:
    """An access point (AP), which is node 0, and its devices (UEs).

    Make one with `from_positions`, `from_rates`, `from_channel`, `from_sionna` or `load`. A cell never changes, and
    `replace` makes a changed copy.

    Args:
        site: The nodes, and whatever was measured there; another cell's `site` will do.
        radio: A `Radio`, or a dict of the fields to change.
        interference: Whether links that send at once disturb each other (rule 3).
        demand: The cell's own number of packets.

    Attributes:
        rates: Packets a slot, n × n, with rows sending. 0 is no link.
        thresholds_db: The SINR γ that each link needs, without the radio's margin. In a cell with no positions, this
            and the three tables below are zero.
        path_gain_db: Each path's gain, people included.
        snr_db: Each link's SNR while its two ends aim at each other.
        directions: The unit vector in which each node sees each other, n × n × 3.
        positions: Metres, n × 2 or n × 3; None in a cell of rates alone.
        names: One for each node.

    Example:
        >>> square = Cell.from_positions([(0, 0), (2, 0), (2, 2), (0, 2)])
        >>> square.rates[0].tolist()  # from the AP: along two sides, and across
        [0.0, 3.0, 2.0, 3.0]
    """

    site: Site
    radio: Radio
    interference: bool
    demand: int | None
    positions: Floats | None
    blockers: Floats | None
    names: tuple[str, ...]
    num_nodes: int
    num_ues: int
    rates: Floats
    thresholds_db: Floats
    path_gain_db: Floats
    clear_gain_db: Floats  # with nobody in the way
    link_table: Array  # the n × n LINK records of the compiled rules

    def __init__(
        self, site: Site, radio: RadioLike = None, interference: bool = True, demand: int | None = None
    ) -> None:
        radio = overridden(DEFAULT_RADIO, radio)
        interference = flag("interference", interference) and site.positions is not None
        demand = None if demand is None else whole("demand", demand, 1, MAX_DEMAND)
        modelled = site.positions is not None and site.path_gain_db is None
        if modelled and site.shadowing is None and radio.shadowing_sigma_db:
            site = dataclasses.replace(site, shadowing=draw_shadowing(site.size, np.random.default_rng(0)))
        tables = measure_site(site, radio, interference)._asdict()
        links = tables.pop("links")
        self.__setstate__(
            {"site": site, "radio": radio, "interference": interference, "demand": demand, "names": site.names}
            | {"positions": site.positions, "blockers": site.blockers, "num_nodes": site.size}
            | {"num_ues": site.size - 1, "link_table": links, "rates": links["rate"], **tables}
        )

    def __setstate__(self, state: dict[str, object]) -> None:
        for name, value in state.items():
            if isinstance(value, np.ndarray):
                value = frozen(value, np.ndarray) if name == "link_table" else frozen(value)
            vars(self)[name] = value

    def __setattr__(self, name: str, value: object) -> None:
        if type(self) is Cell or name in Cell.__annotations__ or hasattr(Cell, name):  # a subclass may add its own
            self.__delattr__(name)
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> NoReturn:
        raise dataclasses.FrozenInstanceError(f"cannot change {name}: {ADVICE}")

    @functools.cached_property
    def snr_db(self) -> Floats:
        return self.path_gain_db if self.positions is None else frozen(np.asarray(self.radio.snr_db(self.path_gain_db)))

    @functools.cached_property
    def directions(self) -> Floats:
        return frozen(np.stack([self.link_table[axis] for axis in "xyz"], axis=-1) + 0.0)

    @classmethod
    def from_positions(
        cls,
        positions: ArrayLike,
        radio: RadioLike = None,
        *,
        rates: ArrayLike | None = None,
        names: Sequence[str] | None = None,
        blockers: ArrayLike | None = None,
        interference: bool = True,
        demand: int | None = None,
        rng: np.random.Generator | None = None,
    ) -> "Cell":
        """Make a cell from where its nodes stand.

        Args:
            positions: Metres, n × 2 or n × 3, with the AP first.
            radio: A `Radio`, or a dict of the fields to change.
            rates: Packets a slot, n × n, in place of the radio's rate model.
            names: One for each node.
            blockers: Where people stand, as (x, y).
            interference: Whether rule 3 applies.
            demand: The cell's own number of packets.
            rng: Draws the shadowing, if the radio has any.

        Returns:
            The cell.

        Example:
            >>> Cell.from_positions([(0, 0), (2, 0)], blockers=[(1, 0)]).path_gain_db[0, 1].round().item()
            -99.0
        """
        radio = overridden(DEFAULT_RADIO, radio)
        site = Site(
            positions=float_array("positions", positions),
            rates=None if rates is None else float_array("rates", rates),
            names=() if names is None else tuple(names),
            blockers=None if blockers is None else float_array("blockers", blockers),
        )
        if rng is not None and radio.shadowing_sigma_db:
            site = dataclasses.replace(site, shadowing=draw_shadowing(site.size, rng))
        return cls(site, radio, interference, demand)

    @classmethod
    def from_rates(cls, rates: ArrayLike, *, names: Sequence[str] | None = None, demand: int | None = None) -> "Cell":
        """Make a cell from its links alone. It has no positions, and so no interference.

        Args:
            rates: Packets a slot, n × n, with the AP first and rows sending. 0 is no link.
            names: One for each node.
            demand: The cell's own number of packets.

        Returns:
            The cell.

        Example:
            >>> Cell.from_rates([[0, 2, 0], [2, 0, 0], [0, 0, 0]]).unreachable
            (2,)
        """
        site = Site(rates=float_array("rates", rates), names=() if names is None else tuple(names))
        return cls(site, demand=demand)

    @classmethod
    def from_channel(
        cls,
        positions: ArrayLike,
        path_gain_db: ArrayLike,
        directions: ArrayLike | None = None,
        radio: RadioLike = None,
        *,
        names: Sequence[str] | None = None,
        demand: int | None = None,
    ) -> "Cell":
        """A cell from any ray tracer or measurement, AP first. Rates default to 802.11ad.

        Args:
            positions: Metres, n × 2 or n × 3.
            path_gain_db: The gain of each pair's strongest path between 0 dBi antennas, n × n with rows sending.
                A gain is negative, such as −78, and −inf is no path.
            directions: For each pair, a vector along which the row's node sees the column's, n × n × 3.
                None takes the straight lines.
            radio: A `Radio`, or a dict of the fields to change.
            names: One for each node.
            demand: The cell's own number of packets.

        Returns:
            The cell.

        Example:
            >>> Cell.from_channel([(0, 0), (3, 0)], [[0, -78], [-78, 0]]).rates[0, 1].item()
            2.31
        """
        gains = np.array(float_array("path_gain_db", path_gain_db))
        vectors = None
        if gains.ndim == 2:
            np.fill_diagonal(gains, -np.inf)
        if directions is not None:
            vectors = float_array("directions", directions)
            lengths = np.sqrt((vectors**2).sum(axis=-1, keepdims=True))
            vectors = vectors / np.where(lengths > 0, lengths, 1)
        positions = float_array("positions", positions)
        names = () if names is None else tuple(names)
        site = Site(positions=positions, names=names, path_gain_db=gains, directions=vectors)
        require_gains_in_db(site.path_gain_db)
        return cls(site, overridden(TRACED_RADIO, radio), demand=demand)

    @classmethod
    def from_sionna(
        cls,
        scene: object,
        positions: ArrayLike,
        radio: RadioLike = None,
        *,
        names: Sequence[str] | None = None,
        materials: Mapping[str, str | tuple[float, float]] | None = None,
        **solver_options: object,
    ) -> "Cell":
        """Trace a Sionna RT scene at the radio's frequency, and keep each pair's strongest path.

        It needs the extra `sionna`, and leaves the scene as it was. examples/sionna_room.py shows it in use.

        Args:
            scene: What `sionna.rt.load_scene` gives.
            positions: Metres, n × 3, with the AP first.
            radio: A `Radio`, or a dict of the fields to change. Rates default to 802.11ad.
            names: One for each node.
            materials: A stand-in for each material that is undefined at that frequency: an ITU material, as in
                {"brick": "concrete"}, or a relative permittivity and a conductivity in S/m.
            **solver_options: Those of Sionna's `PathSolver`, such as `max_depth` (2) and `deterministic`.

        Returns:
            The cell.
        """
        radio = overridden(TRACED_RADIO, radio)
        gains_db, directions = trace_scene(scene, positions, radio.frequency_ghz, materials or {}, solver_options)
        return cls.from_channel(positions, gains_db, directions, radio, names=names)

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        radio: RadioLike = None,
        *,
        ap: str | int | None = None,
        unit: str | None = None,
        columns: Mapping[str, str | int] | Sequence[str] | None = None,
        symmetric: bool | None = None,
        comments: str | None = None,
    ) -> "Cell":
        """Read any kind of scenario file. One that leaves a doubt is refused, and the options settle it.

        Args:
            path: A file, a folder of ray-traced channels, or "paper".
            radio: A dict changes the file's radio, and a `Radio` replaces it.
            ap: The AP, by its name or id as a text, or by its place in the file, from 0.
            unit: Of the positions, such as "cm" or "degrees"; or of the links, such as "Mbit/s", "snr" or "loss".
            columns: Which column is which, as in {"x": "east", "y": "north"}; or all their names, in order.
            symmetric: True mirrors links that are given one way; False keeps them one-way.
            comments: Pass over the lines that start with this, such as "#".

        Returns:
            The cell.

        Example:
            >>> Cell.load("examples/office.csv").names[:2]
            ('AP', 'Desk 1')
        """
        options = ReadOptions(ap, unit, columns, symmetric, comments)
        if path == "paper":
            options.refuse("the paper's example", *vars(options))
            return paper_cell().replace(radio=radio)
        return Cell(*read_scenario(Reading(options, os.fspath(path)), radio))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the cell as a scenario in JSON.

        Args:
            path: The file, which `load` reads back as an equal cell.

        Example:
            >>> paper_cell().save("cell.json")
            >>> Cell.load("cell.json") == paper_cell()
            True
        """
        save_scenario(self._without_functions(), path)

    def _without_functions(self) -> Scenario:
        """A user's functions cannot be stored, so the tables that they filled take their place."""
        radio: dict[str, Any] = {}
        tables: dict[str, Any] = {}
        if callable(self.radio.antenna):
            radio["antenna"] = self.radio.pattern
        if callable(self.radio.path_loss):
            radio["path_loss"] = DEFAULT_RADIO.path_loss
            tables |= {"path_gain_db": self.clear_gain_db, "shadowing": None}
        if callable(self.radio.rate_model):
            radio["rate_model"] = DEFAULT_RADIO.rate_model
            tables |= {"rates": self.rates, "thresholds_db": self.thresholds_db}
        site = self.site if self.positions is None else dataclasses.replace(self.site, **tables)
        return Scenario(site, dataclasses.replace(self.radio, **radio), self.interference, self.demand)

    def replace(
        self,
        *,
        radio: RadioLike = None,
        interference: bool | None = None,
        demand: int | None = None,
        **site_fields: Any,
    ) -> "Cell":
        """Measure the cell anew, with something changed.

        Args:
            radio: A `Radio`, or a dict of the fields to change.
            interference: Whether rule 3 applies.
            demand: The cell's own number of packets.
            **site_fields: Such as `positions`, `names`, `blockers` or `rates`.

        Returns:
            A new cell.

        Example:
            >>> square = Cell.from_positions([(0, 0), (2, 0), (2, 2), (0, 2)])
            >>> square.replace(blockers=[(1, 0)]).rates[0, 1].item()  # a person stands in that link
            0.0
        """
        site = dataclasses.replace(self.site, **site_fields) if site_fields else self.site
        if "path_gain_db" in site_fields:
            require_gains_in_db(site.path_gain_db)
        interference = self.interference if interference is None else interference
        demand = self.demand if demand is None else demand
        return Cell(site, overridden(self.radio, radio), interference, demand)

    def checked_truth(self, true_cell: object) -> "Cell":
        """A cell that may hide behind this one: the same but for its gains, and so its rates."""
        if not isinstance(true_cell, Cell):
            raise ValueError(f"true_cell must be a Cell, got {brief(true_cell)}")
        if self.positions is None:
            raise ValueError("true_cell needs geometry, and this cell has only rates; give positions")
        for name in ("num_ues", "names", "positions", "directions", "radio", "interference"):
            ours = getattr(self, name)
            theirs = getattr(true_cell, name)
            if isinstance(ours, np.ndarray):
                same = np.shape(theirs) == ours.shape and np.allclose(ours, theirs, rtol=0, atol=1e-12)
            else:
                same = ours == theirs
            if not same:
                raise ValueError(
                    f"true_cell may differ from the believed cell only in its gains, but not in its {name}"
                )
        return true_cell

    def restricted_to(self, links: Iterable[Link]) -> "Cell":
        """This cell with only the given links."""
        rates = np.zeros(self.rates.shape)
        for link in self.checked_links(links):
            rates[link] = self.rates[link]
        return self.replace(rates=rates, thresholds_db=None if self.positions is None else self.thresholds_db)

    def checked_links(self, links: Iterable[Link]) -> list[Link]:
        checked = []
        for link in links:
            if not isinstance(link, tuple | list | np.ndarray) or len(link) != 2:
                raise ValueError(f"a link must be a pair (tx, rx), got {brief(link)}")
            checked.append((whole("tx", link[0], 0, self.num_ues), whole("rx", link[1], 0, self.num_ues)))
        return checked

    def weights(self, demand: Demand) -> NDArray[np.int64]:
        """Give the time that each link needs.

        Args:
            demand: A number of packets; or a `Content`, for one of its pieces.

        Returns:
            Slots, n × n, with 0 where there is no link.

        Example:
            >>> square = Cell.from_positions([(0, 0), (2, 0), (2, 2), (0, 2)])
            >>> square.weights(12)[0].tolist()
            [0, 4, 6, 4]
        """
        weights = np.empty(self.link_table.shape, np.int64)
        fill_weights(self.link_table, Content.of(demand).piece_packets, weights)
        return weights

    def sinr_db(self, links: Iterable[Link]) -> Floats:
        """Give the SINR of links that all send at once, whether or not rule 3 applies.

        Args:
            links: Pairs (tx, rx) of node numbers.

        Returns:
            One value in dB for each link.

        Example:
            >>> square = Cell.from_positions([(0, 0), (2, 0), (2, 2), (0, 2)])
            >>> bool(square.sinr_db([(0, 3), (1, 2)])[0] < square.snr_db[0, 3])
            True
        """
        if self.positions is None:
            raise ValueError("a cell given by rates alone has no SINR; give positions")
        checked = self.checked_links(links)
        table = self.link_table
        if not self.interference:
            table = table.copy()
            table["leak"] = table["gain"] * self.radio.leak(0.0)
        hops = np.zeros(len(checked), HOP)
        for count, (tx, rx) in enumerate(checked):
            rules.join(rules.Beams(table, self.beams.antenna), hops, 0, count, tx, rx)
        return self.snr_db[hops["tx"], hops["rx"]] - 10 * np.log10(1 + hops["heard"])

    def allows(self, links: Iterable[Link]) -> bool:
        """Tell whether links may share a pairing.

        Args:
            links: Pairs (tx, rx) of node numbers.

        Returns:
            True if they all exist, no node is in two of them, and each meets its γ (rules 2 and 3).

        Example:
            >>> square = Cell.from_positions([(0, 0), (2, 0), (2, 2), (0, 2)])
            >>> square.allows([(0, 3), (1, 2)]), square.allows([(0, 1), (1, 2)])
            (True, False)
        """
        checked = self.checked_links(links)
        hops = np.zeros(len(checked), HOP)
        for count, (tx, rx) in enumerate(checked):
            if not rules.fits(self.beams, hops[:count], tx, rx, 1.0):
                return False
            rules.join(self.beams, hops, 0, count, tx, rx)
        return True

    @functools.cached_property
    def unreachable(self) -> tuple[int, ...]:
        """The UEs with no route from the AP."""
        reached = frontier = np.arange(self.num_nodes) == 0
        while frontier.any():  # a graph library would cost more than a whole frame of traffic
            frontier = self.rates[frontier].any(axis=0) & ~reached
            reached = reached | frontier
        return tuple(np.flatnonzero(~reached).tolist())

    @property
    def beams(self) -> rules.Beams:
        return rules.Beams(self.link_table, self.radio.pattern.table[0])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Cell):
            return NotImplemented
        compared = ("names", "demand", "interference", "positions", "blockers")
        tables = ("rates", "thresholds_db", "snr_db", "directions")
        if not all(np.array_equal(getattr(self, name), getattr(other, name)) for name in (*compared, *tables)):
            return False
        same_leaks = np.allclose(self.link_table["leak"], other.link_table["leak"], rtol=1e-12, atol=0)
        same_radio = self.radio.pattern == other.radio.pattern and self.radio.margin_db == other.radio.margin_db
        return same_leaks and (self.positions is None or same_radio)

    def __hash__(self) -> int:
        return hash((self.names, self.rates.tobytes()))

    def __repr__(self) -> str:
        kind = "rates alone" if self.positions is None else f"interference {'on' if self.interference else 'off'}"
        return f"Cell({self.num_ues} UEs, {kind})"


def paper_cell() -> Cell:
    """Give the example of Niu et al.'s paper.

    Returns:
        A cell of six UEs with rates alone and a demand of 6. Its AP is moved to the front.

    Example:
        >>> paper_cell().rates[0].tolist()
        [0.0, 3.0, 3.0, 2.0, 1.0, 1.0, 1.0]
    """
    rates = [
        [0, 3, 3, 2, 1, 1, 1],
        [3, 0, 1, 1, 2, 2, 1],
        [3, 1, 0, 1, 1, 1, 2],
        [2, 1, 1, 0, 1, 1, 1],
        [1, 2, 1, 1, 0, 3, 1],
        [1, 2, 1, 1, 3, 0, 1],
        [1, 1, 2, 1, 1, 1, 0],
    ]
    return Cell.from_rates(rates, demand=6)
