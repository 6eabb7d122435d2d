"""A table's verdicts are true: its intervals cover, and doing less never looks better."""

from types import SimpleNamespace

import numpy as np
import pytest
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

from mmwave_agents import Results, evaluate, evaluate_suite, sweep
from mmwave_agents.display import result_plots
from mmwave_agents.evaluation import stopwatch
from mmwave_agents.evaluation.idle_episodes import only_episodes
from mmwave_agents.evaluation.summary import summarise
from support import ROOT, STORED


@pytest.mark.parametrize("episodes", [10, 50, 200])
def test_the_intervals_of_flows_cover_the_mean_of_the_stored_episodes_that_they_are_drawn_from(episodes):
    rng = np.random.default_rng(0)
    coverages = []
    for part in Results.load(ROOT / "docs/results/flows.json").sets.values():
        every = part["policies"] | part["added_policies"]
        rows = {
            label: {name: every[label][name] for name in ("cost", "seconds")}
            for label in ("pretrained", "tuned-greedy")
        }
        network, rule = (np.mean(row["cost"]) for row in rows.values())
        covered = []
        for drawn in rng.integers(200, size=(300, episodes)):
            sample = {label: only_episodes(row, drawn) for label, row in rows.items()}
            ours, theirs = summarise(part | {"policies": sample, "added_policies": {}})
            errors = np.abs([ours["mean"] - network, theirs["mean"] - rule, ours["difference"] - (network - rule)])
            covered.append(errors <= [ours["margin"], theirs["margin"], ours["difference_margin"]])
        coverages += np.mean(covered, axis=0).tolist()
    assert np.mean(coverages) >= 0.95
    assert min(coverages) >= 0.87  # one set has a single episode that is far out


def test_an_episode_with_no_traffic_counts_in_no_figure(tmp_path):
    """For 1 s in 10, the link gets 2,970 Mbit/s and carries 1,960, so it misses a third."""
    times_s = [*np.arange(0, 1, 0.001), 10]
    (tmp_path / "trace.csv").write_text(
        "time_s,bytes\n" + "".join(f"{time},371250\n" for time in times_s), encoding="utf-8"
    )
    (tmp_path / "link.csv").write_text("0,1\n1,0\n", encoding="utf-8")
    arguments = {"env": "flows", "scenario": str(tmp_path / "link.csv"), "arrivals": str(tmp_path / "trace.csv")}
    results = evaluate(["direct"], 120, baseline="direct", **arguments)
    (row,) = results.summary()
    (swept,) = sweep(tmp_path / "sweep", ["direct"], episodes=120, workers=1, **arguments)
    idle = results["policies"]["direct"]["arrived"].count(0)
    assert idle > 90
    assert swept["missed_share"] == row["missed_share"] == pytest.approx(0.34, abs=0.08)
    assert row["satisfied"] < 0.2
    assert f"No figure counts the {idle} that had no traffic" in results.table()


@pytest.mark.parametrize(
    "arguments", [{"env": "flows", "mbps": 0}, {"env": "traffic", "load": 1e-6, "horizon_slots": 9}]
)
def test_with_no_traffic_at_all_there_is_nothing_to_judge(arguments):
    with pytest.raises(ValueError, match="no episode had any traffic"):
        evaluate(["random"], 2, **arguments)


def test_multicast_is_compared_only_where_it_serves_as_many():
    def multicast_row(people):
        return evaluate(["pcds"], 10, room={"blockers": people}).summary(references=True)[-1]

    assert {"difference", "wins"} <= multicast_row(0).keys()
    crowded = multicast_row(40)
    assert crowded["unreachable"] > 0
    assert not {"difference", "difference_margin", "wins", "ties", "losses"} & crowded.keys()


def test_under_traffic_a_policy_that_delivers_only_the_first_packets_does_not_rank_first():
    results = evaluate(["sbts", "tree-greedy"], 5, env="traffic", load=30, horizon_slots=300)
    slow, fast, _ = results.summary()
    assert slow["queued"] > fast["queued"]
    assert (slow["metric"], slow["mean"] > fast["mean"]) == ("mean_wait", True)
    assert slow["mean"] == pytest.approx(300 / 2, rel=0.15)  # nearly all still wait, since a uniform time


def test_the_time_of_a_policy_leaves_out_compiling(monkeypatch):
    """On a clock of the test's own, each step takes 1 ms, and the first compiles for 40 s."""
    clock = [0.0]
    monkeypatch.setattr(stopwatch, "time", SimpleNamespace(perf_counter=lambda: clock[0]))
    monkeypatch.setattr(event, "timer", lambda: clock[0])

    class Compiles:
        def predict(self, obs):
            if not clock[0]:
                with global_compiler_lock:
                    clock[0] += 40
            clock[0] += 0.001
            return obs["action_mask"].argmax(), None

    row, _ = evaluate([Compiles()], 1, num_ues=1).summary()
    assert row["ms_per_schedule"] == pytest.approx(1)


def test_a_figure_puts_no_stored_time_on_its_axis(tmp_path, monkeypatch):
    evaluate(["sbts", "pcds"], 3).save(tmp_path / "stored.json")
    figures = []
    monkeypatch.setattr(result_plots, "save_figure", lambda figure, *_, **__: figures.append(figure))
    evaluate(["tree-greedy"], 3, against=tmp_path / "stored.json").plot(tmp_path / "figure.png")
    ranking, against_time = figures[0].axes
    assert (len(ranking.containers), len(against_time.containers)) == (4, 1)


def test_the_stored_row_of_a_baseline_that_has_changed_does_not_pass_for_todays():
    against = {"against": STORED / "flows-suite-1.json", "episodes": 1, "sets": ["downlink"]}
    results = evaluate_suite(["direct"], "flows", baseline="max-weight", **against)
    assert [row["policy"] for row in results.summary()] == ["direct", "max-weight", "max-weight (of 0.3.0)"]
    with pytest.warns(UserWarning, match="lack the mean wait"):
        results = evaluate_suite(["pcds"], "standard", sets=["traffic"], episodes=1, against=STORED / "suite-1.json")
    assert "stored_rows" not in results["sets"]["traffic"]
