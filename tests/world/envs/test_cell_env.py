import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from hypothesis import given, settings

from mmwave_gym import Cell, Radio, check, paper_cell
from mmwave_gym.core import observation as column
from support import FIVE_NODES, cells, demands, is_legal, legal_action, make, play, random_cell, seeds


@given(cells(30), demands, seeds)
def test_a_random_episode_is_legal_and_returns_minus_its_slots_a_packet(cell, demand, seed):
    env = make(scenario=cell, demand=demand)
    steps = play(env, seed=seed)
    info, schedule = steps[-1][4], env.unwrapped.schedule
    check(cell, demand, schedule)
    assert len(steps) < 2 * cell.num_nodes
    assert (info["total_slots"], info["unreachable"]) == (schedule.total_slots, len(cell.unreachable))
    assert sum(step[1] for step in steps) == pytest.approx(-schedule.total_slots / demand)
    assert all(step[0] in env.observation_space for step in steps)


def assert_masks_are_exact(env, seed):
    rng, (obs, _), done = np.random.default_rng(seed), env.reset(seed=seed), False
    cell = env.unwrapped.cell
    while not done:
        schedule = env.unwrapped.schedule
        closed = [pairing.links for pairing in schedule.pairings]
        opened = closed.pop() if schedule.last_is_open else ()
        holders = {0} | {rx for links in closed for _, rx in links}
        expected = np.zeros(cell.rates.shape, bool)
        for tx in holders:
            for rx in set(range(cell.num_nodes)) - holders:
                expected[tx, rx] = is_legal(cell, 6, [*closed, (*opened, (tx, rx))])
        assert expected.any() or not opened, "a full pairing closes by itself"
        expected[0, 0] = bool(opened) or not expected.any()
        assert np.array_equal(obs["action_mask"], expected.ravel())
        assert np.array_equal(env.unwrapped.action_masks(), expected.ravel())
        obs, _, done, _, _ = env.step(legal_action(obs, rng))


@settings(max_examples=25)
@given(cells(30), seeds)
def test_the_mask_is_exactly_what_check_allows(cell, seed):
    assert_masks_are_exact(make(scenario=cell), seed)


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"area_m": (60, 20), "radio": {"rate_model": "802.11ad", "path_loss_exponent": 2.2}},
        {"radio": {"antenna": "flat-top", "beamwidth_deg": 80}, "room": {"ap_height_m": 3, "ap_position_m": (0, 0)}},
        {"radio": {"antenna": "omni", "tx_power_dbm": 30, "interference_factor": 0.1}},
        {"radio": {"antenna": lambda deg: 15 + 5 * np.sin(np.radians(deg))}},
        {"radio": {"path_loss": "indoor-nlos", "tx_power_dbm": 15}, "room": {"blockers": 9, "layout": "clustered"}},
    ],
)
def test_the_mask_is_exact_in_drawn_cells_too(arguments):
    for seed in range(4):
        assert_masks_are_exact(make(**arguments), seed)


def test_the_observation_shows_the_state():
    env = make(num_ues=4, demand=999)
    env.reset(options={"positions": FIVE_NODES})
    env.step(0 * 5 + 1)
    obs, reward, *_ = env.step(0 * 5 + 4)
    nodes, frame = obs["nodes"], obs["frame"]
    assert reward == -500 / 999
    assert obs["rates"][0] == pytest.approx([0, 1, 2 / 3, 2 / 3, 2 / 3])
    assert obs["strain"][0, 1] == pytest.approx(10 ** ((16.63 - 28.45) / 10), rel=0.003)
    assert nodes[:, :2] * 4 + 5 == pytest.approx(np.array(FIVE_NODES))
    assert nodes[:, column.HOLDER : column.SOURCE].T.tolist() == [[1, 1, 0, 0, 0], [1, 0, 0, 0, 0], [0, 0, 0, 0, 1]]
    assert nodes[4, column.SOURCE :] == pytest.approx([1 / 5, obs["strain"][0, 4]])
    assert frame == pytest.approx([1, np.log10(3), np.log10(4), 30 / 180, 1, 500 / 999, 0, 0])


def test_a_masked_action_becomes_the_lowest_legal_one_unless_strict():
    env, strict = make(scenario="paper"), make(scenario="paper", strict=True)
    env.reset(), strict.reset()
    assert env.step(0)[4] == {"invalid_action": True}
    assert env.unwrapped.schedule.pairings[0].links == ((0, 1),)
    with pytest.raises(ValueError, match=r"action 9 \(link 1→2\) is masked"):
        strict.step(9)


def test_with_nothing_to_schedule_the_first_step_ends_the_episode():
    env = make(num_ues=2)
    obs, _ = env.reset(options={"rates": np.zeros((3, 3))})
    assert np.flatnonzero(obs["action_mask"]).tolist() == [0]
    info = {"invalid_action": False, "total_slots": 0, "unreachable": 2, "slots_per_packet": 0}
    assert env.step(0)[1:] == (0, True, False, info)


def test_pcds_routing_allows_only_the_hops_of_algorithm_1():
    obs, _ = make(scenario="paper", routing="pcds").reset()
    assert np.argwhere(obs["rates"]).tolist() == [[0, 1], [0, 2], [0, 3], [1, 4], [2, 6], [4, 5]]


@pytest.mark.parametrize("scenario", [None, "paper"])
def test_a_demand_range_includes_both_ends(scenario):
    env = make(demand=(2, 4), scenario=scenario)
    assert {env.reset(seed=seed) and env.unwrapped.demand for seed in range(40)} == {2, 3, 4}


def test_options_hold_for_one_episode():
    env = make(num_ues=6)
    env.reset(options={"cell": paper_cell(), "demand": 9})
    assert (env.unwrapped.cell, env.unwrapped.demand) == (paper_cell(), 9)
    env.reset()
    assert (env.unwrapped.cell.positions.shape, env.unwrapped.demand) == ((7, 2), 600)


def test_a_scenario_may_be_a_sequence_or_a_function():
    choices = [random_cell(seed, 3) for seed in range(3)]
    for scenario in (choices, lambda rng: choices[rng.integers(3)]):
        env = make(scenario=scenario)
        assert {env.reset(seed=seed) and env.unwrapped.cell for seed in range(30)} == set(choices)


def test_interference_false_turns_rule_3_off_in_any_cell():
    for interference in (True, False):
        env = make(scenario=Cell.from_positions(FIVE_NODES), interference=interference)
        env.reset(), env.step(2)
        assert env.step(1)[0]["action_mask"][2 * 5 + 3] == (not interference)


def test_drawn_ues_are_uniform_around_a_central_ap():
    env = make(num_ues=500, area_m=(20, 4))
    env.reset(seed=0)
    ap, *ues = env.unwrapped.cell.positions
    assert ap.tolist() == [10, 2]
    assert np.mean(ues, axis=0) == pytest.approx([10, 2], rel=0.08)
    assert np.std(ues, axis=0) == pytest.approx(np.array([20, 4]) / 12**0.5, rel=0.08)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"num_ues": 0}, "num_ues.*1 to 500, got 0"),
        ({"num_ues": 501}, "got 501"),
        ({"num_ues": 2.5}, "whole number"),
        ({"demand": 0}, "demand.*got 0"),
        ({"demand": 10**30}, "demand.*1,000,000,000"),
        ({"demand": (5, 2)}, "high end"),
        ({"area_m": float("nan")}, "area_m.*nan"),
        ({"routing": "pdcs"}, "did you mean 'pcds'"),
        ({"num_ue": 3}, "did you mean 'num_ues'"),
        ({"radio": {"beamwidth": 3}}, "did you mean 'beamwidth_deg'"),
        ({"radio": {"beamwidth_deg": 181}}, "0.1 to 180, got 181"),
        ({"radio": Radio}, "expected a dict"),
        ({"room": {"blockers": -1}}, "blockers"),
        ({"scenario": "paper", "num_ues": 3}, "scenario has 6"),
        ({"scenario": [paper_cell(), random_cell(0, 2)]}, "has 2 UEs"),
        ({"scenario": "paper", "room": {"blockers": 1}}, "need positions"),
        ({"scenario": "absent.csv"}, "absent.csv: there is no such file"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        gymnasium.make("MmWaveCell-v0", **arguments)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rates": [[0, np.nan], [1, 0]]}, r"rates\[0, 1\] is nan"),
        ({"rates": [[0, -1], [1, 0]]}, "is -1"),
        ({"rates": [[0, 1, 1], [1, 0, 1]]}, "square"),
        ({"rates": [[0]]}, "got 0 UEs"),
        ({"rates": np.ones((3, 3))}, "this environment has 1"),
        ({"positions": [[0, 0], [np.inf, 0]]}, "finite"),
        ({"positions": [[0], [1]]}, "n × 2 or n × 3"),
        ({"demand": 0}, "got 0"),
        ({"position": 1}, "did you mean 'positions'"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        make(num_ues=1).reset(options=options)


def test_a_step_needs_a_running_episode_and_an_action_of_the_space():
    env = make(num_ues=1)
    with pytest.raises(ResetNeeded):
        env.step(1)
    env.reset()
    for action in (-1, 4, 1.0, None, 2**70):
        with pytest.raises(ValueError, match="from 0 to 3"):
            env.step(action)
    env.step(1)
    with pytest.raises(ResetNeeded):
        env.step(0)
