"""Runs the channel model on a site. A user's own functions run here, in Python, and fill tables for it."""

from typing import NamedTuple

import numpy as np

from ..basics.kinds import Array
from ..basics.validation import Floats
from ..core.link_model import GivenTables, Placement, measure_cell
from ..core.records import LINK
from ..radio import Radio
from ..radio.propagation import channel_model, own_gain_db
from ..radio.rates import own_rates, threshold_db
from .site import Site

_NONE = np.empty((0, 0))


class CellTables(NamedTuple):
    links: Array  # LINK (n, n)
    clear_gain_db: Floats  # with nobody in the way
    path_gain_db: Floats
    thresholds_db: Floats


def in_space(positions: Floats) -> Floats:
    spatial = np.zeros((len(positions), 3))
    spatial[:, : positions.shape[1]] = positions
    return spatial


def distances_m(positions: Floats) -> Floats:
    return np.linalg.norm(positions[None] - positions[:, None], axis=-1)


def is_rated_by_function(site: Site, radio: Radio) -> bool:
    """Whether a user's function gives the rates. Those that a site states come first."""
    return callable(radio.rate_model) and site.rates is None


def _plain(table: Floats | None) -> Floats:
    """A writable copy, since numba compiles again for each mix of read-only arguments."""
    return _NONE if table is None else np.array(table, order="C")


def measure_site(site: Site, radio: Radio, interference: bool) -> CellTables:
    shape = (site.size, site.size)
    links = np.zeros(shape, LINK)
    gains_db = np.zeros((2, *shape))
    if site.positions is None:
        links["rate"] = site.rates * ~np.eye(site.size, dtype=bool)
        return CellTables(links, gains_db[0], gains_db[1], np.zeros(shape))

    positions = in_space(site.positions)
    model = channel_model(radio, interference)
    gain_db = site.path_gain_db
    place = Placement(positions, _plain(site.blockers), _plain(site.shadowing if gain_db is None else None))

    if gain_db is None and callable(radio.path_loss):
        gain_db = own_gain_db(radio, distances_m(positions))
    given = GivenTables(_plain(gain_db), _NONE, _NONE)
    rates = site.rates
    thresholds_db = site.thresholds_db
    if rates is None:
        measure_cell(model, place, given, links, gains_db)
        if callable(radio.rate_model):
            rates, thresholds_db = own_rates(
                radio, distances_m(positions), np.asarray(radio.snr_db(gains_db[1] - radio.margin_db))
            )
    if rates is None:
        rung_db = 10 * np.log10(np.maximum(model.rungs["threshold"], 1e-300))
        thresholds_db = rung_db[np.searchsorted(model.rungs["rate"], links["rate"])]
    else:
        thresholds_db = threshold_db(radio, rates) if thresholds_db is None else thresholds_db
        with np.errstate(over="ignore"):
            given = given._replace(rates=_plain(rates), thresholds=_plain(10 ** (thresholds_db / 10)))
        measure_cell(model, place, given, links, gains_db)
    if site.directions is not None:
        links["x"], links["y"], links["z"] = np.moveaxis(site.directions, -1, 0)
        links["norm"] = site.directions.any(axis=-1)
    return CellTables(links, gains_db[0], gains_db[1], np.where(links["rate"] > 0, thresholds_db, 0.0))
