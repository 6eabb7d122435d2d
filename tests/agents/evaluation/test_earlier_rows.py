from pathlib import Path

import numpy as np
import pytest

from mmwave_agents import (
    Results,
    evaluate,
    evaluate_suite,
)
from mmwave_gym import Cell, Radio
from support import SQUARE, STORED


def test_stored_rows_pair_with_new_ones_without_running_again(tmp_path):
    sets = {"suite": "open", "sets": ["pieces-10", "hidden"]}
    whole = evaluate_suite(["max-weight", "pcds", "optimal"], episodes=3, baseline="pcds", **sets)
    whole.save(tmp_path / "stored.json")
    assert "optimal sits out" in whole.table()
    again = evaluate_suite(
        {"mine": "max-weight"}, episodes=2, baseline="max-weight", against=tmp_path / "stored.json", **sets
    )
    assert [row["ties"] for row in again.summary() if row["policy"] == "mine"] == [2, 2]
    assert (
        again["sets"]["hidden"]["added_policies"]["pcds"]["seconds"]
        == whole["sets"]["hidden"]["policies"]["pcds"]["seconds"][:2]
    )
    with pytest.raises(ValueError, match="has 3 episodes"):
        evaluate_suite(["pcds"], episodes=4, against=tmp_path / "stored.json", **sets)


ROOM = "name,x,y\nAP,0,0\nA,2,0\nB,2,2\nC,0,{}\n"
BRIEF = {"cell": {}, "delivery": {}, "traffic": {"horizon_slots": 200}, "flows": {"horizon_slots": 2000}}


def pair(folder, env, before, now, fingerprints=True, between=lambda: None):
    """A policy against its own stored row, as the count of episodes in which they tie."""
    stored = evaluate(["max-weight"], 2, env=env, baseline="max-weight", **BRIEF[env] | before)
    if not fingerprints:
        del stored["fingerprints"]
    stored.save(folder / "stored.json")
    between()
    options = {"env": env, "baseline": "max-weight", "against": folder / "stored.json"}
    return evaluate({"again": "max-weight"}, 2, **options, **BRIEF[env] | now).summary()[0]["ties"]


@pytest.mark.parametrize("env", BRIEF)
def test_a_scenario_that_was_edited_is_refused_and_one_that_was_moved_is_not(env, tmp_path):
    for name in ("room.csv", "copy.csv"):
        (tmp_path / name).write_text(ROOM.format(2), encoding="utf-8")
    here = {"scenario": str(tmp_path / "room.csv")}
    assert pair(tmp_path, env, here, {"scenario": str(tmp_path / "copy.csv")}) == 2
    assert pair(tmp_path, env, here, {"scenario": Cell.load(tmp_path / "copy.csv")}) == 2
    with pytest.raises(ValueError, match="the same settings, but other episodes"):
        pair(tmp_path, env, here, here, between=lambda: Path(here["scenario"]).write_text(ROOM.format(3), "utf-8"))


@pytest.mark.parametrize("env", BRIEF)
@pytest.mark.parametrize(
    ("before", "now"),
    [
        ({"scenario": SQUARE}, {"scenario": SQUARE.replace(blockers=[(1, 0)])}),
        ({"radio": {"path_loss": lambda m: 68 + m}}, {"radio": {"path_loss": lambda m: 68 + 2 * m}}),
        ({"radio": {"antenna": lambda deg: 15 - deg / 6}}, {"radio": {"antenna": lambda deg: 15 - deg / 5}}),
        ({}, {"interference": False}),
        ({}, {"radio": {"interference_factor": 2}}),
    ],
)
def test_another_cell_or_another_function_is_refused(env, before, now, tmp_path):
    with pytest.raises(ValueError, match="the stored result has"):
        pair(tmp_path, env, before, now)


@pytest.mark.parametrize(
    ("env", "before", "now"),
    [
        ("cell", {}, {"demand": 601}),
        ("cell", {}, {"routing": "pcds"}),
        ("delivery", {}, {"switch_slots": 1}),
        ("delivery", {"holders": [1]}, {"holders": [2]}),
        ("delivery", {"gain_error_db": 1}, {"gain_error_db": 2}),
        ("traffic", {}, {"deadline_slots": 50}),
        ("traffic", {"room": {"ue_speed_mps": 1}}, {"room": {"ue_speed_mps": 2}}),
        ("flows", {}, {"mbps": 1700}),
        ("flows", {}, {"fading_db": 1}),
        ("flows", {"room": {"blockers": 3}}, {"room": {"blockers": 3, "blocker_speed_mps": 2}}),
    ],
)
def test_a_setting_that_changes_the_episodes_is_named(env, before, now, tmp_path):
    with pytest.raises(ValueError, match=f"the stored result has {next(iter(now))}="):
        pair(tmp_path, env, before, now)


@pytest.mark.parametrize("fingerprints", [True, False])
@pytest.mark.parametrize("env", BRIEF)
def test_a_default_that_is_spelt_out_or_a_longer_path_is_the_same(env, fingerprints, tmp_path, monkeypatch):
    spelt_out = {"num_ues": 10, "area_m": 10, "interference": True, "radio": Radio(), "room": {"blockers": 0}}
    assert pair(tmp_path, env, {}, spelt_out, fingerprints) == 2
    monkeypatch.chdir(tmp_path)
    Path("room.csv").write_text(ROOM.format(2), encoding="utf-8")
    assert pair(tmp_path, env, {"scenario": "room.csv"}, {"scenario": "./room.csv"}, fingerprints) == 2
    with pytest.raises(ValueError, match="has area_m=10"):
        pair(tmp_path, env, {}, {"area_m": 11}, fingerprints)


@pytest.mark.parametrize(
    ("name", "suite"), [("suite-1", "standard"), ("open-suite-1", "open"), ("fingerprints-1", "every task")]
)
def test_a_stored_result_still_pairs(name, suite):
    stored = Results.load(STORED / f"{name}.json")
    suites = {"standard": ["10-ues"], "open": ["hidden", "caches"], "flows": ["peers", "stream-10"]}
    for each in suites if suite == "every task" else [suite]:
        options = {"sets": suites[each], "episodes": 1, "baseline": "random", "against": STORED / f"{name}.json"}
        for part, paired in evaluate_suite(["random"], each, **options)["sets"].items():
            labels = {label.partition(" (of ")[0] for label in paired["added_policies"]}
            assert stored["sets"][part]["policies"].keys() <= labels


def test_a_scenario_that_ignores_its_generator_is_not_paired_in_silence():
    own = np.random.default_rng(0)
    with pytest.warns(UserWarning, match="unlike episodes"):
        results = evaluate(["sbts", "pcds"], 2, scenario=lambda _: Cell.from_positions(own.uniform(0, 5, (4, 2))))
    assert "not paired" in results.table()
    assert not evaluate(["sbts"], 2, scenario=lambda rng: Cell.from_positions(rng.uniform(0, 5, (4, 2))))["notes"]
