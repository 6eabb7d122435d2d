import json
import runpy
import sys
from pathlib import Path

import gymnasium
import pytest
import safetensors.torch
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
from mmwave_agents.learning.torch_player import scores
from mmwave_agents.tasks.frames import shortcuts
from mmwave_gym.tasks import ALGOS
from support import ROOT, OnlyTheAp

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
        "def links(cell, demand, schedule):\n    return len(schedule.to_hops())\n",
        encoding="utf-8",
    )
    own = ["--wrapper", "mine:Halved", "--scenario", "paper"]
    assert cli("train", *own, "--network", "mine:Net", "--gamma", 0.9, "--timesteps", 200, "--validations", 1)[0] == 0
    stored = json.loads(Path("runs/1/run.json").read_text(encoding="utf-8"))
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


class Lazy(Flat):
    def __init__(self):
        super().__init__()
        self.layers = nn.Sequential(nn.LazyLinear(9), nn.ReLU(), nn.LazyLinear(26))


def compiled():
    return torch.compile(Flat(), backend="eager")  # the default backend needs a C++ compiler


def compiled_stock():
    return torch.compile(LinkScorer(), backend="eager")


@pytest.mark.parametrize("algo", ALGOS)
@pytest.mark.parametrize(("make", "plain"), [(Lazy, Lazy), (compiled, Flat), (compiled_stock, None)])
def test_a_lazy_or_a_compiled_network_trains_saves_loads_and_resumes(algo, make, plain, tmp_path):
    trained = train(tmp_path, network=make(), algo=algo, **TINY)
    for loaded in (load_network(tmp_path, make()), load_network(tmp_path, plain)):
        assert all(map(torch.equal, trained.parameters(), loaded.parameters()))
        ours, theirs = evaluate({"trained": trained, "loaded": loaded}, 3, baseline="loaded", num_ues=4).summary()
        assert ours["mean"] == theirs["mean"]
    later = train(tmp_path, resume=True, network=make(), timesteps=900)
    assert not all(map(torch.equal, trained.parameters(), later.parameters()))


def test_a_compiled_network_that_was_stored_under_torchs_names_still_loads(tmp_path):
    network = train(tmp_path, network=compiled(), **TINY)
    safetensors.torch.save_file(network.state_dict(), tmp_path / "weights.safetensors")
    description = tmp_path / "run.json"
    description.write_bytes(description.read_bytes().replace(b'"Flat"', b'"OptimizedModule"'))
    assert all(map(torch.equal, network.parameters(), load_network(tmp_path, compiled()).parameters()))


class NanWhereMasked(Flat):
    def forward(self, obs):
        logits, values = super().forward(obs)
        legal = torch.as_tensor(obs[:, :25] != 0)
        legal[:, 0] = True
        return torch.where(legal, logits, torch.nan), values


@pytest.mark.parametrize("algo", ALGOS)
def test_nan_at_a_masked_action_is_harmless_where_the_observation_has_no_mask(algo, tmp_path):
    network = train(tmp_path, network=NanWhereMasked, algo=algo, wrapper=gymnasium.wrappers.FlattenObservation, **TINY)
    assert all(parameter.isfinite().all() for parameter in network.parameters())


class FromNumpy(Flat):
    def forward(self, obs):
        logits, values = super().forward(obs)
        return logits + torch.from_numpy(obs["action_mask"]), values


def test_a_network_on_another_device_gets_its_observations_there(tmp_path, monkeypatch):
    """The device "meta" has shapes and no numbers, and refuses to be mixed with the CPU as a GPU does."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["gnn_from_scratch.py", "100"])
    example = runpy.run_path(str(ROOT / "examples" / "gnn_from_scratch.py"))["GraphNetwork"]
    obs, _ = gymnasium.make_vec("MmWaveCell-v0", 3, num_ues=4).reset(seed=0)
    for network in (example(), Flat(), LinkScorer()):
        logits, values = scores(network.to("meta"), obs, 25)
        assert (logits.device.type, logits.shape, values.shape) == ("meta", (3, 25), (3,))
    with pytest.raises(ValueError, match=r"FromNumpy is on meta.*takes_tensors = True"):
        scores(FromNumpy().to("meta"), obs, 25)


def test_validation_holds_only_one_batch_of_cells_at_a_time(monkeypatch):
    env = gymnasium.make("MmWaveDelivery-v0", num_ues=4, gain_error_db=3).unwrapped
    network = load_network(env="delivery")
    at_once = shortcuts.validate_frames(network, env, range(7))
    sizes = []
    play = shortcuts.greedy_slots
    monkeypatch.setattr(shortcuts, "MOST_LINKS_A_BATCH", 3 * 4 * 25)
    monkeypatch.setattr(shortcuts, "greedy_slots", lambda *given: sizes.append(len(given[-1])) or play(*given))
    assert shortcuts.validate_frames(network, env, range(7)) == pytest.approx(at_once)
    assert sizes == [3, 3, 1]
