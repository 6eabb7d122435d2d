"""Faults that users of other environments have met with wrappers and with stored models, on every registered id."""

import functools
import pickle

import gymnasium
import numpy as np
import pytest
import stable_baselines3 as sb3
import torch
from gymnasium.wrappers import DelayObservation, FrameStackObservation, NormalizeReward, TimeLimit
from sb3_contrib import MaskablePPO
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

from mmwave_agents import evaluate, make_policy, make_vec_env, train
from mmwave_agents.environments import find_env
from support import FLOWS, IDS, QUEUED, TRAFFIC, XR, QueueScorer, legal_action, make, play, short

every_id = pytest.mark.parametrize("env_id", IDS)
TINY = {"timesteps": 64, "validations": 1, "validation_episodes": 1}
ALGOS = [(env_id, algo) for env_id in IDS for algo in find_env(env_id).task.learning.algos]
stacked = functools.partial(FrameStackObservation, stack_size=3)


class OverItsOwnMean(gymnasium.RewardWrapper):
    """A normaliser that the library does not know."""

    total = count = 0

    def reward(self, reward):
        self.total += abs(reward)
        self.count += 1
        return reward and reward * self.count / self.total


def rows_of(policies, env_id, **options):
    summary = evaluate(policies, 4, env=env_id, num_ues=5, **short(env_id) | options).summary()
    return {row["policy"]: row for row in summary}


@every_id
@pytest.mark.parametrize("wrapper", [NormalizeReward, OverItsOwnMean])
def test_no_row_depends_on_those_before_it_and_rescaling_reverses_no_ranking(env_id, wrapper):
    baseline = find_env(env_id).task.baseline
    longer = {"horizon_slots": 4000} if env_id in QUEUED else {}
    one = rows_of(["random", baseline], env_id, wrapper=wrapper, **longer)
    other = rows_of([baseline, "random"], env_id, wrapper=wrapper, **longer)
    plain = rows_of(["random", baseline], env_id, **longer)
    assert [one[label]["mean"] for label in one] == [other[label]["mean"] for label in one]
    assert (one["random"]["wins"], one["random"]["losses"]) == (plain["random"]["wins"], plain["random"]["losses"])
    assert (one["random"]["metric"] == "return") == (wrapper is NormalizeReward)


@pytest.mark.parametrize(("env_id", "algo"), ALGOS)
@pytest.mark.parametrize(
    "wrapper", [functools.partial(DelayObservation, delay=1), functools.partial(TimeLimit, max_episode_steps=1)]
)
def test_an_episode_that_a_wrapper_ends_at_once_is_an_error(env_id, algo, wrapper, tmp_path):
    message = f"{wrapper.func.__name__} .* ends at once"
    with pytest.raises(ValueError, match=message):
        rows_of(["random"], env_id, wrapper=wrapper)
    with pytest.raises(ValueError, match=message):
        train(
            tmp_path / "run",
            env=env_id,
            algo=algo,
            wrapper=wrapper,
            network=QueueScorer if env_id == XR else None,  # there the stock one has only pairing-ppo
            **TINY,
            **short(env_id),
        )
    assert not (tmp_path / "run/run.json").exists()


def numbers_of(report):
    return {name: value for name, value in report.items() if name != "flows"}


@every_id
def test_the_last_info_has_the_figures_of_the_report(env_id):
    metric = find_env(env_id).task.metric.name
    env = Monitor(make(env_id), info_keywords=(metric,))
    info = play(env)[-1][4]
    report = env.unwrapped.report
    assert numbers_of(report).items() <= info.items()
    assert info["episode"][metric] == report[metric]
    assert info.keys() - {"episode", *env.reset()[1]} <= env.unwrapped.blank_info.keys()


@pytest.mark.parametrize(("env_id", "limit"), [(each, None) for each in IDS] + [(FLOWS, 5), (IDS[0], 2)])
def test_the_last_info_of_a_vector_environment_has_them_too(env_id, limit):
    rng = np.random.default_rng(0)
    envs = gymnasium.make_vec(env_id, 2, **short(env_id), **({"max_episode_steps": limit} if limit else {}))
    for_sb3 = make_vec_env(2, 0, env_id, **short(env_id), max_episode_steps=limit)
    obs, _ = envs.reset(seed=0)
    for_sb3.reset()
    ended = np.zeros(2, bool)
    while not ended.any():
        actions = np.array([legal_action({"action_mask": mask}, rng) for mask in obs["action_mask"]])
        obs, _, terminated, truncated, columns = envs.step(actions)
        infos = for_sb3.step(actions)[3]
        ended = terminated | truncated
    index = ended.argmax()
    for name, value in numbers_of(envs.unwrapped.get_attr("report")[index]).items():
        assert (columns[name][index], columns[f"_{name}"][index], infos[index][name]) == (value, True, value)


@every_id
def test_a_model_that_trained_under_vec_normalize_is_judged_with_its_statistics_or_refused(env_id, tmp_path):
    def vector():
        return make_vec_env(2, 0, env_id, num_ues=3, **short(env_id))

    normalised = VecNormalize(vector(), norm_obs_keys=["rates", "strain"])
    model = MaskablePPO("MultiInputPolicy", normalised, n_steps=16, batch_size=32, n_epochs=1, seed=0).learn(32)
    model.save(tmp_path / "model")
    normalised.save(tmp_path / "statistics")
    with pytest.raises(ValueError, match=r"VecNormalize\.load"):
        evaluate([MaskablePPO.load(tmp_path / "model")], 1, env=env_id, num_ues=3, **short(env_id))

    loaded = MaskablePPO.load(tmp_path / "model", env=VecNormalize.load(tmp_path / "statistics", vector()))
    seen = []
    loaded.predict = lambda obs, **_: (seen.append(obs["rates"]), None)
    env = make(env_id, num_ues=3)
    obs, _ = env.reset(seed=0)
    make_policy(loaded, env).predict(obs)
    make_policy(loaded, normalised).predict(normalised.normalize_obs(obs))
    statistics = normalised.obs_rms["rates"]
    expected = np.clip((obs["rates"] - statistics.mean) / np.sqrt(statistics.var + 1e-8), -10, 10)
    np.testing.assert_allclose(seen, [expected] * 2, atol=1e-5)


def test_a_model_whose_rewards_alone_were_normalised_needs_no_statistics(tmp_path):
    envs = VecNormalize(make_vec_env(2, 0, num_ues=3), norm_obs=False)
    MaskablePPO("MultiInputPolicy", envs, n_steps=16, batch_size=32, n_epochs=1).learn(32).save(tmp_path / "model")
    assert evaluate([MaskablePPO.load(tmp_path / "model")], 2, num_ues=3).summary()[0]["invalid_actions"] == 0


@every_id
def test_under_stacked_observations_a_policy_plays_as_without_them(env_id):
    task = find_env(env_id).task
    policies = ["random", task.baseline, "pretrained"]
    plain, under_a_stack = rows_of(policies, env_id), rows_of(policies, env_id, wrapper=stacked)
    for label in policies:
        row = under_a_stack[label]
        assert (row[task.metric.name], row["invalid_actions"]) == (pytest.approx(plain[label]["mean"]), 0)


class OnAStack(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.mix = torch.nn.Linear(3, 2)

    def forward(self, obs):
        outputs = self.mix(torch.as_tensor(obs["action_mask"]).float().mT)  # (batch, actions, 2)
        return outputs[..., 0], outputs[..., 1].mean(1)


@pytest.mark.parametrize(("env_id", "algo"), ALGOS)
@pytest.mark.parametrize("network", [None, OnAStack])
def test_training_takes_stacked_observations_with_the_newest_mask(env_id, algo, network, tmp_path):
    arguments = {"wrapper": stacked, "strict": True, **short(env_id)}
    if env_id == XR and network is None and algo == "maskable-ppo":
        with pytest.raises(ValueError, match="only pairing-ppo"):
            train(tmp_path, env=env_id, algo=algo, **TINY, **arguments)
        return
    trained = train(tmp_path, env=env_id, algo=algo, network=network, num_ues=3, **TINY, **arguments)
    assert rows_of({"ours": trained}, env_id, **arguments)["ours"]["invalid_actions"] == 0


@every_id
def test_vec_frame_stack_refuses_the_mask_and_the_manuals_way_out_works(env_id):
    with pytest.raises(TypeError, match="MultiBinary"):
        VecFrameStack(make_vec_env(2, env=env_id), 3)
    arguments = {"wrapper": stacked, "strict": True, **short(env_id)}
    model = MaskablePPO("MultiInputPolicy", make_vec_env(2, 0, env_id, num_ues=5, **arguments), n_steps=32).learn(64)
    assert rows_of({"ours": model}, env_id, **arguments)["ours"]["invalid_actions"] == 0


@every_id
def test_a_model_is_refused_actions_of_another_form_than_its_own(env_id):
    by_scores = sb3.PPO("MultiInputPolicy", make(env_id, num_ues=5, actions="scores"))
    assert rows_of({"ours": by_scores}, env_id, actions="scores")["ours"]["invalid_actions"] == 0
    with pytest.raises(ValueError, match='play it with actions="scores"'):
        rows_of([by_scores], env_id)
    with pytest.raises(ValueError, match='play it with actions="links"'):
        rows_of([sb3.PPO("MultiInputPolicy", make(env_id, num_ues=5))], env_id, actions="scores")


@every_id
def test_every_default_policy_can_be_pickled_in_mid_episode(env_id):
    for name in (
        *find_env(env_id).task.policies,
        "pretrained",
        "random",
        *["pcds", "lookahead"] * (env_id == FLOWS),
    ):
        env = make(env_id, **({"load": 9} if env_id == TRAFFIC else {})).unwrapped
        policy = make_policy(name, env)
        obs, *_ = env.step(policy.predict(env.reset(seed=0)[0])[0])
        _, twin = pickle.loads(pickle.dumps((env, policy)))
        assert twin.predict(obs)[0] == policy.predict(obs)[0], name
