import gymnasium
import numpy as np
import pytest

from mmwave_agents import make_policy
from mmwave_gym import Cell, Flow
from mmwave_gym.flows.reports import SteadyState
from support import FLOWS, SQUARE, play

ONE_LINK = Cell.from_rates([[0, 1], [1, 0]])
# The link carries 10 packets in a pairing, and what it leaves is missed at once.
ONE_PAIRING_TO_LIVE = {"scenario": ONE_LINK, "pairing_slots": 10, "switch_slots": 0, "deadline_slots": 10}


class Idle:
    def predict(self, obs):
        return 0, None


def report_of(counts, **arguments):
    env = gymnasium.make(FLOWS, **arguments)
    play(env, make_policy("direct", env), arrival_counts=counts)
    return env.unwrapped.report


@pytest.mark.parametrize(
    ("spoilt", "packets_missed_in_each", "satisfied"),
    [(2, 1, 1), (3, 1, 0), (2, 90, 1)],
    ids=["1% of the batches", "1.5% of the batches", "few batches, though many packets"],
)
def test_a_node_is_satisfied_if_at_most_one_batch_in_a_hundred_is_spoilt(spoilt, packets_missed_in_each, satisfied):
    counts = np.full((200, 1), 10)
    counts[:spoilt] += packets_missed_in_each
    report = report_of(counts, horizon_slots=2000, **ONE_PAIRING_TO_LIVE)
    assert (report["missed"], report["satisfied"]) == (spoilt * packets_missed_in_each, satisfied)


@pytest.mark.parametrize("horizon_slots", [None, 40_000])
def test_sending_nothing_satisfies_nobody_however_long_the_deadline(horizon_slots):
    env = gymnasium.make(FLOWS, scenario=ONE_LINK, deadline_slots=40_000, horizon_slots=horizon_slots)
    play(env, Idle())
    assert env.unwrapped.report["satisfied"] == 0


def test_a_flow_with_no_traffic_counts_in_no_share_and_the_worst_flow_shows():
    flows = [Flow(0, 1), Flow(1, 0), Flow(0, 1, name="silent")]
    report = report_of([[10, 0, 0]] * 9 + [[0, 20, 0]], flows=flows, horizon_slots=100, **ONE_PAIRING_TO_LIVE)
    assert (report["missed_share"], report["worst_missed_share"], report["satisfied"]) == (10 / 110, 1 / 2, 1 / 2)


@pytest.mark.parametrize(
    ("arguments", "horizon_slots"),
    [
        ({}, 40_000),
        ({"deadline_slots": 500}, 40_000),
        ({"deadline_slots": 50_000}, 1_000_000),
        ({"flows": [Flow(0, 1), Flow(0, 2, deadline_slots=6000)]}, 120_000),
        ({"deadline_slots": 6000, "horizon_slots": 7000}, 7000),
    ],
)
def test_the_horizon_follows_the_longest_deadline_unless_it_is_given(arguments, horizon_slots):
    assert gymnasium.make(FLOWS, **arguments).unwrapped.horizon_slots == horizon_slots
    assert gymnasium.make_vec(FLOWS, 2, **arguments).get_attr("horizon_slots") == (horizon_slots,) * 2


@pytest.mark.parametrize(("packets", "growth"), [(10, 0), (12, 2 * 50)])
def test_the_steady_state_counts_a_backlog_that_grows_and_none_that_only_stands(packets, growth):
    """From the second quarter's start to the last one's, an excess of 2 packets piles up for 50 pairings."""
    env = gymnasium.make(FLOWS, **ONE_PAIRING_TO_LIVE | {"deadline_slots": 1000, "horizon_slots": 1000})
    play(env, make_policy("direct", env), arrival_counts=[[70]] + [[packets]] * 99)
    steady = SteadyState.of(env.unwrapped.view.state.flows[0])
    assert (steady.missed.item(), steady.growth.item()) == (0, growth)


def test_a_weight_scales_its_flows_charges_and_shows_only_where_one_is_not_1():
    def made(weight):
        return gymnasium.make(FLOWS, scenario=SQUARE, flows=[Flow(0, 1, weight=weight), Flow(2, 3)], horizon_slots=2000)

    plain, weighted = made(1), made(7)
    for env in (plain, weighted):
        steps = play(env, make_policy("direct", env))
    costs = [[flow["cost"] for flow in env.unwrapped.report["flows"]] for env in (plain, weighted)]
    assert costs[1] == pytest.approx([7 * costs[0][0], costs[0][1]])
    assert steps[-1][0]["weights"].tolist() == [7, 1]
    assert set(weighted.observation_space) - set(plain.observation_space) == {"weights"}
    with pytest.raises(ValueError, match="weights of the flows"):
        plain.unwrapped.set_state(weighted.unwrapped.get_state())


@pytest.mark.parametrize("weight", [0, -1, float("nan"), "2", 1e9])
def test_a_wrong_weight_is_refused(weight):
    with pytest.raises(ValueError, match="weight must"):
        Flow(0, 1, weight=weight)


def test_a_file_of_flows_may_have_weights(tmp_path):
    (tmp_path / "flows.csv").write_text("from;to;Weight\n0;1;2,5\n0;2;\n", encoding="utf-8")
    env = gymnasium.make(FLOWS, flows=tmp_path / "flows.csv")
    assert [flow.weight for flow in env.unwrapped.flows] == [2.5, 1]


def test_a_flow_of_the_usual_weight_has_the_text_that_stored_runs_know_it_by():
    fields = "mbps=None, deadline_slots=None, arrivals=None, burst_packets=None, name=None"
    assert repr(Flow(0, 1)) == f"Flow(sources=(0,), audience=(1,), {fields})"
    assert repr(Flow(0, 1, weight=2)) == f"Flow(sources=(0,), audience=(1,), {fields}, weight=2.0)"
