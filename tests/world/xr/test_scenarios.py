"""A user's own room."""

import gymnasium
import numpy as np
import pytest

from mmwave_gym import Cell
from support import XR

POSES = [[0, 3, 2.5, 0], [2, 2, 1.6, 45], [4, 5, 1.6, 300], [6, 3, 2.5, 180]]


def begun(scenario, **arguments):
    env = gymnasium.make(XR, scenario=scenario, **arguments).unwrapped
    env.reset(seed=0)
    return env


@pytest.mark.parametrize(
    "text",
    [
        "name,x,y,heading\nSofa,2,2,45\nAP1,0,3,\nAP2,6,3,\nDesk,4,5,300",
        "name,type,x,y,z,heading\nWest,AP,0,3,2.5,0\nEast,AP,6,3,2.5,180\nSofa,UE,2,2,1.6,45\nDesk,UE,4,5,1.6,-60",
        "x,y,is_ap,heading (rad)\n0,3,1,0\n2,2,0,0.785398163\n6,3,1,\n4,5,0,5.235987756",
        '{"nodes": [{"name": "AP", "x": 0, "y": 3}, {"name": "AP2", "x": 6, "y": 3}, '
        '{"x": 2, "y": 2, "heading": 45}, {"x": 4, "y": 5, "heading": 300}]}',
    ],
)
def test_the_aps_are_those_marked_or_named_as_such_and_headings_are_optional(text, tmp_path):
    (tmp_path / "room").write_text(text, encoding="utf-8")
    env = begun(tmp_path / "room", area_m=6)
    assert (env.num_ues, env.num_aps) == (2, 2)
    assert env.poses == pytest.approx(np.array(POSES), abs=1e-6)


def test_without_an_area_the_walls_hold_the_aps_and_the_ues_with_room_to_spare():
    cell = Cell.from_positions([(0, 3), (6, 3), (2, 2), (4, 5)], names=["AP", "AP2", "a", "b"])
    env = begun(cell)
    assert np.array(env.view.scene.layout.walls).tolist() == [[0, 1.5], [6, 5.5]]
    assert env.cell.names == ("AP", "a", "b", "AP2")
    assert env.radio.rate_model == "802.11ad"


def test_an_ap_at_the_very_centre_faces_plus_x():
    assert begun(Cell.from_positions([(5, 5), (1, 1)]), area_m=10).poses[0, 3] == 0


def test_a_room_of_aps_alone_has_its_ues_drawn(tmp_path):
    (tmp_path / "aps.csv").write_text("name,x,y\nAP1,0,3\nAP2,6,3", encoding="utf-8")
    assert begun(tmp_path / "aps.csv", area_m=6, num_ues=3).cell.names == ("AP1", "UE1", "UE2", "UE3", "AP2")
    with pytest.raises(ValueError, match="give area_m"):
        begun(tmp_path / "aps.csv")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"area_m": 4}, r"UE2 stands at \(4, 5\), outside"),
        ({"num_aps": 2}, "scenario has 1"),
        ({"num_ues": 3}, "has 2"),
    ],
)
def test_arguments_that_contradict_a_scenario_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        begun(Cell.from_positions([(0, 3), (2, 2), (4, 5)]), **arguments)


def test_a_reset_takes_positions_and_a_function_draws_rooms():
    env = gymnasium.make(XR, num_ues=2, num_aps=2, area_m=6).unwrapped
    env.reset(seed=0, options={"positions": np.array(POSES)[:, :2]})
    assert env.poses[:, :3].tolist() == [pose[:3] for pose in POSES]
    env = begun(lambda rng: Cell.from_positions(rng.uniform(1, 5, (3, 2))), area_m=6)
    first = env.poses
    env.reset()
    assert not np.isin(first[:, :2], env.poses).any()
