import shutil
import sys
from pathlib import Path

import pytest

from support import STORED


@pytest.mark.parametrize(
    ("line", "victim"),
    [
        ("eval --policies run --json", "run/run.json"),
        ("eval --policies both=pcds,run --csv", "run/weights.safetensors"),
        ("eval --policies run --json", "run/checkpoint.safetensors"),
        ("eval --policies kept:sbts --latex", "kept.py"),
        ("eval --scenario room --json", "room/NodesPosition.csv"),
        ("schedule room --csv", "room/Tx1Rx0.txt"),
        ("inspect room --json", "twin.txt"),
    ],
)
def test_no_output_replaces_a_file_that_the_command_reads(line, victim, cli, monkeypatch):
    shutil.copytree(STORED / "run-1", "run")
    Path("kept.py").write_text("from mmwave_agents import sbts\n", encoding="utf-8")
    monkeypatch.delitem(sys.modules, "kept", raising=False), monkeypatch.syspath_prepend(Path.cwd())
    Path("room").mkdir()
    for name, text in {"NodesPosition.csv": "0,0,0\n1,0,0\n", "Tx0Rx1.txt": "0\n", "Tx1Rx0.txt": "0\n"}.items():
        Path("room", name).write_text(text, encoding="utf-8")
    Path("twin.txt").hardlink_to("room/Tx0Rx1.txt")
    before = Path(victim).read_bytes()
    status, _, err = cli(*line.split(), victim)
    assert (status, "is an input of this command" in err, Path(victim).read_bytes()) == (2, True, before)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="this system has no device that is always full")
def test_a_full_disk_is_named_and_costs_no_other_file(cli):
    status, out, err = cli("eval", "--episodes", 1, "--json", "/dev/full", "--latex", "table.tex")
    assert (status, "pcds" in out, Path("table.tex").exists()) == (2, True, True)
    assert "No space left on device: '/dev/full'" in err
