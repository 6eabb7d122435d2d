import errno
import itertools
import json
import os
import shutil
from pathlib import Path

import gymnasium
import numpy as np
import pytest
import safetensors
import safetensors.torch
import torch

from mmwave_agents import train
from mmwave_gym import Cell
from mmwave_gym.files.writing import write_whole
from mmwave_gym.tasks import ALGOS
from support import STORED

TINY = {"timesteps": 100, "validations": 1, "validation_episodes": 1}


def test_a_run_does_not_resume_in_a_rewritten_scenario(tmp_path):
    (room := tmp_path / "room.csv").write_text("0,2\n2,0\n", encoding="utf-8")
    train(tmp_path / "run", scenario=room, **TINY)
    room.write_text("0,3\n3,0\n", encoding="utf-8")
    with pytest.raises(ValueError, match="scenario has changed"):
        train(tmp_path / "run", resume=True, timesteps=400)


def test_a_resume_after_the_last_checkpoint_draws_the_curve(tmp_path):
    train(tmp_path, num_ues=2, **TINY)
    (tmp_path / "learning-curve.png").unlink(), (tmp_path / "curve.json").unlink()
    train(tmp_path, resume=True)
    assert (
        (tmp_path / "learning-curve.png").exists(),
        len(json.loads((tmp_path / "curve.json").read_text(encoding="utf-8"))["points"]),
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


SMALL = {"timesteps": 300, "validations": 1, "validation_episodes": 2, "num_ues": 3}


class WrongShape(torch.nn.Linear):
    def __init__(self):
        super().__init__(1, 1)

    def forward(self, obs):
        return self.weight, self.bias


class NanRewards(gymnasium.RewardWrapper):
    def reward(self, reward):
        return float("nan")


REFUSED_LATE = [
    ({"network": WrongShape}, "WrongShape must return logits"),
    ({"algo": "episodic-ppo", "radio": {"tx_power_dbm": -100}}, "raise tx_power_dbm"),
    ({"env": "delivery", "holders": [1, 2, 3]}, "every UE of the audience is a holder"),
    ({"env": "delivery", "holders": [2], "audience": [2], "algo": "maskable-ppo"}, "name fewer holders"),
    ({"env": "delivery", "init": STORED / "run-1"}, "init .* was made for whole frames, and cannot play pieces"),
    ({"init": STORED / "delivery-run-1"}, "init .* was made for delivery, and cannot play MmWaveCell-v0"),
    ({"env": "flows", "init": STORED / "run-1"}, "init .* cannot play MmWaveFlows-v0"),
    *(({"wrapper": NanRewards, "algo": algo}, "NanRewards gave a reward of nan") for algo in ALGOS),
]


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("[!.]*") if path.is_file()}


@pytest.mark.parametrize(("options", "cause"), REFUSED_LATE)
def test_a_refused_run_destroys_no_run_and_leaves_no_folder(options, cause, tmp_path):
    old = shutil.copytree(STORED / "run-1", tmp_path / "old")
    before = files_in(old)
    for out in (old, tmp_path / "new"):
        with pytest.raises(ValueError, match=cause):
            train(out, overwrite=True, **SMALL | options)
    assert files_in(old) == before
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize("writes_that_succeed", [0, 1, 2])
def test_a_disk_that_fills_up_leaves_the_old_run(writes_that_succeed, tmp_path, monkeypatch):
    old = shutil.copytree(STORED / "run-1", tmp_path / "old")
    before = files_in(old)
    writes = itertools.count()

    def sync(_):
        if next(writes) >= writes_that_succeed:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", sync)
    with pytest.raises(OSError, match="No space"):
        train(old, overwrite=True, **SMALL)
    assert files_in(old) == before


def test_ctrl_c_before_the_first_checkpoint_does_not_advise_to_resume_the_old_run(cli, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    before = files_in(shutil.copytree(STORED / "run-1", Path("old")))
    monkeypatch.setattr("mmwave_agents.training.ppo.PPO.improve", interrupted)
    assert cli("train", "--algo", "episodic-ppo", "--out", "old", "--overwrite") == (130, "", "stopped\n")
    assert files_in(Path("old")) == before


def test_a_stock_network_that_its_run_could_not_play_with_draws_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="LinkScorer was made for whole frames"):
        train(tmp_path, env="delivery", network="LinkScorer", **SMALL)


def test_a_file_that_windows_holds_for_a_moment_is_still_replaced(tmp_path, monkeypatch):
    refusals = [PermissionError(errno.EACCES, "Access is denied")] * 2
    replace = os.replace

    def held(*paths):
        if refusals:
            raise refusals.pop()
        replace(*paths)

    monkeypatch.setattr(os, "replace", held)
    write_whole(tmp_path / "file", "new")
    assert (files_in(tmp_path), refusals) == ({tmp_path / "file": b"new"}, [])


def square(rng):
    return Cell.from_positions([(0, 0), (2, 0), (2, 2), (0, 2)])


@pytest.mark.parametrize(
    "given",
    [{"scenario": square}, {"scenario": square(None)}, {"radio": {"path_loss": np.sqrt}}],
    ids=["a function", "a cell", "a function in the radio"],
)
def test_a_run_that_was_given_an_object_asks_for_it_again_to_resume(given, tmp_path):
    train(tmp_path, timesteps=64, validations=1, validation_episodes=1, **given)
    with pytest.raises(ValueError, match=f"give the same {next(iter(given))}= again"):
        train(tmp_path, resume=True, timesteps=600)
    train(tmp_path, resume=True, timesteps=600, **given)
    assert (tmp_path / "curve.json").read_text(encoding="utf-8").count('"steps"') == 2


def test_a_run_whose_file_is_now_refused_still_plays_and_says_what_to_add_to_resume(cli):
    """An earlier release read this matrix as packets a slot, with a warning."""
    Path("room.csv").write_text(",AP,A\nAP,,25\nA,25,\n", encoding="utf-8")
    train("run", scenario="room.csv", scenario_options={"unit": "packets"}, **TINY)
    description = json.loads(Path("run/run.json").read_bytes())
    del description["arguments"]["scenario_options"]
    Path("run/run.json").write_text(json.dumps(description), encoding="utf-8")

    assert cli("eval", "--policies", "run", "--episodes", 1)[0] == 0
    resume = ["train", "--out", "run", "--resume", "--timesteps", 400]
    status, _, err = cli(*resume)
    assert (status, err.rstrip().endswith("--unit ?")) == (2, True)
    assert "has changed" in cli(*resume, "--unit", "Mbit/s")[2]
    assert cli(*resume, "--unit", "packets")[0] == 0
