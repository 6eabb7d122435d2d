"""`architecture.py`'s `weigh_links` once more, in compiled code. In NumPy, its calls cost more than its arithmetic."""

import math
from typing import NamedTuple

import numpy as np

from mmwave_gym.basics.kinds import Array
from mmwave_gym.core.jit import compiled, inlined, with_runtime
from mmwave_gym.core.records import index_of
from mmwave_gym.core.tables import at

from ..layers import Layer
from ..numpy_network import normalise_layer
from . import architecture as shape
from .layout import CORRECTIONS, FACTOR, NEIGHBOURHOODS, TERM_INPUTS, Inputs

MOST_PRODUCTS = 2**18  # in one call of BLAS, which would start threads for more
_CORRECTIONS_FROM = 2 * TERM_INPUTS + 1  # among the outputs
_LIMITS = tuple(shape.LIMITS.tolist())
_GUESS = tuple(shape.FIRST_GUESS.tolist())


class Affine(NamedTuple):
    """Or a layer norm's scale and shift."""

    weight: Array  # (inputs, outputs)
    bias: Array


class Rounds(NamedTuple):
    """The message layers, each with a first axis by round."""

    norm: Affine
    own_and_heard: Affine
    whole: Affine
    out: Affine


class Scratch(NamedTuple):
    nodes: Array  # (n, width), as are the next three
    normed: Array
    senders: Array
    receivers: Array
    gathered: Array  # (n × NEIGHBOURHOODS, width)
    messages: Array  # (n, 1 + NEIGHBOURHOODS, width)
    pooled: Array  # (3, width): two means of the nodes, and the common inputs
    single: Array  # (2, 1, width)
    hidden: Array  # (rows, width), for nodes or for candidates, as is the next
    spare: Array
    outputs: Array  # (rows, outputs)


class CompiledNetwork(NamedTuple):
    embed_node: Affine
    common_in: Affine
    common_out: Affine
    further_common: Affine
    rounds: Rounds
    norm: Affine
    summarise: Affine
    sender: Affine
    receiver: Affine
    context: Affine
    embed_link: Affine
    link_hidden: Affine
    link_outputs: Affine
    scratch: Scratch


def _affine(layer: Layer) -> Affine:
    return Affine(layer.weight, np.zeros(layer.weight.shape[-1], np.float32) if layer.bias is None else layer.bias)


def _on_joined_inputs(*layers: Layer) -> Affine:
    return Affine(np.concatenate([layer.weight for layer in layers]), _affine(layers[0]).bias)


def _with_joined_outputs(*layers: Layer) -> Affine:
    return Affine(*(np.concatenate(parts, axis=-1) for parts in zip(*map(_affine, layers), strict=True)))


def _stacked(layers: list[Affine]) -> Affine:
    return Affine(*map(np.stack, zip(*layers, strict=True)))


def compile_network(network: shape.FlowScorerArchitecture, size: int, most_candidates: int) -> CompiledNetwork:
    """From one on NumPy, for cells of this size."""
    width = network.width
    rows = max(size, most_candidates)
    link_outputs = _with_joined_outputs(network.score_link[2], network.correct_the_rule)
    shapes = [(size, width)] * 4 + [(size * NEIGHBOURHOODS, width), (size, 1 + NEIGHBOURHOODS, width)]
    shapes += [(3, width), (2, 1, width), (rows, width), (rows, width), (rows, len(link_outputs.bias))]
    return CompiledNetwork(
        embed_node=_on_joined_inputs(network.embed_node, network.further_node),
        common_in=_affine(network.embed_common[0]),
        common_out=_affine(network.embed_common[2]),
        further_common=_affine(network.further_common),
        rounds=Rounds(
            norm=_stacked([_affine(layer.norm) for layer in network.layers]),
            own_and_heard=_stacked([_on_joined_inputs(layer.own, layer.heard) for layer in network.layers]),
            whole=_stacked([_affine(layer.whole) for layer in network.layers]),
            out=_stacked([_affine(layer.out) for layer in network.layers]),
        ),
        norm=_affine(network.norm),
        summarise=_affine(network.summarise),
        sender=_affine(network.sender),
        receiver=_affine(network.receiver),
        context=_affine(network.context),
        embed_link=_on_joined_inputs(network.embed_link, network.further_link),
        link_hidden=_affine(network.score_link[0]),
        link_outputs=link_outputs,
        scratch=Scratch(*(np.zeros(each, np.float32) for each in shapes)),
    )


@with_runtime
def _multiply(rows: Array, weight: Array, out: Array) -> None:
    step = max(MOST_PRODUCTS // weight.size, 1)
    for first in range(0, len(rows), step):
        np.dot(rows[first : first + step], weight, out[first : first + step])


@inlined
def _add(total: Array, more: Array) -> None:
    for place in range(len(total)):
        total[index_of(place)] += more[index_of(place)]


@inlined
def _copy(source: Array, out: Array) -> None:
    for place in range(len(out)):
        out[index_of(place)] = source[index_of(place)]


@compiled
def _add_to_each(rows: Array, more: Array) -> None:
    for row in range(len(rows)):
        _add(rows[index_of(row)], more)


@compiled
def _apply(layer: Affine, rows: Array, out: Array) -> None:
    _multiply(rows, layer.weight, out)
    _add_to_each(out, layer.bias)


@compiled
def _relu(rows: Array) -> None:
    numbers = rows.reshape(-1)
    for place in range(len(numbers)):
        numbers[index_of(place)] = max(numbers[index_of(place)], np.float32(0))


@compiled
def _weighted_sum(rows: Array, weights: Array, least_total: float, out: Array) -> None:
    """With the weights over their total, or over `least_total` if that is more."""
    total = 0.0
    for weight in weights:
        total += weight
    for place in range(len(out)):
        out[index_of(place)] = 0
    for row, weight in enumerate(weights):
        share = np.float32(weight / max(total, least_total))
        for place in range(len(out)):
            out[index_of(place)] += share * rows[index_of(row), index_of(place)]


@inlined
def _embed(network: CompiledNetwork, node_inputs: Array, common_inputs: Array) -> None:
    scratch = network.scratch
    common = scratch.pooled[2:]
    single = scratch.single[0]
    of_the_queues = len(network.common_in.weight)
    _apply(network.common_in, common_inputs[:of_the_queues].reshape(1, -1), single)
    _relu(single)
    _apply(network.common_out, single, common)
    _apply(network.further_common, common_inputs[of_the_queues:].reshape(1, -1), single)
    _add(common[0], single[0])
    _apply(network.embed_node, node_inputs, scratch.nodes)
    _add_to_each(scratch.nodes, common[0])


@inlined
def _pass_messages(layer: Rounds, neighbours: Array, scratch: Scratch) -> None:
    size = len(scratch.nodes)
    hidden = scratch.hidden[:size]
    mean = scratch.single[0]
    normalise_layer(scratch.nodes, layer.norm.weight, layer.norm.bias, scratch.normed)
    _multiply(neighbours.reshape(-1, size), scratch.normed, scratch.gathered)
    for place in range(mean.size):
        mean[0, place] = 0
    for node in range(size):
        _copy(scratch.normed[node], scratch.messages[node, 0])
        for group in range(NEIGHBOURHOODS):
            _copy(scratch.gathered[node * NEIGHBOURHOODS + group], scratch.messages[node, 1 + group])
        _add(mean[0], scratch.normed[node])
    for place in range(mean.size):
        mean[0, place] /= size

    _apply(layer.own_and_heard, scratch.messages.reshape(size, -1), hidden)
    _apply(layer.whole, mean, scratch.single[1])
    _add_to_each(hidden, scratch.single[1, 0])
    _relu(hidden)
    _apply(layer.out, hidden, scratch.spare[:size])
    _add(scratch.nodes.reshape(-1), scratch.spare[:size].reshape(-1))


@inlined
def _prepare_ends(network: CompiledNetwork, waiting: Array, sourced: Array) -> None:
    """What each node adds to a candidate, as its sender and as its receiver."""
    scratch = network.scratch
    summary = scratch.single[0]
    normalise_layer(scratch.nodes, network.norm.weight, network.norm.bias, scratch.normed)
    _weighted_sum(scratch.normed, waiting, 1.0, scratch.pooled[0])
    _weighted_sum(scratch.normed, sourced, 1.0, scratch.pooled[1])
    _apply(network.summarise, scratch.pooled.reshape(1, -1), summary)
    _relu(summary)
    _apply(network.context, summary, scratch.single[1])
    _apply(network.sender, scratch.normed, scratch.senders)
    _apply(network.receiver, scratch.normed, scratch.receivers)
    _add_to_each(scratch.receivers, scratch.single[1, 0])


@inlined
def _score_links(network: CompiledNetwork, links: Array, candidates: Array) -> None:
    scratch = network.scratch
    hidden = scratch.hidden[: len(links)]
    spare = scratch.spare[: len(links)]
    _apply(network.embed_link, links, hidden)
    for number, candidate in enumerate(candidates):
        _add(hidden[number], scratch.senders[candidate.tx])
        _add(hidden[number], scratch.receivers[candidate.rx])
    _relu(hidden)
    _apply(network.link_hidden, hidden, spare)
    _relu(spare)
    _apply(network.link_outputs, spare, scratch.outputs[: len(links)])


@inlined
def _read_worth(outputs: Array, link: Array, weights: Array) -> None:
    for term in range(TERM_INPUTS):
        of_a_haul = outputs[TERM_INPUTS + term] + _GUESS[term]
        weights[term] = shape.WORTH_SCALE * (outputs[term] + of_a_haul * link[shape.CARRIED])


@inlined
def _read_corrections(outputs: Array, link: Array, weights: Array) -> None:
    for term in range(CORRECTIONS):
        weights[term] = _LIMITS[term] * math.tanh(outputs[_CORRECTIONS_FROM + term] / shape.SOFTNESS)
    weights[FACTOR] = math.exp(weights[FACTOR] * (1 - link[shape.IS_A_SWEEP]))


@compiled
def weigh_each(network: CompiledNetwork, inputs: Inputs, weights: Array) -> None:
    """`weights` gets a row for each candidate."""
    first = 0
    for place, count in enumerate(inputs.counts):
        if count == 0:
            continue
        _embed(network, inputs.nodes[place], inputs.common[place])
        for number in range(len(network.rounds.out.bias)):
            _pass_messages(at(network.rounds, number), inputs.neighbours[place], network.scratch)
        _prepare_ends(network, inputs.waiting[place], inputs.nodes[place, :, shape.SOURCED])
        _score_links(network, inputs.links[first : first + count], inputs.candidates[first : first + count])

        for number in range(first, first + count):
            outputs = network.scratch.outputs[number - first]
            if inputs.common[place, shape.HAS_SWEEPS]:
                _read_corrections(outputs, inputs.links[number], weights[number])
            else:
                _read_worth(outputs, inputs.links[number], weights[number])
        first += count
