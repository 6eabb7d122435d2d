"""A table and a picture of the user's own choice. In the paper's example, SBTS has 6 pairings and PCDS 3."""

import csv
import re
from pathlib import Path

import pytest

from mmwave_agents import Results, evaluate, evaluate_suite
from mmwave_agents.display import result_plots
from support import STORED, pairings


@pytest.fixture(scope="module")
def paper():
    return evaluate(["sbts", "pcds"], 2, scenario="paper", metrics=[pairings])


def lines_of(results):
    return [line.strip("| ").split(" | ") for line in results.table("markdown").splitlines() if line.startswith("| ")]


def test_the_table_has_the_chosen_columns_in_their_order(paper):
    header, sbts, _ = lines_of(paper.showing(["replaced", "pairings", "total_slots"]))
    assert header == ["policy", "slots a packet", "replaced", "pairings", r"total\_slots"]
    assert sbts[2:] == ["0", "6 ± 0", "25 ± 0"]


@pytest.mark.parametrize(("rank", "best", "wins"), [("pairings", "pcds", "0/0/2"), ("pairings:max", "sbts", "2/0/0")])
def test_the_chosen_figure_ranks(paper, rank, best, wins):
    shown = paper.showing(["difference", "wins"], rank)
    assert lines_of(shown)[0] == ["policy", "pairings", "vs pcds", "win/tie/loss"]
    assert lines_of(shown)[1][2:] == ["+3 ± 0", wins]
    assert re.findall(r"\| (\w+) \| \*\*", shown.table("markdown")) == [best]
    assert "gap" not in shown.summary()[0], "the bound is one of slots"
    assert shown.showing() == paper


def test_a_built_in_figure_goes_by_its_heading_and_knows_its_direction():
    results = evaluate(["sbts", "tuned-greedy"], 2, env="flows", horizon_slots=6000)
    for rank in ("missed", "missed_share", "satisfied"):
        assert re.findall(r"\| ([\w-]+) \| \*\*", results.showing(rank=rank).table("markdown")) == ["tuned-greedy"]
    assert results.showing(rank="missed").summary()[0]["metric"] == "missed_share"


def test_the_picture_follows(paper, monkeypatch):
    drawn = []
    monkeypatch.setattr(result_plots, "save_figure", lambda figure, *_, **__: drawn.append(figure))
    paper.showing(rank="pairings").plot("unused.png")
    paper.showing(["total_slots", "ms"], "pairings:max").plot("unused.png")
    against_time, by_figure = drawn
    assert against_time.axes[1].get_ylabel() == "pairings"
    assert [axes.get_xlabel() for axes in by_figure.axes] == [
        "pairings (higher is better; 95% intervals)",
        "total_slots",
    ]
    assert [[each.lines[0].get_xdata()[0] for each in axes.containers] for axes in by_figure.axes] == [[3, 6], [8, 25]]


def test_a_suites_overview_and_score_follow():
    results = evaluate_suite(["sbts"], sets=["10-ues", "20-ues"], episodes=2, baseline="sbts", metrics=[pairings])
    assert results.showing(["pairings"]).overview().splitlines()[2].count("(10)") == 1
    assert results.showing(rank="pairings").overview().splitlines()[2].split()[:3] == ["sbts", "10", "20"]


def test_the_command_line_writes_every_file_that_way(cli):
    chosen = ["--metric", "support:pairings", "--rank", "pairings", "--columns", "total_slots"]
    files = ["--csv", "a.csv", "--json", "a.json", "--plot", "a.svg"]
    assert cli("eval", "--episodes", 2, "--policies", "sbts", *chosen, *files)[0] == 0
    row = next(csv.DictReader(Path("a.csv").read_text(encoding="utf-8").splitlines()))
    assert list(row) == ["policy", "metric", "mean", "margin", "total_slots", "total_slots_margin", "format"]
    assert (row["metric"], row["mean"]) == ("pairings", "10.0")
    assert lines_of(Results.load("a.json"))[0] == ["policy", "pairings", r"total\_slots"]
    assert cli("eval", "--episodes", 2, "--policies", "fdmac-h", *chosen[:2], "--against", "a.json")[0] == 0


@pytest.mark.parametrize("of_the_file", [["x=a", "y=b"], ["name", "x", "y"]])
def test_columns_still_describes_a_scenarios_file(cli, of_the_file):
    header = "name,a,b\n" * ("x=a" in of_the_file)
    Path("room.csv").write_text(header + "AP,0,0\nDesk,2,0\nSofa,2,2\n", encoding="utf-8")
    flags = ["--scenario", "room.csv", "--columns", *of_the_file, "--columns", "wins"]
    status, out, errors = cli("eval", "--episodes", 1, "--policies", "sbts", *flags)
    assert status == 0, errors
    assert out.splitlines()[1].split() == ["policy", "slots", "a", "packet", "win/tie/loss"]


@pytest.mark.parametrize("flag", ["--rank", "--columns"])
def test_a_misspelt_name_is_refused_before_any_policy_is_made(cli, flag):
    status, _, errors = cli("eval", "--policies", "no-such-policy", flag, "total_slot")
    assert (status, "did you mean 'total_slots'" in errors) == (2, True)


def test_a_figure_that_a_set_lacks_cannot_rank():
    with pytest.raises(ValueError, match="unknown rank 'throughput' in the set 10-ues"):
        Results.load(STORED / "suite-1.json").showing(rank="throughput")
