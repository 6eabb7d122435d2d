import json
from pathlib import Path

import gymnasium
import pytest
import torch
from torch import nn

from mmwave_agents import (
    DeliveryScorer,
    LinkScorer,
    evaluate,
    load_network,
    sweep,
    train,
)
from support import OnlyTheAp

TINY = {"timesteps": 300, "validations": 1, "validation_episodes": 2, "num_ues": 4}


class Flat(nn.Module):
    """For four UEs, under FlattenObservation or not. It prefers the highest action, legal or not."""

    def __init__(self, width=9):
        super().__init__()
        self.layers = nn.Sequential(nn.Linear(25, width), nn.Dropout(0.1), nn.Linear(width, 26))

    def forward(self, obs):
        outputs = self.layers(torch.as_tensor(obs["action_mask"] if isinstance(obs, dict) else obs[:, :25]).float())
        return outputs[:, 1:] + torch.arange(25), outputs[:, :1]


@pytest.mark.parametrize("algo", ["maskable-ppo", "episodic-ppo"])
@pytest.mark.parametrize("wrapper", [None, gymnasium.wrappers.FlattenObservation, OnlyTheAp])
def test_any_module_trains_saves_loads_and_is_masked(algo, wrapper, tmp_path):
    trained = train(tmp_path, network=Flat, algo=algo, wrapper=wrapper, strict=True, width=11, **TINY)
    loaded = load_network(tmp_path, Flat)
    assert all(map(torch.equal, trained.parameters(), loaded.parameters()))
    policies = {"trained": trained, "loaded": loaded}
    ours, theirs = evaluate(policies, 5, baseline="loaded", wrapper=wrapper, num_ues=4, strict=True).summary()
    assert ours["mean"] == theirs["mean"]
    train(tmp_path, resume=True, network=Flat, wrapper=wrapper, timesteps=600)
    assert not all(map(torch.equal, load_network(tmp_path, Flat(11)).parameters(), loaded.parameters()))


def test_from_the_command_line_a_run_records_its_wrappers_name_and_runs_no_code(cli):
    Path("mine.py").write_text(
        "import gymnasium, mmwave_agents\n"
        "class Halved(gymnasium.RewardWrapper):\n    def reward(self, reward):\n        return reward / 2\n"
        "class Net(mmwave_agents.LinkScorer):\n    pass\n"
        "def links(cell, demand, schedule):\n    return len(schedule.to_hops())\n"
    )
    own = ["--wrapper", "mine:Halved", "--scenario", "paper"]
    assert cli("train", *own, "--network", "mine:Net", "--gamma", 0.9, "--timesteps", 200, "--validations", 1)[0] == 0
    stored = json.loads(Path("runs/1/run.json").read_text())
    assert (stored["wrapper"], stored["network"], stored["settings"]["gamma"]) == ("Halved", "Net", 0.9)
    assert "trained a 'Net'" in cli("eval", "--policies", "runs/1")[2]
    assert "has the wrapper 'Halved'" in cli("train", "--resume", "runs/1", "--network", "mine:Net")[2]
    status, out, _ = cli(
        "eval", *own, "--policies", "runs/1", "pcds", "--network", "mine:Net", "--metric", "mine:links", "--episodes", 2
    )
    assert (status, "links" in out, "-0.6667" in out) == (0, True, True)
    assert sweep("s", ["pcds"], wrapper="mine:Halved", scenario="paper", episodes=1)[0]["return"] == pytest.approx(
        -4 / 6
    )


@pytest.mark.parametrize(("env", "stock"), [("cell", LinkScorer), ("delivery", DeliveryScorer)])
def test_init_starts_from_a_networks_weights_and_size(env, stock, tmp_path):
    shipped = load_network(env=env)
    first = train(tmp_path / "a", env=env, init="pretrained", learning_rate=0, **TINY)
    second = train(tmp_path / "b", env=env, init=tmp_path / "a", learning_rate=0, algo="maskable-ppo", **TINY)
    assert type(first) is type(second) is stock
    assert all(map(torch.equal, [*shipped.parameters()] * 2, [*first.parameters(), *second.parameters()]))
