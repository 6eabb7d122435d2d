"""The arguments of the environments, with their defaults and their help. Reading them needs no compiled code."""

from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

from ..tasks import Flag

COMMON_ARGUMENTS = {
    "num_ues": Flag(None, "count", "1 to 500 (10, or the scenario's)"),
    "area_m": Flag(10.0, "one or two", "the side of the square, or width and depth"),
    "interference": Flag(True, "on or off", "rule 3"),
    "radio": Flag(None, "fields", "fields of Radio, as in beamwidth_deg=60 rate_model=802.11ad"),
    "room": Flag(None, "fields", "fields of Room, as in blockers=5 layout=clustered"),
    "scenario": Flag(None, "text", "paper, a file, or a folder of ray-traced channels"),
    "scenario_options": Flag(None, "fields", "options of Cell.load, as in ap=ceiling unit=cm"),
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


def defaults_of(arguments: Mapping[str, Flag]) -> SimpleNamespace:
    return SimpleNamespace(**{name: argument.default for name, argument in arguments.items()})


def settings_of(arguments: Mapping[str, Flag], given: Mapping[str, Any]) -> dict[str, Any]:
    """Each argument's value: the given one, or else its default."""
    return {name: given.get(name, argument.default) for name, argument in arguments.items()}
