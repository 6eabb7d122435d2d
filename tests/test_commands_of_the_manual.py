"""Every command of `mmwave-gym` in the manual runs, in its page's order, with fewer episodes and steps."""

import os
import re
import shlex
import shutil
from pathlib import Path

import pytest

from support import DATA, ROOT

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
ROOMS_OF_NIST = ("HotelLobby", "OpenAreaHotspot")


def commands_in(page):
    blocks = re.findall(r"(?ms)^```sh\n(.*?)^```", page.read_text(encoding="utf-8"))
    lines = "\n".join(blocks).replace("\\\n", " ")
    for script, flags in re.findall(r"(?m)^(?:mmwave-gym|python (train|eval)\.py) (.*)", lines):
        yield script.split() + shlex.split(flags, comments=True)


@pytest.mark.skipif(
    not os.environ.get("MMWAVE_GYM_TEST_MANUAL"), reason="this takes minutes; `make test-manual` runs it"
)
@pytest.mark.usefixtures("own_registrations")
def test_every_command_runs(cli, monkeypatch):
    for folder in ("examples", "docs", "tests/stored"):
        shutil.copytree(ROOT / folder, folder)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([os.path.abspath("examples"), os.environ.get("PYTHONPATH", "")]))
    monkeypatch.syspath_prepend(os.path.abspath("examples"))
    for room in ROOMS_OF_NIST if DATA.is_dir() else ():
        Path(room).symlink_to(DATA / "nist-qd" / room)

    failures = []
    for command in (command for page in PAGES for command in commands_in(page)):
        if not DATA.is_dir() and set(ROOMS_OF_NIST) & set(command):
            continue
        briefly = "--timesteps 600" if "--resume" in command else BRIEFLY.get(command[0], "")
        status, _, errors = cli(*command, *briefly.split())
        if status:
            failures.append(f"{shlex.join(command)}\n{errors}")
    assert not failures, "\n".join(failures)
