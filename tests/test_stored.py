"""Files that a release wrote. They never change, and every later release must open them."""

import json
import shutil
from pathlib import Path

import pytest

from mmwave_agents import Capacities, Results, evaluate_suite, load_network, repeat, sweep, train
from mmwave_gym import Cell, Content, Schedule, check
from mmwave_gym.schedules.files import load_schedule
from support import FIVE_NODES, ROOT, SQUARE, STORED


def test_a_scenario_and_its_schedules():
    cell = Cell.load(STORED / "scenario-1.json")
    assert cell == Cell.from_positions(FIVE_NODES, {"beamwidth_deg": 25}, blockers=[(3, 5)], demand=12)
    schedule = Schedule.from_json((STORED / "schedule-1.json").read_text(encoding="utf-8"))
    check(cell, 12, schedule)
    assert load_schedule(STORED / "schedule-1.csv", cell, None, 1) == (schedule, 12)


@pytest.mark.parametrize("name", ["schedule-2.json", "schedule-2.csv"])
def test_a_schedule_with_a_failure(name):
    schedule, content = load_schedule(STORED / name, SQUARE, None, 1)
    check(SQUARE, content, schedule, true_cell=SQUARE.replace(blockers=[(1, 0)]))
    assert (content, schedule.total_slots, schedule.pairings[0].failed) == (Content(12), 16, (True,))


@pytest.mark.parametrize(("name", "width"), [("run-1", 12), ("delivery-run-1", 8), ("flows-run-1", 8), ("xr-run-2", 8)])
def test_a_run_loads_and_resumes(name, width, tmp_path):
    assert load_network(STORED / name).width == width
    shutil.copytree(STORED / name, tmp_path / "run")
    train(tmp_path / "run", resume=True, timesteps=600)
    assert (tmp_path / "run/curve.json").read_text(encoding="utf-8").count('"steps"') == 2


@pytest.mark.parametrize(("name", "count"), [("suite-1.json", 7), ("open-suite-1.json", 6)])
def test_a_suite_still_has_the_cells_of_a_stored_result(name, count):
    stored = Results.load(STORED / name)
    today = evaluate_suite(["pcds"], stored["suite"], episodes=1, baseline="pcds")
    assert len(stored["sets"]) == count
    for part, result in stored["sets"].items():
        figure = "mean_delay" if part == "traffic" else "slots_per_packet"
        assert today["sets"][part]["policies"]["pcds"][figure] == pytest.approx(result["policies"]["pcds"][figure])


def test_the_flows_suite_still_has_the_episodes_of_a_stored_result():
    stored = Results.load(STORED / "flows-suite-1.json")
    today = evaluate_suite(["max-weight"], "flows", episodes=1, baseline="max-weight")
    assert list(stored["sets"]) == ["stream-10", "stream-20", "downlink", "peers", "headsets"]
    assert [row["mean"] for row in today.summary()] == pytest.approx([row["mean"] for row in stored.summary()])


def test_stored_capacities_give_their_table_and_their_picture(tmp_path):
    stored = Capacities.load(STORED / "capacity-1.json")
    assert [(row["policy"], round(row["capacity"])) for row in stored.summary()] == [
        ("direct", 1660),
        ("max-weight", 3831),
    ]
    stored.plot(tmp_path / "report.png")
    assert (tmp_path / "report.png").read_bytes().startswith(b"\x89PNG")


def test_a_planners_answer_keeps_its_keys_and_columns(cli):
    room = [ROOT / "examples/office.csv", "--flows", ROOT / "examples/office-flows.csv", "--horizon-slots", 20_000]
    assert cli("schedule", *room, "--policy", "earliest-deadline", "--json", "a.json", "--csv", "a.csv")[0] == 0
    stored = json.loads((STORED / "service-1.json").read_text(encoding="utf-8"))
    today = json.loads(Path("a.json").read_text(encoding="utf-8"))
    assert stored.keys() <= today.keys()
    assert today["bottlenecks"] == stored["bottlenecks"]
    for ours, theirs in zip(today["service"], stored["service"], strict=True):
        assert (ours.keys(), ours["flow"], ours["to"]) == (theirs.keys(), theirs["flow"], theirs["to"])
    assert (
        Path("a.csv").read_text(encoding="utf-8").splitlines()[0]
        == (STORED / "service-1.csv").read_text(encoding="utf-8").splitlines()[0]
    )


def test_the_xr_suite_still_has_the_episodes_of_a_stored_result():
    stored = Results.load(STORED / "xr-suite-1.json")
    today = evaluate_suite(["sbts"], "xr", episodes=1, baseline="sbts")
    assert list(stored["sets"]) == ["arcade", "fast", "two-aps", "one-ap", "cinema"]
    assert [part["fingerprints"] for part in today.sets.values()] == [
        part["fingerprints"] for part in stored.sets.values()
    ]
    assert [row["mean"] for row in today.summary()] == pytest.approx([row["mean"] for row in stored.summary()])


def test_a_stored_capacity_in_ues_gives_its_table_and_its_picture(tmp_path):
    stored = Capacities.load(STORED / "capacity-2.json")
    assert all(text in stored.table() for text in ("capacity, UEs", "90% of the UEs are satisfied"))
    stored.plot(tmp_path / "report.png")
    assert (tmp_path / "report.png").read_bytes().startswith(b"\x89PNG")


def test_the_answer_for_a_room_of_headsets_keeps_its_keys_and_columns(cli):
    room = [
        ROOT / "examples/arcade.csv",
        "--env",
        "xr",
        "--horizon-slots",
        20_000,
        "--episodes",
        2,
        "--policy",
        "direct",
    ]
    assert cli("schedule", *room, "--json", "a.json", "--csv", "a.csv")[0] == 0
    stored, today = (
        json.loads(path.read_text(encoding="utf-8")) for path in (STORED / "headsets-1.json", Path("a.json"))
    )
    assert stored.keys() <= today.keys()
    assert stored["with_another_ap"].keys() <= today["with_another_ap"].keys()
    assert today["headsets"] == stored["headsets"]
    assert Path("a.csv").read_bytes() == (STORED / "headsets-1.csv").read_bytes()


def test_a_result_that_says_how_it_was_made_shows_what_was_chosen_and_repeats():
    stored = Results.load(STORED / "repeatable-1.json")
    assert stored["command"].startswith("mmwave-gym eval --suite standard")
    assert stored.overview().startswith("All sets: total_slots (slots a packet)")
    assert repeat(STORED / "repeatable-1.json", {"run": STORED / "run-1"}).agrees


@pytest.mark.parametrize("name", ["flows-suite-1.json", "xr-suite-1.json"])
def test_a_result_that_does_not_say_so_repeats_from_its_settings(name):
    again = repeat(STORED / name)
    assert again.agrees
    assert "keeps no hashes" in str(again)


def test_a_result_of_a_users_task_opens_without_that_task():
    table = Results.load(STORED / "own-task-1.json").table()
    assert all(text in table for text in ("vs nearest", "missed", "3.319"))


@pytest.mark.usefixtures("own_registrations")
def test_a_run_of_a_users_task_resumes(cli):
    shutil.copy(ROOT / "examples/relay_task.py", ".")
    shutil.copytree(STORED / "own-task-run-1", "run")
    assert cli("train", "--env", "relay_task:relay", "--resume", "run", "--timesteps", 600)[0] == 0
    assert Path("run/curve.json").read_text(encoding="utf-8").count('"steps"') == 2


def test_a_sweep_keeps_its_finished_task(tmp_path):
    shutil.copytree(STORED / "sweep-1", tmp_path / "sweep")
    assert sweep(tmp_path / "sweep", ["pcds"], episodes=1, scenario="paper")[0]["total_slots"] == 8
    assert len(list((tmp_path / "sweep/tasks").iterdir())) == 1
