"""The arguments of the environments, with their defaults and their help. Reading them needs no compiled code."""

from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

from ..basics.kinds import Arguments
from ..tasks import Flag

COMMON_ARGUMENTS = {
    "num_ues": Flag(None, "count", "1 to 500 (10, or the scenario's)"),
    "area_m": Flag(10.0, "one or two", "the side of the square, or width and depth"),
    "interference": Flag(True, "on or off", "rule 3"),
    "radio": Flag(None, "fields", "fields of Radio, as in beamwidth_deg=60 rate_model=802.11ad"),
    "room": Flag(None, "fields", "fields of Room, as in blockers=5 layout=clustered"),
    "scenario": Flag(None, "text", "paper, a file, or a folder of ray-traced channels"),
    "scenario_options": Flag(None, "fields", "options of Cell.load, as in ap=ceiling unit=cm"),
    "actions": Flag("links", "text", "links, one a step; or scores, for a whole pairing a step"),
    "strict": Flag(False, "switch", "stop at a masked action"),
    "render_mode": Flag(None, "text", "human shows each step of an evaluation"),
}
_DEMAND = {"demand": Flag(None, "one or two", "packets, or the least and the most (the scenario's, or 600)")}
ROUTING_ARGUMENTS = {
    "routing": Flag("free", "text", "free, or pcds to allow only the hops of Algorithm 1"),
    "max_hops": Flag(4, "value", "for Algorithm 1; None is no limit"),
}
CONTENT_ARGUMENTS = {
    "pieces": Flag(10, "count", "1 to 64"),
    "switch_slots": Flag(0, "count", "slots that each pairing takes to turn its beams"),
    "holders": Flag((), "names", "UEs that hold everything at the start, by name or number"),
    "audience": Flag(None, "names", "UEs that want the content, by name or number (all)"),
}
HIDDEN_ARGUMENTS = {
    "hidden_blockers": Flag(0, "count", "people whom the scheduler cannot see"),
    "gain_error_db": Flag(0.0, "number", "σ of the error in each believed gain"),
}

CELL_ARGUMENTS = COMMON_ARGUMENTS | _DEMAND | ROUTING_ARGUMENTS
TRAFFIC_ARGUMENTS = {
    **COMMON_ARGUMENTS,
    **ROUTING_ARGUMENTS,
    "load": Flag(3.0, "number", "how much traffic arrives"),
    "arrivals": Flag("poisson", "text", "poisson, or ipp for bursts"),
    "horizon_slots": Flag(100_000, "count", "the length of a run; train takes 2000 unless told"),
    "deadline_slots": Flag(25_000, "count", "a later delivery adds no throughput"),
}
DELIVERY_ARGUMENTS = COMMON_ARGUMENTS | _DEMAND | CONTENT_ARGUMENTS | HIDDEN_ARGUMENTS
QUEUE_ARGUMENTS = {
    "flows": Flag("stream", "text", "stream, downlink, uplink, peers, or a file of flows"),
    "mbps": Flag(None, "number", "each flow's mean rate (a trace's own, 1800 for a stream, and else 400)"),
    "deadline_slots": Flag(2000, "count", "a packet that waits longer is missed"),
    "arrivals": Flag("poisson", "text", "poisson or ipp for bursts, video, or a trace's file"),
    "arrival_options": Flag(
        None, "fields", "how to read that file, as in columns=time=4,size=2 unit=ms only=Protocol=UDP date_format=dmy"
    ),
    "burst_packets": Flag(50, "count", "the size of a burst"),
    "frame_rate": Flag(60.0, "number", "of video, up to 120"),
    "count": Flag("packets", "text", "packets; or frames, which are missed if any of their packets is"),
    "pairing_slots": Flag(100, "count", "the length of every pairing"),
    "switch_slots": Flag(2, "count", "the part of a pairing that turns the beams"),
    "horizon_slots": Flag(None, "count", "the length of an episode (20 of the longest deadline, and at least 40000)"),
    "miss_cost": Flag(5.0, "number", "the charge for a missed packet, beside that for its wait"),
    "fading_db": Flag(0.0, "number", "σ of the fade in each true gain"),
    "coherence_slots": Flag(400, "count", "how long a fade lasts"),
    "measures_all": Flag(False, "switch", "measure every path before each pairing, for free"),
}
REFRESH_ARGUMENTS = {
    "refresh_slots": Flag(20_000, "count", "every path is measured this often"),
    "refresh_cost_slots": Flag(0, "count", "the air time that this takes"),
    "retry_slots": Flag(1000, "count", "a path with no rate is measured again after this long"),
}
FLOWS_ARGUMENTS = COMMON_ARGUMENTS | QUEUE_ARGUMENTS | REFRESH_ARGUMENTS

_XR_DEFAULTS = {
    "flows": "downlink",
    "arrivals": "video",
    "frame_rate": 90.0,
    "count": "frames",
    "miss_cost": 50.0,
    "switch_slots": 10,
    "fading_db": 1.0,
}
XR_ARGUMENTS = {
    **COMMON_ARGUMENTS,
    **QUEUE_ARGUMENTS,
    **{name: QUEUE_ARGUMENTS[name]._replace(default=default) for name, default in _XR_DEFAULTS.items()},
    "num_ues": Flag(None, "count", "the headsets (12, or the scenario's)"),
    "num_aps": Flag(None, "count", "1 to 8 (4, or the scenario's)"),
    "area_m": Flag(None, "one or two", "the walls: a square's side, or width and depth (10, or around the scenario)"),
    "scenario": Flag(None, "text", "a file of positions, with the APs marked or named as such"),
    "mbps": Flag(None, "number", "each flow's mean rate (a trace's own, and else 500)"),
    "horizon_slots": Flag(400_000, "count", "the length of an episode"),
    "self_blockage_db": Flag(30.0, "number", "what the wearer's head takes"),
    "reflection_loss_db": Flag(10.0, "value", "what a wall takes; None for no reflections"),
    "sweep_slots": Flag(100, "count", "the length of a sweep"),
    "antenna_options": Flag(None, "fields", "how to read the codebook of --radio antenna=FILE, as in peak_dbi=15"),
    "tracks": Flag(None, "text", "a file of recorded poses, in place of drawn ones"),
    "track_options": Flag(None, "fields", "how to read it, as in columns=id=Person,heading=Yaw frame_rate=30 up=y"),
}


def defaults_of(arguments: Mapping[str, Flag]) -> SimpleNamespace:
    return SimpleNamespace(**{name: argument.default for name, argument in arguments.items()})


def settings_of(arguments: Mapping[str, Flag], given: Arguments) -> dict[str, Any]:
    """Each argument's value: the given one, or else its default."""
    return {name: given.get(name, argument.default) for name, argument in arguments.items()}
