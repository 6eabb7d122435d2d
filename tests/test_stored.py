"""Files that a release wrote. They never change, and every later release must open them."""

import shutil

import pytest

from mmwave_agents import Results, evaluate_suite, load_network, sweep, train
from mmwave_gym import Cell, Schedule, check
from mmwave_gym.files.schedules import load_schedule
from support import FIVE_NODES, STORED


def test_a_scenario_and_its_schedules():
    cell = Cell.load(STORED / "scenario-1.json")
    assert cell == Cell.from_positions(FIVE_NODES, {"beamwidth_deg": 25}, blockers=[(3, 5)], demand=12)
    schedule = Schedule.from_json((STORED / "schedule-1.json").read_text())
    check(cell, 12, schedule)
    assert load_schedule(STORED / "schedule-1.csv", cell, None, 1) == (schedule, 12)


def test_a_run_loads_and_resumes(tmp_path):
    assert load_network(STORED / "run-1").width == 12
    shutil.copytree(STORED / "run-1", tmp_path / "run")
    train(tmp_path / "run", resume=True, timesteps=600)
    assert (tmp_path / "run/curve.json").read_text().count('"steps"') == 2


def test_the_suite_still_has_the_cells_of_a_stored_result():
    stored = Results.load(STORED / "suite-1.json")
    today = evaluate_suite(["pcds"], sets=list(stored["sets"]), episodes=1)
    assert len(stored["sets"]) == 7
    assert [row["mean"] for row in today.summary()] == pytest.approx([row["mean"] for row in stored.summary()])


def test_a_sweep_keeps_its_finished_task(tmp_path):
    shutil.copytree(STORED / "sweep-1", tmp_path / "sweep")
    assert sweep(tmp_path / "sweep", ["pcds"], episodes=1, scenario="paper")[0]["total_slots"] == 8
    assert len(list((tmp_path / "sweep/tasks").iterdir())) == 1
