"""From a batch of observations of flows to `FlowScorer`'s inputs."""

from mmwave_gym.basics.kinds import Array
from mmwave_gym.core.actions import link_action
from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.queues.showing import FlowObservation
from mmwave_gym.core.records import Record, int64
from mmwave_gym.core.tables import at, blank
from mmwave_gym.flows.scene_observation import SceneObservation

from ..input_parts import as_floats, checked_parts, length_of_axis, normalise_rows, with_keys
from .layout import CHOICES_KEPT, HEARS_FROM, SENDS_TO, FlowObs, Inputs, Workspace, blank_inputs
from .link_inputs import best_next_hops, best_senders, describe_link
from .node_inputs import add_up_traffic, describe_places, describe_whole, scale_nodes
from .reading import find_ways, held_by, read_cell


def as_observation(given: object) -> FlowObs:
    """A batch, in the shapes and types that compiled code relies on."""
    obs = with_keys(given, FlowObs._fields)
    flows = max(length_of_axis(obs["queues"], 1), 1)
    life = max(length_of_axis(obs["queues"], 3), 1)
    return FlowObs(*checked_parts(obs, FlowObs._fields, (FlowObservation, SceneObservation), flows=flows, life=life))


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


@compiled
def _list_candidates(obs: FlowObs, work: Workspace, out: Inputs, link_floats: Array, place: int, first: int) -> None:
    """Those of the cell at this place of the batch, from number `first` on."""
    cell = work.cell[0]
    nodes = out.nodes[place]
    cell.listed = 0
    for flow in work.flows:
        for node in range(len(nodes)):
            if flow.moves:
                kept = best_next_hops(obs, work, flow, node) if held_by(obs, flow.number, node) else 0
            else:
                kept = best_senders(obs, work, flow, node) if obs.brings[flow.number, flow.source, node] else 0
            for rank in range(kept):
                tx = int64(node if flow.moves else work.kept[rank])
                rx = int64(work.kept[rank] if flow.moves else node)
                number = first + cell.listed
                cell.listed += 1
                candidate = out.candidates[number]
                candidate.action = link_action(len(nodes), flow.number, tx, rx)
                candidate.tx = tx
                candidate.rx = rx
                candidate.stake = min(obs.brings[flow.number, tx, rx] * cell.per_haul / cell.offered / kept, 1e3)
                for column in range(link_floats.shape[1]):
                    link_floats[number, column] = 0
                row = out.links[number]
                row.rank = rank / CHOICES_KEPT
                describe_link(obs, work, flow, tx, rx, nodes, row)
                _note_at_its_ends(row, tx, rx, nodes, out.neighbours[place])


@compiled
def _describe_each(batch: FlowObs, work: Workspace, out: Inputs, link_floats: Array) -> int:
    listed = 0
    for place in range(len(out.counts)):
        obs = at(batch, place)
        nodes = out.nodes[place]
        read_cell(obs, work)
        find_ways(obs, work)
        describe_places(obs, work, nodes, out.neighbours[place])
        add_up_traffic(obs, work, nodes)
        _list_candidates(obs, work, out, link_floats, place, listed)
        describe_whole(obs, work, out, place)
        scale_nodes(nodes)
        for neighbourhoods in out.neighbours[place]:
            normalise_rows(neighbourhoods)
        out.counts[place] = work.cell[0].listed
        listed += work.cell[0].listed
    return listed


def describe_pairings(obs: FlowObs) -> Inputs:
    """As each row's open pairing began."""
    count, flows, size, life = obs.queues.shape
    out = blank_inputs(count, size, flows)
    links = as_floats(out.links)
    work = blank(Workspace, None, {"nodes": size, "flows": flows, "life": life})
    listed = _describe_each(obs, work, out, links)
    return out._replace(
        nodes=as_floats(out.nodes),
        common=as_floats(out.common),
        links=links[:listed].copy(),
        candidates=out.candidates[:listed].copy(),
    )
