import json
import shutil
from pathlib import Path

import pytest
import safetensors
import safetensors.torch
import torch

from mmwave_agents import train
from support import STORED

TINY = {"timesteps": 100, "validations": 1, "validation_episodes": 1}


def test_a_run_does_not_resume_in_a_rewritten_scenario(tmp_path):
    (room := tmp_path / "room.csv").write_text("0,2\n2,0\n")
    train(tmp_path / "run", scenario=room, **TINY)
    room.write_text("0,3\n3,0\n")
    with pytest.raises(ValueError, match="scenario has changed"):
        train(tmp_path / "run", resume=True, timesteps=400)


def test_a_resume_after_the_last_checkpoint_draws_the_curve(tmp_path):
    train(tmp_path, num_ues=2, **TINY)
    (tmp_path / "learning-curve.png").unlink(), (tmp_path / "curve.json").unlink()
    train(tmp_path, resume=True)
    assert (
        (tmp_path / "learning-curve.png").exists(),
        len(json.loads((tmp_path / "curve.json").read_text())["points"]),
    ) == (True, 1)


@pytest.mark.parametrize(
    ("tensors", "progress"),
    [
        ({"optimizer/0.momentum_buffer": torch.zeros(3)}, {}),
        ({"optimizer/99.step": torch.zeros(())}, {}),
        ({}, {"steps": "many"}),
        ({}, {"curve": [1]}),
        ({}, {"curve": [{"steps": 1}]}),
    ],
)
def test_a_misshapen_checkpoint_is_named(tensors, progress, cli):
    path = Path(shutil.copytree(STORED / "run-1", "run"), "checkpoint.safetensors")
    with safetensors.safe_open(path, "pt") as file:
        notes = {"progress": json.dumps(json.loads(file.metadata()["progress"]) | progress)}
    path.write_bytes(safetensors.torch.save(safetensors.torch.load(path.read_bytes()) | tensors, notes))
    status, _, err = cli("train", "--resume", "run", "--timesteps", 900)
    assert (status, "checkpoint.safetensors" in err) == (2, True)
