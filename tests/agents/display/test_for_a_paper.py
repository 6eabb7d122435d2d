"""Tables and figures that can go into a paper as they are."""

import re
from pathlib import Path

import pytest
from matplotlib.container import ErrorbarContainer

from mmwave_agents import Results, capacity, evaluate, evaluate_suite
from mmwave_agents.display import result_plots
from support import SQUARE, STORED


@pytest.fixture(scope="module")
def suite():
    return evaluate_suite(["ours=sbts", "optimal"], sets=["10-ues", "20-ues"], episodes=4)


def test_a_suites_picture_has_every_policy_with_its_interval(suite, monkeypatch):
    drawn = []
    monkeypatch.setattr(result_plots, "save_figure", lambda figure, *_, **__: drawn.append(figure))
    suite.plot("unused.png")
    (figure,) = drawn
    assert {text.get_text() for text in figure.legends[0].texts} == {"ours", "optimal", "pcds", "multicast (reference)"}
    bars = [
        each.lines[2][0].get_segments()[0] for each in figure.axes[0].containers if isinstance(each, ErrorbarContainer)
    ]
    rows = [row for row in suite.summary() if row["set"] == "10-ues"]
    assert rows[0]["mean"] > 3 * rows[1]["mean"]
    assert [bar[1, 1] for bar in bars] == pytest.approx([row["mean"] + row["margin"] for row in rows])


def test_a_pdf_has_no_font_that_a_journal_refuses(suite, tmp_path):
    suite.plot(tmp_path / "figure.pdf")
    assert b"/Type3" not in (tmp_path / "figure.pdf").read_bytes()


def test_latex_ends_with_all_sets_and_marks_the_best_policy_in_each(suite):
    tables = suite.table("latex").split(r"\begin{tabular}")[1:]
    assert "policy & 10-ues & 20-ues" in tables[2]
    marked = [re.findall(r"(?m)^(\w+) .*\\textbf\{[\d.]+ \$\\pm\$", table) for table in tables]
    assert marked == [["optimal"], ["pcds"], ["optimal", "pcds"]]
    assert "$-$" in tables[0]
    assert tables[2].isascii()


def test_a_higher_return_or_capacity_is_the_better_one():
    results = evaluate(["sbts", "optimal"], 1, scenario=SQUARE, baseline="sbts", wrapper=lambda env: env)
    assert re.findall(r"\| (\w+) \| \*\*", results.table("markdown")) == ["optimal"]
    found = capacity(["ours=max-weight", "direct"], 2, num_ues=4, horizon_slots=6000)
    assert re.findall(r"\| (\w+) \| \*\*", found.table("markdown")) == ["ours"]


def test_a_label_stands_for_one_folder_or_for_several(cli):
    run = STORED / "run-1"
    groups = [f"ours={run}", f"both={run},{run}"]
    status, out, _ = cli(
        "eval", "--episodes", 2, "--policies", *groups, "--baseline", "ours", "--json", "r.json", "--latex", "r.tex"
    )
    assert status == 0
    for text in (out, Path("r.tex").read_text(encoding="utf-8"), Results.load("r.json").overview()):
        assert "run-1" not in text
        assert re.search(r"(?m)^ours .*\nboth ", text)
    assert list(Results.load("r.json")["policies"]) == groups
    assert "lr=0.1" in evaluate({"lr=0.1": "pcds"}, 1).table()


@pytest.mark.parametrize(
    ("arguments", "slots"),
    [
        ({"scenario": "paper"}, 8),
        ({"env": "flows", "pairing_slots": 200, "horizon_slots": 2000}, 200),
        (
            {"env": "traffic", "scenario": "paper", "load": 0.001, "max_hops": 1},
            6,
        ),  # one packet a frame, to each UE in turn
    ],
)
def test_a_policys_time_stands_beside_the_air_time_that_it_schedules(arguments, slots):
    results = evaluate(["pcds"], 1, **arguments)
    assert results.summary()[0]["air_ms"] == pytest.approx(slots * 0.005)
    assert re.search("ms +air ms", results.table())


def test_the_air_time_of_a_delivery_is_its_slots():
    results = evaluate(["pcds"], 3, env="delivery", num_ues=4, metrics={"slots": lambda _, __, plan: plan.total_slots})
    row = results["policies"]["pcds"]
    assert row["air_seconds"] == pytest.approx([5e-6 * slots for slots in row["slots"]])


@pytest.mark.parametrize("name", ["air_seconds", "air_ms", "shown_as"])
def test_a_metric_cannot_take_a_tables_own_name_but_a_stored_one_that_has_still_opens(name, tmp_path):
    with pytest.raises(ValueError, match="a name of its own"):
        evaluate(["pcds"], 2, scenario="paper", metrics={name: lambda *_: 7.0})
    results = evaluate(["ours=sbts", "pcds"], 2, scenario="paper")
    results["settings"]["metrics"] = [name]
    for row in results["policies"].values():
        row[name] = [7, 7]
    results.save(tmp_path / "a.json")
    stored = Results.load(tmp_path / "a.json")
    assert [row[name] for row in stored.summary()[:2]] == [7, 7]

    headings = stored.table().splitlines()[1]
    assert name in headings
    assert ("air ms" in headings) == (name == "shown_as")
