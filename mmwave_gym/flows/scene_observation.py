"""The part of the observation of flows that holds for a whole episode."""

from typing import NamedTuple

from ..basics.kinds import Array
from ..cells.cell import Cell
from ..core.observation import FLOW_SETUP, MOST_SCALED_GAIN, scaled_gain, scaled_packets
from ..core.records import Record
from ..core.tables import shown, shown_flags
from ..radio.rates import MBPS_PER_RATE
from ..traffic.flow import MAX_MBPS, MOST_WEIGHT
from .flow_source import FlowSource


class SceneObservation(NamedTuple):
    sources: Array = shown_flags("flows", "nodes")
    audience: Array = shown_flags("flows", "nodes")
    flows: Array = shown(0, MAX_MBPS / MBPS_PER_RATE, "flows", 3)
    directions: Array = shown(-1, 1, "node_pairs", 3)
    setup: Array = shown(-MOST_SCALED_GAIN, 1e6, len(FLOW_SETUP))


class ShownWeights(NamedTuple):
    weights: Array = shown(0, MOST_WEIGHT, "flows")


def show_flows(obs: SceneObservation, index: int, flows: Array, members: Array) -> None:
    obs.sources[index] = members["is_source"]
    obs.audience[index] = members["in_audience"]
    obs.flows[index].T[:] = flows["packets_a_slot"], flows["life"] / flows["life"].max(), flows["moves"]


def show_cell(obs: SceneObservation, index: int, cell: Cell, radio: Record, source: FlowSource) -> None:
    for axis, name in enumerate("xyz"):
        obs.directions[index, :, axis] = cell.link_table[name].ravel()
    timing = source.timing
    has_a_radio = cell.positions is not None
    setup = {
        "link_budget": scaled_gain(radio["snr_per_gain"] * has_a_radio),
        "interference_factor": scaled_gain(radio["interference_factor"] * has_a_radio),
        "switch_share": timing.switch_slots / timing.pairing_slots,
        "miss_cost": source.miss_cost,
        "fading_db": source.fading_db,
        "margin_db": cell.radio.margin_db * has_a_radio,
        "beamwidth": radio["beamwidth_deg"] / 180 * has_a_radio,
        "interference": cell.interference,
        "pairing_slots": scaled_packets(timing.pairing_slots),
    }
    obs.setup[index] = [setup[name] for name in FLOW_SETUP]
