"""Draws the commonest kind of cell straight into a world: uniform UEs and a power-law channel."""

import math

import numpy as np

from .frame import begin_frame
from .jit import compiled, inlined
from .observation import show_cell
from .tables import Array, Generator, Record, World, index_of

# SplitMix64 (Steele, Lea and Flood, 2014): one word of state, so each world has a stream of its own.
_STRIDE = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MIX = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MIX = np.uint64(0x94D049BB133111EB)


@inlined
def uniform(owner: Record) -> float:
    """The next number in [0, 1) of any record that has a `stream`."""
    owner.stream += _STRIDE
    bits = owner.stream
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST_MIX
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND_MIX
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inlined
def fastest_rung(rungs: Array, distance_m: float, snr: float) -> tuple[float, float]:
    """The rate and γ of the fastest rung that a link supports. The first rung is no link."""
    fastest = 0
    for index in range(1, len(rungs)):
        rung = rungs[index_of(index)]
        supported = (distance_m <= rung.reach_m) & (snr >= rung.threshold)
        fastest += (index - fastest) * supported  # `max` would be vectorised, at a loss for so few rungs
    return rungs[index_of(fastest)].rate, rungs[index_of(fastest)].threshold


@compiled
def fill_rates(rungs: Array, distances_m: Array, snr: Array, rates: Array, thresholds: Array) -> None:
    for index in range(len(snr)):
        rates[index], thresholds[index] = fastest_rung(rungs, distances_m[index], snr[index])


@inlined
def _connect_all(world: World, generator: Generator) -> float:
    """Fill the links from the positions, and give the best rate."""
    recipe, positions, links = generator.recipe[0], world.positions, world.links
    # As locals, since the compiler must assume that writing a link changes the recipe.
    nearest_m, exponent, snr_at_1m, leak_at_1m = recipe.nearest_m, recipe.exponent, recipe.snr_at_1m, recipe.leak_at_1m
    per_snr, best_rate = 1.0 / snr_at_1m, 0.0
    for ue in range(1, len(positions)):
        other = index_of(ue)
        for earlier in range(ue):
            one = index_of(earlier)
            x = positions[other, 0] - positions[one, 0]
            y = positions[other, 1] - positions[one, 1]
            z = positions[other, 2] - positions[one, 2]
            square_m2 = x * x + y * y + z * z
            distance_m = math.sqrt(square_m2)
            per_metre = 1.0 / max(distance_m, 1e-300)
            counted_m2 = max(square_m2, nearest_m * nearest_m)
            loss = counted_m2 if exponent == 2.0 else counted_m2 ** (exponent / 2)
            gain = 1.0 / loss
            rate, threshold = fastest_rung(generator.rungs, distance_m, snr_at_1m * gain)
            x, y, z = x * per_metre, y * per_metre, z * per_metre
            forth, back = links[one, other], links[other, one]
            forth.rate = back.rate = rate
            forth.strain = back.strain = min(threshold * loss * per_snr, 1.0)
            forth.leak = back.leak = leak_at_1m * gain
            forth.norm = back.norm = distance_m > 0.0
            forth.x, forth.y, forth.z, back.x, back.y, back.z = x, y, z, -x, -y, -z
            best_rate = max(best_rate, rate)
    return best_rate


@inlined
def draw_frame(world: World, generator: Generator) -> None:
    """Draw a cell and a demand, and begin the frame."""
    recipe, frame, positions = generator.recipe[0], world.frame, world.positions
    for axis in range(3):
        positions[0, axis] = recipe.ap[axis]
    for ue in range(1, len(positions)):
        positions[ue, 0] = uniform(frame) * recipe.width_m
        positions[ue, 1] = uniform(frame) * recipe.depth_m
        positions[ue, 2] = recipe.ue_height_m
    best_rate = _connect_all(world, generator)
    frame.antenna = 0
    frame.interference = recipe.interference
    show_cell(world, best_rate, recipe.beamwidth_deg)
    choices = recipe.most_demand - recipe.least_demand + 1
    begin_frame(world, recipe.least_demand + int(uniform(frame) * choices))
