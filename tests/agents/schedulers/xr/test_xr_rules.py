"""The schedulers among headsets."""

import re

import gymnasium
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mmwave_agents import evaluate, make_policy
from mmwave_agents.schedulers.xr.headings import LATEST
from mmwave_agents.tasks.flows.playing import play_quickly
from mmwave_gym import Cell, Flow
from support import FLOWS, ROOT, STORED, XR, play, python, seeds

RULES = ["sbts", "direct", "earliest-deadline", "proportional-fair", "max-weight", "backpressure", "tuned-greedy"]
CLEAR = {"radio": {"shadowing_db": 0}, "fading_db": 0, "strict": True}
FACING, AWAY = (4, 4, 1.6, 270), (4, 4, 1.6, 90)


def played(name, poses, counts, **arguments):
    env = gymnasium.make(XR, **CLEAR | {"num_ues": len(poses[0]), "num_aps": 1, "horizon_slots": 3000} | arguments)
    play(env, make_policy(name, env), poses=poses, arrival_counts=counts)
    return env.unwrapped


def links_of(env):
    return env.log[["tx", "rx"]].tolist()


def test_earliest_deadline_keeps_to_the_strongest_ap_and_the_oldest_frame():
    poses = [[(5, 8, 1.6, 90), (5, 9, 1.6, 90)]]
    assert links_of(played("earliest-deadline", poses, [[0, 400], [200, 0]], num_aps=2)) == [(3, 2), (3, 2), (3, 1)]


def test_a_textbook_rule_leaves_out_a_link_that_would_cost_more_than_it_brings():
    env = played("earliest-deadline", [[FACING, (5.5, 6, 1.6, 90)]], [[150, 150]], num_aps=2)
    assert env.log["pairing"].tolist() == [0, 0]  # 4,620 and 3,850 Mbit/s together beat 4,620 alone
    crowded = played("earliest-deadline", [[FACING, (5.5, 6, 1.6, 90)]], [[50, 50]], num_aps=2, radio={
        "shadowing_db": 0, "interference_factor": 20})  # fmt: skip
    assert (crowded.believed_sinr_db([(0, 1), (3, 2)]) > 5.7).all()  # both would have MCS 1
    assert crowded.log["pairing"].tolist() == [0, 1]


@pytest.mark.parametrize("name", [*RULES[:-1], "pcds", "fdmac-h"])
def test_a_textbook_rule_sweeps_when_idle_and_has_a_ue_sweep_after_its_failure(name):
    env = played(name, [[FACING], [AWAY]], [[0]] * 9 + [[400]], flows="stream")
    assert env.view.sweepers[:16].tolist() == [0] * 9 + [-1, -1, 1, -1, -1, -1, 0]
    assert env.report["delivered"] == 1


def test_busy_aps_sweep_in_turn_every_100_ms():
    env = played("earliest-deadline", [[FACING]], [[300]] * 450, num_aps=2, horizon_slots=45_000)
    sweepers = env.view.sweepers
    assert [(pairing, sweepers[pairing]) for pairing in np.flatnonzero(sweepers >= 0)] == [
        (200, 0), (201, 2), (400, 0), (401, 2),
    ]  # fmt: skip


@pytest.mark.parametrize("env_id", [FLOWS, XR])
def test_proportional_fair_gives_two_backlogged_ues_equal_time_at_unequal_rates(env_id):
    if env_id == XR:
        env = played("proportional-fair", [[FACING, (6, 4, 1.6, 90)]], [[300, 300]] * 150, horizon_slots=15_000)
    else:
        star = Cell.from_rates([[0, 3, 1], [3, 0, 0], [1, 0, 0]])
        env = gymnasium.make(FLOWS, scenario=star, flows="downlink", mbps=8000, horizon_slots=15_000).unwrapped
        play(env, make_policy("proportional-fair", env))
    log = env.log
    assert np.mean(log["rx"] == 1) == pytest.approx(0.5, abs=0.02)
    assert log["packets"][log["rx"] == 1].sum() > 2 * log["packets"][log["rx"] == 2].sum()


def test_tuned_greedy_relays_round_a_head_that_no_wall_helps():
    poses = [[AWAY, (6, 5.5, 1.6, 230)]]
    env = played("tuned-greedy", poses, [[400, 0]], reflection_loss_db=None)
    assert (set(links_of(env)), env.report["delivered"]) == ({(0, 2), (2, 1)}, 1)


def test_tuned_greedy_knows_from_one_link_that_a_head_has_turned_away_from_another_ap():
    turning = [[(5, 5, 1.6, heading)] for heading in range(270, 180, -10)]
    env = gymnasium.make(XR, num_ues=1, num_aps=3, horizon_slots=9000, **CLEAR)
    policy = make_policy("tuned-greedy", env)
    obs, _ = env.reset(seed=0, options={"poses": turning, "arrival_counts": [[1]] * 90})
    for _ in range(85):  # only the first AP sends, and nobody sweeps
        obs = env.step(1)[0]
        obs = env.step(0)[0] if obs["open"].any() else obs
        policy.predict(obs)
    work = policy._tools[1]
    first_aps_heading = 90
    assert work.headings["degrees"][0, 1, LATEST] + first_aps_heading == 190
    true_bearings = gymnasium.make(XR, num_ues=1, num_aps=3, **CLEAR).reset(options={"poses": turning[-1:]})[0][
        "bearings"
    ]
    exists = obs["paths"][1, 2:] > -3
    assert work.outlooks["bearing"][0, 1, 2:][exists] == pytest.approx(true_bearings[1, 2:][exists] * 360, abs=1e-3)


def test_tuned_greedy_gives_up_a_frame_that_cannot_finish_for_one_that_can():
    poses = [[FACING, (6, 4, 1.6, 270)]]
    env = played("tuned-greedy", poses, [[1000, 0], [0, 800]], deadline_slots=400)
    assert [flow["delivered"] for flow in env.report["flows"]] == [0, 1]


settings_of_xr = st.fixed_dictionaries(
    {
        "num_ues": st.integers(3, 7),
        "num_aps": st.integers(1, 4),
        "flows": st.sampled_from(["downlink", "uplink", "stream", "peers", [Flow(1, [0, 2]), Flow(0, [2, 3])]]),
        "count": st.sampled_from(["frames", "packets"]),
        "sweep_slots": st.sampled_from([100, 250]),
        "room": st.sampled_from([{}, {"blockers": 4, "ue_turn_dps": 600}]),
        "horizon_slots": st.just(8000),
    }
)


@given(settings_of_xr, st.sampled_from([*RULES, *["tuned-greedy", "lookahead", "pretrained"] * 3]), seeds)
@settings(max_examples=40)
def test_a_rule_plays_the_same_legal_episode_by_links_by_scores_and_without_steps(arguments, name, seed):
    stepped, scored, quick = (
        gymnasium.make(XR, strict=True, actions=form, **arguments) for form in ("links", "scores", "links")
    )
    for env in (stepped, scored):
        play(env, make_policy(name, env), seed)
    play_quickly(quick, make_policy(name, quick), seed)
    for env in (scored, quick):
        assert (env.unwrapped.report, env.unwrapped.log.tolist()) == (
            stepped.unwrapped.report,
            stepped.unwrapped.log.tolist(),
        )


@pytest.mark.parametrize(("name", "mode"), [("tuned-greedy", None), ("pretrained", None), ("pretrained", "sync")])
def test_one_policy_plays_each_room_of_a_vector_environment_as_it_would_alone(name, mode):
    arguments = {"num_ues": 4, "num_aps": 1, "room": {"ue_turn_dps": 600}}
    envs = gymnasium.make_vec(XR, 2, mode, **arguments)
    single = gymnasium.make(XR, **arguments)
    policy, alone = make_policy(name, envs), make_policy(name, single)
    batch, obs = envs.reset(seed=0)[0], single.reset(seed=1)[0]
    for _ in range(400):
        actions = policy.predict(batch)[0]
        assert actions[1] == alone.predict(obs)[0]
        batch, obs = envs.step(actions)[0], single.step(actions[1])[0]


def test_tuned_greedy_costs_far_less_than_the_textbook_in_a_full_room():
    results = evaluate(["earliest-deadline"], 3, env="xr", num_ues=15, horizon_slots=60_000)
    textbook, tuned = (row["mean"] for row in results.summary())
    assert tuned < textbook / 3


def test_tuned_greedy_holds_through_the_first_settings_of_the_gauntlet():
    out = python(ROOT / "benchmarks/gauntlet.py", "--env", "xr", "--settings", 8, "--episodes", 2, "--workers", 1)
    assert int(re.search(r"tuned-greedy loses (\d+) of 8", out)[1]) <= 1


@pytest.mark.parametrize(
    ("name", "message"), [("pcds", "one flow from the AP alone"), (STORED / "run-1", "cannot play MmWaveXR-v0")]
)
def test_what_cannot_play_here_is_refused(name, message):
    with pytest.raises(ValueError, match=message):
        make_policy(name, gymnasium.make(XR))


def test_the_papers_schemes_need_one_ap():
    with pytest.raises(ValueError, match="num_aps=1"):
        make_policy("pcds", gymnasium.make(XR, flows="stream"))
