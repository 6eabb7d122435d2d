"""The default baseline, away from the sets of the suite."""

import dataclasses
import re

import gymnasium
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mmwave_agents import evaluate, make_policy
from mmwave_gym import Cell, Flow
from support import BUSY, FLOWS, ROOT, cells, play, python, seeds

SPELT_OUT = {
    "stream": [Flow(0, range(1, 7))],
    "downlink": [Flow(0, ue) for ue in range(1, 7)],
    "uplink": [Flow(ue, 0) for ue in range(1, 7)],
    "peers": [Flow(1, 2), Flow(3, 4), Flow(5, 6)],
}


@pytest.mark.parametrize("name", ["tuned-greedy", "backpressure", "lookahead:tries=3:depth=2"])
@pytest.mark.parametrize("kind", SPELT_OUT)
def test_a_rule_plays_the_same_traffic_alike_whether_it_is_named_or_listed(name, kind):
    logs = []
    for flows in (kind, SPELT_OUT[kind]):
        env = gymnasium.make(FLOWS, flows=flows, num_ues=6, mbps=700, horizon_slots=8000, **BUSY).unwrapped
        env.reset(seed=0)
        make_policy(name, env).play_out()
        logs.append(env.log.tolist())
    assert logs[0] == logs[1] != []


def is_useful(flow, tx, rx, rates):
    """It brings packets to the audience, or for a moving flow nearer to it, by the sum of 1 / rate."""
    if rx in flow.audience or not flow.moves:
        return rx in flow.audience
    backwards = nx.from_numpy_array(
        np.divide(1, rates.T, out=np.zeros_like(rates), where=rates.T > 0), create_using=nx.DiGraph
    )
    ways = nx.single_source_dijkstra_path_length(backwards, flow.audience[0])
    return ways.get(rx, np.inf) < ways.get(tx, np.inf) - 1e-9


@settings(max_examples=40)
@given(cells(7, 2), st.sampled_from(list(SPELT_OUT)), st.sampled_from([1, 50]), st.sampled_from([5, 200, 3000]), seeds)
def test_it_never_leaves_the_air_empty_while_a_useful_link_is_legal(cell, kind, burst_packets, mbps, seed):
    env = gymnasium.make(
        FLOWS, scenario=cell, flows=kind, mbps=mbps, burst_packets=burst_packets, horizon_slots=4000
    ).unwrapped
    policy = make_policy("tuned-greedy", env)
    obs, _ = env.reset(seed=seed)
    while env.is_running:
        action, _ = policy.predict(obs)
        if action == 0 and not obs["open"].any():
            legal = np.argwhere(obs["action_mask"].reshape(obs["brings"].shape))[1:]
            assert not any(is_useful(env.flows[flow], tx, rx, np.array(cell.rates)) for flow, tx, rx in legal)
        obs, *_ = env.step(action)


def test_light_uplink_in_single_packets_misses_nothing():
    (row,) = evaluate(["tuned-greedy"], 10, env="flows", flows="uplink", mbps=10, burst_packets=1).summary()
    assert row["missed_share"] == 0


@pytest.mark.parametrize("kind", ["downlink", "uplink"])
def test_it_takes_no_detour_where_only_one_link_can_send(kind):
    env = gymnasium.make(FLOWS, scenario=Cell.from_rates(1 - np.eye(3)), flows=kind, mbps=900, burst_packets=130)
    play(env, make_policy("tuned-greedy", env))
    assert set(env.unwrapped.log["rx" if kind == "uplink" else "tx"]) == {0}


def test_where_only_one_link_can_send_a_burst_that_fits_one_slow_link_is_not_relayed():
    cell = Cell.from_rates([[0, 3, 1], [3, 0, 3], [1, 3, 0]])
    env = gymnasium.make(FLOWS, scenario=cell, flows=[Flow(0, 2, mbps=20, burst_packets=5)])
    play(env, make_policy("tuned-greedy", env))
    assert set(env.unwrapped.log["rx"]) == {2}


@pytest.mark.parametrize(
    "arguments",
    [
        {"num_ues": 24, "area_m": 12, "radio": {"margin_db": 3}, "deadline_slots": 700, "burst_packets": 100},
        {"num_ues": 19, "radio": {"antenna": "omni", "tx_power_dbm": 35}, "burst_packets": 3},
    ],
)
def test_a_light_stream_with_few_pairings_to_spare_costs_about_as_little_as_under_a_textbook_rule(arguments):
    policies = ["tuned-greedy", "direct", "max-weight"]
    ours, *theirs = evaluate(policies, 10, env="flows", mbps=30, switch_slots=10, **arguments).summary()
    assert ours["mean"] < 1.1 * min(row["mean"] for row in theirs)


@pytest.mark.parametrize("burst_packets", [1, 50])
def test_a_small_flow_does_not_starve_beside_a_large_one(burst_packets):
    flows = [Flow(0, range(1, 11), mbps=1000), Flow(0, 3, mbps=2, burst_packets=burst_packets)]
    (row,) = evaluate(["tuned-greedy"], 20, env="flows", flows=flows).summary()
    assert row["worst_missed_share"] < 0.01


@pytest.mark.parametrize("name", ["tuned-greedy", "lookahead:tries=3:depth=2"])
@pytest.mark.parametrize("favoured", [0, 1])
@pytest.mark.parametrize("ends", [[(0, 1), (0, 2)], [(1, 0), (2, 0)], [(0, [1, 2]), (0, [3, 4])]])
def test_of_two_like_flows_in_an_overloaded_cell_the_weightier_misses_less(name, favoured, ends):
    star = np.zeros((5, 5))
    star[0, 1:] = star[1:, 0] = 1
    flows = [Flow(*each, mbps=1500 / len(np.atleast_1d(each[1]))) for each in ends]
    flows[favoured] = dataclasses.replace(flows[favoured], weight=10)
    env = gymnasium.make(FLOWS, scenario=Cell.from_rates(star), flows=flows)
    play(env, make_policy(name, env))
    shares = [flow["missed_share"] for flow in env.unwrapped.report["flows"]]
    assert shares[favoured] < shares[1 - favoured] / 3


def test_an_antenna_with_no_beam_is_played_alike_by_its_name_and_as_a_function():
    costs = []
    for antenna in ("omni", np.zeros_like):
        radio = {"antenna": antenna, "tx_power_dbm": 30}
        results = evaluate(["tuned-greedy"], 3, env="flows", flows="downlink", mbps=300, radio=radio)
        costs.append(results["policies"]["tuned-greedy"]["cost"])
    assert costs[0] == costs[1]


def test_it_holds_through_the_first_settings_of_the_gauntlet():
    out = python(ROOT / "benchmarks/gauntlet.py", "--settings", 20, "--episodes", 4, "--workers", 1)
    assert int(re.search(r"tuned-greedy loses (\d+) of 20", out)[1]) <= 1
