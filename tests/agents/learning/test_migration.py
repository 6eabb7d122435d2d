"""What a release stored of `FlowScorer`, before that had the layers for XR."""

import copy
import shutil

import pytest
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.save_util import load_from_zip_file, save_to_zip_file

from mmwave_agents import FlowScorer, LinkScorerPolicy, evaluate, load_network, train
from mmwave_agents.learning.migration import LAYERS_OF_FORMAT_2
from mmwave_agents.learning.torch_weights import read_tensors, write_tensors
from support import BUSY, FLOWS, STORED, make

PEERS = {"flows": "peers", "mbps": 1300, **BUSY}


def is_later(name):
    return any(layer in name for layer in LAYERS_OF_FORMAT_2)


@pytest.mark.parametrize(
    ("name", "arguments", "costs"),
    [
        ("flows-run-1", {}, [0.45874038461538447, 0.20321038961038962]),
        ("flows-run-1", PEERS, [3.699727506426736, 3.1633608247422673]),
        ("shipped-flows-1", {}, [0.21322500000000005, 0.1629376623376623]),
        ("shipped-flows-1", PEERS, [0.06152185089974293, 0.057690721649484536]),
    ],
)
def test_a_stored_run_costs_what_it_did_in_its_release(name, arguments, costs):
    """The costs are those that de5b065 gives."""
    policies = {"compiled": STORED / name, "torch": load_network(STORED / name)}
    results = evaluate(policies, 2, env="flows", baseline="torch", horizon_slots=6000, **arguments)
    assert [results["policies"][label]["cost"] for label in policies] == [pytest.approx(costs)] * 2


def test_a_run_that_lacks_only_some_of_the_later_layers_is_refused(tmp_path):
    shutil.copytree(STORED / "xr-run-2", tmp_path, dirs_exist_ok=True)
    weights = read_tensors(tmp_path / "weights.safetensors")
    del weights["further_link.weight"]
    write_tensors(tmp_path / "weights.safetensors", weights)
    with pytest.raises(ValueError, match="do not fit"):
        load_network(tmp_path)


class WithOneMore(FlowScorer):
    def __init__(self, width, layers):
        super().__init__(width, layers)
        self.offset = torch.nn.Linear(1, 1)

    def score_pairings(self, inputs):
        weights, values = super().score_pairings(inputs)
        return weights, self.offset(values[:, None])[:, 0]


def test_a_subclasss_run_resumes_although_the_later_layers_come_before_its_own(tmp_path):
    settings = {"env": "flows", "network": WithOneMore, "num_ues": 3, "validations": 1, "validation_episodes": 1}
    names = [name for name, _ in train(tmp_path, timesteps=300, **settings).named_parameters()]
    earlier_names = [name for name in names if not is_later(name)]
    checkpoint = {}
    for key, tensor in read_tensors(tmp_path / "checkpoint.safetensors").items():
        part, _, name = key.partition("/")
        if part == "optimizer":
            index, _, state = name.partition(".")
            name = names[int(index)]
            key = f"{part}/{earlier_names.index(name)}.{state}" if name in earlier_names else None
        if not is_later(name):
            checkpoint[key] = tensor
    write_tensors(tmp_path / "checkpoint.safetensors", checkpoint, progress='{"steps": 300}')
    resumed = train(tmp_path, resume=True, timesteps=300, network=WithOneMore)
    assert torch.equal(resumed.offset.weight, checkpoint["network/offset.weight"])


def test_a_model_of_stable_baselines3_loads_and_learns_on(tmp_path):
    env = make(FLOWS, num_ues=3)
    model = MaskablePPO(LinkScorerPolicy, env, n_steps=64, n_epochs=1).learn(64)
    model.save(tmp_path / "model.zip")
    data, parts, _ = load_from_zip_file(tmp_path / "model.zip")
    parts["policy"] = {name: tensor for name, tensor in parts["policy"].items() if not is_later(name)}
    count = len(parts["policy"])
    optimizer = parts["policy.optimizer"]
    optimizer["state"] = {index: state for index, state in optimizer["state"].items() if index < count}
    optimizer["param_groups"][0]["params"] = list(range(count))
    save_to_zip_file(tmp_path / "earlier.zip", data, parts)

    loaded = MaskablePPO.load(tmp_path / "earlier.zip", env)
    assert all(torch.equal(loaded.policy.state_dict()[name], tensor) for name, tensor in parts["policy"].items())
    assert loaded.learn(64).num_timesteps == 64


def test_a_pickled_module_gains_the_later_layers():
    network = FlowScorer()
    obs = {key: part[None] for key, part in make(FLOWS).reset(seed=0)[0].items()}
    expected = network(obs)
    for name in LAYERS_OF_FORMAT_2:
        delattr(network, name)
    assert all(map(torch.equal, copy.deepcopy(network)(obs), expected))
