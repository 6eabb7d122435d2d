"""Each term of the loss moves the network in its own direction, and any module trains in any task."""

import dataclasses
import json
import math
import sys
from pathlib import Path
from typing import ClassVar

import gymnasium
import numpy as np
import pytest
import torch

from mmwave_agents import (
    DeliveryScorer,
    FlowScorer,
    LinkScorer,
    WithInputs,
    evaluate,
    load_network,
    make_policy,
    sweep,
    train,
)
from mmwave_agents.environments import find_env
from mmwave_agents.learning.budget import Budget
from mmwave_agents.learning.layers import note_training
from mmwave_agents.learning.network import TORCH_NETWORKS
from mmwave_agents.tasks.flows.shortcuts import FLOWS as FLOWS_WORLD
from mmwave_agents.training import episode_source
from mmwave_agents.training.learner import Learner
from mmwave_agents.training.losses import clipped_loss
from mmwave_agents.training.ppo import PPO
from mmwave_agents.training.settings import Training
from mmwave_gym.tasks import TASKS
from support import (
    CELL,
    DELIVERY,
    FLOWS,
    IDS,
    TRAFFIC,
    Doubled,
    OnlyTheAp,
    QueueScorer,
    make,
    play,
    short,
    weights_of,
)

CELLS = {"num_ues": 6, "pieces": 3}


def trained(folder, network, **settings):
    brief = {"validations": 1, "validation_episodes": 1}
    return train(folder, env="delivery", algo="pairing-ppo", network=network, **brief, **CELLS, **settings)


def first_observations():
    return gymnasium.make_vec(DELIVERY, 32, **CELLS).reset(seed=0)[0]


def entropy_of(network):
    logits, _ = network(first_observations())
    return torch.distributions.Categorical(logits=logits).entropy().mean().item()


def value_error_of(network):
    """Against the returns that its own play really gets."""
    envs = gymnasium.make_vec(DELIVERY, 32, **CELLS)
    policy = make_policy(network, envs)
    obs, _ = envs.reset(seed=0)
    values = network(obs)[1].detach().numpy()
    returns = np.zeros(32)
    playing = np.ones(32, bool)
    while playing.any():
        obs, rewards, ended, _, _ = envs.step(policy.predict(obs, deterministic=False)[0])
        returns += rewards * playing
        playing &= ~ended
    return np.abs(values - returns).mean()


@pytest.fixture
def network():
    torch.manual_seed(0)
    return DeliveryScorer(16, 1)


def test_the_entropy_bonus_spreads_out_a_sharp_policy(network, tmp_path):
    with torch.no_grad():
        network.score_link[-1].weight *= 40
    uniform = pytest.approx(np.log(6), abs=0.01)  # over the AP's six links
    assert entropy_of(network) != uniform
    assert entropy_of(trained(tmp_path, network, timesteps=20_000, entropy=10)) == uniform


def test_the_value_loss_corrects_a_wrong_critic(network, tmp_path):
    with torch.no_grad():
        network.critic[-1].bias += 3
    before = value_error_of(network)
    assert value_error_of(trained(tmp_path, network, timesteps=40_000, learning_rate=5e-3)) < before / 3


class OnInputs(torch.nn.Module):
    """For any task under WithInputs."""

    def __init__(self, inputs):
        super().__init__()
        self.layers = torch.nn.Sequential(torch.nn.Linear(inputs, 16), torch.nn.ReLU(), torch.nn.Linear(16, 2))
        self.passes = 0

    def forward(self, obs):
        self.passes += len(obs["link_inputs"])
        outputs = self.layers(torch.as_tensor(obs["link_inputs"]))
        return 4 * outputs[..., 0], outputs[..., 1].mean(1)


def on_inputs(env_id):
    torch.manual_seed(0)
    return OnInputs(len(WithInputs(make(env_id)).link_names))


def doubled_with_inputs(env):
    return Doubled(WithInputs(env))


BRIEF = {"algo": "pairing-ppo", "validations": 1, "validation_episodes": 1, "num_ues": 5}


@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize("wrapper", [WithInputs, doubled_with_inputs])
def test_any_module_trains_in_every_task_and_its_run_plays_once_a_pairing(env_id, wrapper, tmp_path):
    network = on_inputs(env_id)
    before = weights_of(network)
    train(tmp_path, env=env_id, network=network, wrapper=wrapper, timesteps=400, strict=True, **BRIEF, **short(env_id))
    assert not torch.equal(weights_of(network), before)

    reports = []
    for form in ("links", "scores"):
        loaded = load_network(tmp_path, on_inputs(env_id))
        env = wrapper(make(env_id, actions=form, strict=True))
        steps = play(env, make_policy(loaded, env))
        reports.append((loaded.passes, env.unwrapped.report))
    assert reports[0] == reports[1] == (len(steps), reports[1][1])


@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize("wrapper", [None, Doubled, OnlyTheAp])
def test_the_stock_network_trains_under_any_wrapper_and_takes_no_masked_action(env_id, wrapper, tmp_path):
    arguments = {"env": env_id, "wrapper": wrapper, "strict": True, **short(env_id)}
    network = train(tmp_path, timesteps=400, **BRIEF, **arguments)
    rows = evaluate({"run": str(tmp_path), "module": network}, 2, baseline="module", **arguments).summary()
    assert rows[0]["mean"] == pytest.approx(rows[1]["mean"])


def test_a_module_trains_on_a_flattened_observation(tmp_path):
    class Flat(torch.nn.Module):
        def __init__(self):
            super().__init__()
            self.layer = torch.nn.Linear(36, 37)

        def forward(self, obs):
            outputs = self.layer(torch.as_tensor(obs[:, :36]).float())
            return outputs[:, 1:], outputs[:, 0]

    arguments = {"env": "flows", "wrapper": gymnasium.wrappers.FlattenObservation, "strict": True, **short(FLOWS)}
    network = train(tmp_path, network=Flat, timesteps=400, **BRIEF, **arguments)
    assert evaluate({"flat": network}, 1, num_ues=5, **arguments)["policies"]["flat"]["invalid_actions"] == [0]


def test_flows_is_learnt_from_random_weights_with_no_further_flag(cli):
    assert cli("train", "--env", "flows", "--timesteps", 150_000, "--validations", 1)[0] == 0
    assert json.loads(Path("runs/1/run.json").read_text(encoding="utf-8"))["settings"]["algo"] == "pairing-ppo"
    torch.manual_seed(0)
    policies = {"trained": "runs/1", "untrained": FlowScorer(), "max-weight": "max-weight"}
    trained, untrained, textbook = (row["mean"] for row in evaluate(policies, 8, env="flows").summary()[:3])
    assert trained < 0.6 * min(textbook, untrained)


def test_a_users_module_learns_flows(tmp_path):
    network = on_inputs(FLOWS)
    arguments = {"env": "flows", "wrapper": WithInputs, "horizon_slots": 10_000}

    def cost():
        return np.mean(evaluate({"mine": network}, 5, **arguments)["policies"]["mine"]["cost"])

    before = cost()
    train(tmp_path, network=network, timesteps=150_000, validations=1, validation_episodes=1, **arguments)
    assert cost() < 0.5 * before


class Stopping(FlowScorer):
    passes_left = None

    def score_pairings(self, inputs):
        if Stopping.passes_left is not None:
            Stopping.passes_left -= 1
            if not Stopping.passes_left:
                raise KeyboardInterrupt
        return super().score_pairings(inputs)


@pytest.mark.parametrize("mixture", [False, True])
def test_a_resumed_run_of_flows_is_the_run_that_never_stopped(mixture, tmp_path, monkeypatch):
    monkeypatch.setattr("mmwave_agents.training.loop.CHECKPOINT_EVERY_S", 0)
    learning = TASKS["flows"].learning
    small = learning._replace(pairings=learning.pairings._replace(cut_after=10, node_passes=600))
    monkeypatch.setitem(TASKS, "flows", dataclasses.replace(TASKS["flows"], learning=small))
    settings = {"env": "flows", "network": Stopping, "mixture": mixture, "timesteps": 2500, **BRIEF, **short(FLOWS)}
    whole = train(tmp_path / "whole", **settings)
    monkeypatch.setattr(Stopping, "passes_left", 60)
    with pytest.raises(KeyboardInterrupt):
        train(tmp_path / "parts", **settings)
    assert not torch.equal(weights_of(load_network(tmp_path / "parts", Stopping)), weights_of(whole))
    assert torch.equal(weights_of(train(tmp_path / "parts", resume=True, network=Stopping)), weights_of(whole))


def test_flows_sweeps_over_training_seeds(tmp_path):
    rows = sweep(tmp_path, ["pairing-ppo"], env="flows", seeds=[0, 1], timesteps=300, episodes=2, **short(FLOWS))
    assert "pairing-ppo" in {row["policy"] for row in rows}


def test_training_takes_scores_unless_a_wrapper_would_see_other_steps(tmp_path):
    settings = {"env": "flows", "timesteps": 300, **BRIEF, **short(FLOWS)}
    by_scores = train(tmp_path / "scores", actions="scores", **settings)
    assert torch.equal(weights_of(by_scores), weights_of(train(tmp_path / "links", **settings)))
    with pytest.raises(ValueError, match="leave actions out"):
        train(tmp_path / "wrapped", actions="scores", wrapper=Doubled, **settings)


class Faulty(torch.nn.Module):
    def __init__(self, fault):
        super().__init__()
        self.fault = fault
        self.bias = torch.nn.Parameter(torch.zeros(()))

    def forward(self, obs):
        legal = torch.as_tensor(obs["action_mask"] != 0)
        logits = self.bias + torch.zeros(legal.shape)
        values = self.bias + torch.zeros(len(legal))
        if self.fault == "NaN where masked":
            legal[:, 0] = True
            return torch.where(legal, logits, torch.nan), values
        return {
            "too few logits": (logits[:, 1:], values),
            "too many values": (logits, logits),
            "no values": logits,
            "NaN logits": (logits + torch.nan, values),
            "NaN values": (logits, values + torch.nan),
        }[self.fault]


@pytest.mark.parametrize(
    ("env", "algo"), [("flows", "pairing-ppo"), ("cell", "episodic-ppo"), ("flows", "maskable-ppo")]
)
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("too few logits", r"Faulty must return logits \(\d+, 36\)"),
        ("too many values", r"Faulty must return logits .* and values \(\d+,\)"),
        ("no values", "Faulty must return two tensors"),
        ("NaN logits", "Faulty gave NaN as the logit of a legal action"),
        ("NaN values", "Faulty gave NaN as a value"),
    ],
)
def test_a_network_of_the_wrong_shape_or_with_nan_gets_an_error_that_names_it(env, algo, fault, cause, tmp_path):
    arguments = {"env": env, "num_ues": 5, **short(FLOWS if env == "flows" else None)}
    with pytest.raises(ValueError, match=cause):
        train(tmp_path, network=Faulty(fault), timesteps=300, **BRIEF | {"algo": algo} | arguments)
    if fault != "NaN values":  # play reads no value
        for once in (False, True):
            env = make(FLOWS, num_ues=5)
            with pytest.raises(ValueError, match=cause):
                play(env, make_policy(Faulty(fault), env, once_a_pairing=once))


@pytest.mark.parametrize("algo", ["pairing-ppo", "episodic-ppo", "maskable-ppo"])
def test_nan_at_a_masked_action_is_harmless(algo, tmp_path):
    network = train(tmp_path, network=Faulty("NaN where masked"), timesteps=300, **BRIEF | {"algo": algo})
    assert network.bias.isfinite()


def test_a_stock_network_with_nan_is_named_too():
    network = FlowScorer()
    with torch.no_grad():
        network.embed_link.weight[0, 0] = torch.nan
    with pytest.raises(ValueError, match="FlowScorer gave NaN"):
        evaluate([network], 1, env="flows")


class PaysAtTheEnd(gymnasium.Wrapper):
    """It also notes each reset, and each end."""

    events: ClassVar[list] = []

    def reset(self, **options):
        self.events.append("reset")
        return super().reset(**options)

    def step(self, action):
        obs, _, terminated, truncated, info = super().step(action)
        if truncated:
            self.events.append("end")
        return obs, -float(truncated), terminated, truncated, info


def played(learner, seed):
    rng = np.random.default_rng(seed)
    return learner.play_group(learner.episodes.draw(rng), rng)


def first_experience(env_id, wrapper=None, **arguments):
    settings = Training(env=env_id, algo="pairing-ppo", timesteps=10**6)
    network = (FlowScorer if env_id == FLOWS else LinkScorer)()
    note_training(network, "pairing-ppo")
    learner = Learner(network, settings, {"wrapper": wrapper, "num_ues": 2, **arguments}, range(1))
    return played(learner, 0)


@pytest.mark.parametrize(("env_id", "arguments"), [(FLOWS, {}), (TRAFFIC, {"horizon_slots": 2000, "load": 0.2})])
def test_a_wrapper_sees_each_long_episode_end_and_its_last_reward_is_learnt_from(env_id, arguments):
    PaysAtTheEnd.events.clear()
    experience = first_experience(env_id, PaysAtTheEnd, **arguments)
    assert PaysAtTheEnd.events.count("end") == PaysAtTheEnd.events.count("reset") > 4
    assert experience.targets.returns.min() < -0.5


def test_where_memory_holds_only_a_part_of_an_episode_its_end_is_often_that_part(monkeypatch):
    monkeypatch.setattr(episode_source, "MOST_BYTES_A_GROUP", 2**17)
    settings = Training(env=FLOWS, algo="pairing-ppo", timesteps=300)
    network = QueueScorer()
    note_training(network, "pairing-ppo")
    learner = Learner(network, settings, {"wrapper": PaysAtTheEnd, "num_ues": 2, "horizon_slots": 10_000}, range(1))
    lengths, ends = [], []
    for seed in range(12):
        experience = played(learner, seed)
        lengths.append(len(experience.targets.returns) / 4)
        ends.append(not learner.episodes._envs[0].unwrapped.is_running)
    assert max(lengths) < 100
    assert 0 < sum(ends) < 12


@pytest.mark.parametrize("arguments", [{}, {"radio": {"rate_model": lambda m, snr: snr / 9}, "fading_db": 1}])
def test_compiled_episodes_meet_the_start_the_refresh_and_the_end(arguments):
    """An episode has 400 pairings, with a refresh at number 200, and an update plays 128 of them."""
    env = gymnasium.make(FLOWS, num_ues=2, **arguments).unwrapped
    sixty = Budget(math.inf, pairings=60 * 128, twins=4, pairings_each=128)
    starts = FLOWS_WORLD.draw_parts(env, sixty, np.random.default_rng(0)).counters["pairings"]
    assert (starts.min(), starts.max()) == (0, 400 - 128)
    assert ((starts <= 200) & (starts + 128 > 200)).any()


def test_the_loss_has_no_slope_once_a_ratio_has_gone_a_fifth_the_way_of_its_advantage():
    ratios = torch.tensor([1.1, 1.3, 0.7, 0.9, 0.7, 1.3])
    advantages = torch.tensor([1.0, 1, 1, -1, -1, -1])
    log_ratios = ratios.log().requires_grad_()
    loss = clipped_loss(log_ratios, advantages)
    loss.backward()
    assert loss.item() == pytest.approx(-(1.1 + 1.2 + 0.7 - 0.9 - 0.8 - 1.3), abs=1e-5)
    assert log_ratios.grad.tolist() == pytest.approx([-1.1, 0, -0.7, 0.9, 0, 1.3])


@pytest.mark.parametrize(
    ("env_id", "algo"), [(FLOWS, "pairing-ppo"), (DELIVERY, "pairing-ppo"), (CELL, "episodic-ppo")]
)
def test_an_update_never_comes_back_into_the_trainer_from_outside(env_id, algo):
    settings = Training(env=env_id, algo=algo, timesteps=500)
    trainer = PPO(TORCH_NETWORKS[find_env(env_id).task.network](), settings, {"num_ues": 3})
    trainer.improve(0, 1)
    callers = set()

    def note_the_caller(frame, event, _):
        if event == "call" and Path(frame.f_code.co_filename).parent.name == "training":
            callers.add(Path(frame.f_back.f_code.co_filename))

    sys.setprofile(note_the_caller)
    try:
        trainer.improve(500, 1)
    finally:
        sys.setprofile(None)
    ours = {path.parent.name for path in callers if not {"site-packages", "tests"} & set(path.parts)}
    assert ours == {"training"}
