import copy
import math

import gymnasium
import numpy as np
import pytest

from mmwave_agents import evaluate, make_policy, make_vec_env, pcds
from mmwave_gym import Cell, Flow, paper_cell
from mmwave_gym.tasks import TASKS
from support import BUSY, FLOWS, SQUARE, make, play

RULES = [
    "sbts",
    "direct",
    "earliest-deadline",
    "max-weight",
    "backpressure",
    "tuned-greedy",
    "lookahead:tries=3:depth=2",
]
MIXED = [Flow([0, 1], [2, 3, 4], mbps=900), Flow(5, 0, arrivals="video"), Flow(2, 4, deadline_slots=300)]
LINE = Cell.from_rates([[0, 3, 1, 0], [3, 0, 3, 0], [1, 3, 0, 3], [0, 0, 3, 0]])
TENS = {"pairing_slots": 10, "switch_slots": 0, "deadline_slots": 200, "horizon_slots": 200, "strict": True}


def log_of(name, cell, flows, counts, **arguments):
    """The links that a policy sends, as (pairing, flow, tx, rx, packets)."""
    env = make(FLOWS, scenario=cell, flows=flows, **TENS | arguments)
    play(env, make_policy(name, env), arrival_counts=counts)
    return [link[:5] for link in env.unwrapped.log.tolist()]


def test_sbts_serves_the_oldest_packet_from_its_source_and_direct_as_many_as_fit():
    flows = [Flow(0, 1), Flow(0, 3), Flow(3, 2)]
    counts = [[0, 60, 0], [10, 0, 10]]
    assert log_of("sbts", SQUARE, flows, counts) == [
        (0, 1, 0, 3, 30),
        (1, 1, 0, 3, 30),
        (2, 0, 0, 1, 10),
        (3, 2, 3, 2, 10),
    ]
    assert log_of("direct", SQUARE, flows, counts)[2:] == [(2, 0, 0, 1, 10), (2, 2, 3, 2, 10)]
    assert log_of("direct", LINE, [Flow(0, 3)], [[10]]) == []


def test_earliest_deadline_takes_the_most_urgent_first_along_its_shortest_route():
    flows = [Flow(0, 2), Flow(0, 1, deadline_slots=50)]
    assert log_of("earliest-deadline", LINE, flows, [[30, 30]]) == [
        (0, 1, 0, 1, 30),
        (1, 0, 0, 1, 30),
        (2, 0, 1, 2, 30),
    ]


def test_earliest_deadline_breaks_ties_so_as_to_free_the_source():
    two_equal_routes = Cell.from_rates([[0, 2, 1], [2, 0, 2], [1, 2, 0]])
    assert log_of("earliest-deadline", two_equal_routes, [Flow(0, 2)], [[20]]) == [(0, 0, 0, 1, 20), (1, 0, 1, 2, 20)]
    triangle = Cell.from_rates(3 - 3 * np.eye(3))
    assert log_of("earliest-deadline", triangle, "stream", [[30]]) == [(0, 0, 0, 1, 30), (1, 0, 1, 2, 30)]


def test_max_weight_goes_by_rate_times_difference_and_backpressure_leans_toward_the_destination():
    cell = Cell.from_rates([[0, 3, 2], [3, 0, 0], [2, 0, 0]])
    assert log_of("max-weight", cell, [Flow(0, 2)], [[20]])[:2] == [(0, 0, 0, 1, 20), (1, 0, 1, 0, 20)]
    assert log_of("max-weight", SQUARE, [Flow(0, 3)], [[20]]) == [(0, 0, 0, 3, 20)]  # node 1 weighs as much
    assert log_of("backpressure:bias=0", cell, [Flow(0, 2)], [[20]])[0] == (0, 0, 0, 1, 20)
    assert log_of("backpressure", cell, [Flow(0, 2)], [[20]]) == [(0, 0, 0, 2, 20)]
    assert log_of("max-weight", SQUARE, "stream", [[50]])[:3] == [(0, 0, 0, 1, 30), (1, 0, 0, 3, 30), (1, 0, 1, 2, 30)]


def test_pcds_holds_each_of_the_papers_pairings_until_the_frame_has_passed():
    """With one slot a pairing, the paper's example takes its 2 + 3 + 3 slots, and what came meanwhile follows."""
    slots = {"pairing_slots": 1, "deadline_slots": 30, "horizon_slots": 30}
    log = log_of("pcds", paper_cell(), "stream", [[6], [0], [0], [0], [0], [0], [0], [6]], **slots)
    first_uses = {}
    for pairing, _, tx, rx, _ in log:
        first_uses.setdefault((tx, rx), pairing)
    planned = pcds(paper_cell(), 6).pairings
    assert first_uses == {
        link: start for start, pairing in zip((0, 2, 5), planned, strict=True) for link in pairing.links
    }
    assert (log[-1][0], sum(link[4] for link in log)) == (15, 2 * 6 * 6)


@pytest.mark.parametrize("name", ["pcds", "fdmac-h"])
def test_the_papers_schemes_play_one_flow_from_the_ap_alone(name):
    chain = Cell.from_rates(3 * (np.eye(4, k=1) + np.eye(4, k=-1)))
    assert [link[2:] for link in log_of(name, chain, [Flow(0, 3)], [[30]])] == [(0, 1, 30), (1, 2, 30), (2, 3, 30)]
    row = evaluate(
        [name],
        2,
        env="flows",
        mbps=300,
        horizon_slots=8000,
        refresh_slots=3000,
        refresh_cost_slots=200,
        strict=True,
        **BUSY,
    ).summary()[0]
    assert row["missed_share"] < 0.1
    with pytest.raises(ValueError, match="one flow from the AP alone"):
        evaluate([name], 1, env="flows", flows="downlink")


@pytest.mark.parametrize("name", RULES)
@pytest.mark.parametrize("flows", ["stream", "uplink", MIXED], ids=["stream", "uplink", "mixed"])
def test_a_rule_plays_legally_and_its_compiled_play_is_its_stepped_play(name, flows):
    refreshing = {"refresh_slots": 2000, "refresh_cost_slots": 150}
    env = make(FLOWS, flows=flows, num_ues=6, horizon_slots=5000, strict=True, **refreshing, **BUSY).unwrapped
    policy = make_policy(name, env)
    last_obs = play(env, policy, seed=1)[-1][0]
    stepped = (env.report, env.log.tolist())
    assert env.report["delivered"] > 0
    env.reset(seed=1)
    assert policy.play_out()
    assert (env.report, env.log.tolist()) == stepped
    assert all(np.array_equal(env.view.batch.current[key][0], array) for key, array in last_obs.items())


def test_a_rule_plays_a_vector_environment_and_refuses_a_stale_observation():
    arguments = {"flows": "peers", "horizon_slots": 2000, "strict": True}
    envs = gymnasium.make_vec(FLOWS, 2, **arguments)
    policy = make_policy("tuned-greedy", envs)
    obs, _ = envs.reset(seed=4)
    reports = {}
    while len(reports) < 2:
        stale = obs
        obs, _, _, truncated, _ = envs.step(policy.predict(obs)[0])
        for index in np.flatnonzero(truncated):
            reports.setdefault(index, envs.get_attr("report")[index])
    for index, report in reports.items():
        env = gymnasium.make(FLOWS, **arguments)
        play(env, make_policy("tuned-greedy", env), seed=4 + int(index))
        assert env.unwrapped.report == report
    with pytest.raises(ValueError, match="current observation"):
        policy.predict(stale)


def test_a_rule_obeys_a_wrappers_mask_and_plays_without_the_observation():
    class NoRelaying(gymnasium.Wrapper):
        def action_masks(self):
            return self.unwrapped.action_masks() & (np.arange(121) < 11)

    def wrapper(env):
        return gymnasium.wrappers.FlattenObservation(NoRelaying(env))

    def relayed(env):
        return (env.log["tx"] > 0).sum()

    row = evaluate(["tuned-greedy"], 2, env="flows", horizon_slots=2000, wrapper=wrapper, metrics=[relayed]).summary()[
        0
    ]
    assert (row["relayed"], row["invalid_actions"], row["missed_share"] < 1) == (0, 0, True)


@pytest.mark.parametrize("name", ["tuned-greedy", "lookahead:tries=2:depth=1", "pcds", "fdmac-h", "pretrained"])
@pytest.mark.parametrize("steps", [5, 12, 13])
def test_a_rule_goes_on_after_set_state_and_as_a_copy(name, steps):
    env = make(FLOWS, horizon_slots=4000, **BUSY).unwrapped
    policy = make_policy(name, env)

    def finish(env, policy, obs):
        while env.is_running:
            obs, *_ = env.step(policy.predict(obs)[0])
        return env.report

    obs, _ = env.reset(seed=0)
    for _ in range(steps):
        obs, *_ = env.step(policy.predict(obs)[0])
    state = env.get_state()
    twins = copy.deepcopy((env, policy))
    assert finish(env, policy, obs) == finish(env, policy, env.set_state(state)) == finish(*twins, obs)


def mean_cost(name, episodes, **arguments):
    env = gymnasium.make(FLOWS, **arguments).unwrapped
    policy = make_policy(name, env)
    costs = []
    for seed in range(episodes):
        env.reset(seed=seed)
        policy.play_out()
        costs.append(env.report["cost"])
    return np.array(costs)


# The costs of an independent trial on 200 cells: direct, earliest-deadline, max-weight, backpressure and tuned-greedy.
TRIAL = {
    "stream-10": (4.35, 2.16, 1.25, 1.25, 0.361),
    "stream-20": (4.94, 3.10, 2.10, 2.10, 0.387),
    "downlink": (1.72, 1.06, 3.93, 0.57, 0.417),
    "peers": (1.25, 0.63, 4.17, 0.31, 0.240),
}


@pytest.mark.parametrize("name", TRIAL)
def test_the_rules_are_as_good_as_the_trials(name):
    arguments = TASKS["flows"].suites["flows"][name].arguments
    for rule, expected in zip(RULES[1:6], TRIAL[name], strict=True):
        costs = mean_cost(rule, 40, **arguments)
        assert costs.mean() <= expected + 3 * costs.std(ddof=1) / math.sqrt(40), rule


@pytest.mark.parametrize("arguments", [{}, {"flows": "peers", "mbps": 1700}])
def test_lookahead_beats_the_rule_that_it_builds_on_and_is_that_rule_with_one_try(arguments):
    greedy = mean_cost("tuned-greedy", 10, horizon_slots=20_000, **arguments)
    assert mean_cost("lookahead", 10, horizon_slots=20_000, **arguments).mean() < 0.95 * greedy.mean()
    assert np.array_equal(mean_cost("lookahead:tries=1", 3, horizon_slots=20_000, **arguments), greedy[:3])


def test_a_scheduler_of_frames_is_refused():
    with pytest.raises(ValueError, match="this task has none"):
        make_policy(pcds, make(FLOWS))
    with pytest.raises(ValueError, match="tree-greedy does not play flows"):
        make_policy("tree-greedy", make_vec_env(1, env="flows"))
    with pytest.raises(ValueError, match="this task has none"):
        make_policy("pretrained:samples=2", make(FLOWS))
