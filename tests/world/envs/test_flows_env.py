import dataclasses
import math
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from hypothesis import given, settings
from hypothesis import strategies as st
from plain_flows import PlainFlows
from scipy import stats

from mmwave_agents import make_policy
from mmwave_agents.environments import make_env
from mmwave_gym import Cell, Flow
from support import BUSY, FLOWS, SQUARE, cells, legal_action, make, play, seeds

SMALL = {"scenario": SQUARE, "pairing_slots": 10, "switch_slots": 0, "deadline_slots": 30, "mbps": 2000}
ONE_LINK = Cell.from_rates([[0, 1], [1, 0]])


def rewards_of(env, pairings):
    """Each pairing is a list of links (tx, rx) of the first flow, and must close by itself if it has any."""
    rewards = []
    for links in pairings:
        steps = [env.step(4 * tx + rx) for tx, rx in links or [(0, 0)]]
        assert [step[4]["elapsed_slots"] for step in steps] == [0] * (len(steps) - 1) + [10]
        rewards.append(steps[-1][1])
    assert steps[-1][2:4] == (False, True)
    return rewards


def figures_of(env, *names):
    return [env.unwrapped.report[name] for name in names]


def test_the_worked_example_of_a_stream():
    env = make(FLOWS, **SMALL, horizon_slots=40, strict=True)
    env.reset(options={"arrival_counts": [[40]]})
    assert rewards_of(env, [[(0, 1)], [(0, 3), (1, 2)], [(0, 1)], []]) == pytest.approx([-4 / 3, -1, -11 / 3, 0])
    assert env.unwrapped.log["packets"].tolist() == [30, 30, 30, 10]
    assert figures_of(env, "delivered", "missed", "mean_delay", "cost") == pytest.approx([100, 20, 18, 3 / 2])
    assert env.unwrapped.backlog.tolist() == [120, 90, 30, 0]


def test_the_worked_example_of_a_moving_flow():
    env = make(FLOWS, **SMALL, horizon_slots=40, flows=[Flow(0, 2)], strict=True)
    env.reset(options={"arrival_counts": [[40], [10]]})
    assert rewards_of(env, [[(0, 1)], [(1, 2), (0, 3)], [(3, 2)], []]) == pytest.approx([-4 / 3, -5 / 3, -2 / 3, 0])
    assert env.unwrapped.log["packets"].tolist() == [30, 30, 20, 20]
    assert figures_of(env, "delivered", "mean_delay", "cost") == pytest.approx([50, 22, 11 / 15])


def test_the_worked_example_of_a_person_who_steps_into_the_beam():
    env = make(FLOWS, **SMALL, horizon_slots=1040, flows=[Flow(0, 1)], strict=True)
    env.reset(options={"arrival_counts": [[0]] * 100 + [[20]], "people": [[(5, 5)], [(1, 0)]]})
    rewards = rewards_of(env, [[]] * 100 + [[(0, 1)], [(0, 3)], [(3, 1)], []])
    assert rewards == pytest.approx([0] * 100 + [-2 / 3] * 3 + [0])
    assert env.unwrapped.log.tolist() == [(100, 0, 0, 1, 0, True), (101, 0, 0, 3, 20, False), (102, 0, 3, 1, 20, False)]
    assert figures_of(env, "delivered", "failed_links", "cost") == pytest.approx([20, 1, 1])
    assert env.unwrapped.cell.rates[0, 1] == 0


@st.composite
def flow_lists(draw, size):
    flows = []
    for _ in range(draw(st.integers(1, 3))):
        nodes = draw(st.permutations(range(size)))
        sources = draw(st.sampled_from([1, 1, min(2, size - 1)]))
        audience = draw(st.sampled_from([1, size, 2]))
        deadline = draw(st.sampled_from([None, 450, 800, 2900]))
        ends = nodes[:sources], nodes[sources : sources + audience]
        flows.append(Flow(*ends, deadline_slots=deadline, weight=draw(st.sampled_from([1, 1, 0.25, 30]))))
    return flows


@st.composite
def episodes(draw):
    """Arguments, with long pairings and slow links, so that people move and few packets fill a pairing."""
    cell = draw(cells(5))
    hides = draw(st.sampled_from([False, True, True]))
    radio = draw(st.sampled_from([{}, {"margin_db": 3}, {"blockage_loss_db": 6}, {"rate_model": by_snr}]))
    cell = cell.replace(radio=radio)
    if not hides and draw(st.booleans()):
        cell = Cell.from_rates(cell.rates)
    return {
        "scenario": cell,
        "flows": draw(flow_lists(cell.num_nodes) | st.sampled_from(["stream", "downlink", "uplink"])),
        "pairing_slots": 400,
        "switch_slots": draw(st.sampled_from([396, 398, 399])),
        "deadline_slots": draw(st.sampled_from([1300, 2000])),
        "horizon_slots": draw(st.sampled_from([5900, 8000])),
        "miss_cost": draw(st.sampled_from([0, 5])),
        "fading_db": draw(st.sampled_from([0, 4])) * hides,
        "coherence_slots": draw(st.sampled_from([100, 1000])),
        "refresh_slots": draw(st.sampled_from([300, 2500, 20_000])),
        "refresh_cost_slots": draw(st.sampled_from([0, 0, 0, 299])),
        "retry_slots": draw(st.sampled_from([0, 800, 1000])),
    }, hides


def by_snr(metres, snr_db):
    return np.clip(np.floor(snr_db / 7), 0, 3)


@settings(max_examples=80)
@given(episodes(), seeds)
def test_a_plain_simulator_that_follows_each_packet_agrees(episode, seed):
    arguments, hides = episode
    rng = np.random.default_rng(seed)
    env = gymnasium.make(FLOWS, **arguments).unwrapped
    cell = arguments["scenario"]
    counts = rng.poisson(5, (rng.integers(10, 25), len(env.flows))) * (rng.random((1, len(env.flows))) < 0.9)
    counts *= rng.random(counts.shape) < 0.6
    people = rng.uniform(0, 10, (rng.integers(1, 9), 12, 2)) if hides else None
    obs, _ = env.reset(seed=seed, options={"arrival_counts": counts, "people": people})

    def true_cell(slot):
        if arguments["fading_db"]:
            return env.true_cell
        return cell.replace(blockers=people[min(slot // 1000, len(people) - 1)]) if hides else cell

    plain = PlainFlows(env.flows, env.settings, counts, true_cell)
    mean_pairs = sum(flow.mbps / 2000 * 400 * len(flow.audience) for flow in env.flows)
    truncated = False
    while not truncated:
        action = legal_action(obs, rng) if rng.random() < 0.8 else rng.integers(env.action_space.n)
        was_masked = not obs["action_mask"][action]
        obs, reward, terminated, truncated, info = env.step(action)
        charges = plain.step(action)
        assert reward == pytest.approx(-float(charges or 0) / mean_pairs)
        assert (terminated, truncated, info["invalid_action"]) == (False, plain.over, was_masked)
        assert info["elapsed_slots"] == (0 if charges is None else 400)
        assert_shows(obs, plain)
        assert obs in env.observation_space

    report = env.report
    assert report.pop("flows") == [pytest.approx(plain.report([flow])) for flow in range(len(env.flows))]
    assert report == pytest.approx(plain.report(range(len(env.flows))))
    assert [info[name] for name in ("delivered", "missed", "failed_links")] == [
        report[name] for name in ("delivered", "missed", "failed_links")
    ]
    assert env.log.tolist() == plain.log
    assert np.array_equal(env.cell.rates, plain.rates)


def assert_shows(obs, plain):
    others = ~np.eye(plain.size, dtype=bool)
    assert np.flatnonzero(obs["action_mask"]).tolist() == plain.legal_actions()
    assert np.argwhere(obs["open"]).tolist() == sorted([tx, rx] for _, tx, rx in plain.open)
    brings = [len(plain.brings(*link)) for link in np.ndindex(obs["brings"].shape)]
    to_refresh = plain.refresh_slots - plain.slot % plain.refresh_slots
    expected = {
        "queues": plain.queues() / plain.pairing_slots,
        "brings": np.reshape(brings, obs["brings"].shape) / plain.pairing_slots,
        "link_rates": plain.rates,
        "rates": plain.rates / (plain.rates.max() or 1),
        "since_measured": (plain.slot - plain.measured_at) / plain.refresh_slots * others,
        "clock": [plain.slot / plain.horizon_slots, to_refresh / plain.refresh_slots],
    }
    if plain.truth.positions is not None:
        spare_db = plain.truth.radio.snr_db(plain.gains_db) - plain.thresholds_db - plain.truth.radio.margin_db
        expected["strain"] = 10 ** (-spare_db / 10) * (plain.rates > 0)
        expected["path_gain"] = np.where(others, np.maximum(plain.gains_db / 100, -3), -3)
    for key, array in expected.items():
        np.testing.assert_allclose(obs[key], array, rtol=1e-5, atol=1e-7, err_msg=key)


def test_the_observation_describes_the_flows_and_the_setup():
    flows = [Flow("AP", ["UE1", "UE3"], mbps=1000, deadline_slots=500), Flow(2, 0, deadline_slots=1000)]
    env = make(FLOWS, scenario=SQUARE, flows=flows, fading_db=1.5, miss_cost=4, radio={"margin_db": 2})
    obs, info = env.reset(seed=0)
    assert obs["sources"].tolist() == [[1, 0, 0, 0], [0, 0, 1, 0]]
    assert obs["audience"].tolist() == [[0, 1, 0, 1], [1, 0, 0, 0]]
    assert obs["flows"] == pytest.approx(np.array([[0.5, 0.5, 0], [0.2, 1, 1]]))
    assert (obs["queues"].shape, obs["brings"].shape) == ((2, 4, 10), (2, 4, 4))
    delivery, _ = make("MmWaveDelivery-v0", scenario=SQUARE).reset()
    assert np.array_equal(obs["directions"], delivery["directions"])
    assert obs["setup"][:6] == pytest.approx([*delivery["setup"][2:], 0.02, 4, 1.5, 2])
    totals = {"invalid_action": False, "elapsed_slots": 0, "delivered": 0, "missed": 0, "failed_links": 0}
    np.testing.assert_equal(info, totals | {"ue_delivered": [0] * 3, "ue_missed": [0] * 3, "air_slots": [0] * 4})


@pytest.mark.parametrize(
    ("name", "ends"),
    [
        ("stream", [((0,), (1, 2, 3))]),
        ("downlink", [((0,), (1,)), ((0,), (2,)), ((0,), (3,))]),
        ("uplink", [((1,), (0,)), ((2,), (0,)), ((3,), (0,))]),
        ("peers", [((1,), (2,))]),
    ],
)
def test_the_named_flows(name, ends):
    flows = gymnasium.make(FLOWS, num_ues=3, flows=name).unwrapped.flows
    assert [(flow.sources, flow.audience) for flow in flows] == ends
    assert dataclasses.astuple(flows[0])[2:6] == (1800 if name == "stream" else 400, 2000, "poisson", 50)


@settings(max_examples=25)
@given(st.sampled_from(["stream", "downlink", "uplink", "peers"]), st.sampled_from(["poisson", "ipp", "video"]), seeds)
def test_the_pairs_and_the_rewards_add_up(flows, arrivals, seed):
    env = make(FLOWS, flows=flows, arrivals=arrivals, num_ues=5, horizon_slots=6000, mbps=900, **BUSY).unwrapped
    steps = play(env, seed=seed)
    report = env.report
    # What the last observation holds from before its own pairing: each packet once for each UE that lacks it.
    queues = env.queues[..., 1:].sum(axis=2)
    waiting = sum(
        held.sum() if flow.moves else sum(held[0] - held[ue] for ue in flow.audience)
        for flow, held in zip(env.flows, queues, strict=True)
    )
    assert report["delivered"] + report["missed"] + waiting == report["arrived"] > 0
    assert report["waiting"] == waiting
    mean_pairs = sum(900 / 2000 * 100 * len(flow.audience) for flow in env.flows)
    assert -sum(step[1] for step in steps) * mean_pairs / report["arrived"] == pytest.approx(report["cost"])


POLICIES = [
    "random",
    "direct",
    "earliest-deadline",
    "backpressure",
    "tuned-greedy",
    "lookahead:tries=3:depth=2",
    "pcds",
]


@pytest.mark.parametrize("name", POLICIES)
@pytest.mark.parametrize("seed", range(3))
def test_what_was_not_measured_and_what_is_to_come_reach_no_observation_and_no_policy(name, seed):
    """Two worlds part ways at slot 1,000, in their people, and at slot 3,000, in their arrivals."""
    rng = np.random.default_rng(seed)
    people = rng.uniform(0, 10, (2, 2, 3, 2))
    people[1, 0] = people[0, 0]
    counts = np.repeat(rng.poisson(20, (1, 40, 1)), 2, axis=0)
    counts[:, :10] *= np.arange(10)[:, None] < 3
    counts[1, 30:] += 500
    envs = [make(FLOWS, num_ues=8, horizon_slots=4000, retry_slots=10**6).unwrapped for _ in range(2)]
    policies = [make_policy(name, env) for env in envs]
    options = [{"people": tracks, "arrival_counts": own} for tracks, own in zip(people, counts, strict=True)]
    observations = [env.reset(seed=seed, options=own)[0] for env, own in zip(envs, options, strict=True)]
    measured_otherwise = False
    while observations[0]["clock"][0] < 0.75 and not measured_otherwise:
        assert data_equivalence(*observations, exact=True)
        actions = [policy.predict(obs)[0] for policy, obs in zip(policies, observations, strict=True)]
        assert actions[0] == actions[1]
        differing = envs[0].true_cell.path_gain_db != envs[1].true_cell.path_gain_db
        observations = [env.step(actions[0])[0] for env in envs]
        just_measured = observations[0]["since_measured"] <= 100 / 20_000 * 1.001
        measured_otherwise = (differing & just_measured).any()
    assert envs[0].true_cell != envs[1].true_cell


@pytest.mark.parametrize("arrivals", ["poisson", "ipp", "video"])
def test_every_policy_meets_the_same_arrivals_people_and_fades(arrivals):
    def met_by(name):
        env = make(FLOWS, flows="downlink", num_ues=4, arrivals=arrivals, horizon_slots=8000, **BUSY).unwrapped
        policy = make_policy(name, env)
        obs, _ = env.reset(seed=3)
        met = []
        while env.is_running:
            obs, _, _, _, info = env.step(policy.predict(obs)[0])
            if info["elapsed_slots"]:
                met.append(
                    (env.queues[:, 0, 0], np.array(env.true_cell.blockers), np.array(env.true_cell.path_gain_db))
                )
        return met

    first = met_by("random")
    assert data_equivalence(first, met_by("tuned-greedy"), exact=True)
    assert [np.array_equal(first[0][part], first[-1][part]) for part in (1, 2)] == [False, False]


def arrivals_of(pairings, seed=0, **arguments):
    """The packets that appear in each pairing of one flow."""
    pairing_slots = arguments.get("pairing_slots", 100)
    lengths = {"horizon_slots": pairings * pairing_slots, "deadline_slots": pairing_slots}
    env = gymnasium.make(FLOWS, scenario=ONE_LINK, **lengths, **arguments).unwrapped
    env.reset(seed=seed)
    while env.is_running:
        env.step(0)
    return env.backlog


def test_poisson_bursts_have_poissons_distribution_from_the_first_pairing_on():
    bursts = arrivals_of(20_000, mbps=1500) / 50
    observed = np.bincount(np.minimum(bursts, 5).astype(int))
    expected = np.append(stats.poisson.pmf(range(5), 1.5), stats.poisson.sf(4, 1.5)) * len(bursts)
    assert stats.chisquare(observed, expected).pvalue > 0.001
    firsts = [arrivals_of(1, seed, mbps=1500, burst_packets=1)[0] for seed in range(30)]
    assert np.mean(firsts) == pytest.approx(75, abs=4 * math.sqrt(75 / 30))


def test_ipp_bursts_keep_the_mean_and_have_the_variance_of_their_gaps():
    bursts = arrivals_of(3000, arrivals="ipp", mbps=2000, burst_packets=10, pairing_slots=5000) / 10
    gap_variance = 2 * (0.9 * 0.5**2 + 0.1 * 5.5**2) - 1
    assert bursts.mean() == pytest.approx(500, rel=0.01)
    assert bursts.var() / bursts.mean() == pytest.approx(gap_variance, rel=0.12)


def test_video_has_sixty_frames_a_second_with_their_spread_and_jitter():
    packets = arrivals_of(200_000, arrivals="video", mbps=600, pairing_slots=25)
    times = np.flatnonzero(packets) * 25
    sizes = packets[packets > 0] / (0.3 * 200_000 / 60)
    assert len(times) == pytest.approx(25 * 60, abs=1)
    assert (sizes.mean(), sizes.std()) == pytest.approx((1, 0.105), abs=0.01)
    jitter = times - np.arange(len(times)) * 200_000 / 60
    assert jitter.std() == pytest.approx(400 * stats.truncnorm.std(-2, 2), rel=0.06)
    assert np.ptp(jitter) <= 1600 + 25
    phases = [np.flatnonzero(arrivals_of(60, seed, arrivals="video"))[0] for seed in range(40)]
    assert (min(phases) < 5, max(phases) > 28) == (True, True)


@pytest.mark.parametrize("load", [0.2, 0.5])
def test_one_link_under_poisson_load_has_the_mean_delay_of_a_slotted_queue(load):
    """A burst fills one pairing, so this is M/D/1 in discrete time: 1 + ρ / 2(1 − ρ) pairings."""
    arguments = {"switch_slots": 0, "burst_packets": 100, "horizon_slots": 10**7, "deadline_slots": 10_000}
    env = gymnasium.make(FLOWS, scenario=ONE_LINK, mbps=2000 * load, **arguments).unwrapped
    env.reset(seed=0)
    while env.is_running:
        env.step(1)
    assert env.report["mean_delay"] == pytest.approx(100 * (1 + load / (2 * (1 - load))), rel=0.015)


def true_cells(env, seed=0):
    env.reset(seed=seed)
    met = [env.true_cell]
    while env.is_running:
        env.step(0)
        met.append(env.true_cell)
    return met


def test_fades_are_normal_the_same_both_ways_and_new_in_each_period():
    cell = Cell.from_positions(np.random.default_rng(0).uniform(0, 10, (12, 2)))
    env = make(FLOWS, scenario=cell, fading_db=3, coherence_slots=250, horizon_slots=20_000).unwrapped
    fades = np.array([true.path_gain_db - cell.path_gain_db for true in true_cells(env)])
    assert np.allclose(fades, fades.swapaxes(1, 2))
    periods = np.arange(len(fades)) * 100 // 250
    assert np.array_equal((np.diff(fades, axis=0) != 0).any(axis=(1, 2)), np.diff(periods) > 0)
    draws = fades[np.unique(periods, return_index=True)[1]][:, *np.triu_indices(12, 1)]
    assert stats.kstest(draws.ravel(), stats.norm(0, 3).cdf).pvalue > 0.001
    assert abs(np.corrcoef(draws[1:].ravel(), draws[:-1].ravel())[0, 1]) < 0.05


def test_people_walk_at_their_speed_on_the_floor_and_keep_clear_of_the_nodes():
    room = {"blockers": 20, "blocker_speed_mps": 40}
    env = make(FLOWS, room=room, pairing_slots=500, horizon_slots=300_000).unwrapped
    met = true_cells(env)
    tracks = np.array([cell.blockers for cell in met])
    assert np.linalg.norm(tracks[:, :, None] - met[0].positions, axis=-1).min() >= 0.5
    assert 0 <= tracks.min() < 1 < 9 < tracks.max() <= 10
    steps_m = np.linalg.norm(np.diff(tracks, axis=0), axis=-1)
    assert not steps_m[::2].any()
    assert (np.median(steps_m[1::2]), steps_m.max()) == pytest.approx((0.2, 0.2))
    assert 0 < (steps_m[1::2] == 0).mean() < 0.2


def test_a_pair_with_no_link_gains_one_when_it_is_tried_again():
    env = make(FLOWS, scenario=SQUARE, retry_slots=1500, horizon_slots=2000)
    obs, _ = env.reset(options={"people": [[(1, 0)], [(5, 5)]]})
    rates = [obs["link_rates"][0, 1]] + [env.step(0)[0]["link_rates"][0, 1] for _ in range(16)]
    assert rates == [0] * 15 + [3, 3]


def test_counts_stay_exact_under_a_huge_load():
    env = make(FLOWS, scenario=SQUARE, deadline_slots=300, horizon_slots=300).unwrapped
    env.reset(options={"arrival_counts": [[3 * 10**14 + 1]]})
    for _ in range(3):
        env.step(1)
    assert figures_of(env, "delivered", "missed") == [3 * 294, 9 * 10**14 + 3 - 3 * 294]
    huge = make(FLOWS, mbps=1e9, burst_packets=10**6)
    assert all(step[0] in huge.observation_space for step in play(huge))
    assert huge.unwrapped.report["arrived"] == pytest.approx(5e9, rel=0.2)


def test_no_traffic_costs_nothing_and_satisfies_nobody():
    env = make(FLOWS, mbps=0)
    assert {step[1] for step in play(env)} == {0}
    assert figures_of(env, "cost", "missed_share", "mean_delay", "p99_delay", "satisfied") == [0, 0, 0, 0, 0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"flows": "downlnk"}, "unknown flows 'downlnk' .did you mean 'downlink'"),
        ({"flows": "absent.csv"}, "absent.csv: there is no such file"),
        ({"flows": []}, "at least one Flow"),
        ({"flows": [3]}, "flow 0: expected a dict"),
        ({"flows": "peers", "num_ues": 1}, "needs at least 2 UEs"),
        ({"flows": [{"sources": 0, "audience": "UE11"}]}, "flow 0: no node is named 'UE11'"),
        ({"flows": [Flow(0, 1), Flow(0, 11)]}, "flow 1: a node's number must be a whole number from 0 to 10"),
        ({"flows": [{"sources": 0}]}, "needs its audience"),
        ({"flows": [{"sources": 0, "audience": 1, "rate": 3}]}, "unknown flow field 'rate'"),
        ({"flows": [{"sources": [0, 1], "audience": [1, 2]}]}, "the node 1 is at both ends"),
        ({"flows": [Flow("AP", 0)]}, "'AP' is at both ends"),
        ({"flows": [{"sources": [], "audience": 1}]}, "a flow has no sources"),
        ({"flows": [Flow(0, 1, name="a"), Flow(0, 2, name="a")]}, "2 flows have the name 'a'"),
        ({"flows": [Flow(0, 1, deadline_slots=5000)]}, "flow 0: horizon_slots is 1,000, shorter than a deadline"),
        ({"mbps": -1}, "mbps must be a number from 0"),
        ({"mbps": math.nan}, "got nan"),
        ({"arrivals": "vidoe"}, "did you mean 'video'"),
        ({"arrival_options": {"unit": "ms"}}, "leave them out"),
        ({"burst_packets": 0}, "burst_packets"),
        ({"deadline_slots": 99}, "must last 1 to 1,000 pairings"),
        ({"deadline_slots": 100_100, "horizon_slots": 10**6}, "must last 1 to 1,000 pairings"),
        ({"horizon_slots": 499}, "shorter than a deadline"),
        ({"switch_slots": 100}, "must be less than pairing_slots"),
        ({"refresh_cost_slots": 20_000}, "must be less than refresh_slots"),
        ({"coherence_slots": 0}, "coherence_slots"),
        ({"miss_cost": -1}, "miss_cost"),
        ({"room": {"ue_speed_mps": 1}}, "UEs stand still"),
        ({"scenario": "paper", "fading_db": 1}, "fading_db needs geometry"),
        ({"scenario": "paper", "room": {"blockers": 1}}, "need positions"),
        ({"flows": "downlink", "num_ues": 126}, "may be up to 2,000,000"),
        ({"horizon_slots": 10**9}, "lower horizon_slots"),
        ({"mbps": 1e9, "horizon_slots": 10**6}, "raise burst_packets"),
        ({"mbps": 1e9, "arrivals": "video", "horizon_slots": 10**9, "pairing_slots": 500}, "lower mbps"),
    ],
)
def test_a_wrong_argument_gets_one_clear_line(arguments, message):
    with pytest.raises(ValueError, match=message) as refusal:
        make(FLOWS, **arguments)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"arrival_counts": [1, 2]}, "a column for each flow, which is 1"),
        ({"arrival_counts": [[1, 2]]}, r"got shape \(1, 2\)"),
        ({"arrival_counts": [[1], [-1]]}, r"arrival_counts\[1, 0\] is -1"),
        ({"arrival_counts": [[0.5]]}, "whole number"),
        ({"arrival_counts": [[math.nan]]}, "whole number"),
        ({"arrival_counts": [[math.inf]]}, "the limit is"),
        ({"people": [[1, 2]]}, "steps × persons × 2"),
        ({"people": [[[1, math.nan]]]}, "finite"),
        ({"people": [[[1, 1]]], "rates": SQUARE.rates}, "people need geometry"),
        ({"demand": 3}, "unknown reset option"),
    ],
)
def test_a_wrong_option_gets_one_clear_line_and_leaves_nothing_to_step(options, message):
    env = make(FLOWS, num_ues=3)
    env.reset()
    with pytest.raises(ValueError, match=message):
        env.reset(options=options)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0)


def test_arrivals_that_all_lie_past_the_horizon_draw_a_warning():
    env = make(FLOWS)
    with pytest.warns(UserWarning, match="past the episode's 10 pairings"):
        env.reset(options={"arrival_counts": [[0]] * 10 + [[5]]})
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        env.reset(options={"arrival_counts": [[0]] * 9 + [[5]]})


def test_strict_names_the_flow_of_a_masked_action():
    env = make(FLOWS, scenario=SQUARE, flows="downlink", strict=True)
    env.reset(options={"arrival_counts": [[1, 0, 0]]})
    with pytest.raises(ValueError, match="flow 2 over link 0→3"):
        env.step(2 * 16 + 3)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("arguments", [{}, {"flows": "peers", **BUSY}, {"radio": {"rate_model": by_snr}, **BUSY}])
def test_a_vector_environment_plays_what_single_ones_do(arguments, threads):
    arguments = {"num_ues": 4, "horizon_slots": 1200, "deadline_slots": 400, **arguments}
    envs = gymnasium.make_vec(FLOWS, 3, threads=threads, **arguments)
    singles = [gymnasium.make(FLOWS, **arguments) for _ in range(3)]
    rng = np.random.default_rng(0)
    obs, _ = envs.reset(seed=7)
    for index, env in enumerate(singles):
        env.reset(seed=7 + index)
    for _ in range(70):
        actions = (rng.random(obs["action_mask"].shape) * obs["action_mask"]).argmax(axis=1)
        obs, rewards, terminated, truncated, infos = envs.step(actions)
        for index, env in enumerate(singles):
            if env.unwrapped.is_running:
                own, *outcome, info = env.step(actions[index])
            else:
                own, info = env.reset()
                outcome = [0, False, False]
            assert data_equivalence({key: array[index] for key, array in obs.items()}, own, exact=True)
            assert [rewards[index], terminated[index], truncated[index]] == outcome
            np.testing.assert_equal({name: infos[name][index] for name in info}, info)
    assert envs.get_attr("report") == tuple(env.unwrapped.report for env in singles)


def test_a_state_brings_its_scene_to_another_environment_but_not_to_one_with_another_clock():
    cell = SQUARE.replace(radio={"beamwidth_deg": 70, "tx_power_dbm": 9})
    options = {"cell": cell, "people": [[(5, 5)] * 3, [(1, 0)] * 3], "arrival_counts": [[90]] * 30}
    env, other = (make(FLOWS, num_ues=3, horizon_slots=3000).unwrapped for _ in range(2))
    env.reset(seed=0, options=options)
    for _ in range(12):
        obs, *_ = env.step(1)
    state = env.get_state()
    assert data_equivalence(other.set_state(state), obs, exact=True)
    while env.is_running:
        assert data_equivalence(other.step(1), env.step(1), exact=True)
    assert (other.report, other.log.tolist()) == (env.report, env.log.tolist())
    assert other.report["failed_links"] > 0
    with pytest.raises(ValueError, match="it has switch_slots 2, not 3"):
        make(FLOWS, num_ues=3, horizon_slots=3000, switch_slots=3).unwrapped.set_state(state)


def test_a_wrapper_that_forbids_nothing_leaves_a_masked_action_to_the_environment():
    env = make_env("flows", gymnasium.Wrapper, scenario=SQUARE)
    env.reset(options={"arrival_counts": [[40]]})
    assert env.step(15)[4]["invalid_action"]
    assert env.unwrapped.log[["tx", "rx"]].tolist() == [(0, 1)]


@pytest.mark.parametrize(
    "arguments", [{"scenario": "paper"}, {"flows": "downlink", "num_ues": 25, **BUSY}, {"mbps": 0}]
)
def test_it_renders_as_a_picture_and_as_text(arguments):
    for mode in ("rgb_array", "ansi"):
        env = make(FLOWS, render_mode=mode, horizon_slots=5000, **arguments)
        env.reset(seed=0)
        first = env.render()
        for _ in range(12 if "flows" in arguments else 5):
            env.step(1)
        assert not np.array_equal(first, env.render())
        assert np.shape(first) == np.shape(env.render())
