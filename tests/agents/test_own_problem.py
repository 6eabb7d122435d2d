import copy
import json
from pathlib import Path

import gymnasium
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import VecNormalize
from torch import nn

from mmwave_agents import (
    DeliveryScorer,
    LinkScorer,
    LinkScorerPolicy,
    Results,
    evaluate,
    evaluate_suite,
    load_network,
    make_policy,
    make_vec_env,
    sweep,
    train,
)
from mmwave_agents.learning.weights import load_numpy_network, shipped_for
from support import CELL, DELIVERY, legal_action, make, play

TINY = {"timesteps": 300, "validations": 1, "validation_episodes": 2, "num_ues": 4}
SHORT = {"cell": {}, "traffic": {"horizon_slots": 40}, "delivery": {"pieces": 2}}


class Doubled(gymnasium.RewardWrapper):
    def reward(self, reward):
        return 2 * reward


class OnlyTheAp(gymnasium.Wrapper):
    def action_masks(self):
        size = self.unwrapped.num_ues + 1
        return self.unwrapped.action_masks() & (np.arange(size * size) < size)


class Flat(nn.Module):
    """For four UEs, under FlattenObservation or not. It prefers the highest action, legal or not."""

    def __init__(self, width=9):
        super().__init__()
        self.layers = nn.Sequential(nn.Linear(25, width), nn.Dropout(0.1), nn.Linear(width, 26))

    def forward(self, obs):
        outputs = self.layers(torch.as_tensor(obs["action_mask"] if isinstance(obs, dict) else obs[:, :25]).float())
        return outputs[:, 1:] + torch.arange(25), outputs[:, :1]


@pytest.mark.parametrize("env", SHORT)
def test_a_wrappers_return_is_kept_and_ranks_the_policies(env, tmp_path):
    arguments = {"env": env, "num_ues": 6, "baseline": "sbts", **SHORT[env]}
    results = evaluate(["local-search:iterations=9"], 4, wrapper=Doubled, **arguments)
    plain_env = make(gymnasium.spec(f"MmWave{env.title()}-v0").id, num_ues=6, **SHORT[env])
    policy, (row, baseline) = make_policy("local-search:iterations=9", plain_env), results.summary()
    returns = [
        2 * sum(step[1] for step in play(plain_env, policy, int(seed))) for seed in results["settings"]["episode_seeds"]
    ]
    assert results["policies"]["local-search:iterations=9"]["return"] == pytest.approx(returns)
    assert (row["metric"], row["wins"], row["mean"] > baseline["mean"]) == ("return", 4, True)
    results.save(tmp_path / "result.json"), results.plot(tmp_path / "result.png")
    assert Results.load(tmp_path / "result.json").table() == results.table()


def test_planners_play_under_a_wrapper_that_changes_the_observation():
    results = evaluate(
        ["pcds", "optimal", "random"], 1, scenario="paper", wrapper=gymnasium.wrappers.FlattenObservation
    )
    assert [row["total_slots"] for row in results["policies"].values()][:2] == [[8], [8]]
    assert [row["invalid_actions"] for row in results.summary()] == [0] * 3


@pytest.mark.parametrize("wrapper", [gymnasium.Wrapper, gymnasium.wrappers.FlattenObservation])
def test_a_planner_under_a_wrapper_answers_a_batch_of_one_with_a_batch(wrapper):
    env = wrapper(gymnasium.make("MmWaveCell-v0", scenario="paper"))
    assert evaluate_policy(make_policy("pcds", env), env, 1, warn=False)[0] == pytest.approx(-8 / 6)


def test_a_wrappers_mask_is_obeyed_and_a_forbidden_action_is_counted():
    results = evaluate(["pcds", "tree-greedy", "random", "pretrained", "sbts"], 1, scenario="paper", wrapper=OnlyTheAp)
    assert [row["total_slots"] for row in results["policies"].values()] == [[25]] * 5
    assert [row["invalid_actions"] > 0 for row in results.summary()] == [True, True, False, False, False]
    with pytest.raises(ValueError, match="strict"):
        evaluate(["pcds"], 1, scenario="paper", wrapper=OnlyTheAp, strict=True)


@pytest.mark.parametrize("allowed", [0, 1])
def test_an_empty_mask_truncates(allowed):
    def few(env):
        def hide(obs):
            return obs | {"action_mask": obs["action_mask"] * (np.arange(49) <= allowed)}

        return gymnasium.wrappers.TransformObservation(env, hide, env.observation_space)

    results = evaluate(["pcds"], 1, scenario="paper", wrapper=few)
    assert (results["policies"]["pcds"]["total_slots"], results.summary()[0]["cut_short"]) == ([2 * allowed], 1)


def test_a_metric_is_kept_for_each_episode_with_its_paired_interval():
    def pairings(cell, demand, schedule):
        return len(schedule.pairings)

    results = evaluate(["sbts", "pcds"], 2, scenario="paper", metrics={"rounds": pairings})
    assert results["policies"]["sbts"]["rounds"] == [6, 6]
    assert (results.summary()[0]["rounds_difference"], "+3 ± 0" in results.table()) == (3, True)
    for env in ("traffic", "delivery"):
        row = evaluate(["sbts"], 1, scenario="paper", env=env, metrics=[pairings], **SHORT[env]).summary()[0]
        assert row["pairings"] == 6 * SHORT[env].get("pieces", 1)
    for metrics, message in (
        ({"mean": pairings}, "cannot be called 'mean'"),
        ({"x": lambda *_: None}, "finite number"),
    ):
        with pytest.raises(ValueError, match=message):
            evaluate(["pcds"], 1, metrics=metrics)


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


def test_a_subclasss_logits_are_masked_too():
    class Unmasked(LinkScorer):
        def forward(self, obs):
            logits, values = super().forward(obs)
            return logits.masked_fill(torch.as_tensor(obs["action_mask"]) == 0, 99), values

    (variant := Unmasked(64, 3)).load_state_dict(load_network().state_dict())
    ours, shipped, _ = evaluate({"variant": variant, "pretrained": "pretrained"}, 10).summary()
    assert (ours["mean"], ours["invalid_actions"]) == (shipped["mean"], 0)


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


@pytest.mark.parametrize("env_id", [CELL, DELIVERY])
def test_without_torch_the_logits_are_torchs(env_id):
    envs, rng = (
        gymnasium.make_vec(env_id, 3, **{"hidden_blockers": 9} if env_id == DELIVERY else {}),
        np.random.default_rng(0),
    )
    on_torch, on_numpy, (obs, _) = load_network(env=env_id), load_numpy_network(shipped_for(env_id)), envs.reset(seed=0)
    for _ in range(25):
        for ours, theirs in zip(on_numpy(obs), on_torch(obs), strict=True):
            assert ours == pytest.approx(theirs.detach().numpy(), abs=5e-4)
        obs = envs.step((rng.random(obs["action_mask"].shape) * obs["action_mask"]).argmax(axis=1))[0]


def test_the_delivery_policy_reads_the_observation_alone_whatever_it_saw_before():
    env, rng, knowing = (
        make(DELIVERY, pieces=4, gain_error_db=3),
        np.random.default_rng(0),
        make_policy("pretrained", make(DELIVERY)),
    )
    obs, done = env.reset(seed=0)[0], False
    while not done:
        action = knowing.predict(obs)[0]
        assert action == type(knowing)(knowing.player, None).predict(obs)[0]
        assert obs["action_mask"][action]
        obs, _, done, _, _ = env.step(action if rng.random() < 0.7 else legal_action(obs, rng))


def test_a_short_run_on_delivery_beats_max_weight_and_the_shipped_network_beats_rarest_first(tmp_path):
    train(tmp_path, env="delivery", timesteps=60_000, validations=1, validation_episodes=2)
    ours, textbook, _ = evaluate([tmp_path, "max-weight"], 20, env="delivery").summary()
    assert ours["mean"] < textbook["mean"]
    shipped = evaluate(["pretrained"], 30, env="delivery", num_ues=20).summary()[0]
    assert shipped["difference"] + shipped["difference_margin"] < 0
    with pytest.raises(ValueError, match="made for delivery"):
        evaluate([tmp_path], 1)


def test_the_link_scoring_policy_keeps_its_options_and_its_network_and_trains_after_a_copy(tmp_path):
    options = {"network": LinkScorer(12, 2), "optimizer_kwargs": {"weight_decay": 0.25}}
    model = MaskablePPO(LinkScorerPolicy, make(), n_steps=64, n_epochs=1, policy_kwargs=options).learn(64)
    assert [part.param_groups[0]["weight_decay"] for part, _ in model.policy.optimizer._parts] == [0.25, 0.25]
    model.policy.save(tmp_path / "policy"), model.save(tmp_path / "model")
    for loaded in (LinkScorerPolicy.load(tmp_path / "policy"), MaskablePPO.load(tmp_path / "model").policy):
        assert all(map(torch.equal, loaded.parameters(), model.policy.parameters()))
    original, model.policy = model.policy, copy.deepcopy(model.policy)
    before = copy.deepcopy(list(original.parameters()))
    model.learn(64)
    assert all(map(torch.equal, original.parameters(), before))
    assert not all(map(torch.equal, model.policy.parameters(), before))
    with pytest.raises(ValueError, match="unknown optimizer option 'decay'"):
        MaskablePPO(LinkScorerPolicy, make(), policy_kwargs={"optimizer_kwargs": {"decay": 1}})


@pytest.mark.parametrize("env", ["cell", "delivery"])
def test_it_says_that_observations_must_stay_raw(env):
    keys = ["nodes", "rates", "frame", "strain"]
    with pytest.raises(ValueError, match="raw observations"):
        MaskablePPO(LinkScorerPolicy, VecNormalize(make_vec_env(4, env=env), norm_obs_keys=keys), n_steps=16).learn(64)


def test_stored_rows_pair_with_new_ones_without_running_again(tmp_path):
    sets = {"suite": "open", "sets": ["pieces-10", "hidden"]}
    whole = evaluate_suite(["max-weight", "pcds", "optimal"], episodes=3, baseline="pcds", **sets)
    whole.save(tmp_path / "stored.json")
    assert "Not a problem for optimal" in whole.table()
    again = evaluate_suite(
        {"mine": "max-weight"}, episodes=2, baseline="max-weight", against=tmp_path / "stored.json", **sets
    )
    assert [row["ties"] for row in again.summary() if row["policy"] == "mine"] == [2, 2]
    assert (
        again["sets"]["hidden"]["added_policies"]["pcds"]["seconds"]
        == whole["sets"]["hidden"]["policies"]["pcds"]["seconds"][:2]
    )
    with pytest.raises(ValueError, match="has 3 episodes"):
        evaluate_suite(["pcds"], episodes=4, against=tmp_path / "stored.json", **sets)
