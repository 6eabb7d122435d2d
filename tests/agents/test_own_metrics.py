"""`sweep`, `capacity` and `train` measure a user's metric as `evaluate` does."""

import json
import sys
from pathlib import Path

import pytest

from mmwave_agents import Capacities, capacity, evaluate, sweep, train
from mmwave_gym import Cell
from support import pairings

SMALL_RUN = {"timesteps": 300, "num_ues": 3, "validations": 1, "validation_episodes": 4}


def links_used(env):
    return len(env.log)


def curve_of(run):
    return json.loads(Path(run, "curve.json").read_text(encoding="utf-8"))


def test_a_sweep_has_a_column_for_it_and_plays_again_once_its_code_changes(cli):
    code = Path("swept_metric.py")
    code.write_text("def steps(cell, demand, schedule):\n    return len(schedule.pairings)\n", encoding="utf-8")
    command = ["sweep", "--out", "s", "--policies", "sbts", "--grid", "num_ues=3,5", "--episodes", 2, "--workers", 1]
    assert cli(*command, "--metric", "swept_metric:steps", "--rank", "steps")[0] == 0
    rows = sweep(
        "s", ["sbts"], {"num_ues": [3, 5]}, episodes=2, workers=1, metrics=["swept_metric:steps"], rank="steps"
    )
    assert [(row["steps"], row["steps_margin"], row["margin"]) for row in rows] == [(3, 0, 0), (5, 0, 0)]
    assert len(list(Path("s/tasks").iterdir())) == 2

    code.write_text("def steps(cell, demand, schedule):\n    return 7\n", encoding="utf-8")
    del sys.modules["swept_metric"]
    assert (
        sweep("s", ["sbts"], {"num_ues": [3]}, episodes=2, workers=1, metrics=["swept_metric:steps"])[0]["steps"] == 7
    )
    del sys.modules["swept_metric"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"metrics": {"mine": lambda *_: 1}}, "at the top of a file"),
        ({"metrics": {"seed": pairings}}, "cannot be called 'seed'"),
        ({"metrics": [pairings], "rank": "pairing"}, "did you mean 'pairings'"),
    ],
)
def test_a_sweep_refuses_a_metric_at_once(options, cause, tmp_path):
    with pytest.raises(ValueError, match=cause):
        sweep(tmp_path / "s", ["sbts"], **options)


def test_a_capacity_has_its_mean_at_the_given_load(tmp_path):
    arguments = {"scenario": Cell.from_rates([[0, 1], [1, 0]]), "mbps": 900, "horizon_slots": 8000}
    capacity(["direct"], 3, metrics=[links_used], **arguments).save(tmp_path / "a.json")
    found = Capacities.load(tmp_path / "a.json")
    evaluated = evaluate(["direct"], 3, env="flows", metrics=[links_used], **arguments).summary()[0]
    row = found.summary()[0]
    assert (row["links_used"], row["links_used_margin"]) == (evaluated["links_used"], evaluated["links_used_margin"])
    assert row["capacity"] == capacity(["direct"], 3, **arguments).summary()[0]["capacity"]
    assert "links_used at 900 Mbit/s" in found.table()


def test_validation_measures_it_and_a_run_resumes_with_or_without_it(tmp_path):
    run = tmp_path / "run"
    train(run, metrics={"ues": lambda cell, demand, schedule: cell.num_ues}, **SMALL_RUN)
    assert curve_of(run)["points"][0]["metrics"] == curve_of(run)["metrics_of_the_baseline"] == {"ues": 3}
    train(run, resume=True, timesteps=3000)
    train(run, resume=True, timesteps=6000, metrics=[pairings])
    assert [list(point.get("metrics", ())) for point in curve_of(run)["points"]] == [["ues"], [], ["pairings"]]


def test_a_metric_changes_neither_the_weights_nor_the_curve_of_flows(tmp_path):
    arguments = SMALL_RUN | {"env": "flows", "horizon_slots": 4000, "validations": 2}
    train(tmp_path / "a", **arguments)
    train(tmp_path / "b", metrics=[links_used], **arguments)
    assert (tmp_path / "a/weights.safetensors").read_bytes() == (tmp_path / "b/weights.safetensors").read_bytes()
    without, measured = (curve_of(tmp_path / name)["points"][-1] for name in "ab")
    assert measured["value"] == pytest.approx(without["value"])
    assert measured["metrics"]["links_used"] > 0
