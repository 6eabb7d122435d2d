"""Warns of a setting that was given, but that the other settings leave with no effect."""

import warnings
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from ..cells.cell import DEFAULT_RADIO
from ..cells.room import Room
from ..radio import Radio
from .arguments import COMMON_ARGUMENTS

if TYPE_CHECKING:
    from .cell_source import CellSource

Idle = tuple[str, str]  # a setting, and why it has no effect


def warn_of_idle_settings(source: "CellSource") -> None:
    told = set()
    for name, reason in source.idle_settings():
        if name not in told:
            told.add(name)
            warnings.warn(f"{name} has no effect {reason}", stacklevel=1)


def changed_among(reasons: Mapping[str, str], given: Any, default: Any) -> Iterator[Idle]:
    """Those of these fields that are not at their default."""
    return ((name, reason) for name, reason in reasons.items() if getattr(given, name) != getattr(default, name))


def idle_in_cells(source: "CellSource") -> Iterator[Idle]:
    """Those that any environment has."""
    room = source.room
    reasons: dict[str, str] = {}
    if room.layout != "clustered":
        reasons |= dict.fromkeys(("clusters", "cluster_radius_m"), 'without layout="clustered"')
    if not room.blockers and not source.may_bring_people:
        reasons["blocker_speed_mps"] = "without blockers"
    yield from changed_among(reasons, room, Room())
    if source.settings["scenario"] is None:  # a scenario's radio may have served to make its tables
        yield from changed_among(_radio_reasons(source.radio, source.interference), source.radio, DEFAULT_RADIO)
    elif source.floor.high.tolist() != [COMMON_ARGUMENTS["area_m"].default] * 2:
        yield "area_m", "with a scenario, which places its own nodes"


def _radio_reasons(radio: Radio, interference: bool) -> dict[str, str]:
    reasons = {}
    if radio.antenna != "flat-top":
        reasons["antenna_efficiency"] = 'without antenna="flat-top"'
    if radio.antenna == "omni":
        reasons["beamwidth_deg"] = 'with antenna="omni"'
    if radio.path_loss != "free-space":
        reasons |= dict.fromkeys(("reference_loss_db", "path_loss_exponent"), 'without path_loss="free-space"')
    if radio.path_loss not in ("indoor-los", "indoor-nlos"):
        reasons |= dict.fromkeys(("frequency_ghz", "oxygen_db_per_km"), "without an indoor path_loss")
    if radio.rate_model != "distance":
        reasons["rate_steps_m"] = 'without rate_model="distance"'
    if not interference:
        reasons["interference_factor"] = "with interference off"
    return reasons
