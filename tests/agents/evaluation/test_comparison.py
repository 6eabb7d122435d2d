import json

import numpy as np
import pytest
from scipy import stats

from mmwave_agents import Results, evaluate, pcds
from mmwave_agents.evaluation.intervals import margin
from support import make


def test_the_paired_figures_are_those_of_students_test():
    results = evaluate(["fdmac-h", "pcds"], 30, demand=(1, 20))
    ours, theirs = (np.divide(row["total_slots"], results["cells"]["demand"]) for row in results["policies"].values())
    row, interval = results.summary()[0], stats.ttest_rel(ours, theirs).confidence_interval()
    assert row["difference"] + np.array([-1, 1]) * row["difference_margin"] == pytest.approx(interval)
    assert (row["wins"], row["ties"], row["losses"]) == (
        (ours < theirs).sum(),
        (ours == theirs).sum(),
        (ours > theirs).sum(),
    )


def test_two_sources_of_error_add_their_margins_in_squares():
    cells, runs = [1, 4, 2, 8, 5], [3, 9, 4]
    own = [stats.t.ppf(0.975, len(sample) - 1) * stats.sem(sample) for sample in (cells, runs)]
    assert margin(cells, runs) == pytest.approx(np.hypot(*own))
    assert (margin([1]), margin([2, 2])) == (None, 0)


@pytest.mark.parametrize("runs", [2, 3, 5])
@pytest.mark.parametrize("spread_of_runs", [0, 0.1, 0.3, 3])
def test_the_interval_of_a_group_covers_the_truth_in_95_of_100_cases(runs, spread_of_runs):
    """Each run has an offset of its own, all meet the same 50 cells, and the true mean is 0."""
    rng = np.random.default_rng(0)
    trials = 2000
    offsets = rng.normal(0, spread_of_runs, (trials, runs, 1))
    figures = offsets + rng.normal(0, 1, (trials, 1, 50)) + rng.normal(0, 0.2, (trials, runs, 50))
    covered = [abs(each.mean()) <= margin(each.mean(axis=0), each.mean(axis=1)) for each in figures]
    assert np.mean(covered) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / trials)


def test_a_table_of_mean_delays_shows_what_still_waits():
    results = evaluate(["sbts", "tree-greedy"], 2, env="traffic", load=8, horizon_slots=500)
    queued = f"{np.mean(results['policies']['sbts']['queued']):,.0f}"
    assert np.mean(results["policies"]["sbts"]["queued"]) > 1000
    assert "still queued" in results.table()
    assert queued in results.table()
    assert f"({queued})" in results.overview()


def test_a_group_is_one_row_whose_interval_covers_the_spread_between_runs():
    results = evaluate(["ours=sbts,pcds,optimal"], 4, scenario="paper")
    row = results.summary()[0]
    assert results["policies"]["ours=sbts,pcds,optimal"]["total_slots"] == pytest.approx([41 / 3] * 4)
    assert row["margin"] == pytest.approx(stats.t.ppf(0.975, 2) * stats.sem([25 / 6, 8 / 6, 8 / 6]))


def test_the_recorded_seeds_give_the_recorded_cells(tmp_path):
    evaluate(["pcds"], 3, seed=7, num_ues=8).save(tmp_path / "result.json")
    saved, env = json.loads((tmp_path / "result.json").read_text(encoding="utf-8")), make(num_ues=8)
    replayed = [
        env.reset(seed=int(seed)) and pcds(env.unwrapped.cell, 600) for seed in saved["settings"]["episode_seeds"]
    ]
    assert saved["policies"]["pcds"]["total_slots"] == [schedule.total_slots for schedule in replayed]
    assert (saved["format"], saved["settings"]["seed"]) == (1, 7)
    assert Results.load(tmp_path / "result.json").summary() == saved["summary"]


def test_the_gap_is_to_the_optimum_only_where_that_is_proven():
    for policies, least, name in ((["sbts", "optimal"], 8, "optimum"), (["sbts"], 6, "bound")):
        row = evaluate(policies, 1, scenario="paper").summary()[0]
        assert (row["gap"], row["gap_to"]) == (pytest.approx(25 / least - 1), name)
    table = evaluate(["optimal:time_limit_s=0"], 3, num_ues=16, radio={"beamwidth_deg": 90, "tx_power_dbm": 17}).table()
    assert "gap to bound" in table
    assert "unproven" in table


def test_a_table_shows_unreachable_ues_replaced_actions_and_pcds_without_its_limit():
    class Stubborn:
        def predict(self, obs):
            return 0, None

    results = evaluate([Stubborn(), "pcds"], 2, num_ues=12, area_m=150)
    assert [row["policy"] for row in results.summary()] == ["Stubborn", "pcds", "pcds:max_hops=None"]
    assert results.summary()[0]["invalid_actions"] > 0
    assert "unreachable" in results.table()


@pytest.mark.parametrize(("old", "new"), [('"demand": [6]', '"demand": [NaN]'), ('"policies"', '"polices"')])
def test_a_damaged_result_is_refused(old, new, tmp_path):
    evaluate(["pcds"], 1, scenario="paper").save(path := tmp_path / "result.json")
    path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    with pytest.raises(ValueError, match=r"result\.json"):
        Results.load(path)


@pytest.mark.parametrize("group_is_baseline", [False, True])
def test_a_paired_margin_covers_the_spread_between_runs(group_is_baseline):
    policies = {"group": ["sbts", "pcds", "optimal"], "pcds": "pcds"}
    results = evaluate(policies, 4, scenario="paper", baseline="group" if group_is_baseline else "pcds")
    (paired,) = (row for row in results.summary() if "difference" in row)
    assert paired["difference_margin"] == pytest.approx(stats.t.ppf(0.975, 2) * stats.sem([25 / 6, 8 / 6, 8 / 6]))
