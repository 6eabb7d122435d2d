import functools
import itertools

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from hypothesis import given, settings
from stable_baselines3.common.vec_env import DummyVecEnv

from mmwave_agents import lower_bound, make_policy, make_vec_env
from mmwave_agents.tasks.frames.walls import draw_walled_cell
from mmwave_gym import Cell, Content, Pairing, Schedule, check
from mmwave_gym.core import observation as column
from mmwave_gym.schedules.checker import Referee
from support import CELL, DATA, DELIVERY, SQUARE, cells, deliveries, legal_action, make, needs_data, play, seeds


def test_the_worked_example_in_two_pieces():
    env = make(DELIVERY, scenario=SQUARE, demand=12, strict=True)
    env.reset()
    for tx, rx in [(0, 1), (0, 3), (1, 2), (0, 1), (3, 2), (0, 3)]:
        _, _, done, _, info = env.step(4 * tx + rx)
    schedule = env.unwrapped.schedule
    report = {"failed_links": 0, "total_slots": 8, "unreachable": 0, "slots_per_packet": 8 / 12}
    assert (done, info) == (True, {"invalid_action": False, **report})
    assert [pairing.pieces for pairing in schedule.pairings] == [(0,), (1, 0), (1, 1), (0,)]
    check(SQUARE, Content(12, 2), schedule)


def test_the_worked_example_with_a_hidden_person():
    env, truth = make(DELIVERY, scenario=SQUARE, demand=12, pieces=1, strict=True), SQUARE.replace(blockers=[(1, 0)])
    env.reset(options={"true_cell": truth})
    obs, _, _, _, info = env.step(0 * 4 + 1)
    assert (info["failed_links"], env.unwrapped.cell.rates[0, 1], env.unwrapped.first_cell.rates[0, 1]) == (1, 0, 3)
    assert np.argwhere(obs["measured"]).tolist() == [[0, 1], [1, 0]]
    for tx, rx in [(0, 3), (3, 2), (2, 1)]:
        _, _, done, _, info = env.step(4 * tx + rx)
    assert (done, info["total_slots"]) == (True, 16)
    check(SQUARE, Content(12), env.unwrapped.schedule, true_cell=truth)
    with pytest.raises(ValueError, match="needs the true cell"):
        check(SQUARE, Content(12), env.unwrapped.schedule)
    with pytest.raises(ValueError, match="marked as failed, but delivers"):
        check(SQUARE, Content(12), env.unwrapped.schedule, true_cell=SQUARE.replace(blockers=[(9, 9)]))


@pytest.mark.parametrize(("nodes", "fewest"), [(3, (4, 6, 8)), (4, (4, 5, 7)), (5, (5, 7, 9)), (6, (5, 6, 8))])
def test_the_bound_on_a_complete_graph_is_the_fewest_pairings(nodes, fewest):
    cell = Cell.from_rates(np.ones((nodes, nodes)))
    assert tuple(lower_bound(cell, Content(pieces, pieces)) for pieces in (2, 3, 4)) == fewest


@pytest.mark.parametrize(("nodes", "pieces", "fewest"), [(3, 3, 6), (4, 2, 4), (4, 3, 5), (5, 2, 5)])
def test_exhaustive_search_of_the_environment_finds_those_pairings(nodes, pieces, fewest):
    env = make(DELIVERY, scenario=Cell.from_rates(np.ones((nodes, nodes))), pieces=pieces, demand=pieces).unwrapped
    known = {}

    def least(obs):
        key, state = b"".join(obs[name].tobytes() for name in ("held", "incoming", "nodes")), env.get_state()
        if key not in known:
            costs = []
            for action in np.flatnonzero(obs["action_mask"]):
                env.set_state(state)
                after, reward, done, _, _ = env.step(action)
                costs.append(round(-reward * pieces) + (0 if done else least(after)))
            known[key] = min(costs)
        return known[key]

    assert least(env.reset()[0]) == fewest


@given(cells(20), seeds)
def test_with_one_piece_the_masks_and_rewards_are_those_of_a_whole_frame(cell, seed):
    ours, theirs = play(make(DELIVERY, scenario=cell, pieces=1), seed=seed), play(make(CELL, scenario=cell), seed=seed)
    assert data_equivalence(
        [({key: obs[key] for key in theirs[0][0]}, *rest[:3]) for obs, *rest in ours],
        [step[:4] for step in theirs],
        exact=True,
    )


@settings(max_examples=80)
@given(deliveries(12), seeds)
def test_every_episode_ends_passes_check_and_keeps_above_the_bound(arguments, seed):
    env = make(DELIVERY, **arguments)
    steps, inner = play(env, seed=seed), env.unwrapped
    schedule, info = inner.schedule, steps[-1][4]
    check(inner.first_cell, inner.content, schedule, true_cell=inner.true_cell)
    assert (info["total_slots"], info["failed_links"]) == (schedule.total_slots, schedule.failed_links)
    assert info["unreachable"] == (steps[-1][0]["audience"] & ~steps[-1][0]["held"].all(axis=1)).sum()
    assert sum(step[1] for step in steps) == pytest.approx(-schedule.total_slots / inner.demand)
    assert schedule.total_slots >= lower_bound(inner.view.usable_cell, inner.content)
    assert all(step[0] in env.observation_space and step[4].keys() <= info.keys() for step in steps)
    bare = Schedule([Pairing(each.links, each.slots) for each in schedule.pairings])
    replayed = Referee(inner.first_cell, inner.content, inner.true_cell).replay(bare)
    assert [played.pairing for played in replayed] == list(schedule.pairings)


@settings(max_examples=25)
@given(deliveries(5, most_pieces=3), seeds)
def test_the_mask_is_exactly_what_check_allows(arguments, seed):
    env, rng = make(DELIVERY, **arguments).unwrapped, np.random.default_rng(seed)
    obs, done = env.reset(seed=seed)[0], False
    size = env.num_ues + 1
    while not done and not env.view.counters["done"]:
        closed = list(env.schedule.pairings)
        opened = closed.pop().links if env.schedule.last_is_open else ()
        expected = np.zeros((size, size), bool)
        for link in itertools.permutations(range(size), 2):
            longer = Schedule.from_links(env.cell, env.content, [(*opened, link)]).pairings
            try:
                check(
                    env.first_cell,
                    env.content,
                    Schedule([*closed, *longer], last_is_open=True),
                    True,
                    true_cell=env.true_cell,
                )
                expected[link] = True
            except ValueError:
                pass
        assert expected.any(), "a full pairing closes by itself"
        expected[0, 0] = bool(opened)
        assert np.array_equal(obs["action_mask"], expected.ravel())
        obs, _, done, _, _ = env.step(legal_action(obs, rng))


def mask_from(obs, radio):
    """The rules from the observation and the radio alone. Gives the mask, and the links too near γ to tell."""
    size = len(obs["rates"])
    gain, ways = 10 ** (10.0 * obs["path_gain"].astype(float)), obs["directions"].reshape(size, size, 3).astype(float)
    opened = [(round(source * size) - 1, rx) for rx, source in enumerate(obs["nodes"][:, column.SOURCE]) if source]

    def beam(node, aim, other):
        degrees = np.degrees(2 * np.arcsin(min(np.linalg.norm(ways[node, aim] - ways[node, other]) / 2, 1)))
        width, peak = radio.beamwidth_deg, radio.pattern.aimed_dbi
        return 10 ** (
            (peak - 3.01 * (2 * degrees / width) ** 2 if degrees <= 1.3 * width else radio.pattern.side_dbi) / 10
        )

    def load(link, others):
        heard = sum(
            gain[tx, link[1]] * beam(tx, rx, link[1]) * beam(link[1], link[0], tx)
            for tx, rx in others
            if (tx, rx) != link
        )
        return obs["strain"][link] * (1 + heard * radio.leak(0) * obs["frame"][column.INTERFERENCE])

    mask, unsure = np.zeros((2, size, size), bool)
    for tx, rx in zip(*np.nonzero(obs["rates"]), strict=True):
        if (obs["held"][tx] > obs["held"][rx]).any() and not {tx, rx} & set(itertools.chain(*opened)):
            worst = max(load(link, [*opened, (tx, rx)]) for link in [*opened, (tx, rx)])
            mask[tx, rx], unsure[tx, rx] = worst <= 1, abs(worst - 1) < 1e-4
    mask[0, 0] = bool(opened)
    return mask.ravel(), unsure.ravel()


@pytest.mark.parametrize(
    "arguments",
    [
        {"num_ues": 9, "hidden_blockers": 9, "gain_error_db": 3, "holders": [4], "radio": {"interference_factor": 2}},
        {"scenario": functools.partial(draw_walled_cell, 9, 60.0), "gain_error_db": 2},
        pytest.param({"scenario": DATA / "nist-qd/OpenAreaHotspot", "radio": {"tx_power_dbm": 20}}, marks=needs_data),
    ],
)
def test_every_mask_follows_from_the_observation(arguments):
    env, ruled_out = make(DELIVERY, **arguments), 0
    for seed in range(3):
        for obs, *_ in play(env, seed=seed)[:-1]:
            mask, unsure = mask_from(obs, env.unwrapped.cell.radio)
            assert np.array_equal(mask[~unsure], obs["action_mask"][~unsure])
            ruled_out += (mask_from(obs | {"frame": 0 * obs["frame"]}, env.unwrapped.cell.radio)[0] & ~mask).sum()
    assert ruled_out, "rule 3 took part"


@pytest.mark.parametrize(
    "name",
    [
        "random",
        "pcds",
        "sbts",
        "max-weight",
        "rarest-first:samples=3",
        "local-search:iterations=5",
        "tree-greedy",
        "optimal",
        "pretrained",
        "pretrained:samples=2",
    ],
)
def test_nothing_depends_on_what_has_not_been_measured(name):
    pieces = 1 if name in ("tree-greedy", "optimal") else 2
    for seed in range(3):
        env = make(DELIVERY, num_ues=8, pieces=pieces, hidden_blockers=12, gain_error_db=4)
        steps, inner = play(env, make_policy(name, env), seed), env.unwrapped
        other_db = np.where(steps[-1][0]["measured"], inner.true_cell.path_gain_db, inner.first_cell.path_gain_db - 17)
        assert not np.allclose(other_db, inner.true_cell.path_gain_db)
        twin = make(DELIVERY, scenario=inner.first_cell, pieces=pieces)
        again = play(twin, make_policy(name, twin), seed, true_cell=inner.first_cell.replace(path_gain_db=other_db))
        assert data_equivalence(steps, again)
        assert twin.unwrapped.schedule == inner.schedule


@settings(max_examples=20)
@given(deliveries(8), seeds)
def test_the_three_kinds_of_environment_agree(arguments, seed):
    native, looped = (gymnasium.make_vec(DELIVERY, 2, mode, **arguments) for mode in ("vector_entry_point", "sync"))
    ours, dummy = make_vec_env(2, seed, "delivery", **arguments), DummyVecEnv([lambda: make(DELIVERY, **arguments)] * 2)
    dummy.seed(seed)
    (obs, info), sb3_obs, rng = native.reset(seed=seed), ours.reset(), np.random.default_rng(seed)
    assert data_equivalence((obs, info), looped.reset(seed=seed), exact=True)
    assert data_equivalence(sb3_obs, dict(dummy.reset()), exact=True)
    for _ in range(60):
        actions = (rng.random(obs["action_mask"].shape) ** 50 + 0.98 * obs["action_mask"]).argmax(axis=1)
        step = native.step(actions)
        assert data_equivalence(step, looped.step(actions), exact=True)
        (sb3_obs, *rest, infos), (expected_obs, *expected, expected_infos) = ours.step(actions), dummy.step(actions)
        assert data_equivalence([sb3_obs, *rest], [dict(expected_obs), *expected], exact=True)
        assert data_equivalence(
            [{key: each[key] for key in each.keys() - {"episode"}} for each in infos], expected_infos, exact=True
        )
        obs = step[0]


def test_one_seed_gives_one_believed_cell_whatever_is_hidden_and_people_keep_clear_of_nodes():
    plain, hiding = (
        make(CELL, room={"blockers": 2}),
        make(DELIVERY, room={"blockers": 2}, hidden_blockers=300, gain_error_db=3),
    )
    for seed in (4, None):
        plain.reset(seed=seed), hiding.reset(seed=seed)
        first, truth = hiding.unwrapped.first_cell, hiding.unwrapped.true_cell
        assert first == plain.unwrapped.cell
        assert np.linalg.norm(truth.blockers[2:, None] - first.positions, axis=-1).min() >= 0.5
        assert len(truth.blockers) == 302
    crowded = make(DELIVERY, area_m=0.5, hidden_blockers=5)
    crowded.reset(seed=0)
    assert crowded.unwrapped.true_cell.blockers is None


def test_the_error_in_the_gains_is_symmetric_with_the_stated_spread():
    env = make(DELIVERY, num_ues=100, gain_error_db=3).unwrapped
    env.reset(seed=0)
    errors = env.true_cell.path_gain_db - env.cell.path_gain_db
    assert errors == pytest.approx(errors.T)
    assert errors[np.triu_indices(101, 1)].std() == pytest.approx(3, rel=0.04)


def test_a_pair_with_no_link_at_first_never_gains_one():
    first = SQUARE.replace(blockers=[(1, 1)], radio={"blockage_loss_db": 60})
    env = make(DELIVERY, scenario=first, pieces=4)
    steps = play(env, true_cell=first.replace(blockers=None))
    assert steps[-1][0]["measured"][0, 2]
    assert (env.unwrapped.cell.rates[0, 2], env.unwrapped.true_cell.rates[0, 2]) == (0, 2)


def test_roles_go_by_name_or_number_hold_for_one_episode_and_turning_the_beams_costs_once_a_pairing():
    env = make(DELIVERY, scenario=SQUARE, demand=12, pieces=1, switch_slots=5, holders=["UE2"])
    obs, _ = env.reset(options={"audience": [1, "UE3"]})
    assert (obs["held"].ravel().tolist(), obs["audience"].tolist()) == ([1, 0, 1, 0], [0, 1, 0, 1])
    assert [env.step(action)[1] * 12 for action in (0 * 4 + 1, 2 * 4 + 3)] == [-9, 0]
    assert env.reset()[0]["audience"].tolist() == [0, 1, 1, 1]
    assert env.unwrapped.content == Content(12, 1, (2,), None, 5)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ({"pieces": 0}, {}, "pieces.*1 to 64, got 0"),
        ({"pieces": 65}, {}, "got 65"),
        ({"holders": ["Desk"]}, {}, "holders: no UE is named 'Desk'"),
        ({"holders": ["AP"]}, {}, "is the AP"),
        ({"audience": [4]}, {}, "audience.*1 to 3, got 4"),
        ({"audience": []}, {}, "audience is empty"),
        ({"switch_slots": -1}, {}, "switch_slots"),
        ({"routing": "pcds"}, {}, "unknown argument 'routing'"),
        ({"scenario": "paper", "gain_error_db": 1}, {}, "gain_error_db needs geometry"),
        ({}, {"true_cell": SQUARE.replace(radio={"tx_power_dbm": 1})}, "not in its radio"),
        ({}, {"true_cell": SQUARE.replace(interference=False)}, "not in its interference"),
        ({}, {"true_cell": SQUARE.replace(positions=SQUARE.positions + 1)}, "not in its positions"),
        ({}, {"true_cell": "hall.json"}, "must be a Cell"),
    ],
)
def test_a_bad_value_is_named(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        make(DELIVERY, **{"scenario": SQUARE} | arguments).reset(options=options)


def test_setup_shows_the_packets_of_a_piece_and_the_slots_to_turn_the_beams():
    obs, _ = make(DELIVERY, demand=198, pieces=2, switch_slots=9).reset(seed=0)
    assert obs["setup"][:2] == pytest.approx([2 / 3, 1 / 3])  # log10(1 + count) / 3


def test_a_measured_path_is_believed_to_have_its_true_gain_also_behind_a_person_in_view():
    believed = SQUARE.replace(radio={"blockage_loss_db": 3}, blockers=[(1, 0)])
    true_cell = believed.replace(blockers=[(1, 0), (1.2, 0)])
    env = make(DELIVERY, num_ues=3).unwrapped
    env.reset(options={"cell": believed, "true_cell": true_cell})
    env.step(1)
    free_space_db = -68 - 20 * np.log10(2)
    assert env.cell.path_gain_db[0, 1] == pytest.approx(free_space_db - 2 * 3)
    assert env.cell.path_gain_db[0, 3] == pytest.approx(free_space_db)
