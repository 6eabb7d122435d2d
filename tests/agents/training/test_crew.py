"""Workers train the network that one process would."""

import multiprocessing

import pytest
import torch

from mmwave_agents import load_network, train
from support import FLOWS, short, weights_of

BRIEF = {"validations": 1, "validation_episodes": 1, "num_ues": 4}


@pytest.mark.parametrize("settings", [{"env": "flows", **short(FLOWS)}, {"algo": "episodic-ppo", "num_ues": 3}])
def test_two_workers_give_the_weights_of_one(settings, tmp_path):
    """The cell's 3 groups are shared unevenly, and take two updates."""
    alone, shared = (train(tmp_path / f"{n}", timesteps=5000, workers=n, **BRIEF | settings) for n in (1, 2))
    assert torch.equal(weights_of(shared), weights_of(alone))
    assert torch.equal(weights_of(load_network(tmp_path / "2")), weights_of(alone))
    assert not multiprocessing.active_children()


@pytest.mark.parametrize(("workers", "cause"), [(0, "workers must be"), (2, "maskable-ppo trains in one process")])
def test_workers_that_cannot_be_had_are_refused_before_anything_is_written(workers, cause, cli, tmp_path):
    status, _, error = cli("train", "--workers", workers, "--out", "run")
    assert (status, cause in error, (tmp_path / "run").exists()) == (2, True, False)
