"""From a batch of observations of flows to `FlowScorer`'s inputs."""

import functools
from collections.abc import Mapping

import numpy as np

from mmwave_gym.basics.kinds import Array
from mmwave_gym.core.actions import link_action
from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.queues.showing import FlowObservation
from mmwave_gym.core.records import Record, index_of, int64
from mmwave_gym.core.tables import at, blank
from mmwave_gym.flows.scene_observation import SceneObservation, ShownWeights

from ..input_parts import checked_parts, normalise_rows, with_keys
from .layout import CHOICES_KEPT, HEARS_FROM, READS, SENDS_TO, FlowObs, Form, Inputs, Workspace, blank_form
from .link_inputs import best_next_hops, best_senders, describe_link
from .node_inputs import add_up_traffic, describe_places, describe_whole, scale_nodes
from .reading import find_ways, held_by, read_cell
from .stakes import add_up_stakes, describe_link_stakes, describe_whole_stakes
from .unshown import Unshown, unshown_of


@functools.lru_cache(maxsize=16)
def _equal_weights(count: int, flows: int) -> Array:
    return np.ones((count, flows), np.float32)


def as_observation(given: object, has_sweeps: bool = False) -> FlowObs:
    """A batch, in the shapes and types that compiled code relies on."""
    obs: Mapping[str, Array] = with_keys(given, READS)
    count, flows, size, life = (*np.shape(obs["queues"]), 0, 0, 0, 0)[:4]  # a misshapen one is refused below
    flows = max(flows, 1)
    if "weights" not in obs:
        obs = {**obs, "weights": _equal_weights(count, flows)}
    own_actions = size * has_sweeps
    declaring = (FlowObservation, SceneObservation, ShownWeights)
    return FlowObs(*checked_parts(obs, FlowObs._fields, declaring, own_actions, flows=flows, life=max(life, 1)))


@inlined
def _clear(numbers: Array) -> None:
    flat = numbers.flat
    for place in range(numbers.size):
        flat[index_of(place)] = 0


@compiled
def begin_cell(obs: FlowObs, work: Workspace, form: Form, place: int) -> None:
    """All that its candidates read. `read_cell` comes first."""
    nodes = form.named.nodes[place]
    _clear(form.floats.nodes[place])
    _clear(form.floats.common[place])
    _clear(form.floats.neighbours[place])
    find_ways(obs, work)
    describe_places(obs, work, nodes, form.named.neighbours[place])
    add_up_traffic(obs, work, nodes)
    add_up_stakes(obs, work, nodes)


@inlined
def next_candidate(work: Workspace, form: Form, action: int, tx: int, rx: int) -> int:
    """Its number. Its inputs are blank."""
    cell = work.cell[0]
    number = cell.first + cell.listed
    cell.listed += 1
    candidate = form.named.candidates[number]
    candidate.action = action
    candidate.tx = tx
    candidate.rx = rx
    candidate.stake = 0
    _clear(form.floats.links[number])
    return number


@inlined
def _note_at_its_ends(row: Record, tx: int, rx: int, nodes: Array, neighbours: Array) -> None:
    sender = nodes[tx]
    receiver = nodes[rx]
    sender.may_send += 1
    sender.total_out += row.carried
    sender.best_out = max(sender.best_out, row.carried)
    receiver.may_receive += 1
    receiver.total_in += row.carried
    receiver.best_in = max(receiver.best_in, row.carried)
    neighbours[tx, SENDS_TO, rx] += row.carried
    neighbours[rx, HEARS_FROM, tx] += row.carried


@inlined
def list_link(obs: FlowObs, work: Workspace, form: Form, place: int, flow: Record, tx: int, rx: int) -> int:
    """Describe it as the cell's next candidate, and give its number."""
    cell = work.cell[0]
    nodes = form.named.nodes[place]
    number = next_candidate(work, form, link_action(len(nodes), flow.number, tx, rx), tx, rx)
    form.named.candidates[number].stake = min(obs.brings[flow.number, tx, rx] * cell.per_haul / cell.offered, 1e3)
    row = form.named.links[number]
    describe_link(obs, work, flow, tx, rx, nodes, row)
    describe_link_stakes(obs, work, flow, rx, row)
    _note_at_its_ends(row, tx, rx, nodes, form.named.neighbours[place])
    return number


@compiled
def finish_cell(obs: FlowObs, facts: Record, work: Workspace, out: Inputs, place: int) -> None:
    cell = work.cell[0]
    describe_whole(obs, work, out, place)
    describe_whole_stakes(obs, facts, work, out, place)
    scale_nodes(out.nodes[place])
    for neighbourhoods in out.neighbours[place]:
        normalise_rows(neighbourhoods)
    out.counts[place] = cell.listed
    cell.first += cell.listed


@inlined
def _list_candidates(obs: FlowObs, work: Workspace, form: Form, place: int) -> None:
    for flow in work.flows:
        for node in range(len(obs.rates)):
            if flow.moves:
                kept = best_next_hops(obs, work, flow, node) if held_by(obs, flow, node) else 0
            else:
                kept = best_senders(obs, work, flow, node) if obs.brings[flow.number, flow.source, node] else 0
            for rank in range(kept):
                tx = int64(node if flow.moves else work.kept[rank])
                rx = int64(work.kept[rank] if flow.moves else node)
                number = list_link(obs, work, form, place, flow, tx, rx)
                form.named.links[number].rank = rank / CHOICES_KEPT
                form.named.candidates[number].stake /= kept


@compiled
def describe_each(batch: FlowObs, unshown: Unshown, work: Workspace, form: Form) -> None:
    work.cell[0].first = 0
    for place, facts in enumerate(unshown.facts):
        obs = at(batch, place)
        read_cell(obs, facts, work)
        begin_cell(obs, work, form, place)
        _list_candidates(obs, work, form, place)
        finish_cell(obs, facts, work, form.named, place)


def blank_workspace(obs: FlowObs) -> Workspace:
    _, flows, size, life = obs.queues.shape
    return blank(Workspace, None, {"nodes": size, "flows": flows, "life": life})


def most_candidates_of(obs: FlowObs) -> int:
    """In one cell."""
    _, flows, size, _ = obs.queues.shape
    return flows * size * (CHOICES_KEPT + 1)


def describe_pairings(obs: FlowObs, unshown: Unshown | None = None) -> Inputs:
    """As each row's open pairing began."""
    form = blank_form(obs, most_candidates_of(obs))
    describe_each(obs, unshown or unshown_of(obs, ()), blank_workspace(obs), form)
    return form.filled()
