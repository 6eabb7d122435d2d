"""Warns of a setting that was given, but that the other settings leave with no effect."""

import warnings
from collections.abc import Iterable, Iterator, Mapping

from ..cells.cell import DEFAULT_RADIO
from ..cells.room import Room
from ..radio import Radio

Idle = tuple[str, str]  # a setting, and why it has no effect


def warn_of(idle_settings: Iterable[Idle]) -> None:
    told = set()
    for name, reason in idle_settings:
        if name not in told:
            told.add(name)
            warnings.warn(f"{name} has no effect {reason}", stacklevel=1)


def changed_among(reasons: Mapping[str, str], given: object, default: object) -> Iterator[Idle]:
    """Those of these fields that are not at their default."""
    return ((name, reason) for name, reason in reasons.items() if getattr(given, name) != getattr(default, name))


def idle_in_a_room(room: Room, may_have_people: bool) -> Iterator[Idle]:
    reasons: dict[str, str] = {}
    if room.layout != "clustered":
        reasons |= dict.fromkeys(("clusters", "cluster_radius_m"), 'without layout="clustered"')
    if not may_have_people:
        reasons["blocker_speed_mps"] = "without blockers"
    return changed_among(reasons, room, Room())


def idle_in_a_radio(radio: Radio, interference: bool) -> Iterator[Idle]:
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
    return changed_among(reasons, radio, DEFAULT_RADIO)
