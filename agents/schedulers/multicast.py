"""What the AP could do alone, by widening its beam: the first objection to relaying."""

import math
from typing import NamedTuple

import numpy as np

from mmwave_gym import Cell, Content
from mmwave_gym.basics.kinds import Array
from mmwave_gym.basics.validation import brief
from mmwave_gym.cells.content import Demand
from mmwave_gym.cells.measuring import is_rated_by_function
from mmwave_gym.core.jit import compiled
from mmwave_gym.core.link_model import NOT_GIVEN, rate_link
from mmwave_gym.core.pieces.rules import weight
from mmwave_gym.core.records import LINK
from mmwave_gym.radio.propagation import channel_model

from .draft import Draft


class Multicast(NamedTuple):
    slots: int  # for the UEs that the AP reaches
    left_out: int  # UEs of the audience that it has no link to
    relays_could_serve: int  # of those


def multicast_slots(cell: Cell, demand: Demand) -> float:
    """The slots that the AP needs with no relay, if it may widen its beam to send to several UEs at once.

    The audience stands in a ring, in order of bearing from the AP, and is cut into groups of neighbours. The AP sends
    the whole content once to each group, at the rate of its slowest member. A group of one has its ordinary link. A
    larger one has a flat-top beam as wide as the group, whose gain falls with its width.

    Args:
        cell: It needs positions and a radio.
        demand: A number of packets, or a `Content`, whose `switch_slots` each group costs too.

    Returns:
        The slots of the best cut, as a whole number. It is infinite if a UE can be served only through a relay. One
        that nobody can reach is left out, as it is by every scheduler.

    Example:
        >>> square = Cell.from_positions([(0, 0), (2, 0), (2, 2), (0, 2)])
        >>> multicast_slots(square, 12)  # one beam of 90°, at 2 packets a slot
        6
    """
    plan = plan_multicast(cell, demand)
    return math.inf if plan.relays_could_serve else plan.slots


def plan_multicast(cell: Cell, demand: Demand) -> Multicast:
    if not isinstance(cell, Cell):
        raise ValueError(f"cell must be a Cell, got {brief(cell)}")
    if cell.positions is None:
        raise ValueError("multicast needs positions and a radio, and this cell has only rates")
    content = Content.of(demand)
    holds, wants = content.roles(cell.names)
    in_reach = cell.rates[0] > 0
    left_out = wants & ~holds & ~in_reach
    has_a_route = Draft(cell, demand).state.nodes["can_get"] != 0 if left_out.any() else False
    ring = np.flatnonzero(wants & ~holds & in_reach)
    slots = _best_cut(_group_slots(cell, ring, content)) if len(ring) else 0
    return Multicast(slots, int(left_out.sum()), int((left_out & has_a_route).sum()))


def _group_slots(cell: Cell, ues: Array, content: Content) -> Array:
    """By a group's first place in the ring and its size less one; infinite where its beam is too weak."""
    x, y, _ = cell.directions[0, ues].T
    bearings_deg = np.degrees(np.arctan2(y, x))
    order = np.argsort(bearings_deg, kind="stable")
    twice_around = np.concatenate([bearings_deg[order], bearings_deg[order] + 360])
    places = np.add.outer(np.arange(len(ues)), np.arange(len(ues)))  # of each group's last member
    widths_deg = np.maximum(twice_around[places] - twice_around[places[:, :1]], cell.radio.beamwidth_deg)

    peak = 10 ** (cell.radio.pattern.aimed_dbi / 10)
    shares_of_peak = np.minimum(np.maximum(360 * cell.radio.antenna_efficiency / widths_deg, 1) / peak, 1)
    shares_of_peak[:, 0] = 1
    rates = _slowest_rates(cell, ues[order], shares_of_peak)
    distinct, places = np.unique(rates, return_inverse=True)
    slots = [weight(content.demand, rate) + content.switch_slots if rate else math.inf for rate in distinct.tolist()]
    return np.array(slots, float)[places].reshape(rates.shape)


def _slowest_rates(cell: Cell, ring: Array, shares_of_peak: Array) -> Array:
    assert cell.positions is not None
    distances_m = np.linalg.norm(cell.positions - cell.positions[0], axis=1)
    has_own_model = is_rated_by_function(cell.site, cell.radio)
    if has_own_model and _treats_all_links_alike(cell, distances_m):
        return _slowest_by_own_model(cell, ring, shares_of_peak, distances_m)
    given = np.full((cell.num_nodes, 2), NOT_GIVEN)
    if cell.site.rates is not None or has_own_model:  # a link keeps its one rate, or has none
        given[:] = np.column_stack([cell.rates[0], 10 ** (cell.thresholds_db[0] / 10)])
    model = channel_model(cell.radio, cell.interference)
    rates = np.zeros(shares_of_peak.shape)
    paths = np.column_stack([cell.link_table["gain"][0], distances_m, given])[ring]
    _fill_slowest(model.radio, model.rungs, paths, shares_of_peak, np.zeros(1, LINK), rates)
    return rates


@compiled
def _fill_slowest(radio: Array, rungs: Array, paths: Array, shares_of_peak: Array, spare: Array, rates: Array) -> None:
    """Each of the `paths` is a gain, a distance, and any given rate with its γ."""
    link = spare[0]
    for first in range(len(paths)):
        for further in range(len(paths)):
            slowest = math.inf
            for place in range(first, first + further + 1):
                gain, distance_m, given_rate, given_threshold = paths[place % len(paths)]
                weakened = gain * shares_of_peak[first, further]
                rate_link(radio[0], rungs, link, weakened, distance_m, (given_rate, given_threshold))
                slowest = min(slowest, link.rate)
            rates[first, further] = slowest


def _rates_from_the_ap(cell: Cell, distances_m: Array, losses_db: Array) -> Array:
    """By a user's function, which takes n × n tables. So each row is the AP's, with one of these n losses."""
    assert callable(cell.radio.rate_model)
    snr_db = cell.snr_db[0] - cell.radio.margin_db - losses_db[:, None]
    result = cell.radio.rate_model(np.tile(distances_m, (cell.num_nodes, 1)), snr_db)
    return np.asarray(result[0] if isinstance(result, tuple) else result, float)


def _treats_all_links_alike(cell: Cell, distances_m: Array) -> bool:
    """A user's function may also look its rates up by their place in the table."""
    rates = _rates_from_the_ap(cell, distances_m, np.zeros(cell.num_nodes))
    return np.allclose(rates[:, 1:], cell.rates[0, 1:])


def _slowest_by_own_model(cell: Cell, ring: Array, shares_of_peak: Array, distances_m: Array) -> Array:
    rates = np.zeros(shares_of_peak.shape)
    for first, shares in enumerate(shares_of_peak):
        table = _rates_from_the_ap(cell, distances_m, np.resize(-10 * np.log10(shares), cell.num_nodes))
        rates[first] = np.minimum.accumulate(table[: len(ring), np.roll(ring, -first)], axis=1).diagonal()
    rates[:, 0] = cell.rates[0, ring]
    return rates


def _best_cut(group_slots: Array) -> int:
    """`least[first, count]` serves that many neighbours from that place on. The ring may be opened at any place."""
    size = len(group_slots)
    firsts = np.arange(size)[:, None]
    least = np.zeros((size, size + 1))
    for count in range(1, size + 1):
        before = np.arange(count)  # the neighbours that earlier groups serve
        with_last_group = least[:, :count] + group_slots[(firsts + before) % size, count - before - 1]
        least[:, count] = with_last_group.min(axis=1)
    return int(least[:, size].min())
