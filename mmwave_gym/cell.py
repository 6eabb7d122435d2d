"""A cell: a site and a radio, reduced to the tables that the rules read."""

import dataclasses
import functools
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .core import rules
from .core.tables import HOP, LINK, Array, Record
from .radio import Radio
from .radio.propagation import blockage_loss_db, draw_shadowing, path_loss_db
from .radio.rates import SLACK_DB, modelled_rates, threshold_db
from .site import Site
from .validation import MAX_DEMAND, Floats, brief, flag, float_array, overridden, whole

Link = tuple[int, int]
RadioLike = Radio | Mapping[str, Any] | None
DEFAULT_RADIO = Radio()


class Cell:
    """An AP, node 0, and its UEs. It never changes; `replace` makes a changed copy.

    `rates`, `thresholds_db`, `path_gain_db` and `snr_db` are n × n, with rows sending, and `directions`
    is n × n × 3. Without geometry, all but `rates` are zero. `demand` is the cell's own, if it has one.
    """

    def __init__(
        self, site: Site, radio: RadioLike = None, interference: bool = True, demand: int | None = None
    ) -> None:
        self.radio = overridden(DEFAULT_RADIO, radio)
        self.interference = flag("interference", interference) and site.positions is not None
        self.demand = None if demand is None else whole("demand", demand, 1, MAX_DEMAND)
        modelled = site.positions is not None and site.path_gain_db is None
        if modelled and site.shadowing is None and self.radio.shadowing_sigma_db:
            site = dataclasses.replace(site, shadowing=draw_shadowing(site.size, np.random.default_rng(0)))
        self.site = site
        self.positions, self.names, self.blockers = site.positions, site.names, site.blockers
        self.num_nodes = size = site.size
        self.num_ues = size - 1

        self.path_gain_db = self.snr_db = thresholds_db = np.zeros((size, size))
        self.directions = np.zeros((size, size, 3))
        rates = self.snr_db if site.rates is None else site.rates
        if site.positions is not None:
            rates, thresholds_db = self._measure(site.positions)
        exists = (rates > 0) & (self.snr_db >= thresholds_db - SLACK_DB) & ~np.eye(size, dtype=bool)
        self.rates = np.where(exists, rates, 0.0)
        self.thresholds_db = np.where(exists, thresholds_db, 0.0)
        for table in (self.rates, self.thresholds_db, self.path_gain_db, self.snr_db, self.directions):
            table.flags.writeable = False

    def _measure(self, positions: Floats) -> tuple[Floats, Floats]:
        """Fill the tables of the channel, and give the rates and their γ."""
        site, radio = self.site, self.radio
        offsets = positions[None, :] - positions[:, None]
        distances_m = np.sqrt((offsets**2).sum(axis=-1))
        if site.directions is None:
            apart = distances_m[..., None]
            np.divide(offsets, apart, out=self.directions[..., : positions.shape[1]], where=apart > 0)
        else:
            self.directions = site.directions
        gain_db = -path_loss_db(radio, distances_m) if site.path_gain_db is None else site.path_gain_db
        if site.path_gain_db is None and site.shadowing is not None:
            gain_db = gain_db - radio.shadowing_sigma_db * site.shadowing
        self.clear_gain_db = gain_db  # with nobody in the way
        if site.blockers is not None:
            gain_db = gain_db - blockage_loss_db(radio, positions, site.blockers)
        self.path_gain_db = gain_db
        self.snr_db = np.asarray(radio.snr_db(gain_db))
        if site.rates is None:
            return modelled_rates(radio, distances_m, self.snr_db)
        return site.rates, threshold_db(radio, site.rates) if site.thresholds_db is None else site.thresholds_db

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
    def load(cls, path: str | os.PathLike[str], radio: RadioLike = None) -> "Cell":
        """Read any kind of scenario file. A `radio` dict changes the file's radio; a `Radio` replaces it."""
        from .files.cells import load_cell

        return load_cell(path, radio)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a scenario in JSON, which `load` reads back as an equal cell."""
        from .files.cells import save_cell

        save_cell(self, path)

    def replace(self, *, radio: RadioLike = None, interference: bool | None = None, **site_fields: Any) -> "Cell":
        """This cell measured anew, with another radio, or with fields of its `Site` changed."""
        site = dataclasses.replace(self.site, **site_fields) if site_fields else self.site
        interference = self.interference if interference is None else interference
        return Cell(site, overridden(self.radio, radio), interference, self.demand)

    def restricted_to(self, links: Iterable[Link]) -> "Cell":
        """This cell with only the given links."""
        rates = np.zeros_like(self.rates)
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

    def weights(self, demand: int) -> NDArray[np.int64]:
        """The slots that each link needs for `demand` packets; 0 where there is no link."""
        weights = np.empty(self.rates.shape, np.int64)
        rules.fill_weights(self.link_table, whole("demand", demand, 1, MAX_DEMAND), weights)
        return weights

    def sinr_db(self, links: Iterable[Link]) -> Floats:
        """The SINR of each link while all of them send, whether or not rule 3 applies."""
        if self.positions is None:
            raise ValueError("a cell given by rates alone has no SINR; give positions")
        checked = self.checked_links(links)
        table = self.link_table if self.interference else self._pack(with_leaks=True)
        hops = np.zeros(len(checked), HOP)
        for count, (tx, rx) in enumerate(checked):
            rules.join(table, self.antenna_record, hops, 0, count, tx, rx)
        return self.snr_db[hops["tx"], hops["rx"]] - 10 * np.log10(1 + hops["heard"])

    def allows(self, links: Iterable[Link]) -> bool:
        """Whether these links exist and may send at once, by rules 2 and 3."""
        checked = self.checked_links(links)
        if len({node for link in checked for node in link}) < 2 * len(checked):
            return False
        hops = np.zeros(len(checked), HOP)
        for count, (tx, rx) in enumerate(checked):
            if not rules.admits(self.link_table, self.antenna_record, hops[:count], tx, rx):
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

    @functools.cached_property
    def link_table(self) -> Array:
        """The n × n LINK records of the compiled rules."""
        return self._pack(with_leaks=self.interference)

    @property
    def antenna_record(self) -> Record:
        return self.radio.pattern.table[0]

    def _pack(self, with_leaks: bool) -> Array:
        table = np.zeros(self.rates.shape, LINK)
        table["rate"] = self.rates
        if self.positions is not None:
            table["strain"] = (self.rates > 0) * 10 ** (np.minimum(self.thresholds_db - self.snr_db, 0) / 10)
            table["x"], table["y"], table["z"] = np.moveaxis(self.directions, -1, 0)
            table["norm"] = self.directions.any(axis=-1)
        if with_leaks:
            table["leak"] = self.radio.leak(self.path_gain_db)
        return table

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Cell):
            return NotImplemented
        compared = ("names", "demand", "interference", "positions", "blockers", "rates", "thresholds_db", "snr_db")
        return (
            all(np.array_equal(getattr(self, name), getattr(other, name)) for name in compared)
            and np.array_equal(self.link_table, other.link_table)
            and (self.positions is None or self.radio.pattern == other.radio.pattern)
        )

    def __hash__(self) -> int:
        return hash((self.names, self.rates.tobytes()))

    def __repr__(self) -> str:
        kind = "rates alone" if self.positions is None else f"interference {'on' if self.interference else 'off'}"
        return f"Cell({self.num_ues} UEs, {kind})"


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
