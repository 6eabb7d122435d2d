"""The network for flows: its search against brute force, and its play in any cell."""

import itertools

import gymnasium
import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from mmwave_agents import FlowScorer, evaluate, load_network, make_policy
from mmwave_agents.learning.flow_scorer import search
from mmwave_agents.learning.flow_scorer.features import as_observation, describe_pairings
from mmwave_agents.learning.flow_scorer.layout import LINK_INPUT, WORTH
from mmwave_agents.learning.flow_scorer.playing import cells_of
from mmwave_agents.learning.flow_scorer.record import FLOW_SCORER
from mmwave_agents.learning.flow_scorer.unshown import unshown_of
from mmwave_agents.learning.input_parts import names_of
from mmwave_agents.learning.observations import Situation, places_of
from mmwave_agents.learning.run_files import load_numpy_network
from mmwave_gym import Cell, Flow
from support import BUSY, FLOWS, SQUARE, OnlyTheAp, cells, legal_action, make, play, seeds

MIXED = [Flow(0, [1, 2], 600), Flow(1, 3, 900, deadline_slots=300), Flow([0, 3], 2, 500, arrivals="video")]


def busy_state(seed, **arguments):
    """An environment whose queues have filled under random play, at the start of a pairing, with its observation."""
    env = gymnasium.make(FLOWS, **arguments)
    rng = np.random.default_rng(seed)
    obs, _ = env.reset(seed=seed)
    while env.unwrapped.view.counters["pairings"] < 8:
        obs = env.step(legal_action(obs, rng))[0]
    return env, {key: part[None] for key, part in obs.items()}


def best_pairings(obs, inputs, weights):
    return search.best_pairings(obs, unshown_of(obs, ()), inputs, weights)


def links_of(inputs, chosen):
    return [(int(link["tx"]), int(link["rx"])) for link in inputs.candidates[chosen]]


def random_worths(inputs, seed):
    weights = np.zeros((len(inputs.candidates), 2), np.float32)
    weights[:, WORTH] = np.random.default_rng(seed).normal(1, 1, len(weights))
    return weights


def fits(cell, links):
    return len({node for link in links for node in link}) == 2 * len(links) and cell.allows(links)


@given(cells(9, 3), seeds, st.sampled_from(["stream", "peers", "downlink"]))
def test_the_search_gives_a_legal_pairing_that_is_full_and_no_worse_than_the_greedy_one(cell, seed, flows):
    _, batch = busy_state(seed, scenario=cell, flows=flows)
    obs = as_observation(batch)
    inputs = describe_pairings(obs)
    weights = random_worths(inputs, seed)
    chosen = best_pairings(obs, inputs, weights)
    ours = links_of(inputs, chosen)
    assert not ours or fits(cell, ours)

    greedy = []
    for number in np.argsort(-weights[:, 0]):
        if weights[number, 0] > 0 and fits(cell, links_of(inputs, [*greedy, number])):
            greedy.append(number)
        if weights[number, 0] > 1e-3 and not chosen[number]:
            assert not fits(cell, ours + links_of(inputs, [number]))
    assert weights[chosen, 0].sum() >= weights[greedy, 0].sum() - 1e-5


def test_the_search_comes_within_two_percent_of_brute_force():
    found = best = 0.0
    for seed in range(25):
        env, batch = busy_state(seed, num_ues=5)
        obs = as_observation(batch)
        inputs = describe_pairings(obs)
        weights = random_worths(inputs, seed)
        numbers = range(len(weights))
        subsets = [list(subset) for size in (1, 2, 3) for subset in itertools.combinations(numbers, size)]
        legal = [subset for subset in subsets if fits(env.unwrapped.cell, links_of(inputs, subset))]
        best += max([0, *(weights[subset, 0].sum() for subset in legal)])
        found += weights[best_pairings(obs, inputs, weights), 0].sum()
    assert 0.98 * best < found <= best + 1e-4


def leaky(degrees):
    return 16 + np.maximum(-3 * (degrees / 45) ** 2, -9)


@given(seeds)
def test_the_search_keeps_the_rules_under_an_antenna_that_the_observation_does_not_show(seed):
    env, batch = busy_state(seed, radio={"antenna": leaky}, mbps=4000)
    cells = cells_of(Situation(batch, batch["action_mask"], places_of(env)))
    inputs = cells.describe()
    weights = random_worths(inputs, seed)
    chosen = cells.best(inputs, weights)
    ours = links_of(inputs, chosen)
    assert not ours or fits(env.unwrapped.cell, ours)
    for number in np.flatnonzero(~chosen & (weights[:, WORTH] > 1e-3)):
        assert not fits(env.unwrapped.cell, ours + links_of(inputs, [number]))


def test_an_environment_in_another_process_tells_its_antenna_and_its_count():
    arguments = {"radio": {"antenna": leaky}, "count": "frames", "mbps": 3000, "num_ues": 6}
    here, afar = (gymnasium.make_vec(FLOWS, 1, mode, **arguments) for mode in (None, "async"))
    policies = [make_policy("pretrained", envs) for envs in (here, afar)]
    afar.close()
    obs, _ = here.reset(seed=0)
    for _ in range(200):
        ours, theirs = (policy.predict(obs)[0] for policy in policies)
        assert ours == theirs
        obs = here.step(ours)[0]


def test_the_inputs_of_two_frames_of_unequal_weight():
    """A pairing carries 30 packets along a side. With three pairings to live, 45 can be in time, and 100 cannot."""
    timing = {"pairing_slots": 10, "switch_slots": 0, "deadline_slots": 30, "horizon_slots": 40}
    env = gymnasium.make(FLOWS, scenario=SQUARE, flows=[Flow(0, 1, weight=9), Flow(0, 3)], count="frames", **timing)
    obs, _ = env.reset(seed=0, options={"arrival_counts": [[45, 100]]})
    batch = {key: part[None] for key, part in obs.items()}
    inputs = cells_of(Situation(batch, batch["action_mask"], places_of(env))).describe()

    def link(action, *names):
        row = inputs.links[inputs.candidates["action"] == action][0]
        return [row[names_of(LINK_INPUT).index(name)] for name in names]

    names = ("weight", "hopeless", "frame_tightness", "frame_remainder", "frame_share")
    assert link(1, *names) == pytest.approx([np.log(3), 0, 2 * 1.5 / 3, 0.5, 2 * 30 / 45], rel=1e-4)
    assert link(16 + 3, *names) == pytest.approx([-np.log(3), 1, 2 * 100 / 90, 2 / 3, 2 * 30 / 100], rel=1e-4)


def test_frailty_keeps_apart_two_links_that_disturb_each_other():
    cell = Cell.from_positions([(0, 0), (2, 0), (0, 2), (2, 2)])
    flows = [Flow(0, 1, 4000), Flow(2, 3, 4000)]
    env = gymnasium.make(FLOWS, scenario=cell, flows=flows)
    obs, _ = env.reset(seed=0, options={"arrival_counts": [[100, 100]]})
    parts = as_observation({key: part[None] for key, part in obs.items()})
    inputs = describe_pairings(parts)
    pair = [(0, 1), (2, 3)]
    direct = np.array([link in pair for link in links_of(inputs, slice(None))])
    strain_alone = 10 ** ((cell.thresholds_db[0, 1] - cell.snr_db[0, 1]) / 10)
    strain_together = 10 ** ((cell.thresholds_db[0, 1] - cell.sinr_db(pair)[0]) / 10)
    frailty = 1 / (2 * strain_together - strain_alone)  # at which two links of worth 1 are as good as one
    for factor, links in ((0.98, 2), (1.02, 1)):
        weights = np.where(direct[:, None], [1, -factor * frailty], [-1, 0]).astype(np.float32)
        assert best_pairings(parts, inputs, weights).sum() == links


def test_a_flip_is_taken_with_the_chance_that_the_trainer_is_told():
    """One link of worth 1: leaving it out is a flip that loses 1."""
    envs = gymnasium.make_vec(FLOWS, 2000, num_ues=1, horizon_slots=100, deadline_slots=100)
    obs = as_observation(envs.reset(seed=0, options={"arrival_counts": [[5]]})[0])
    inputs = describe_pairings(obs)
    weights = np.tile(np.float32([1, 0]), (2000, 1))
    chosen, played = search.sample_pairings(obs, unshown_of(obs, ()), inputs, weights, np.random.default_rng(0))
    chance = 1 / (1 + np.exp(-1))
    assert chosen.mean() == pytest.approx(chance, abs=0.03)
    assert np.exp(played.decisions["log_prob"]) == pytest.approx(np.where(chosen, chance, 1 - chance), rel=1e-5)


@pytest.mark.parametrize("arguments", [{}, {"flows": "peers", **BUSY}, {"flows": MIXED, "num_ues": 30}])
def test_numpy_and_torch_give_the_same_scores(arguments):
    _, batch = busy_state(0, **arguments)
    with torch.no_grad():
        expected = load_network(env="flows")(batch)
    for ours, theirs in zip(load_numpy_network(FLOW_SCORER.shipped)(batch), expected, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-3, atol=1e-3)


@settings(max_examples=40)
@given(cells(12), seeds, st.data())
def test_pretrained_plays_any_cell_and_any_flows_with_no_masked_action(cell, seed, data):
    kinds = ["stream", "downlink", "uplink"] + ["peers"] * (cell.num_ues > 1) + [MIXED] * (cell.num_ues > 2)
    arguments = {
        "flows": data.draw(st.sampled_from(kinds)),
        "mbps": data.draw(st.sampled_from([0, 1, 500, 1e6])),
        "deadline_slots": data.draw(st.sampled_from([100, 1000])),
        "refresh_slots": 500,
        "refresh_cost_slots": data.draw(st.sampled_from([0, 200])),
    }
    env = make(FLOWS, scenario=cell, strict=True, **arguments)
    assert play(env, make_policy("pretrained", env), seed)[-1][3]


@pytest.mark.parametrize(
    "arguments",
    [
        {"scenario": Cell.from_rates(SQUARE.rates)},
        {"radio": {"antenna": "omni", "tx_power_dbm": 30}},
        {"radio": {"antenna": "flat-top", "beamwidth_deg": 60}},
        {"num_ues": 120, "mbps": 1000},
    ],
    ids=["rates alone", "omni", "flat-top", "120 UEs"],
)
def test_pretrained_delivers_with_other_antennas_and_in_a_large_cell(arguments):
    arguments = {"mbps": 200, "horizon_slots": 3000} | arguments
    rows = evaluate(["pretrained", "direct"], 2, env="flows", strict=True, **arguments)["policies"]
    assert np.mean(rows["pretrained"]["missed_share"]) <= np.mean(rows["direct"]["missed_share"])
    assert np.mean(rows["pretrained"]["cost"]) < 0.7


def test_pretrained_reads_the_observation_alone_and_keeps_nothing_that_changes_an_action():
    env = make(FLOWS, flows="peers", **BUSY)
    policy = make_policy("pretrained", env)
    obs, _ = env.reset(seed=1)
    elsewhere, _ = make(FLOWS, flows="peers", **BUSY).reset(seed=2)
    for _ in range(30):
        action = policy.predict(obs)[0]
        policy.predict(elsewhere)
        assert policy.predict(obs)[0] == action
        obs, _, _, over, _ = env.step(action)
        obs = env.reset()[0] if over else obs


def test_pretrained_plans_with_the_links_that_a_wrapper_leaves():
    results = evaluate(["pretrained"], 2, env="flows", wrapper=OnlyTheAp, strict=True, mbps=100, horizon_slots=4000)
    assert np.mean(results["policies"]["pretrained"]["missed_share"]) < 0.02


def test_pretrained_beats_the_tuned_rule():
    for arguments in ({}, {"flows": "peers", "num_ues": 16, "mbps": 1300, "burst_packets": 100, **BUSY}):
        ours, _ = evaluate(["pretrained", "tuned-greedy"], 50, env="flows", **arguments).summary()
        assert ours["difference"] + ours["difference_margin"] < 0


@pytest.mark.parametrize("heavy", [0, 1])
def test_pretrained_favours_the_flow_with_more_weight(heavy):
    flows = [Flow(0, ue, 4000, weight=8 if number == heavy else 1) for number, ue in enumerate((1, 3))]
    env = gymnasium.make(FLOWS, scenario=SQUARE, flows=flows)
    play(env, make_policy("pretrained", env))
    missed_shares = [flow["missed_share"] for flow in env.unwrapped.report["flows"]]
    assert missed_shares[heavy] < missed_shares[1 - heavy] / 3


def test_pretrained_spends_a_last_pairing_on_whole_frames_only_where_frames_count():
    """The pairing carries 30 packets: a part of 100, or all of 10."""
    timing = {"pairing_slots": 10, "switch_slots": 0, "deadline_slots": 10, "horizon_slots": 10}
    star = Cell.from_rates([[0, 3, 3], [3, 0, 0], [3, 0, 0]])
    receivers = {}
    for count in ("packets", "frames"):
        env = gymnasium.make(FLOWS, scenario=star, flows="downlink", count=count, **timing)
        play(env, make_policy("pretrained", env), arrival_counts=[[100, 10]])
        receivers[count] = env.unwrapped.log["rx"].tolist()
    assert receivers == {"packets": [1], "frames": [2]}


def test_a_misshapen_observation_is_refused_before_compiled_code_reads_it():
    _, batch = busy_state(0)
    with pytest.raises(ValueError, match=r"obs\['brings'\] must have shape \(1, 1, 11, 11\)"):
        FlowScorer()(batch | {"brings": batch["brings"][:, :, :5]})
