"""Faults that users of other environments have met, on every registered id."""

import copy
import functools
import os
import pickle
import shutil
import sys
import warnings

import gymnasium
import numpy as np
import pytest
import stable_baselines3 as sb3
import torch
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable import evaluation as masked_evaluation
from sb3_contrib.common.maskable.callbacks import MaskableEvalCallback
from stable_baselines3.common import env_checker, evaluation
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import SubprocVecEnv, VecMonitor

from mmwave_agents import LinkScorerPolicy, make_policy, make_vec_env, train
from support import (
    CELL,
    DELIVERY,
    FLOWS,
    IDS,
    QUEUED,
    ROOT,
    TRAFFIC,
    XR,
    QueueScorer,
    legal_action,
    make,
    play,
    python,
    short,
)

ENDLESS = (TRAFFIC, *QUEUED)  # their time runs out
every_id = pytest.mark.parametrize("env_id", IDS)


def test_the_five_ids_are_registered():
    assert IDS == [CELL, DELIVERY, FLOWS, TRAFFIC, XR]


@every_id
def test_both_checkers_pass(env_id):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", message=".*unconventional shape")
        # Stable-Baselines3 takes any array of three axes for an image, and the queues of flows have three.
        taken_for_images = "queues|brings|paths|bearings"
        warnings.filterwarnings("ignore", message=f"It seems that your observation (space )?({taken_for_images}) is an")
        if env_id in QUEUED:
            warnings.filterwarnings(
                "ignore", message="(?s).*(minimal resolution for an image|channel-first convention)"
            )
        check_env(make(env_id).unwrapped)
        env_checker.check_env(make(env_id))


@every_id
def test_maskable_ppo_trains_and_evaluates_with_no_wrapper_and_no_masked_action(env_id):
    watcher = MaskableEvalCallback(Monitor(make(env_id, strict=True)), eval_freq=32, n_eval_episodes=2, verbose=0)
    model = MaskablePPO("MultiInputPolicy", make(env_id, strict=True), n_steps=64, n_epochs=1).learn(64, watcher)
    assert -np.inf < watcher.last_mean_reward < 0
    assert play(make(env_id, strict=True), make_policy(model))[-1][4]["invalid_action"] is False


@every_id
def test_the_id_resolves_in_a_spawned_worker_and_trains_there(env_id):
    envs = SubprocVecEnv([functools.partial(gymnasium.make, f"mmwave_gym:{env_id}", strict=True)], "spawn")
    assert MaskablePPO("MultiInputPolicy", envs, n_steps=64, n_epochs=1).learn(64).num_timesteps == 64
    envs.close()


@every_id
def test_a_large_action_space_raises_no_error_about_probabilities(env_id):
    env = make(env_id, num_ues=20 if env_id == XR else 60, strict=True)  # in XR, each UE has a flow
    model = MaskablePPO("MultiInputPolicy", env, n_steps=64, n_epochs=3, policy_kwargs={"net_arch": [8]})
    with torch.no_grad():  # as after long training: a few sharp logits among thousands of tiny probabilities
        model.policy.action_net.bias[::500] = 17
    assert model.learn(128).num_timesteps == 128


@every_id
@pytest.mark.parametrize("area_m", [10, 1000])
def test_no_mask_is_empty_and_sampling_from_it_works_as_typed(env_id, area_m):
    env, over = make(env_id, area_m=area_m, strict=True), False
    obs, _ = env.reset(seed=0)
    while not over:
        obs, _, terminated, truncated, _ = env.step(env.action_space.sample(mask=obs["action_mask"]))
        over = terminated or truncated
        assert obs["action_mask"].any()
    assert (terminated, truncated) == (env_id not in ENDLESS, env_id in ENDLESS)


@every_id
@pytest.mark.parametrize(
    ("algo", "options"), [(sb3.PPO, {"n_steps": 64, "n_epochs": 1}), (sb3.A2C, {}), (sb3.DQN, {"buffer_size": 200})]
)
def test_algorithms_without_masks_neither_crash_nor_loop(env_id, algo, options):
    model = algo("MultiInputPolicy", make(env_id, num_ues=3), seed=0, **options).learn(128)
    assert len(model.ep_info_buffer) >= 2


@every_id
@pytest.mark.parametrize("kind", ["single", "gymnasium", "sb3"])
def test_what_the_caller_kept_never_changes(env_id, kind):
    makers = {"single": make, "gymnasium": lambda *_: gymnasium.make_vec(env_id, 2, **short(env_id))}
    env = makers.get(kind, lambda *_: make_vec_env(2, env=env_id, **short(env_id)))(env_id)
    kept = [env.reset()]
    copies = copy.deepcopy(kept)
    for _ in range(9 if kind == "single" else 120):
        kept.append(env.step(0 if kind == "single" else np.zeros(2, int)))
        copies.append(copy.deepcopy(kept[-1]))
    assert data_equivalence(kept, copies, exact=True)


@every_id
def test_gymnasiums_autoreset_is_next_step_and_its_statistics_are_true(env_id):
    envs = gymnasium.wrappers.vector.RecordEpisodeStatistics(gymnasium.make_vec(env_id, 2, num_ues=3, **short(env_id)))
    assert envs.metadata["autoreset_mode"] == AutoresetMode.NEXT_STEP
    envs.reset(seed=0)
    single = make(env_id, num_ues=3)
    single.reset(seed=0)
    for _ in range(5):
        rewards, over = [], False
        while not over:
            _, reward, *ends, _ = single.step(0)
            info, over = envs.step(np.zeros(2, int))[4], any(ends)
            rewards.append(reward)
        assert (info["episode"]["r"][0], info["episode"]["l"][0]) == pytest.approx((sum(rewards), len(rewards)))
        assert np.array_equal(envs.step(np.zeros(2, int))[0]["strain"][0], single.reset()[0]["strain"])


@every_id
def test_sb3s_autoreset_is_same_step_and_its_statistics_are_true(env_id):
    envs, single = make_vec_env(2, seed=0, env=env_id, num_ues=3, **short(env_id)), make(env_id, num_ues=3)
    assert isinstance(envs, VecMonitor)
    envs.reset(), single.reset(seed=0)
    for _ in range(5):
        rewards, dones = [], [False]
        while not dones[0]:
            last, reward, *_ = single.step(0)
            obs, _, dones, (info, _) = envs.step(np.zeros(2, int))
            rewards.append(reward)
        assert (info["episode"]["r"], info["episode"]["l"]) == pytest.approx((sum(rewards), len(rewards)), rel=1e-5)
        assert info["TimeLimit.truncated"] == (env_id in ENDLESS)
        assert data_equivalence(info["terminal_observation"], last, exact=True)
        assert np.array_equal(obs["strain"][0], single.reset()[0]["strain"])


@every_id
def test_one_seed_gives_one_episode_and_sub_environments_differ(env_id):
    first, again = play(make(env_id), seed=5), play(make(env_id), seed=5)
    assert data_equivalence(first, again, exact=True)
    assert all(np.isfinite(value).all() for step in first for value in step[4].values())
    obs, _ = gymnasium.make_vec(env_id, 4).reset(seed=5)
    assert len({strain.tobytes() for strain in obs["strain"]}) == 4


@every_id
def test_one_seed_gives_one_training_run_whose_weights_run_at_another_size(env_id, tmp_path):
    network = QueueScorer if env_id in QUEUED else None
    for name, seed in {"a": 1, "b": 1, "c": 2}.items():
        train(
            tmp_path / name,
            env=env_id,
            seed=seed,
            network=network,
            timesteps=256,
            validations=1,
            validation_episodes=1,
            num_ues=4,
            strict=True,
            **short(env_id),
        )
    a, b, c = ((tmp_path / name / "weights.safetensors").read_bytes() for name in "abc")
    assert a == b != c
    assert {path.suffix for path in (tmp_path / "a").iterdir()} == {".json", ".safetensors", ".png", ""}
    larger = make(env_id, num_ues=17, strict=True)
    assert len(play(larger, make_policy(tmp_path / "a", network=network))) >= (10 if env_id in QUEUED else 17)


@every_id
@pytest.mark.parametrize("twin_of", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_in_mid_episode_is_an_independent_twin(env_id, twin_of):
    def go_on(env, obs):
        rng, steps = np.random.default_rng(0), []
        for _ in range(60):
            steps.append(env.step(legal_action(obs, rng)))
            obs = env.reset()[0] if any(steps[-1][2:4]) else steps[-1][0]
        return steps

    for room in ({}, {"blockers": 3}):
        env = make(env_id, room=room)
        env.reset(seed=0), env.step(1)
        obs = env.step(2)[0]
        twin = twin_of(env)
        assert data_equivalence(go_on(twin, obs), go_on(env, obs), exact=True)


@every_id
def test_record_video_works_with_no_display(env_id, tmp_path, monkeypatch):
    if sys.version_info >= (3, 15):
        pytest.skip("moviepy needs a pillow that has no wheel for this Python")
    monkeypatch.delenv("DISPLAY", raising=False)
    env = gymnasium.wrappers.RecordVideo(
        make(env_id, num_ues=2, render_mode="rgb_array"), tmp_path / "v", video_length=2
    )
    play(env)
    env.close()
    assert [video.stat().st_size > 1000 for video in (tmp_path / "v").glob("*.mp4")] == [True]


@every_id
@pytest.mark.parametrize("name", ["pcds", "random", "pretrained", "pretrained:samples=2"])
@pytest.mark.parametrize("evaluate_policy", [evaluation.evaluate_policy, masked_evaluation.evaluate_policy])
def test_policies_run_under_both_evaluate_policy_functions(env_id, name, evaluate_policy):
    if env_id == FLOWS:
        name = {"pretrained:samples=2": "lookahead:tries=2"}.get(name, name)
    if env_id == XR:
        name = {"pcds": "sbts", "pretrained:samples=2": "lookahead"}.get(name, name)
    for env in (
        Monitor(make(env_id, num_ues=4, strict=True)),
        make_vec_env(2, env=env_id, num_ues=4, strict=True, **short(env_id)),
    ):
        assert evaluate_policy(make_policy(name, env), env, n_eval_episodes=3)[0] < 0


def test_the_link_scoring_policy_saves_and_loads_in_sb3s_own_format(tmp_path):
    model = MaskablePPO(LinkScorerPolicy, make(), n_steps=64, n_epochs=1).learn(64)
    model.save(tmp_path / "model")
    loaded = MaskablePPO.load(tmp_path / "model", make())
    assert data_equivalence(play(make(), make_policy(loaded)), play(make(), make_policy(model)), exact=True)
    assert loaded.learn(64).num_timesteps == 64


def test_it_runs_where_numba_cannot_cache(tmp_path):
    shutil.copytree(ROOT / "mmwave_gym", tmp_path / "mmwave_gym", ignore=shutil.ignore_patterns("__pycache__"))
    # Files in the folders' places block writing even for root.
    for module in list(tmp_path.rglob("__init__.py")):
        module.with_name("__pycache__").touch()
    (tmp_path / "home").touch()
    homeless = {"PATH": os.environ["PATH"], "HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": str(tmp_path / "home")}
    code = f"""
import gymnasium, mmwave_gym
for name in {IDS}:
    env = gymnasium.make(name, **{{'arrivals': 'poisson'}} if 'XR' in name else {{}})
    env.reset(seed=0)
    print(sum(env.step(1)[1] for _ in range(5)) < 0, mmwave_gym.__file__.startswith({str(tmp_path)!r}))
"""
    assert python("-c", code, cwd=tmp_path, env=homeless).split() == ["True"] * 2 * len(IDS)
    assert not list(tmp_path.rglob("*.nbi"))
