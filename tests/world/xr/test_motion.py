"""Drawn and recorded motion."""

import gymnasium
import numpy as np
import pytest

from support import DATA, XR, needs_data

HEADS = {"frame": "FrameNumber", "id": "Participant", "x": "HMDPX", "y": "HMDPY", "z": "HMDPZ", "heading": "HMDRY"}
# One person walks 1 m toward +x in a second, and meanwhile turns from 350° through 0° to 30°.
WALK = {"time": [0, 0.5, 1], "id": ["a"] * 3, "x": [2, 2.5, 3], "y": [7] * 3, "z": [1.5] * 3, "heading": [350, 10, 30]}


def ue_poses(seed=0, **arguments):
    env = gymnasium.make(XR, **arguments).unwrapped
    env.reset(seed=seed)
    return env.view.scene.poses[:, 1 : env.num_ues + 1]


def turning_dps(poses):
    return ((np.diff(poses[..., 3], axis=0) + 180) % 360 - 180) / 0.005


def walking_mps(poses):
    return np.linalg.norm(np.diff(poses[..., :2], axis=0), axis=-1) / 0.005


def test_drawn_ues_keep_their_distance_and_their_speed():
    poses = ue_poses(num_ues=24, area_m=(5, 4), horizon_slots=2_000_000)
    gaps_m = np.linalg.norm(poses[:, :, None, :2] - poses[:, None, :, :2], axis=-1) + np.eye(24)
    assert gaps_m.min() >= 0.5
    assert ((poses[..., :2] >= 0.5) & (poses[..., :2] <= (4.5, 3.5))).all()
    assert (np.median(walking_mps(poses)), walking_mps(poses).max()) == pytest.approx((0.5, 0.5))


def test_heads_turn_as_an_ornstein_uhlenbeck_process_from_its_stationary_state():
    rates = np.hstack([turning_dps(ue_poses(seed, num_ues=100, horizon_slots=200_000)) for seed in range(8)])
    assert (rates[0].std(), rates.std()) == pytest.approx((60, 60), rel=0.06)
    assert np.mean(rates[100:] * rates[:-100]) / 60**2 == pytest.approx(np.exp(-1), abs=0.06)


def test_a_track_is_interpolated_turned_shifted_and_played_back_and_forth():
    poses = ue_poses(num_ues=5, area_m=500, tracks=WALK, horizon_slots=800_000)
    assert np.median(walking_mps(poses)) == pytest.approx(1)
    assert np.median(np.abs(turning_dps(poses))) == pytest.approx(40)
    assert poses[400] == pytest.approx(poses[0])  # there and back takes 2 s
    assert (poses[..., 2] == 1.5).all()
    assert len(set(poses[0, :, 3].round())) == 5
    # While its heading rises, it walks toward where it faces at 0°: at most 30° from where it faces now.
    steps = np.diff(poses[..., :2], axis=0)
    off_course = (np.degrees(np.arctan2(steps[..., 1], steps[..., 0])) - poses[:-1, :, 3] + 180) % 360 - 180
    assert np.abs(off_course[turning_dps(poses) > 39.99] + 10).max() <= 20.01


def test_a_track_is_held_inside_the_walls_and_its_missing_headings_are_drawn():
    far = {"time": [0, 4], "id": [1, 1], "x": [0, 40], "y": [0, 0]}
    poses = ue_poses(area_m=4, tracks=far)
    assert ((poses[..., :2] > 0) & (poses[..., :2] < 4)).all()
    assert (poses[..., 2] == 1.6).all()
    assert turning_dps(poses).std() == pytest.approx(60, rel=0.3)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time,id,x,y,z,heading\n0,a,2,7,1.5,350\n1,a,3,7,1.5,30\n0.5,a,2.5,7,1.5,10", None),
        (
            "Time (ms);Person;X (cm);Y;Z;Yaw\n0;a;200;700;150;-10\n500;a;250;700;150;10\n1000;a;300;700;150;30",
            {},
        ),
        ("t,id,x,y,z,yaw\nms,-,dm,dm,dm,deg\n0,é,20,70,15,350\n500,e\u0301,25,70,15,10\n1000,é,30,70,15,30", {}),
        ("frame,id,x,y,z,yaw\n0,a,2,1.5,7,100\n15,a,2.5,1.5,7,80\n30,a,3,1.5,7,60", {"frame_rate": 30, "up": "y"}),
        (
            "n,who,e,no,h,r\n0,a,2000,7000,1500,350\n1,a,2500,7000,1500,10\n2,a,3000,7000,1500,30",
            {"columns": "frame=n,id=who,x=e,y=no,z=h,heading=5", "unit": "mm", "frame_rate": 2},
        ),
    ],
)
def test_each_spelling_of_a_track_gives_the_same_motion(text, options, tmp_path):
    (tmp_path / "walk.csv").write_text(text, encoding="utf-8")
    assert ue_poses(tracks=tmp_path / "walk.csv", track_options=options) == pytest.approx(ue_poses(tracks=WALK))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,id,x,y\n0,a,1,1\n1,a,2,1\n0,b,1,1", "line 4: the track of 'b' has one row"),
        ("time,id,x,y\n0,a,1,1\n0,a,2,1", "line 3: 'a' has a row for this time already"),
        ("time,id,x,y\n0,a,1,1\n1,a,nan,1", "line 3: x must be a number"),
        ("frame,id,x,y\n0,a,1,1\n1,a,2,1", "frame_rate"),
        ("time,x,y\n0,1,1\n1,2,1", "no column of id"),
        ("time,id,x,y\n0,a,100,100\n1,a,200,100", "would walk at 100 m/s"),
        ("time,id,x,y,z\n0,a,1,1.6,-2\n1,a,2,1.6,-1", "axis that points up"),
    ],
)
def test_a_doubtful_track_is_refused(text, message, tmp_path):
    (tmp_path / "walk.csv").write_text(text, encoding="utf-8")
    with pytest.raises(ValueError, match=message):
        gymnasium.make(XR, tracks=tmp_path / "walk.csv")


@needs_data
def test_the_recorded_heads_load_as_they_are():
    options = {"columns": HEADS, "frame_rate": 30, "up": "y"}
    people = gymnasium.make(
        XR, tracks=DATA / "heads/longdress.xlsx", track_options=options
    ).unwrapped.source.tracks.people
    assert (len(people), people[0].times_s[1]) == (40, pytest.approx(1 / 30))
    assert people[0].poses[0] == pytest.approx([1.068004, 0.6945359, 1.578747, 90 - 207.8209])
