import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from mmwave_agents import load_network, train
from mmwave_agents.locks import locked, new_folder
from support import ROOT, STORED


def test_two_runs_that_start_together_get_a_folder_each(tmp_path):
    command = [
        sys.executable,
        ROOT / "train.py",
        "--timesteps",
        "100",
        "--validations",
        "1",
        "--num-ues",
        "2",
        "--width",
    ]
    processes = [subprocess.Popen([*command, width], cwd=tmp_path) for width in ("5", "6")]
    assert [process.wait(250) for process in processes] == [0, 0]
    assert {load_network(tmp_path / "runs" / name).width for name in "12"} == {5, 6}
    with new_folder(tmp_path / "runs") as one, new_folder(tmp_path / "runs") as other:
        assert (one.name, other.name) == ("3", "4")


def test_a_folder_in_use_is_refused_until_its_process_is_killed(cli):
    shutil.copytree(STORED / "run-1", "run")
    hold = "import pathlib, time\nfrom mmwave_agents.locks import locked\n"
    hold += "with locked(pathlib.Path('run')):\n print(flush=True); time.sleep(200)"
    with subprocess.Popen([sys.executable, "-c", hold], stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        lines = (
            "train --out run --overwrite",
            "train --resume run",
            "sweep --out run --policies pcds",
            "reproduce --out run",
        )
        refusals = [cli(*line.split())[2] for line in lines]
        holder.kill()
    assert ["is in use" in refusal for refusal in refusals] == [True] * 4
    with locked(Path("run")):
        assert load_network("run").width == 12


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_still_lets_in_one_writer_at_a_time(code, tmp_path, monkeypatch):
    def no_locks(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", no_locks)
    tiny = {"timesteps": 100, "validations": 1, "validation_episodes": 1, "num_ues": 2, "width": 5}
    with locked(tmp_path), pytest.raises(ValueError, match=r"is in use.*delete .*\.in-use"):
        train(tmp_path, **tiny)
    train(tmp_path, **tiny)
    assert load_network(tmp_path).width == 5
