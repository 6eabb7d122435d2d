import numpy as np
import pytest
from scipy import stats

from mmwave_agents import Results, evaluate, evaluate_suite
from mmwave_agents.evaluation.scores import scores_of
from support import ROOT, Doubled


@pytest.fixture(scope="module")
def blank():
    return evaluate(["pcds"], 1, scenario="paper")


def a_set(blank, baseline, *runs):
    """An evaluation with these costs, of the baseline and of each of our training seeds."""
    ours = {"slots_per_packet": np.mean(runs, axis=0).tolist()}
    if len(runs) > 1:
        ours["runs"] = [{"slots_per_packet": list(run)} for run in runs]
    return blank | {"policies": {"ours": ours, "pcds": {"slots_per_packet": list(baseline)}}}


def test_the_score_is_the_mean_of_each_sets_ratio_of_means(blank):
    ours, baseline = scores_of({"a": a_set(blank, [1, 3], [1, 1]), "b": a_set(blank, [100, 100], [150, 50])})
    assert (ours["score"], ours["ratios"]) == (0.75, {"a": 0.5, "b": 1.0})
    assert (baseline["score"], baseline["margin"]) == (1, 0)


def test_seeds_that_differ_by_a_factor_give_students_interval_of_those_factors(blank):
    factors = np.array([0.7, 0.8, 1.2])
    costs = {"a": np.array([1.0, 5.0, 9.0]), "b": np.array([30.0, 2.0])}
    sets = {name: a_set(blank, each, *np.outer(factors, each)) for name, each in costs.items()}
    found = scores_of(sets)[0]
    interval = stats.ttest_1samp(factors, 0).confidence_interval()
    assert (found["score"] - found["margin"], found["score"] + found["margin"]) == pytest.approx(tuple(interval))


def test_its_interval_covers_the_score_over_episodes_and_seeds(blank):
    rng = np.random.default_rng(0)
    covered = []
    for _ in range(400):
        factors = rng.normal(0.8, 0.03, 3)
        sets = {}
        for name in "abc":
            hardness = rng.lognormal(0, 0.5, 30)
            runs = [factor * hardness * rng.gamma(10, 0.1, 30) for factor in factors]
            sets[name] = a_set(blank, hardness * rng.gamma(10, 0.1, 30), *runs)
        found = scores_of(sets)[0]
        covered.append(abs(found["score"] - 0.8) <= found["margin"])
    assert 0.94 <= np.mean(covered) < 1


@pytest.mark.parametrize("suite", ["flows", "xr"])
def test_it_covers_a_suites_score_from_samples_of_its_episodes(suite):
    sets = Results.load(ROOT / f"docs/results/{suite}.json").sets
    rows = {
        name: {label: np.array(part["policies"][label]["cost"]) for label in ("pretrained", "tuned-greedy")}
        for name, part in sets.items()
    }
    whole = np.mean([costs["pretrained"].mean() / costs["tuned-greedy"].mean() for costs in rows.values()])
    rng = np.random.default_rng(0)
    covered = []
    for _ in range(300):
        drawn = {}
        for name, costs in rows.items():
            episodes = rng.integers(len(costs["pretrained"]), size=50)
            drawn[name] = sets[name] | {
                "policies": {label: {"cost": each[episodes]} for label, each in costs.items()},
                "added_policies": {},
            }
        found = scores_of(drawn)[0]
        covered.append(abs(found["score"] - whole) <= found["margin"])
    assert np.mean(covered) >= 0.94


def test_only_a_policy_that_played_every_set_has_a_score_and_the_file_keeps_it(tmp_path):
    results = evaluate_suite(["sbts", "optimal"], sets=["10-ues", "50-ues"], episodes=2)
    assert [row["policy"] for row in results.scores()] == ["sbts", "pcds"]
    assert results.overview().splitlines()[1].split()[-1] == "score"
    results.save(tmp_path / "a.json")
    assert '"scores"' in (tmp_path / "a.json").read_text(encoding="utf-8")
    assert Results.load(tmp_path / "a.json") == results


def test_returns_have_no_score():
    assert evaluate_suite(["sbts"], sets=["10-ues", "20-ues"], episodes=2, wrapper=Doubled).scores() == []
