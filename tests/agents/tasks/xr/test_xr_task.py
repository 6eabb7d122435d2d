"""Capacity, the planner, sweeps and `inspect` among headsets."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from mmwave_agents import Capacities, capacity, evaluate, sweep, train
from mmwave_agents.tasks.flows.ladders import HeadcountLadder
from mmwave_agents.tasks.flows.load_search import LoadSearch, Losses
from mmwave_gym import Cell, Flow, Room
from support import ROOT, QueueScorer

# No head, wall or fade is in the way, so every link has MCS 12 and carries 207 packets a pairing.
IDEAL = {
    "num_aps": 1,
    "area_m": 4,
    "self_blockage_db": 0,
    "fading_db": 0,
    "radio": {"antenna": "802.15.3c", "shadowing_db": 0, "tx_power_dbm": 30},
    "room": {"ue_turn_dps": 0, "ue_speed_mps": 0, "ap_height_m": 9},
}
ONE_LINK_MBPS = 207 / 100 * 2000


def search_with(unsatisfied_shares, most=64):
    def play(ues):
        return [Losses(np.array([100 * unsatisfied_shares(ues)]), np.array([100]))] * 4

    return LoadSearch(play, 4, HeadcountLadder(1, most), 0.1)


@pytest.mark.parametrize("count", [1, 7, 13, 24, 41])
def test_a_capacity_in_ues_is_interpolated_between_whole_numbers(count):
    assert search_with(lambda ues: 0.05 if ues <= count else 0.25).capacity() == pytest.approx(count + 0.25)


def test_the_search_finds_a_few_ues_that_fewer_would_not_serve_and_says_when_it_reaches_its_end():
    assert search_with(lambda ues: 0.0 if ues == 3 else 0.5).capacity() == pytest.approx(3.2)
    assert search_with(lambda ues: 0.5).capacity() == 0
    search = search_with(lambda ues: 0.0, most=30)
    assert (search.capacity(), search.reached_the_top, search.interval()) == (30, True, None)


def test_one_ap_serves_as_many_headsets_as_its_pairings_allow():
    """A frame of 1,500 Mbit/s takes 8 or 9 of the 22 pairings between frames, so two fit and three do not."""
    found = capacity(["sbts"], 2, env="xr", mbps=1500, deadline_slots=4000, horizon_slots=100_000, **IDEAL)
    (row,) = found.summary()
    assert (int(row["capacity"]), row["unit"]) == (2, "UEs")
    assert "90% of the UEs are satisfied" in found.table()


def test_the_rate_that_one_headset_carries_is_near_that_of_its_link(tmp_path):
    found = capacity(["sbts"], 2, env="xr", of="mbps", num_ues=1, deadline_slots=8000, horizon_slots=400_000, **IDEAL)
    assert found.summary()[0]["capacity"] == pytest.approx(ONE_LINK_MBPS, rel=0.04)
    found.save(tmp_path / "capacity.json")
    assert Capacities.load(tmp_path / "capacity.json").table() == found.table()


def test_flows_has_a_capacity_in_ues_too():
    star = {"area_m": 3, "interference": False}  # every link carries 5,880 Mbit/s
    found = capacity(["sbts"], 2, of="ues", flows="downlink", mbps=1700, **star)
    assert int(found.summary()[0]["capacity"]) == 3


@pytest.mark.parametrize(
    "arguments", [{"env": "xr", "flows": [Flow(0, 1)]}, {"of": "ues", "scenario": Cell.from_rates([[0, 1], [1, 0]])}]
)
def test_ues_that_cannot_vary_are_refused(arguments):
    with pytest.raises(ValueError, match='give of="mbps"'):
        capacity(["direct"], 1, **arguments)


def test_the_planner_names_who_is_late_and_what_another_ap_would_add(cli):
    """Nothing reflects, and the second headset stands with its back to the one AP and to the first headset."""
    Path("room.csv").write_text("name,x,y,heading\nAP,3,0,\nFront,2,2,270\n=Back,3,4,90\n", encoding="utf-8")
    still = ["--room", "ue_turn_dps=0", "ue_speed_mps=0", "--reflection-loss-db", "None", "--self-blockage-db", 80]
    brief = ["--episodes", 2, "--horizon-slots", 20_000, "--area-m", 6, "--policy", "direct"]
    status, output, _ = cli("schedule", "room.csv", "--env", "xr", *still, *brief, "--json", "a.json", "--csv", "a.csv")
    assert status == 0
    assert all(
        text in output for text in ("1 of 2 headsets", "late: =Back.", "one more AP, at (6, 6)", "satisfy 2 of 2")
    )
    answer = json.loads(Path("a.json").read_text(encoding="utf-8"))
    assert answer["capacity"] == pytest.approx(1.2)  # nobody is unsatisfied among one, and half among two
    rows = list(csv.DictReader(Path("a.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [(row["headset"], float(row["missed_share"])) for row in rows] == [("Front", 0), ("'=Back", 1)]


@pytest.mark.parametrize("name", ["report.png", "episode.gif"])
def test_the_planner_draws_a_report_or_an_animation(name, cli):
    brief = ["--episodes", 1, "--horizon-slots", 2000, "--pairing-slots", 500, "--policy", "sbts", "--mbps", 3000]
    assert cli("schedule", ROOT / "examples/arcade.csv", "--env", "xr", *brief, "--plot", name)[0] == 0
    assert Image.open(name).n_frames == (4 if name.endswith("gif") else 1)


@pytest.mark.parametrize(
    ("text", "flags", "printed"),
    [
        ("angle,a,b\n-90,0,12\n90,12,0\n", ["--antenna-options", "peak_dbi=15", "--codebook"], "9.0 to 15.0 dBi"),
        ("frame,id,x,y\n0,a,0,0\n3,a,3,4\n", ["--track-options", "frame_rate=0.6", "--tracks"], "1.00 m/s"),
        ("name,x,y\nAP1,0,0\nAP2,4,4\nSofa,2,1\n", ["--env", "xr"], "from (0, 0) to (4, 4)"),
    ],
)
def test_inspect_describes_and_draws_a_codebook_tracks_and_a_room(text, flags, printed, cli):
    Path("given.csv").write_text(text, encoding="utf-8")
    status, output, _ = cli("inspect", *flags, "given.csv")
    assert (status, printed in output, Image.open("results/given.png").format) == (0, True, "PNG")


def test_a_sweep_varies_any_argument_and_notices_a_changed_file(tmp_path):
    beams = tmp_path / "beams.csv"
    grid = {"num_aps": [1, 2], "reflection_loss_db": [None], "room.ue_turn_dps": [90], "radio.antenna": [str(beams)]}
    missed_shares = []
    for gain_dbi in (20, -20):
        beams.write_text(f"angle,gain\n0,{gain_dbi}\n180,{gain_dbi}\n", encoding="utf-8")
        fixed = {"num_ues": 1, "self_blockage_db": 0, "horizon_slots": 9000}
        rows = sweep(tmp_path / "sweep", ["sbts"], grid, episodes=1, env="xr", workers=1, **fixed)
        missed_shares.append([row["missed_share"] for row in rows])
    assert missed_shares == [[0, 0], [1, 1]]


def test_a_result_and_a_run_store_only_the_fields_of_a_room_that_were_given(tmp_path):
    arguments = {"env": "xr", "num_ues": 2, "num_aps": 1, "horizon_slots": 4000, "room": Room(blockers=2)}
    assert evaluate(["sbts"], 1, **arguments)["settings"]["room"] == {"blockers": 2}
    tiny = {"network": QueueScorer, "validations": 1, "validation_episodes": 1}
    train(tmp_path, timesteps=64, **tiny, **arguments)
    train(tmp_path, resume=True, timesteps=128, network=QueueScorer, room=Room(blockers=2))
    assert json.loads((tmp_path / "run.json").read_text(encoding="utf-8"))["arguments"]["room"] == {"blockers": 2}
