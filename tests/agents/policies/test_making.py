import gymnasium
import numpy as np
import pytest

from mmwave_agents import evaluate, make_policy, pcds, sbts
from mmwave_gym import Cell, Schedule, check
from support import CELL, DATA, TRAFFIC, make, needs_data, play

NAMES = [
    "sbts",
    "fdmac-h",
    "pcds",
    "milp",
    "optimal",
    "tree-greedy:samples=3",
    "random",
    "pretrained",
    "pretrained:samples=3",
]


@pytest.mark.parametrize(("name", "slots"), [("pcds", 8), ("fdmac-h", 11), ("sbts", 25), ("milp", 8), ("optimal", 8)])
def test_the_papers_example_through_the_environment(name, slots):
    env = make(scenario="paper", strict=True)
    assert play(env, make_policy(name, env))[-1][4]["total_slots"] == slots


@pytest.mark.parametrize(
    "arguments",
    [
        {"num_ues": 1},
        {"num_ues": 4, "area_m": 90, "demand": (1, 10**9)},
        {"num_ues": 4, "area_m": 5000},
        {"num_ues": 4, "radio": {"rate_model": "802.11ad", "path_loss": "indoor-nlos", "antenna": "flat-top"}},
        {
            "num_ues": 4,
            "radio": {"antenna": "omni", "tx_power_dbm": 30},
            "room": {"layout": "clustered", "ap_height_m": 3},
        },
        {"num_ues": 4, "env": "traffic", "horizon_slots": 40, "room": {"blockers": 20, "ue_speed_mps": 50}},
        pytest.param({"scenario": DATA / "nist-qd" / "HotelLobby"}, marks=needs_data),
        pytest.param({"scenario": DATA / "cells" / "measured-rates.csv"}, marks=needs_data),
    ],
)
def test_every_policy_plays_legally_in_every_kind_of_cell(arguments):
    assert [row["invalid_actions"] for row in evaluate(NAMES, 2, **arguments).summary()] == [0] * len(NAMES)


@pytest.mark.parametrize("name", NAMES[1:])
def test_under_pcds_routing_a_policy_keeps_to_the_allowed_hops(name):
    env = make(scenario="paper", routing="pcds", strict=True)
    play(env, make_policy(name, env))
    assert set(env.unwrapped.schedule.to_networkx().edges) == {(0, 1), (1, 4), (4, 5), (0, 2), (2, 6), (0, 3)}


@pytest.mark.parametrize("name", ["sbts", "pcds:max_hops=2"])
def test_a_policy_that_cannot_keep_to_them_says_so_at_once(name):
    with pytest.raises(ValueError, match='routing="pcds"'):
        make_policy(name, make(routing="pcds"))


def test_one_policy_serves_after_an_episode_that_was_dropped():
    env = make()
    policy = make_policy("pcds", env)
    env.step(policy.predict(env.reset(seed=1)[0])[0])
    play(env, policy, seed=2)
    assert env.unwrapped.schedule == pcds(env.unwrapped.cell, 600)


def test_a_planner_refuses_an_observation_that_is_not_current():
    env = make()
    policy, (stale, _) = make_policy("pcds", env), env.reset(seed=0)
    env.step(1)
    with pytest.raises(ValueError, match="current observation"):
        policy.predict(stale)


@pytest.mark.parametrize("name", ["optimal", "tree-greedy", "pretrained:samples=4", "pcds"])
def test_off_its_plan_a_planner_plans_again_if_it_can(name):
    env = make(scenario="paper", strict=True)
    policy, done = make_policy(name, env), False
    policy.predict(env.reset()[0])
    env.step(6)
    obs = env.step(6 * 7 + 5)[0]
    if name == "pcds":
        with pytest.raises(ValueError, match="takes no `start`"):
            policy.predict(obs)
        return
    while not done:
        obs, _, done, _, _ = env.step(policy.predict(obs)[0])
    check(env.unwrapped.cell, 6, env.unwrapped.schedule)


def test_a_planner_plays_a_vector_environment():
    envs = gymnasium.make_vec(CELL, 3, scenario="paper")
    policy, (obs, _), totals = make_policy("fdmac-h", envs), envs.reset(), []
    for _ in range(30):
        obs, _, done, _, info = envs.step(policy.predict(obs)[0])
        totals += info["total_slots"][done].tolist() if done.any() else []
    assert len(totals) > 6
    assert set(totals) == {11}


def test_a_users_illegal_schedule_is_named():
    def lazy(cell, demand):
        return Schedule(sbts(cell, demand).pairings[:-1])

    with pytest.raises(ValueError, match=r"lazy gave an illegal schedule.*UE10"):
        evaluate([lazy], 1)


def test_random_is_uniform_over_the_legal_actions():
    masks = np.tile([0, 1, 0, 1, 1, 0], (3000, 1))
    actions, _ = make_policy("random").predict({"action_mask": masks})
    assert np.bincount(actions, minlength=6) == pytest.approx([0, 1000, 0, 1000, 1000, 0], rel=0.1)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("pdcs", {}, "did you mean 'pcds'.*allowed: sbts"),
        ("pcds", {"samples": 2}, "unknown pcds option 'samples'.*max_hops"),
        ("tree-greedy:samples=0", {}, "samples.*got 0"),
        ("tree-greedy:16", {}, "key=value"),
        ("milp", {"time_limit_s": -1}, "time_limit_s"),
        ("optimal", {}, "tree-greedy"),
        ("no_such_module:f", {}, "cannot import"),
        ("math:nothing", {}, "has no 'nothing'"),
        (lambda cell: None, {}, "cell, demand"),
        (3, {}, "got 3"),
    ],
)
def test_a_bad_policy_is_named(name, options, message):
    with pytest.raises(ValueError, match=message):
        make_policy(name, make(num_ues=17), **options)


class TestPretrained:
    def test_it_is_near_the_optimum_and_sampling_never_hurts(self):
        rows = evaluate(["pretrained", "pretrained:samples=16", "optimal"], 60)["policies"]
        one_pass, sampled, best = (np.array(row["total_slots"]) for row in rows.values())
        assert (sampled <= one_pass).all()
        assert one_pass.mean() <= 1.03 * best.mean()

    def test_it_beats_tree_greedy_at_a_size_never_trained_on(self):
        assert evaluate(["pretrained"], 6, num_ues=100, baseline="tree-greedy").summary()[0]["difference"] < 0

    def test_one_pass_reads_the_observation_alone_and_takes_batches(self):
        policy, (obs, _) = make_policy("pretrained"), gymnasium.make_vec(CELL, 5).reset(seed=0)
        singly = [policy.predict({key: array[row] for key, array in obs.items()})[0] for row in range(5)]
        assert policy.predict(obs)[0].tolist() == singly

    def test_renumbering_the_ues_changes_nothing(self):
        env, policy, rng = make(), make_policy("pretrained"), np.random.default_rng(0)
        for _ in range(10):
            positions, order = rng.uniform(0, 10, (11, 2)), np.append(0, 1 + rng.permutation(10))
            first = policy.predict(env.reset(options={"cell": Cell.from_positions(positions)})[0])[0]
            assert order[policy.predict(env.reset(options={"positions": positions[order]})[0])[0]] == first

    def test_what_it_remembers_under_traffic_is_what_it_would_do(self):
        policy = make_policy("pretrained")
        forgetful = make_policy(policy.network)
        remembered, fresh = (play(make(TRAFFIC, horizon_slots=400, load=1), each) for each in (policy, forgetful))
        assert [step[1:] for step in remembered] == [step[1:] for step in fresh]

    def test_a_malformed_observation_never_reaches_compiled_code(self):
        obs, _ = make().reset()
        with pytest.raises(ValueError, match="must have shape"):
            make_policy("pretrained").predict(obs | {"nodes": obs["nodes"][:5]})
