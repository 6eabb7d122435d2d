"""`FlowScorer` in XR, and its one compiled call."""

import copy
import json
from pathlib import Path

import gymnasium
import numpy as np
import pytest
import torch

from mmwave_agents import FlowScorer, WithInputs, evaluate, load_network, make_policy
from mmwave_agents.learning.flow_scorer.compiled_pass import compile_network, weigh_each
from mmwave_agents.learning.flow_scorer.layout import CORRECTIONS, FACTOR, PRESENCE
from mmwave_agents.learning.flow_scorer.playing import NumpyFlowScorer, cells_of
from mmwave_agents.learning.observations import Situation, places_of
from mmwave_agents.learning.torch_player import TorchPlayer
from mmwave_gym import Flow
from support import BUSY, FLOWS, XR, OnlyTheAp, play

CLEAR = {"radio": {"shadowing_db": 0}, "fading_db": 0, "num_aps": 1}
FACING, AWAY = (4, 4, 1.6, 270), (4, 4, 1.6, 90)


def after_pairings(envs, pairings, **options):
    """The cells of a vector environment that takes scores, once the rule has played so many."""
    policy = make_policy("tuned-greedy", envs)
    obs, _ = envs.reset(seed=0, options=options)
    for _ in range(pairings):
        obs = envs.step(policy.predict(obs)[0])[0]
    return cells_of(Situation(obs, obs["action_mask"], places_of(envs)))


@pytest.mark.parametrize(
    ("env_id", "arguments"),
    [
        (FLOWS, {"num_ues": 40, **BUSY}),
        (FLOWS, {"flows": [Flow(0, [1, 2], 900, weight=3), Flow(3, 0, 900)], "count": "frames"}),
        (XR, {}),
        (XR, {"flows": "stream", "num_aps": 1}),
    ],
)
def test_the_compiled_pass_gives_torchs_weights(env_id, arguments):
    torch.manual_seed(0)
    network = FlowScorer(20, 2)
    for parameter in network.parameters():
        torch.nn.init.normal_(parameter, std=0.15)
    on_numpy = NumpyFlowScorer(20, 2)
    on_numpy.set_weights({name: tensor.numpy() for name, tensor in network.state_dict().items()})
    cells = after_pairings(gymnasium.make_vec(env_id, 3, actions="scores", **arguments), 30)
    inputs = cells.describe()

    expected = TorchPlayer(network).weigh_links(inputs)
    weights = np.zeros((len(expected), CORRECTIONS), np.float32)
    weigh_each(compile_network(on_numpy, inputs.nodes.shape[1], cells.most_candidates), inputs, weights)
    assert expected.std(axis=0).min() > 0.005
    assert weights[:, : expected.shape[1]] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("env_id", [FLOWS, XR])
def test_the_shipped_network_plays_alike_in_one_call_and_on_torch(env_id):
    logs = []
    for policy in ("pretrained", load_network(env="xr")):
        env = gymnasium.make(env_id, horizon_slots=5000, num_ues=6)
        play(env, make_policy(policy, env))
        logs.append(env.unwrapped.log.tolist())
    assert logs[0] == logs[1] != []


def test_an_untrained_network_makes_the_rules_choices_where_those_are_plain():
    played = []
    for policy in ("tuned-greedy", FlowScorer()):
        env = gymnasium.make(XR, num_ues=1, horizon_slots=3000, **CLEAR)
        play(env, make_policy(policy, env), poses=[[FACING], [AWAY]], arrival_counts=[[0]] * 9 + [[400]])
        played.append((env.unwrapped.log.tolist(), (env.unwrapped.view.sweepers >= 0).tolist()))
    assert played[0] == played[1]
    assert any(played[0][1])


@pytest.mark.parametrize("lead", [0.0, 1.0])
def test_an_option_is_drawn_with_the_chance_that_the_trainer_is_told(lead):
    """Two like frames wait for one AP. The network adds `lead` to one link's logit."""
    envs = gymnasium.make_vec(XR, 400, num_ues=2, horizon_slots=2000, measures_all=True, actions="scores", **CLEAR)
    cells = after_pairings(envs, 0, poses=[[FACING, (6, 4, 1.6, 270)]], arrival_counts=[[100, 100]])
    inputs = cells.describe()
    is_first = inputs.candidates["rx"] == 1
    weights = np.zeros((len(is_first), CORRECTIONS), np.float32)
    weights[:, FACTOR] = 1e-6
    weights[is_first, PRESENCE] = lead
    chosen, played = cells.sample(inputs, weights, np.random.default_rng(0))
    chance = 1 / (1 + np.exp(-lead))
    assert chosen[is_first].mean() == pytest.approx(chance, abs=0.06)
    assert np.exp(played.decisions["log_prob"]) == pytest.approx(np.where(chosen[is_first], chance, 1 - chance), 1e-3)


def test_the_inputs_show_how_fast_a_head_turns():
    turning = [[(5, 5, 1.6, 270 + step)] for step in range(40)]  # 1° in each 5 ms
    env = WithInputs(gymnasium.make(XR, num_ues=1, horizon_slots=40_000, **CLEAR))
    env.reset(seed=0, options={"poses": turning})
    sweep = env.action_space.n - 1
    for _ in range(100):
        obs = env.step(sweep)[0]
    assert obs["node_inputs"][1, env.node_names.index("turning")] == pytest.approx(200 / 80)
    assert [obs["link_inputs"][sweep, env.link_names.index(name)] for name in ("is_a_sweep", "rate")] == [1, 0]


def test_pretrained_never_reads_the_true_room():
    envs = [gymnasium.make(XR, num_ues=5, num_aps=2, actions="scores").unwrapped for _ in range(2)]
    honest, blinded = (make_policy("pretrained", env) for env in envs)
    obs, _ = envs[0].reset(seed=0)
    envs[1].reset(seed=0)
    channel = envs[1].view.channel
    for _ in range(150):
        hidden = [(table, table.copy()) for table in (channel.truth, channel.poses, channel.shadowing)]
        for table, _ in hidden:
            table.fill(0)
        scores = blinded.predict(obs)[0]
        for table, content in hidden:
            table[:] = content
        assert np.array_equal(scores, honest.predict(obs)[0])
        obs, *_ = envs[0].step(scores)
        envs[1].step(scores)


def test_pretrained_goes_on_after_set_state_and_as_a_copy():
    env = gymnasium.make(XR, num_ues=6, num_aps=2, horizon_slots=20_000, room={"ue_turn_dps": 300}).unwrapped
    policy = make_policy("pretrained", env)

    def finish(env, policy, obs):
        while env.is_running:
            obs = env.step(policy.predict(obs)[0])[0]
        return env.log.tolist()

    obs, _ = env.reset(seed=0)
    for _ in range(150):
        obs = env.step(policy.predict(obs)[0])[0]
    state = env.get_state()
    copies = copy.deepcopy((env, policy, obs))
    assert finish(env, policy, obs) == finish(env, policy, env.set_state(state)) == finish(*copies)


def test_pretrained_plans_with_the_links_that_a_wrapper_leaves():
    light = {"num_ues": 4, "num_aps": 1, "mbps": 200, "horizon_slots": 20_000}
    results = evaluate(["pretrained"], 2, env="xr", wrapper=OnlyTheAp, strict=True, **light)
    ours, rules = (row["missed_share"] for row in results.summary())
    assert ours <= rules


def test_it_refuses_an_observation_that_is_not_its_environments():
    env, other = gymnasium.make(XR), gymnasium.make(XR, num_ues=3)
    stale, _ = env.reset(seed=0)
    env.step(0)
    for obs in (stale, other.reset(seed=0)[0]):
        with pytest.raises(ValueError, match="the environment that you step"):
            make_policy("pretrained", env).predict(obs)
    afar = gymnasium.make_vec(XR, 1, "async")
    with pytest.raises(ValueError, match="must be in this process"):
        make_policy("pretrained", afar)
    afar.close()


@pytest.mark.parametrize("room", [{"flows": "stream", "num_aps": 1, "mbps": 600}, {"num_aps": 2}])
def test_pretrained_beats_the_tuned_rule_in_xr(room):
    ours, rules = evaluate(["pretrained"], 10, env="xr", num_ues=10, horizon_slots=60_000, **room).summary()
    assert ours["mean"] < 0.95 * rules["mean"]


def test_xr_trains_with_no_further_flag(cli):
    assert cli("train", "--env", "xr", "--timesteps", 2000, "--validations", 1, "--validation-episodes", 1)[0] == 0
    description = json.loads(Path("runs/1/run.json").read_text(encoding="utf-8"))
    assert (description["network"], description["settings"]["algo"]) == ("FlowScorer", "pairing-ppo")
    assert load_network("runs/1").correct_the_rule.weight.any()
