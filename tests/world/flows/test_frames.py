"""What flows counts and tells: whole frames, their rate, each step's tallies, and Jain's index."""

import gymnasium
import numpy as np
import pytest

from mmwave_agents import evaluate, evaluate_suite, make_policy, make_vec_env, sweep
from mmwave_gym import Flow
from support import BUSY, FLOWS, SQUARE, play

TIMES = {"pairing_slots": 10, "switch_slots": 0, "deadline_slots": 30, "horizon_slots": 40, "scenario": SQUARE}


def play_links(pairings, counts, **arguments):
    """Each pairing is a list of (flow, tx, rx). Gives the report, and the info of each step that closed one."""
    env = gymnasium.make(FLOWS, strict=True, **TIMES | arguments)
    env.reset(seed=0, options={"arrival_counts": counts})
    infos = []
    for links in pairings:
        steps = [env.step(flow * 16 + tx * 4 + rx) for flow, tx, rx in links]
        infos.append((steps[-1] if steps and steps[-1][4]["elapsed_slots"] else env.step(0))[4])
    return env.unwrapped.report, infos


STREAM = [[(0, 0, 1)], [(0, 0, 3), (0, 1, 2)], [(0, 0, 1)], []]  # UE 1 gets all 40 packets, and the others 30


def test_a_frame_is_missed_if_any_of_its_packets_is():
    report, infos = play_links(STREAM, [[40]], count="frames")
    assert (report["arrived"], report["delivered"], report["missed"], report["mean_delay"]) == (3, 1, 2, 30)
    assert report["cost"] == pytest.approx((1 + 2 * 6) / 3)
    assert [info["ue_delivered"].tolist() for info in infos[1:3]] == [[0, 0, 0], [1, 0, 0]]
    assert report["jain_index"] == pytest.approx(1 / 3)


def test_each_step_tallies_its_own_pairs_and_air_time():
    report, infos = play_links(STREAM, [[40]])
    assert [info["ue_delivered"].tolist() for info in infos] == [[30, 0, 0], [0, 30, 30], [10, 0, 0], [0, 0, 0]]
    assert [info["ue_missed"].tolist() for info in infos[2:]] == [[0, 10, 10], [0, 0, 0]]
    assert [info["air_slots"].tolist() for info in infos] == [[10, 10, 0, 0], [10] * 4, [10, 10, 0, 0], [0] * 4]
    assert report["jain_index"] == pytest.approx(2.5**2 / (3 * (1 + 2 * 0.75**2)))


def test_a_relayed_frame_arrives_with_its_last_packet_and_an_uplink_belongs_to_its_sender():
    pairings = [[(0, 2, 1)], [(0, 1, 0), (0, 2, 3)], [(0, 3, 0)], []]
    report, infos = play_links(pairings, [[40]], flows=[Flow(2, 0)], count="frames")
    assert [info["ue_delivered"].tolist() for info in infos[1:3]] == [[0, 0, 0], [0, 1, 0]]
    assert (report["cost"], report["jain_index"]) == (pytest.approx(1), 1)


def test_stable_baselines_gets_the_tallies_as_arrays():
    envs = make_vec_env(2, 0, "flows", scenario=SQUARE, mbps=50_000)
    envs.reset()
    first, second = envs.step(np.array([1, 0]))[3]
    assert (first["air_slots"].tolist(), second["air_slots"].tolist()) == ([100, 100, 0, 0], [0] * 4)


@pytest.mark.parametrize("frame_rate", [30, 120])
def test_video_has_its_frame_rate_and_keeps_its_mean_rate(frame_rate):
    reports = []
    for count in ("frames", "packets"):
        env = gymnasium.make(
            FLOWS, num_ues=1, arrivals="video", frame_rate=frame_rate, count=count, horizon_slots=10**6
        )
        play(env, make_policy("direct", env))
        reports.append(env.unwrapped.report)
    assert reports[0]["arrived"] == pytest.approx(5 * frame_rate, abs=2)
    assert reports[1]["arrived"] == pytest.approx(0.9 * 10**6, rel=0.03)


@pytest.mark.parametrize("name", ["tuned-greedy", "earliest-deadline", "proportional-fair"])
def test_a_rule_plays_the_same_whatever_is_counted(name):
    logs = []
    for count in ("frames", "packets"):
        env = gymnasium.make(FLOWS, flows="downlink", count=count, horizon_slots=6000)
        play(env, make_policy(name, env))
        logs.append(env.unwrapped.log.tolist())
    assert logs[0] == logs[1]


def test_with_measures_all_the_believed_cell_is_the_true_one_and_no_link_fails():
    env = gymnasium.make(FLOWS, measures_all=True, horizon_slots=6000, **BUSY)
    assert not any(step[0]["since_measured"].any() for step in play(env))
    assert env.unwrapped.cell.rates.tolist() == env.unwrapped.true_cell.rates.tolist()
    assert env.unwrapped.report["failed_links"] == 0


def test_a_row_that_sees_the_truth_is_a_reference_on_the_same_episodes():
    arguments = {"env": "flows", "horizon_slots": 4000, "area_m": 30, "radio": {"rate_model": "802.11ad"}, **BUSY}
    results = evaluate(["direct", "direct:sees_truth=True"], 2, baseline="direct", **arguments)
    told_all = evaluate(["direct"], 2, baseline="direct", measures_all=True, **arguments)
    assert results["policies"]["direct:sees_truth=True"]["cost"] == told_all["policies"]["direct"]["cost"]
    assert results["policies"]["direct"]["cost"] != told_all["policies"]["direct"]["cost"]
    assert (results["references"], results["notes"]) == (["direct:sees_truth=True"], [])
    with pytest.raises(ValueError, match="measures_all=True"):
        make_policy("direct:sees_truth=True", gymnasium.make(FLOWS))


def test_a_suite_and_a_sweep_show_such_a_row_the_truth_too(tmp_path):
    seeing = "direct:sees_truth=True"
    suite = evaluate_suite([seeing], "flows", sets=["downlink"], episodes=1, baseline=seeing)
    assert suite.sets["downlink"]["references"] == [seeing]

    arguments = {"env": "flows", "horizon_slots": 4000, "area_m": 30, "radio": {"rate_model": "802.11ad"}, **BUSY}
    (row,) = sweep(tmp_path, [seeing], episodes=1, workers=1, **arguments)
    told_all = evaluate(["direct"], 1, baseline="direct", measures_all=True, **arguments)
    assert [row["cost"]] == told_all["policies"]["direct"]["cost"]
