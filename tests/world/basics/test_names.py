"""Which node a user means, where a file numbers its nodes."""

import copy
import json
import shutil
from pathlib import Path

import gymnasium
import pytest

import mmwave_gym
from mmwave_agents import evaluate, sweep, train
from mmwave_gym import Cell, Content, Flow
from mmwave_gym.schedules.files import load_schedule
from support import DATA, STORED, needs_data

# The AP sends 3 packets a slot to the first UE, 2 to the second, and 1 to the third.
NUMBERED = "id,x,y\n1,1,1\n2,3,1\n3,1,5\n4,25,1\n"
NAMED_TOO = "id,name,x,y\n1,Hub,1,1\n2,Desk,3,1\n3,Door,1,5\n4,Yard,25,1\n"
BY_NS2 = "".join(
    f"$node_({node}) set X_ {x}\n$node_({node}) set Y_ {y}\n"
    for node, x, y in [(1, 1, 1), (2, 3, 1), (3, 1, 5), (4, 25, 1)]
)
ONE_PIECE = ["--pieces", 1, "--demand", 600]


def room(text):
    Path("room.csv").write_text(text, encoding="utf-8")
    return "room.csv"


@pytest.mark.parametrize("text", [NUMBERED, NAMED_TOO, BY_NS2], ids=["ids", "ids and names", "ns-2"])
def test_a_text_is_an_id_or_a_name_and_an_int_is_a_place(text, cli):
    cell = Cell.load(room(text))
    cell.save("saved.json")
    for names in (cell.names, Cell.load("saved.json").names, copy.deepcopy(cell).replace(demand=5).names):
        places = [Content(1, audience=[node]).numbered(names).audience for node in ("3", 3, "UE3")]
        assert places == [(2,), (3,), (3,)]
        assert Flow("AP", "2+4").numbered(names).ends == Flow("1", [1, "UE3"]).numbered(names).ends == ((0,), (1, 3))
    assert "300 slots" in cli("schedule", "room.csv", *ONE_PIECE, "--audience", 3)[1]
    assert [line.split()[0] for line in cli("inspect", "room.csv", "--no-plot")[1].splitlines()[1:5]] == list("1234")
    for node, cause in {1: "'1' is the AP", 0: "no UE has the number 0; the AP and the UEs have 1, 2, 3, 4"}.items():
        assert cause in cli("schedule", "room.csv", "--audience", node)[2]


def test_every_flag_that_takes_a_node_takes_its_id(cli):
    for flags in (["--ap", 3], ["--scenario-options", "ap=3"]):
        assert "the AP is '3' (line 4)" in cli("eval", "--episodes", 1, "--scenario", room(NUMBERED), *flags)[2]
    grid = ["--grid", "audience=2,3", "--policies", "rarest-first", "--episodes", 1, "--workers", 1]
    assert cli("sweep", "--env", "delivery", "--scenario", "room.csv", *ONE_PIECE, *grid, "--out", "sweep")[0] == 0
    tasks = [json.loads(path.read_text(encoding="utf-8")) for path in Path("sweep/tasks").glob("*.json")]
    assert sorted(task["metrics"]["total_slots"] for task in tasks) == [[200], [300]]


def test_a_stand_in_is_refused_beside_names_that_it_could_be_taken_for():
    with pytest.raises(ValueError, match="no UE is named 'UE2'"):
        Content(1, audience=["UE2"]).numbered(("AP", "STA2", "STA1"))


def test_a_table_of_links_goes_by_ids_unless_it_counts_from_zero(cli):
    cell = Cell.load(room(NUMBERED))
    for rows in ("1,1,2\n2,2,3\n", "1,0,1\n2,1,2\n", "1,AP,UE1\n2,UE1,UE2\n"):
        Path("plan.csv").write_text("pairing,tx,rx\n" + rows, encoding="utf-8")
        schedule, _ = load_schedule("plan.csv", cell, None, 6)
        assert [pairing.links for pairing in schedule.pairings] == [((0, 1),), ((1, 2),)]


def test_agents_go_by_their_ids(cli):
    env = mmwave_gym.parallel_env(scenario=room(NUMBERED), pieces=1)
    observations, _ = env.reset(seed=0)
    assert list(observations) == ["1", "2", "3", "4"]
    assert env.step({"1": 2})[0]["3"]["held"].tolist() == [1]
    with pytest.raises(ValueError, match="unknown agent 'AP'; allowed: 1, 2, 3, 4"):
        env.step({"AP": 2})


@pytest.mark.parametrize("form", ["json", "csv"])
def test_plans_that_were_stored_before_ids_were_read_mean_the_same_nodes(form, cli):
    folder = STORED / "ids-1"
    cell = Cell.load(folder / "room.csv")
    schedule, content = load_schedule(folder / f"room-pieces.{form}", cell, None, 1)
    assert (content.holders, content.audience) == ((1,), (3,))
    assert [pairing.links for pairing in schedule.pairings] == [((1, 3), (0, 2)), ((2, 3),)]
    for scenario in (folder / "room.csv", room(NAMED_TOO.replace("Desk", "Desk 7"))):
        for plan in ("plan", "pieces"):
            assert cli("check", scenario, folder / f"room-{plan}.{form}")[0] == 0


def test_a_run_that_was_stored_before_ids_were_read_resumes_on_the_same_nodes(cli):
    shutil.copytree(STORED / "ids-1", ".", dirs_exist_ok=True)
    before = json.loads(Path("run/curve.json").read_text(encoding="utf-8"))
    for timesteps in (600, 1200):
        train("run", resume=True, timesteps=timesteps)
    after = json.loads(Path("run/curve.json").read_text(encoding="utf-8"))
    assert len(after["points"]) > len(before["points"])
    assert after["rarest-first"] == before["rarest-first"] == 1  # the far UE gets one packet a slot
    room(NUMBERED.replace("25", "24"))
    with pytest.raises(ValueError, match=r"has changed|is the AP"):
        train("run", resume=True, timesteps=1800)


def test_a_result_or_a_sweep_from_before_ids_were_read_is_not_taken_for_todays(cli):
    arguments = {"env": "delivery", "scenario": room(NUMBERED), "audience": ["3"], "episodes": 1}
    earlier = evaluate(["rarest-first"], **arguments)
    del earlier["fingerprints"]
    earlier.save("earlier.json")
    with pytest.raises(ValueError, match="meant a node's place"):
        evaluate(["pcds"], against="earlier.json", **arguments)
    shutil.copytree(STORED / "ids-1", ".", dirs_exist_ok=True)
    assert sweep("sweep", ["rarest-first"], pieces=1, workers=1, **arguments)[0]["total_slots"] == 300


def test_a_stored_scenario_with_names_and_ids():
    env = gymnasium.make("MmWaveDelivery-v0", scenario=STORED / "scenario-2.json", audience=["3"])
    assert env.reset(seed=0)[0]["audience"].tolist() == [0, 0, 1, 0]
    assert env.unwrapped.cell.names == ("Hub", "Desk", "Door", "Yard")


@needs_data
def test_the_sample_that_counts_from_one(cli):
    sample = DATA / "files/ids-from-one.csv"
    for typed, receiver in {3: "3", "UE3": "4"}.items():
        assert cli("schedule", sample, "--audience", typed)[1].splitlines()[2].split()[3:5] == ["1", receiver]
