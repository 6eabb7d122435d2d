import math
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

from mmwave_agents import (
    evaluate,
    fdmac_h,
    local_search,
    lower_bound,
    make_policy,
    max_weight,
    optimal,
    pcds,
    rarest_first,
    sbts,
    tree_greedy,
)
from mmwave_gym import Cell, Content, Schedule, check, paper_cell
from support import DELIVERY, SQUARE, cells, deliveries, legal_action, make, play, random_cell, seeds

NAMES = [
    "sbts",
    "fdmac-h",
    "pcds",
    "max-weight",
    "rarest-first:samples=3",
    "local-search:iterations=20",
    "pretrained",
    "pretrained:samples=2",
]


@settings(max_examples=40)
@given(deliveries(9), seeds)
def test_every_policy_plays_legally_and_keeps_above_the_bound(arguments, seed):
    names = NAMES + ["tree-greedy:samples=3", "optimal"] * (arguments["pieces"] == 1)
    results = evaluate(names, 1, seed, env="delivery", strict=True, **arguments)
    assert min(row["slots_per_packet"] for row in results["policies"].values()) >= results["cells"]["bound"]
    assert len({row["unreachable"] for row in results.summary()}) == 1


@settings(max_examples=40)
@given(cells(9), seeds, st.integers(1, 5))
def test_as_functions_they_give_legal_schedules_from_any_state(cell, seed, pieces):
    env, rng = (
        make(DELIVERY, scenario=cell, pieces=pieces, holders=[1], switch_slots=3).unwrapped,
        np.random.default_rng(seed),
    )
    obs, done = env.reset()[0], False
    for scheduler in (pcds, fdmac_h, sbts):
        check(cell, env.content, scheduler(cell, env.content))
    for _ in range(seed % 7):
        obs, _, done, _, _ = (obs, 0, done, 0, 0) if done else env.step(legal_action(obs, rng))
    start = env.schedule
    for scheduler in (max_weight, rarest_first, local_search, *[tree_greedy, optimal] * (pieces == 1)):
        check(cell, env.content, schedule := scheduler(cell, env.content, start=start))
        assert schedule.to_hops()[: len(start.to_hops())].tolist() == start.to_hops().tolist()


@pytest.mark.parametrize(("scheduler", "slots"), [(pcds, 8), (fdmac_h, 11), (sbts, 25)])
def test_the_papers_schemes_send_the_whole_content_over_each_hop(scheduler, slots):
    assert scheduler(paper_cell(), Content(24, pieces=4)).total_slots == 4 * slots


def test_they_pass_over_needless_hops_and_rescue_whoever_a_failure_leaves_out():
    schedule = pcds(paper_cell(), Content(6, holders=[4], audience=[5, 6]))
    assert {link for pairing in schedule.pairings for link in pairing.links} == {(4, 5), (0, 2), (2, 6)}
    env = make(DELIVERY, scenario=SQUARE, pieces=1, demand=12, strict=True)
    play(env, policy := make_policy("sbts", env), true_cell=SQUARE.replace(blockers=[(1, 0)]))
    assert [pairing.links for pairing in env.unwrapped.schedule.pairings] == [
        ((0, 1),),
        ((0, 2),),
        ((0, 3),),
        ((2, 1),),
    ]
    assert policy.plan.rescued == 1


def test_max_weight_takes_the_greatest_rate_times_pieces_first():
    cell, content = Cell.from_rates([[0, 3, 2], [0, 0, 0], [0, 0, 0]]), Content(24, pieces=4)
    # The weights go 12 against 8, 9 against 8, 6 against 8, 6 against 6, 3 against 6, 3 against 4, and 3 against 2.
    assert [pairing.links[0][1] for pairing in max_weight(cell, content).pairings] == [1, 1, 2, 1, 2, 2, 1, 2]


@settings(max_examples=40)
@given(
    cells(4, least_ues=3),
    st.sets(st.integers(1, 3), max_size=1),
    st.sets(st.integers(1, 3), min_size=1),
    st.sampled_from([0, 4]),
)
def test_optimal_with_holders_and_an_audience_equals_the_best_of_all_episodes(cell, holders, audience, switch_slots):
    env = make(
        DELIVERY, scenario=cell, demand=12, pieces=1, holders=holders, audience=audience, switch_slots=switch_slots
    ).unwrapped

    def least(obs):
        state, costs = env.get_state(), []
        for action in np.flatnonzero(obs["action_mask"]):
            env.set_state(state)
            after, _, done, _, info = env.step(action)
            costs.append(info["total_slots"] if done else least(after))
        return min(costs)

    assert least(env.reset()[0]) == optimal(cell, env.content).total_slots


def flow_form(cell, content):
    """The linear program with a flow to each UE of the audience, in place of cuts."""
    (tx, rx), (holds, wants), size = np.nonzero(cell.rates), content.roles(cell.names), cell.num_nodes
    ues, count = np.flatnonzero(wants & ~holds), len(tx)
    into, out_of = (np.arange(size)[:, None] == rx) * 1.0, (np.arange(size)[:, None] == tx) * 1.0
    sharing = np.block([[into + out_of, -np.ones((size, 1))], [np.ones((1, count)), -np.full((1, 1), size // 2)]])
    capacity = np.tile(np.hstack([np.diag(-1 / cell.weights(content)[tx, rx]), np.zeros((count, 1))]), (len(ues), 1))
    limits = np.block([[sharing, np.zeros((size + 1, count * len(ues)))], [capacity, np.eye(count * len(ues))]])
    balance = np.kron(np.eye(len(ues)), (into - out_of)[~holds])
    arrivals = np.concatenate([content.pieces * (np.arange(size) == ue)[~holds] for ue in ues])
    balance = np.hstack([np.zeros((len(balance), count + 1)), balance])
    return optimize.linprog(np.eye(limits.shape[1])[count], limits, np.zeros(len(limits)), balance, arrivals).fun


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_is_the_linear_programs_where_that_beats_counting(seed):
    cell = random_cell(seed, 6, rate_model="802.11ad", missing=0.3)
    content = Content(6400, 64, holders=[2][: seed % 2], audience=[1, 3, 4, 5] if seed % 3 else None)
    assert lower_bound(cell, content) == pytest.approx(flow_form(cell, content), abs=1.01)


@given(cells(8), st.integers(1, 900))
def test_a_number_and_a_content_of_that_demand_have_one_bound(cell, demand):
    assert lower_bound(cell, demand) == lower_bound(cell, Content(demand)) <= optimal(cell, demand).total_slots


@pytest.mark.parametrize("seed", range(20))
def test_the_bound_of_one_piece_is_never_below_the_linear_programs(seed):
    cell = random_cell(seed, 5, rate_model="802.11ad", missing=0.3)
    if not cell.unreachable:
        assert lower_bound(cell, 600) >= flow_form(cell, Content(600)) - 1e-3


def test_the_bound_of_a_plain_demand_knows_that_a_slow_link_must_carry_all_of_it():
    """Counting alone would give two pairings of the fast link's 10 slots."""
    chain = Cell.from_rates([[0, 6, 0], [6, 0, 1], [0, 1, 0]])
    assert lower_bound(chain, 60) == 10 + 60


# Slots a packet in independent trials: UEs, their cells, the tuned greedy, its best of 16, the search, and the bound.
# At 50 UEs the bound is a count: 5 pairings deliver 31 pieces, 19 more the other 469, and each takes 20 slots.
@pytest.mark.parametrize(
    "row",
    [
        (10, 60, 1.19, 1.15, (1024, 1.11), 0.83),
        (20, 20, 1.10, 1.07, (256, 1.04), 0.72),
        (50, 8, 1.12, 1.07, (32, 1.05), 0.8),
    ],
)
def test_the_greedy_and_the_search_are_as_good_as_the_trials(row):
    num_ues, count, greedy, sampled, (iterations, searched), bound = row
    env, content = make(DELIVERY, num_ues=num_ues), Content(600, 10)
    drawn = [env.reset(seed=seed) and env.unwrapped.cell for seed in range(count)]
    for scheduler, budget, expected in (
        (rarest_first, 1, greedy),
        (rarest_first, 16, sampled),
        (local_search, iterations, searched),
    ):
        slots = np.array([scheduler(cell, content, budget).total_slots for cell in drawn]) / 600
        assert slots.mean() <= expected + 3 * slots.std(ddof=1) / math.sqrt(count)
    assert np.mean([lower_bound(cell, content) for cell in drawn]) / 600 == pytest.approx(bound, rel=0.1)


def test_with_one_piece_the_search_starts_from_tree_greedy_and_beats_its_samples():
    drawn = [random_cell(seed, 50) for seed in range(12)]
    assert all(local_search(cell, 600, 1) == tree_greedy(cell, 600) for cell in drawn)
    assert sum(local_search(cell, 600, 600).total_slots - tree_greedy(cell, 600, 128).total_slots for cell in drawn) < 0
    check(drawn[0], 600, local_search(drawn[0], 600, time_limit_s=0))


def test_on_a_hidden_channel_wariness_pays_the_truth_pays_more_and_no_table_claims_an_optimum():
    def trusting(cell, content, start=None):
        return rarest_first(cell, content, start=start)

    hidden = {"env": "delivery", "pieces": 1, "hidden_blockers": 20, "gain_error_db": 3}
    results = evaluate([trusting, "rarest-first", "rarest-first:sees_truth=True"], 60, num_ues=20, **hidden)
    blind, wary, told = results.summary()
    assert told["mean"] < wary["mean"] < blind["mean"]
    assert (told["failed_links"], blind["failed_links"] > wary["failed_links"] > 0) == (0, True)
    assert "rarest-first:sees_truth=True (reference)" in results.table()
    table = evaluate(["optimal"], 2, num_ues=4, **hidden).table()
    assert "gap to bound" in table
    assert "optimum" not in table


def test_a_users_scheduler_gets_the_believed_cell_the_schedule_so_far_and_the_measured_paths():
    asked = []

    def mine(cell, content, start=None, measured=None):
        asked.append((cell.rates[0, 1], start and start.failed_links, int(measured.sum())))
        return (
            tree_greedy(cell, content, start=start)
            if start
            else Schedule.from_links(cell, content, [[(0, 1)], [(0, 3), (1, 2)]])
        )

    env = make(DELIVERY, scenario=SQUARE, pieces=1, strict=True)
    play(env, make_policy(mine, env), true_cell=SQUARE.replace(blockers=[(1, 0)]))
    assert asked[:2] == [(3, None, 0), (0, 1, 2)]


def test_the_bound_of_a_hidden_episode_leaves_out_what_that_episode_never_has():
    """UE 2 is believed to be out of reach, so nobody serves it, although it is not."""
    gains_db = np.full((3, 3), -70.0)
    true_cell = Cell.from_channel([(0, 0), (1, 0), (0, 1)], gains_db)
    gains_db[2] = gains_db[:, 2] = -200
    env = make(DELIVERY, scenario=Cell.from_channel([(0, 0), (1, 0), (0, 1)], gains_db), pieces=1)
    achieved = play(env, make_policy("rarest-first", env), true_cell=true_cell)[-1][4]["total_slots"]
    inner = env.unwrapped
    assert lower_bound(inner.first_cell, inner.content, inner.true_cell) == achieved
    assert lower_bound(true_cell, inner.content) > achieved


@given(seeds)
def test_the_bound_of_a_hidden_episode_lies_below_a_schedule_that_sees_the_truth(seed):
    radio = {"rate_model": "802.11ad", "path_loss": "indoor-los"}
    env = make(DELIVERY, num_ues=5, pieces=2, area_m=90, radio=radio, gain_error_db=6, hidden_blockers=20)
    env.reset(seed=seed)
    inner = env.unwrapped
    bound = lower_bound(inner.first_cell, inner.content, inner.true_cell)
    for name in ("rarest-first", "local-search:iterations=8:sees_truth=True"):
        assert bound <= play(env, make_policy(name, env), seed)[-1][4]["total_slots"]


@pytest.mark.parametrize("scheduler", [rarest_first, max_weight])
def test_a_plan_of_a_few_pairings_is_the_beginning_of_the_whole_one(scheduler):
    cell = random_cell(3, 9)
    whole = scheduler(cell, Content(600, 5))
    assert scheduler(cell, Content(600, 5), most_pairings=3).pairings == whole.pairings[:3]


@pytest.mark.parametrize("name", ["rarest-first", "max-weight"])
@pytest.mark.parametrize("gain_error_db", [0, 3])
def test_planning_one_pairing_ahead_plays_the_same_hidden_episodes(name, gain_error_db, monkeypatch):
    def schedules(links_ahead):
        monkeypatch.setattr("mmwave_agents.policies.planner.LINKS_PLANNED_AHEAD", links_ahead)
        env = make(DELIVERY, num_ues=9, pieces=4, hidden_blockers=15, gain_error_db=gain_error_db)
        policy = make_policy(name, env)
        for seed in range(8):
            play(env, policy, seed)
            yield env.unwrapped.schedule

    assert list(schedules(1)) == list(schedules(10**9))


def test_a_search_that_returns_to_python_after_each_pairing_finds_the_same(monkeypatch):
    arguments = (random_cell(3, 9), Content(600, 5), 20)
    at_once = (rarest_first(*arguments), local_search(*arguments))
    monkeypatch.setattr(sys.modules[rarest_first.__module__], "LINKS_A_CALL", 1)
    assert (rarest_first(*arguments), local_search(*arguments)) == at_once
