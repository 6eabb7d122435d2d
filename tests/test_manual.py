"""The examples and the code in the docs run as written."""

import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest

from mmwave_agents import Results
from mmwave_agents.cli import parse_arguments
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# By example: its argument for a short run, and something that it prints.
EXAMPLES = {
    "stock_maskable_ppo": ("64", "stock MLP"),
    "stock_on_a_suite": ("flows --budget 80 --seeds 0 --episodes 1", "score"),
    "masked_ppo": ("4096", "masked PPO"),
    "my_heuristic": ("", "fastest_first"),
    "my_room": ("", "Lectern"),
    "changed_reward": ("64", "pcds: a UE waits"),
    "my_network": ("300", "AttendingScorer"),
    "energy_objective": ("300", "energy"),
    "gnn_from_scratch": ("300", "my GNN"),
    "network_on_inputs": ("flows 300 1", "my network"),
    "network_with_memory": ("300 1", "my GRU"),
    "maskable_ppo_on_flows": ("128 1", "MaskablePPO"),
    "fine_tune": ("300", "vs pretrained"),
    "tree_search": ("2", "RolloutSearch"),
    "shared_policy": ("100", "rarest-first (central)"),
    "relay_task": ("", "vs nearest"),
    "beamwidths": ("2", "omni"),
    "walking_people": ("0.002", "mean delay"),
}


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"))


def test_no_example_is_left_out():
    # RLlib pins another Gymnasium, so its example needs an environment of its own. Sionna's is run with its tests.
    assert {path.stem for path in (ROOT / "examples").glob("*.py")} == {*EXAMPLES, "rllib_ppo", "sionna_room"}


@pytest.mark.parametrize("name", ["energy_objective", "gnn_from_scratch", "fine_tune", "tree_search"])
def test_a_problem_of_ones_own_takes_under_40_lines(name):
    assert len((ROOT / "examples" / f"{name}.py").read_text(encoding="utf-8").splitlines()) < 40


@pytest.mark.parametrize("name", ["network_on_inputs", "network_with_memory", "maskable_ppo_on_flows"])
def test_learning_flows_takes_under_100_lines(name):
    assert len((ROOT / "examples" / f"{name}.py").read_text(encoding="utf-8").splitlines()) < 100


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.usefixtures("own_registrations")
def test_an_example_runs(name, tmp_path, monkeypatch, capsys):
    argument, printed = EXAMPLES[name]
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [name, *argument.split()])
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")
    assert printed in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.usefixtures("own_registrations")
def test_a_pages_code_runs_its_commands_parse_and_its_links_lead_somewhere(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(ROOT / "examples")
    exec("\n".join(blocks(page, "python")), {})
    commands = "\n".join(blocks(page, "sh")).replace("\\\n", " ")
    for script, flags in re.findall(r"(?m)^(?:mmwave-gym|python (train|eval)\.py) (.*)", commands):
        parse_arguments(script.split() + shlex.split(flags, comments=True))
    links = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_sample_files_in_the_manual_load(cli):
    page = ROOT / "docs" / "files.md"
    names = ("positions", "rates", "plan.csv", "scenario", "plan.json")
    for name, text in zip(names, blocks(page, "text") + blocks(page, "toml") + blocks(page, "json"), strict=True):
        Path(name).write_text(text, encoding="utf-8")
    assert "Window desk" in cli("schedule", "positions")[1]
    assert "for 1200 packets" in cli("schedule", "scenario")[1]
    assert cli("check", "rates", "plan.json")[1].startswith("legal: 8 slots")
    assert cli("check", "rates", "plan.csv")[1].startswith("legal: 800 slots")


def test_the_tables_of_scores_are_those_of_the_stored_episodes():
    page = (ROOT / "docs" / "suites.md").read_text(encoding="utf-8")
    rows = re.findall(r"(?m)^\|(.*)\| \[.*\]\((results/[\w-]+\.json)\) \|$", page)
    assert len(rows) >= 4
    for row, stored in rows:
        scores = Results.load(ROOT / "docs" / stored).scores()
        printed = re.findall(r"[\d.]+ ± [\d.]+", row)
        assert printed
        assert set(printed) <= {f"{each['score']:.3f} ± {each['margin']:.3f}" for each in scores}
