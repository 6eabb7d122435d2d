"""A cell: a site and a radio, reduced to the tables that the rules read."""

import dataclasses
import functools
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .content import Content, Demand
from .core.pairing import rules
from .core.pieces.rules import fill_weights
from .core.pieces.state import HOP
from .core.records import Array, Record
from .frozen import ADVICE, frozen
from .measuring import measure_site
from .radio import Radio
from .radio.propagation import doubt_about_gains, draw_shadowing
from .site import Site
from .validation import MAX_DEMAND, Floats, brief, flag, float_array, overridden, whole

Link = tuple[int, int]
RadioLike = Radio | Mapping[str, Any] | None
DEFAULT_RADIO = Radio()
TRACED_RADIO = Radio(rate_model="802.11ad")  # rates by distance would ignore what was traced


class Cell:
    """An AP, node 0, and its UEs. It never changes; `replace` makes a changed copy.

    Attributes:
        rates: Packets a slot, n × n, with rows sending. 0 is no link.
        thresholds_db: The SINR γ that each link needs, without the radio's margin. Without
            geometry, this and the tables below are zero.
        path_gain_db: Each path's gain, people included.
        snr_db: Each link's SNR while its two ends aim at each other.
        directions: The unit vector in which each node sees each other, n × n × 3.
        positions: Metres, n × 2 or n × 3; None in a cell of rates alone.
        names: One for each node.
        demand: The cell's own number of packets, if it has one.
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

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            if isinstance(value, np.ndarray):
                value = frozen(value, np.ndarray) if name == "link_table" else frozen(value)
            vars(self)[name] = value

    def __setattr__(self, name: str, value: Any) -> None:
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
        """A cell from n × 2 or n × 3 metres, AP first. `rates` replace the rate model; `rng` draws shadowing."""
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
        """A cell from n × n packets a slot, AP first. It has no geometry, and so no rule 3."""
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
        warn_about_gains(site)
        return cls(site, overridden(TRACED_RADIO, radio), demand=demand)

    @classmethod
    def from_sionna(
        cls,
        scene: Any,
        positions: ArrayLike,
        radio: RadioLike = None,
        *,
        names: Sequence[str] | None = None,
        materials: Mapping[str, str | tuple[float, float]] | None = None,
        **solver_options: Any,
    ) -> "Cell":
        """Trace a Sionna RT scene at the radio's frequency, and keep each pair's strongest path.

        It needs the extra `sionna`, and leaves the scene as it was. `positions` are n × 3 metres, AP first.
        `materials` gives a stand-in for each of the scene's materials that is undefined at that frequency: an ITU
        material, as in {"brick": "concrete"}, or a relative permittivity and a conductivity in S/m.
        `solver_options`, such as `max_depth` (2) and `deterministic`, go to Sionna's `PathSolver`. Rates default to
        802.11ad.
        """
        from .files.scenarios.sionna import trace_scene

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
        """Read any kind of scenario file. A doubt about it is a warning, and the options settle it.

        Args:
            path: A file, a folder of ray-traced channels, or "paper".
            radio: A dict changes the file's radio, and a `Radio` replaces it.
            ap: The AP, by its name or id as a text, or by its place in the file, from 0.
            unit: Of the positions, such as "cm" or "degrees"; or of the links, such as "Mbit/s", "snr" or "loss".
            columns: Which column is which, as in {"x": "east", "y": "north"}; or all their names, in order.
            symmetric: True mirrors links that are given one way; False keeps them one-way.
            comments: Pass over the lines that start with this, such as "#".
        """
        from .files.scenarios.loading import read_cell
        from .files.scenarios.reading import ReadOptions

        cell, reading = read_cell(path, radio, ReadOptions(ap, unit, columns, symmetric, comments))
        for doubt in reading.doubts:
            warnings.warn(f"{path}: {doubt}", stacklevel=2)
        return cell

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a scenario in JSON, which `load` reads back as an equal cell."""
        from .files.scenarios.loading import save_cell

        save_cell(self, path)

    def replace(
        self,
        *,
        radio: RadioLike = None,
        interference: bool | None = None,
        demand: int | None = None,
        **site_fields: Any,
    ) -> "Cell":
        """This cell measured anew, with another radio, or with fields of its `Site` changed."""
        site = dataclasses.replace(self.site, **site_fields) if site_fields else self.site
        if "path_gain_db" in site_fields:
            warn_about_gains(site)
        interference = self.interference if interference is None else interference
        demand = self.demand if demand is None else demand
        return Cell(site, overridden(self.radio, radio), interference, demand)

    def checked_truth(self, true_cell: Any) -> "Cell":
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
        """The slots that each link needs for `demand` packets, or for one piece of a `Content`; 0 with no link."""
        weights = np.empty(self.link_table.shape, np.int64)
        fill_weights(self.link_table, Content.of(demand).piece_packets, weights)
        return weights

    def sinr_db(self, links: Iterable[Link]) -> Floats:
        """The SINR of each link while all of them send, whether or not rule 3 applies."""
        if self.positions is None:
            raise ValueError("a cell given by rates alone has no SINR; give positions")
        checked = self.checked_links(links)
        table = self.link_table
        if not self.interference:
            table = table.copy()
            table["leak"] = table["gain"] * self.radio.leak(0.0)
        hops = np.zeros(len(checked), HOP)
        for count, (tx, rx) in enumerate(checked):
            rules.join(table, self.antenna_record, hops, 0, count, tx, rx)
        return self.snr_db[hops["tx"], hops["rx"]] - 10 * np.log10(1 + hops["heard"])

    def allows(self, links: Iterable[Link]) -> bool:
        """Whether these links exist and may send at once, by rules 2 and 3."""
        checked = self.checked_links(links)
        hops = np.zeros(len(checked), HOP)
        for count, (tx, rx) in enumerate(checked):
            if not rules.fits(self.link_table, self.antenna_record, hops[:count], tx, rx, 1.0):
                return False
            rules.join(self.link_table, self.antenna_record, hops, 0, count, tx, rx)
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
    def antenna_record(self) -> Record:
        return self.radio.pattern.table[0]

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


def warn_about_gains(site: Site) -> None:
    if site.path_gain_db is not None and (doubt := doubt_about_gains(site.path_gain_db)):
        warnings.warn(f"path_gain_db takes a gain in dB, such as −78, but it {doubt}", stacklevel=3)


def paper_cell() -> Cell:
    """The six-UE example of Niu et al., with the AP moved to the front."""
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
