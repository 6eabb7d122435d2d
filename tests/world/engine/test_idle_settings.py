"""A setting that has no effect draws a warning, and one that draws a warning has no effect."""

import warnings

import gymnasium
import pytest
from gymnasium.utils.env_checker import data_equivalence

from mmwave_gym import Flow, parallel_env
from support import CELL, DELIVERY, FLOWS, IDS, SQUARE, TRAFFIC, make, play

PEOPLE = {"room": {"blockers": 9}}
INDOOR = {"radio": {"path_loss": "indoor-los"}}
# The id, the other settings, and the one that is changed, with its value.
IDLE = [
    *(
        (env_id, PEOPLE, f"room.{name}", 50)
        for env_id in (CELL, DELIVERY)
        for name in ("blocker_speed_mps", "ue_speed_mps")
    ),
    (TRAFFIC, {}, "room.blocker_speed_mps", 50),
    (FLOWS, {}, "room.blocker_speed_mps", 50),
    (CELL, {}, "room.clusters", 2),
    (CELL, {}, "room.cluster_radius_m", 2),
    (CELL, {"scenario": SQUARE, **PEOPLE}, "area_m", 30),
    (CELL, {}, "radio.antenna_efficiency", 0.5),
    (CELL, {"radio": {"antenna": "omni"}}, "radio.beamwidth_deg", 10),
    (CELL, {}, "radio.frequency_ghz", 28),
    (CELL, {}, "radio.oxygen_db_per_km", 500),
    (CELL, INDOOR, "radio.path_loss_exponent", 3),
    (CELL, INDOOR, "radio.reference_loss_db", 80),
    (CELL, {"radio": {"rate_model": "802.11ad"}}, "radio.rate_steps_m", (1, 2)),
    (CELL, {"interference": False}, "radio.interference_factor", 50),
    (FLOWS, {}, "coherence_slots", 100),
    (FLOWS, {"flows": [Flow(0, 1, 500)]}, "mbps", 900),
    (FLOWS, {"arrivals": "video"}, "burst_packets", 5),
]
IN_FORCE = [
    (TRAFFIC, PEOPLE, "room.blocker_speed_mps", 50),
    (TRAFFIC, {"scenario": SQUARE.replace(blockers=[(1, 0)])}, "room.blocker_speed_mps", 50),
    (TRAFFIC, {}, "room.ue_speed_mps", 50),
    (CELL, {"room": {"layout": "clustered"}}, "room.clusters", 2),
    (CELL, INDOOR, "radio.oxygen_db_per_km", 500),
    (FLOWS, {"fading_db": 3}, "coherence_slots", 100),
    (FLOWS, {"flows": [Flow(0, 1, 500), Flow(0, 2)]}, "mbps", 900),
]


def changed(arguments, setting, value):
    argument, _, field = setting.partition(".")
    return arguments | {argument: arguments.get(argument, {}) | {field: value} if field else value}


def episode(env_id, arguments):
    return play(make(env_id, **arguments))


@pytest.mark.parametrize(("env_id", "others", "setting", "value"), IDLE)
def test_a_setting_with_no_effect_draws_one_warning(env_id, others, setting, value):
    with pytest.warns(UserWarning, match=f"{setting.split('.')[-1]} has no effect") as caught:
        with_it = episode(env_id, changed(others, setting, value))
    assert len(caught) == 1
    assert data_equivalence(with_it, episode(env_id, others), exact=True)


@pytest.mark.parametrize(("env_id", "others", "setting", "value"), IN_FORCE)
def test_a_setting_in_force_draws_none(env_id, others, setting, value):
    with warnings.catch_warnings(action="error"):
        make(env_id, **changed(others, setting, value))


def test_every_form_of_environment_warns():
    for maker in (parallel_env, *(lambda name=name, **given: gymnasium.make_vec(name, 2, **given) for name in IDS)):
        with pytest.warns(UserWarning, match="clusters has no effect"):
            maker(room={"clusters": 2})
