"""From positions, people and a radio to the links. Every `Cell` and every step uses this one model."""

import math
from typing import NamedTuple

import numpy as np

from ..basics.kinds import Array
from .jit import compiled, inlined
from .pairing.rules import SLACK
from .records import Record, index_of, record
from .tables import table

PERSON_RADIUS_M = 0.25
PERSON_HEIGHT_M = 1.7
CLEARANCE_M = 0.5  # between any node and a person whom the scheduler cannot see
NOT_GIVEN = (-1.0, 0.0)  # in place of a rate and its γ
NEPERS_A_DB = math.log(10) / 10

RADIO = record(
    nearest_m="f8",
    loss_at_1m="f8",
    exponent="f8",
    other_loss_at_1m="f8",  # a second power law, which counts where it loses more; 0 for none
    other_exponent="f8",
    oxygen_db_per_m="f8",
    shadowing_db="f8",
    blockage_db="f8",
    snr_per_gain="f8",  # of a link whose ends aim at each other
    usable_snr_per_gain="f8",  # less the margin
    margin_excess="f8",  # the margin as a factor, less 1
    leak_per_gain="f8",  # between 0 dBi antennas; 0 without rule 3
    interference_factor="f8",
    beamwidth_deg="f8",
    interference="?",
)

RUNG = record(rate="f8", threshold="f8", reach_m="f8")


class ChannelModel(NamedTuple):
    radio: Array  # RADIO (1,)
    rungs: Array  # RUNG: no link, and then the slowest first


class Placement(NamedTuple):
    """Where things stand in one cell."""

    positions: Array = table(np.float64, "nodes", 3)
    people: Array = table(np.float64, "people", 2)
    shadowing: Array = table(np.float64, "shadowed_nodes", "shadowed_nodes")  # in standard deviations; or empty


class GivenTables(NamedTuple):
    """Tables that replace a part of the model. Each is n × n, or empty."""

    gain_db: Array  # before shadowing and people
    rates: Array
    thresholds: Array  # γ of those rates, linear


@inlined
def mean_gain(radio: Record, square_m2: float) -> float:
    counted_m2 = max(square_m2, radio.nearest_m * radio.nearest_m)
    loss = radio.loss_at_1m * (counted_m2 if radio.exponent == 2.0 else counted_m2 ** (radio.exponent / 2))
    if radio.other_loss_at_1m:
        loss = max(loss, radio.other_loss_at_1m * counted_m2 ** (radio.other_exponent / 2))
    if radio.oxygen_db_per_m:
        loss *= math.exp(NEPERS_A_DB * radio.oxygen_db_per_m * math.sqrt(counted_m2))
    return 1.0 / loss


@inlined
def _part_below_heads(start_z: float, end_z: float) -> tuple[float, float]:
    """Where a path is no higher than a person, from 0 at its start to 1 at its end. One of its ends must be."""
    if max(start_z, end_z) <= PERSON_HEIGHT_M:
        return 0.0, 1.0
    at_head_height = (PERSON_HEIGHT_M - start_z) / (end_z - start_z)
    return (at_head_height, 1.0) if start_z > end_z else (0.0, at_head_height)


@inlined
def people_between(positions: Array, people: Array, one: int, other: int) -> int:
    """Those whom the straight path crosses. Each is an upright cylinder on the floor."""
    if min(positions[one, 2], positions[other, 2]) > PERSON_HEIGHT_M:
        return 0
    first, last = _part_below_heads(positions[one, 2], positions[other, 2])
    count = 0
    x = positions[other, 0] - positions[one, 0]
    y = positions[other, 1] - positions[one, 1]
    per_square = 1.0 / max(x * x + y * y, 1e-300)
    for person in range(len(people)):
        to_x = people[person, 0] - positions[one, 0]
        to_y = people[person, 1] - positions[one, 1]
        along = min(max((to_x * x + to_y * y) * per_square, first), last)
        count += (to_x - along * x) ** 2 + (to_y - along * y) ** 2 < PERSON_RADIUS_M**2
    return count


@inlined
def _fastest_rung(rungs: Array, distance_m: float, snr: float) -> tuple[float, float]:
    """The rate and γ of the fastest rung that a link supports."""
    fastest = 0
    for index in range(1, len(rungs)):
        rung = rungs[index_of(index)]
        supported = (distance_m <= rung.reach_m) & (snr * SLACK >= rung.threshold)
        fastest += (index - fastest) * supported  # `max` would be vectorised, at a loss for so few rungs
    return rungs[index_of(fastest)].rate, rungs[index_of(fastest)].threshold


@inlined
def fill_links(
    model: ChannelModel, place: Placement, given: GivenTables | None, links: Array, gains_db: Array | None
) -> None:
    """Fill the links. `gains_db`, 2 × n × n, gets each path's gain without the people and with them."""
    radio = model.radio[0]
    positions = place.positions
    for node in range(len(positions)):
        one = index_of(node)
        for earlier in range(node if gains_db is None else node + 1):
            other = index_of(earlier)
            x = positions[other, 0] - positions[one, 0]
            y = positions[other, 1] - positions[one, 1]
            z = positions[other, 2] - positions[one, 2]
            square_m2 = x * x + y * y + z * z
            distance_m = math.sqrt(square_m2)
            per_metre = 1.0 / max(distance_m, 1e-300)
            x = x * per_metre
            y = y * per_metre
            z = z * per_metre
            forth = links[one, other]
            back = links[other, one]
            forth.x = x
            forth.y = y
            forth.z = z
            back.x = -x
            back.y = -y
            back.z = -z
            forth.norm = back.norm = distance_m > 0.0
            blocked = len(place.people) > 0 and one != other
            path = (
                distance_m,
                mean_gain(radio, square_m2),
                radio.blockage_db * people_between(positions, place.people, one, other) if blocked else 0.0,
            )
            _fill_link(model, place, given, path, one, other, forth, gains_db)
            if given is None:  # a drawn cell is the same both ways
                back.gain = forth.gain
                back.leak = forth.leak
                back.rate = forth.rate
                back.strain = forth.strain
            else:
                _fill_link(model, place, given, path, other, one, back, gains_db)


@inlined
def _fill_link(
    model: ChannelModel,
    place: Placement,
    given: GivenTables | None,
    path: tuple[float, float, float],
    tx: int,
    rx: int,
    link: Record,
    gains_db: Array | None,
) -> None:
    radio = model.radio[0]
    distance_m, gain, blocked_db = path
    shadow_db = radio.shadowing_db * place.shadowing[tx, rx] if len(place.shadowing) else 0.0
    mean_db = 10 * math.log10(gain) if gains_db is not None and gain else -math.inf
    if given is not None and len(given.gain_db):
        mean_db = given.gain_db[tx, rx]
        gain = math.exp(NEPERS_A_DB * mean_db)
    if gains_db is not None:
        gains_db[0, tx, rx] = mean_db - shadow_db
        gains_db[1, tx, rx] = mean_db - shadow_db - blocked_db
    if shadow_db + blocked_db:
        gain *= math.exp(-NEPERS_A_DB * (shadow_db + blocked_db))
    given_rate = NOT_GIVEN
    if given is not None and len(given.rates):
        given_rate = (given.rates[tx, rx], given.thresholds[tx, rx])
    rate_link(radio, model.rungs, link, gain, distance_m, given_rate)
    if tx == rx:
        link.rate = link.strain = 0.0


@inlined
def rate_link(
    radio: Record, rungs: Array, link: Record, gain: float, distance_m: float, given: tuple[float, float]
) -> None:
    """Give a link its path's gain, and the rate that this supports: the `given` one with its γ, or else a rung's."""
    snr = gain * radio.usable_snr_per_gain
    rate, threshold = _fastest_rung(rungs, distance_m, snr)
    if given[0] >= 0:
        threshold = given[1]
        rate = given[0] * (snr * SLACK >= threshold)
    link.gain = gain
    link.leak = gain * radio.leak_per_gain
    link.rate = rate
    link.strain = min(threshold / snr, SLACK) if rate else 0.0


@compiled
def measure_cell(model: ChannelModel, place: Placement, given: GivenTables, links: Array, gains_db: Array) -> None:
    fill_links(model, place, given, links, gains_db)
