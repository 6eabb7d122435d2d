"""Every command in the manual runs, in its page's order, with fewer episodes and steps."""

import os
import re
import shlex
import shutil
from pathlib import Path

import pytest

from support import DATA, ROOT, python

# Training comes first, since the other pages use its runs.
PAGES = sorted([ROOT / "README.md", *(ROOT / "docs").glob("*.md")], key=lambda page: page.name != "training.md")
BRIEFLY = {
    "eval": "--episodes 1",
    "capacity": "--episodes 1 --horizon-slots 4000",
    "relaying": "--episodes 2",
    "reproduce": "--cells 2 --overwrite",
    "sweep": "--episodes 1 --timesteps 100 --validations 1 --validation-episodes 1",
    "train": "--timesteps 300 --validations 1 --validation-episodes 1 --overwrite",
}
SCRIPTS_BRIEFLY = {
    "benchmarks/across_frames.py": "--runs 2",
    "benchmarks/evidence/beams.py": "",
    "benchmarks/evidence/motion.py": "--episodes 1",
    "benchmarks/evidence/shares_of_the_bound.py": "--cells 1 --horizon-slots 4000 --cases 'downlink to 10'",
    "benchmarks/evidence/simplifications.py": "--episodes 1 --policies earliest-deadline --horizon-slots 4000",
    "benchmarks/evidence/walls.py": "",
    "benchmarks/flow_curves.py": "--briefly",
    "benchmarks/gauntlet.py": "--settings 3 --episodes 1 --workers 1",
    "benchmarks/learning_curves.py": "--timesteps 160 --cells 2",
}
# The first runs with Sionna's tests, and the second rewrites the shipped tunings. test_manual.py runs the examples.
RUN_ELSEWHERE = ("benchmarks/evidence/screens.py", "benchmarks/tune_flows.py")

takes_minutes = pytest.mark.skipif(
    not os.environ.get("MMWAVE_GYM_TEST_MANUAL"), reason="this takes minutes; `make test-manual` runs it"
)


def lines_of_the_manual():
    blocks = [
        block for page in PAGES for block in re.findall(r"(?ms)^```sh\n(.*?)^```", page.read_text(encoding="utf-8"))
    ]
    return "\n".join(blocks).replace("\\\n", " ")


def commands():
    for script, flags in re.findall(r"(?m)^(?:mmwave-gym|python (train|eval)\.py) (.*)", lines_of_the_manual()):
        yield script.split() + shlex.split(flags, comments=True)


def scripts():
    return [
        shlex.split(line, comments=True) for line in re.findall(r"(?m)^python (benchmarks/.*)", lines_of_the_manual())
    ]


def lacks_its_data(command):
    return not DATA.is_dir() and any("data/" in word for word in command)


@pytest.fixture
def like_a_clone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("examples", "docs", "tests/stored"):
        shutil.copytree(ROOT / folder, folder)
    Path("data").symlink_to(DATA)


@takes_minutes
@pytest.mark.usefixtures("own_registrations", "like_a_clone")
def test_every_command_runs(cli, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([os.path.abspath("examples"), os.environ.get("PYTHONPATH", "")]))
    monkeypatch.syspath_prepend(os.path.abspath("examples"))
    failures = []
    for command in (command for command in commands() if not lacks_its_data(command)):
        briefly = "--timesteps 600" if "--resume" in command else BRIEFLY.get(command[0], "")
        status, _, errors = cli(*command, *briefly.split())
        may_differ = "--repeat" in command and "docs/results/xr.json" in command  # another processor may have made it
        if status not in (0, int(may_differ)):
            failures.append(f"{shlex.join(command)}\n{errors}")
    assert not failures, "\n".join(failures)


def test_no_script_is_left_out():
    assert {script for script, *_ in scripts()} == {*SCRIPTS_BRIEFLY, *RUN_ELSEWHERE}


@takes_minutes
@pytest.mark.usefixtures("like_a_clone")
@pytest.mark.parametrize("command", [each for each in scripts() if each[0] in SCRIPTS_BRIEFLY], ids=shlex.join)
def test_every_script_runs_and_prints_figures(command):
    if lacks_its_data(command):
        pytest.skip("the outside data in ../shared/data is absent")
    script, *flags = command
    assert re.search(r"\d\.\d", python(ROOT / script, *flags, *shlex.split(SCRIPTS_BRIEFLY[script])))
