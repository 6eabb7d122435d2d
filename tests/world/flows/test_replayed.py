"""A trace as the arrivals of a flow."""

import json
import shutil
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmwave_agents import Results, capacity, evaluate, sweep, train
from mmwave_gym import Flow, Trace
from support import SQUARE, STORED

PAIRING_S = 0.0005
SHORT = {"num_ues": 2, "horizon_slots": 2000}
FRAMES = "time,size\n0,125000\n0.002,250000\n"  # 300 packets in 4 ms, which is 750 Mbit/s


def arrivals_in(env, seed):
    """Packets by pairing and flow."""
    env.reset(seed=seed)
    counts = []
    truncated = False
    while not truncated:
        counts.append(env.unwrapped.queues[:, 0, 0])
        truncated = env.step(0)[3]
    return np.array(counts)


def trace_file(text=FRAMES, name="frames.csv"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text, encoding="utf-8")
    return name


def replays_of(bytes_by_pairing, pairings):
    """What each start would give, with part-packets carried over."""
    for start in range(len(bytes_by_pairing)):
        so_far = np.cumsum(np.resize(np.roll(bytes_by_pairing, -start), pairings))
        yield np.diff(so_far // 1250, prepend=0).tolist()


@given(st.lists(st.tuples(st.integers(0, 6), st.integers(1, 4000)), min_size=1, max_size=9), st.integers(0, 99))
def test_a_trace_is_replayed_in_a_loop_with_part_packets_carried_over(rows, seed):
    pairings, sizes = np.array(rows).T
    trace = Trace(pairings * PAIRING_S, sizes, loop_s=7 * PAIRING_S)
    env = gymnasium.make("MmWaveFlows-v0", scenario=SQUARE, flows=[Flow(0, 1)], arrivals=trace, horizon_slots=2000)
    assert arrivals_in(env, seed)[:, 0].tolist() in list(replays_of(np.bincount(pairings, sizes, 7), 20))


def test_each_flow_and_each_episode_has_a_start_of_its_own_from_all_of_the_loop(cli):
    env = gymnasium.make("MmWaveFlows-v0", flows="downlink", arrivals=trace_file(), **SHORT)
    starts = np.array([arrivals_in(env, seed)[:8].argmax(axis=0) for seed in range(60)])
    assert set(starts[:, 0]) == set(range(8))
    assert np.mean(starts[:, 0] == starts[:, 1]) < 0.3  # one in eight by chance
    assert np.array_equal(arrivals_in(env, 3), arrivals_in(env, 3))


def test_a_flow_has_its_traces_rate_unless_one_is_given_which_scales_the_sizes(cli):
    other = Trace([0], [1250], loop_s=PAIRING_S)
    flows = [
        Flow(0, 1, arrivals=trace_file()),
        Flow(0, 2, 1500, arrivals=Path("frames.csv")),
        Flow(0, 1, arrivals=other),
    ]
    env = gymnasium.make("MmWaveFlows-v0", flows=[*flows, Flow(0, 2)], **SHORT)
    assert arrivals_in(env, 0)[:8, :3].sum(axis=0).tolist() == [300, 600, 8]
    assert [flow.mbps for flow in env.unwrapped.flows] == [750, 1500, 20, 400]
    halved = gymnasium.make("MmWaveFlows-v0", arrivals="frames.csv", mbps=375, **SHORT)
    assert arrivals_in(halved, 0)[:8].sum() == 150


def test_a_vector_environment_and_a_restored_state_replay_the_same(cli):
    arguments = {"arrivals": trace_file(), **SHORT}
    env = gymnasium.make("MmWaveFlows-v0", **arguments)
    expected = [arrivals_in(env, seed)[:, 0] for seed in (5, 6)]
    batch = gymnasium.make_vec("MmWaveFlows-v0", 2, **arguments)
    batch.reset(seed=5)
    later = [batch.step(np.zeros(2, int))[0]["queues"][:, 0, 0, 0] * 100 for _ in range(19)]
    assert np.allclose(np.transpose(later), np.array(expected)[:, 1:])

    env.reset(seed=5)
    state = env.unwrapped.get_state()
    twin = gymnasium.make("MmWaveFlows-v0", **arguments).unwrapped
    twin.set_state(state)
    assert np.allclose([twin.step(0)[0]["queues"][0, 0, 0] * 100 for _ in range(19)], expected[0][1:])
    with pytest.raises(ValueError, match="traces"):
        gymnasium.make("MmWaveFlows-v0", **SHORT).unwrapped.set_state(state)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"arrivals": "vidoe"}, "did you mean 'video'.*a trace's file"),
        ({"arrivals": "gone.csv"}, "gone.csv: there is no such file"),
        ({"arrival_options": {"unit": "ms"}}, "no flow has one"),
        ({"arrivals": "frames.csv", "arrival_options": {"units": "ms"}}, "did you mean 'unit'"),
    ],
)
def test_a_mistake_about_a_trace_is_named(arguments, message, cli):
    trace_file()
    with pytest.raises(ValueError, match=message):
        gymnasium.make("MmWaveFlows-v0", **arguments)


def test_results_know_a_trace_by_its_content(cli):
    arguments = {"env": "flows", "episodes": 2, "arrivals": trace_file(), "num_ues": 2, "horizon_slots": 4000}
    first = evaluate(["lookahead"], **arguments)
    first.save("first.json")
    recorded = {"frames.csv": Trace([0, 0.002], [125_000, 250_000]).fingerprint}
    assert first["traces"] == capacity(["direct"], **arguments)["traces"] == recorded

    in_other_units = {"arrivals": trace_file("t;kB\n7;125\n9;250\n", "b.csv"), "arrival_options": {"unit": "ms"}}
    assert "lookahead" in evaluate(["direct"], against="first.json", **arguments | in_other_units)["added_policies"]
    trace_file("time,size\n0,250000\n0.002,125000\n")
    with pytest.raises(ValueError, match="other episodes"):
        evaluate(["direct"], against="first.json", **arguments)


def test_a_run_resumes_only_on_its_own_trace(cli):
    train(
        "run", env="flows", arrivals=trace_file(), timesteps=1, validations=1, validation_episodes=1, width=8, **SHORT
    )
    assert list(json.loads(Path("run/run.json").read_text(encoding="utf-8"))["traces"]) == ["frames.csv"]
    train("run", resume=True)
    trace_file("time,size\n0,250000\n0.002,125000\n")
    with pytest.raises(ValueError, match="cannot resume"):
        train("run", resume=True)


def test_a_file_of_flows_finds_a_trace_beside_it_and_a_sweep_sees_that_change(cli):
    flows = trace_file("from,to,arrivals\nAP,UE1,frames.csv\n", "study/flows.csv")
    arrived = []
    for size in (125_000, 250_000):
        trace_file(f"size,gap\n{size},0.001\n", "study/frames.csv")
        rows = sweep("sweep", ["direct"], env="flows", flows=flows, episodes=1, workers=1, **SHORT)
        arrived.append(rows[0]["arrived"])
    assert arrived == [1000, 2000]


def test_no_command_writes_over_its_trace(cli):
    status, _, err = cli("eval", "--env", "flows", "--arrivals", trace_file(), "--episodes", 1, "--csv", "frames.csv")
    assert (status, "would be lost" in err) == (2, True)
    assert Path("frames.csv").read_text(encoding="utf-8") == FRAMES


def test_a_stored_result_still_meets_the_same_replay(cli):
    shutil.copy(STORED / "trace-1.csv", ".")
    stored = Results.load(STORED / "trace-result-1.json")
    today = evaluate(
        ["direct"], 2, env="flows", arrivals="trace-1.csv", against=STORED / "trace-result-1.json", **SHORT
    )
    assert today["policies"]["direct"]["cost"] == pytest.approx(stored["policies"]["direct"]["cost"])
