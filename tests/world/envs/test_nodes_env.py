import numpy as np
import pytest
from hypothesis import given, settings
from pettingzoo.test import parallel_api_test, parallel_seed_test, render_test
from pettingzoo.utils import parallel_to_aec

from mmwave_agents import evaluate_agents
from mmwave_gym import Cell, parallel_env
from support import DELIVERY, SQUARE, deliveries, make, seeds

LISTENED, DELIVERED, FAILED = np.eye(3).tolist()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "arguments", [{}, {"scenario": "paper", "pieces": 1}, {"hidden_blockers": 9, "max_pairings": 5}]
)
def test_pettingzoos_own_tests_pass(arguments):
    parallel_api_test(parallel_env(**arguments))
    parallel_seed_test(lambda: parallel_env(**arguments))


@settings(max_examples=30)
@given(deliveries(9), seeds)
def test_agents_that_replay_a_central_schedule_get_its_slots(arguments, seed):
    central, agents, rng = (
        make(DELIVERY, **arguments),
        parallel_env(**arguments, max_pairings=10**6),
        np.random.default_rng(seed),
    )
    (obs, _), done, last_sender, size = central.reset(seed=seed), False, -1, len(agents.possible_agents)
    while not done:
        last_sender = last_sender if obs["action_mask"][0] else -1
        later = [action for action in np.flatnonzero(obs["action_mask"]) if action and action // size > last_sender]
        action = rng.choice(later[:6]) if later else 0
        (obs, _, done, _, info), last_sender = central.step(action), action // size
    agents.reset(seed=seed)
    for links in [pairing.links for pairing in central.unwrapped.schedule.pairings] or [()]:
        observations, _, ended, _, infos = agents.step({agents.possible_agents[tx]: rx for tx, rx in links})
        assert all(seen in agents.observation_space(name) for name, seen in observations.items())
    assert (all(ended.values()), infos["AP"]) == (True, info | {"timed_out": False})
    assert all(np.array_equal(agents.state()[key], obs[key]) for key in obs)


def step(env, **actions):
    observations, rewards, *_ = env.step(actions)
    return [seen["last_try"].tolist() for seen in observations.values()], -rewards["AP"] * 12


def test_links_collide_where_the_rules_would_have_refused_them():
    env = parallel_env(scenario=SQUARE, demand=12, pieces=1, holders=["UE2"], interference=False)
    env.reset()
    assert step(env, AP=1, UE2=1) == ([DELIVERED, LISTENED, FAILED, LISTENED], 4)  # equal gains: the lowest is heard
    assert step(env, UE1=3, UE2=3) == ([LISTENED, FAILED, DELIVERED, LISTENED], 6)  # the nearer is, the slower lasts


def test_a_node_that_sends_hears_nothing_and_every_sender_interferes():
    line = Cell.from_positions([(0, 0), (2, 0), (4, 0), (6, 0)])
    env = parallel_env(scenario=line, demand=12, pieces=2)
    env.reset(), env.step({"AP": 1})
    assert step(env, AP=1, UE1=2)[0] == [FAILED, FAILED, LISTENED, LISTENED]
    assert env.state()["held"].sum(axis=1).tolist() == [2, 1, 0, 0]


def test_silence_costs_the_lightest_link_and_running_out_the_heaviest_for_each_piece():
    env = parallel_env(scenario=SQUARE, demand=12, pieces=2, max_pairings=2)
    env.reset()
    assert env.step({"UE1": 2})[4]["UE1"]["invalid_action"]
    _, rewards, ended, truncated, infos = env.step({})
    assert (infos["AP"]["total_slots"], rewards["UE3"], ended["AP"], truncated["AP"]) == (
        2 + 2 + 6 * 3,
        -20 / 12,
        True,
        False,
    )
    assert env.agents == []


def test_an_agent_sees_what_its_neighbours_lack_and_no_other_node():
    observations, _ = parallel_env(scenario=Cell.from_rates([[0, 1, 0], [1, 0, 1], [0, 1, 0]]), pieces=2).reset()
    assert observations["AP"]["lacking"].tolist() == [[0, 0], [1, 1], [0, 0]]
    assert [seen["action_mask"].tolist() for seen in observations.values()] == [[1, 1, 0], [0, 1, 0], [0, 0, 1]]


def test_the_uncoordinated_baseline_lies_between_silence_and_a_central_scheduler():
    baseline, silence, central, _ = evaluate_agents({"silence": lambda _: {}}, 4, num_ues=4, pieces=2).summary()
    assert central["mean"] < baseline["mean"] < silence["mean"]
    assert (silence["timed_out"], baseline["timed_out"], baseline["invalid_actions"]) == (4, 0, 0)


def test_a_silent_pairing_turns_the_beams_too():
    env = parallel_env(scenario=SQUARE, demand=12, pieces=2, switch_slots=5)
    env.reset()
    assert env.step({})[4]["AP"]["total_slots"] == 5 + 6 // 3


def test_an_agent_sees_whether_it_and_its_neighbours_are_in_the_audience():
    line = Cell.from_rates([[0, 1, 0, 0], [1, 0, 1, 0], [0, 1, 0, 1], [0, 0, 1, 0]])
    observations, _ = parallel_env(scenario=line, audience=[1, 3]).reset()
    shown = [obs["audience"].tolist() for obs in observations.values()]
    assert shown == [[0, 1, 0, 0], [0, 1, 0, 0], [0, 1, 0, 1], [0, 0, 0, 1]]


LINE = Cell.from_rates(np.eye(6, k=1) + np.eye(6, k=-1))


def slots_of(env, policy, seed=0):
    observations, _ = env.reset(seed=seed)
    while env.agents:
        observations, *_ = env.step(policy(observations))
    return env.report["total_slots"]


def test_silence_does_not_beat_the_five_hops_that_a_line_needs():
    env = parallel_env(scenario=LINE, demand=12, pieces=1, audience=[5], max_pairings=1)
    assert slots_of(env, lambda _: {}) == 12 + 5 * 12


@settings(max_examples=40)
@given(deliveries(6, 3), seeds)
def test_the_charge_is_no_less_than_any_order_of_single_links_takes(arguments, seed):
    rng = np.random.default_rng(seed)

    def one_link(observations):
        offers = [(agent, rx) for agent, obs in observations.items() for rx in np.flatnonzero(obs["action_mask"])]
        links = [(agent, rx) for agent, rx in offers if agent != list(observations)[rx]]
        return dict([links[rng.integers(len(links))]]) if links else {}

    silence = slots_of(parallel_env(max_pairings=1, **arguments), lambda _: {}, seed)
    assert slots_of(parallel_env(max_pairings=10**6, **arguments), one_link, seed) <= silence


def test_running_out_of_pairings_is_an_end_that_every_learner_pays_for_once():
    """An idle pairing takes 2 slots, and each of the 6 pieces that are lacking is charged 3."""
    env = parallel_env(scenario=SQUARE, demand=12, pieces=2, max_pairings=1)
    env.reset()
    _, rewards, terminated, truncated, infos = env.step({})
    assert (rewards["AP"], terminated["AP"], truncated["AP"]) == (-(2 + 6 * 3) / 12, True, False)
    assert (infos["AP"]["timed_out"], infos["AP"]["slots_per_packet"]) == (True, (2 + 6 * 3) / 12)

    supersuit = pytest.importorskip("supersuit")
    vector = supersuit.concat_vec_envs_v1(
        supersuit.pettingzoo_env_to_vec_env_v1(env), 1, base_class="stable_baselines3"
    )
    vector.reset()
    _, rewards, dones, infos = vector.step(np.arange(4))
    assert (rewards[0], dones[0], infos[0].get("TimeLimit.truncated", False)) == (pytest.approx(-20 / 12), True, False)


@pytest.mark.parametrize("actions", [[1, 1, 2, 3], np.arange(4), 1, None])
def test_actions_that_are_no_dict_get_a_clear_error(actions):
    env = parallel_env(scenario=SQUARE)
    env.reset()
    with pytest.raises(ValueError, match="a dict of actions by agent"):
        env.step(actions)


def test_pettingzoos_render_test_passes_and_the_human_mode_prints(capsys):
    render_test(lambda **arguments: parallel_to_aec(parallel_env(num_ues=3, **arguments)))
    assert "pairing 1, " in capsys.readouterr().out
