"""MmWaveXR-v0 against the values of its specification, a plain simulator, and its properties."""

import collections
import copy

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from hypothesis import given, settings
from hypothesis import strategies as st
from plain_xr import PlainXR

from mmwave_agents import make_policy
from mmwave_gym import Cell, Codebook, Flow, Radio, Room
from mmwave_gym.core.fades import fade_db
from mmwave_gym.core.many_paths.screens import screen_gain
from support import FLOWS, IDS, XR, legal_action, play, seeds

CLEAR = {"radio": {"shadowing_db": 0}, "fading_db": 0}
FACING, AWAY = (4, 4, 1.6, 270), (4, 4, 1.6, 90)


def begun(*poses, counts=None, **arguments):
    """`poses` has those of all UEs for each step."""
    env = gymnasium.make(XR, **CLEAR | {"num_ues": len(poses[0]), "num_aps": 1} | arguments)
    return env, env.reset(seed=0, options={"poses": poses, "arrival_counts": counts})[0]


@pytest.mark.parametrize(("across_m", "loss_db"), [(0, 15.2), (0.1, 11.5), (0.15, 5.2), (0.2, 1.5), (0.3, 0.4)])
def test_a_screen_takes_what_model_b_says(across_m, loss_db):
    assert -10 * np.log10(screen_gain(2.0, 2.0, float(across_m), 1.0, 0.005)) == pytest.approx(loss_db, abs=0.05)


def test_a_headset_that_faces_the_ap_has_the_specified_paths_beams_and_rate():
    env, obs = begun([FACING])
    assert obs["paths"][0, 1] * 100 == pytest.approx([-78.84, -95.33, -96.64, -300, -129.06], abs=0.005)
    assert obs["bearings"][0, 1] * 360 == pytest.approx([14, 66, 290, 0, 4], abs=1e-4)
    assert obs["beams"].tolist() == [[0, 1], [1, 0]]
    assert env.unwrapped.believed_sinr_db([(0, 1)]) == pytest.approx([31.56], abs=0.005)
    assert env.unwrapped.cell.snr_db[0, 1] == pytest.approx(31.56, abs=0.005)
    assert obs["link_rates"][0, 1] * 2000 == pytest.approx(4620)
    level, down = np.array([17**0.5, -0.9]) / (17 + 0.81) ** 0.5
    assert obs["directions"][1] == pytest.approx([level * np.cos(np.radians(14)), level * np.sin(np.radians(14)), down])


def test_one_that_faces_away_is_reached_off_the_far_wall():
    env, obs = begun([AWAY])
    assert not obs["beams"].any()
    assert env.unwrapped.believed_sinr_db([(0, 1)]) == pytest.approx([11.57], abs=0.005)
    assert obs["link_rates"][0, 1] * 2000 == pytest.approx(1540)
    assert begun([AWAY], reflection_loss_db=None)[1]["link_rates"][0, 1] == 0


def test_two_aps_interfere_as_specified_and_a_link_that_joins_gets_its_rate_among_the_others():
    env, _ = begun([FACING, (5.5, 6, 1.6, 90)], counts=[[1000, 1000]], num_aps=2)
    assert env.unwrapped.believed_sinr_db([(0, 1), (3, 2)]) == pytest.approx([20.74, 20.56], abs=0.005)
    assert env.unwrapped.believed_sinr_db([(1, 0), (3, 2)]) == pytest.approx([8.33, 29.38], abs=0.005)
    assert env.step(1)[0]["open_rates"][3, 2] * 2000 == pytest.approx(3850)
    env.step(16 + 3 * 4 + 2)
    assert (env.unwrapped.log["rate"] * 2000).tolist() == pytest.approx([4620, 3850])


def test_the_specified_episode_fails_sweeps_and_is_just_in_time():
    env, _ = begun([FACING], [AWAY], counts=[[0]] * 9 + [[400]], deadline_slots=600, horizon_slots=1500)
    steps = [env.step(action) for action in [0] * 9 + [1, 1, 5, 1, 1, 1]]
    log = env.unwrapped.log
    assert (log["packets"].tolist(), log["failed"].tolist()) == ([207, 0, 69, 69, 55], [False, True, *[False] * 3])
    frames_a_pairing = 90 * 500e-6
    assert [step[1] for step in steps[9:]] == pytest.approx([-1 / 6 / frames_a_pairing] * 6)
    assert [step[0]["failures"][1, 0] for step in steps[9:12]] == [0, 1, 0]
    assert [step[4]["air_slots"].tolist() for step in steps[10:12]] == [[100, 100], [0, 100]]
    report = env.unwrapped.report
    assert (report["cost"], report["delivered"], report["sweeps"]) == (pytest.approx(1), 1, 1)


def test_the_aps_stand_in_order_and_face_the_centre():
    env = gymnasium.make(XR, num_ues=1, num_aps=8, area_m=(8, 8))
    obs, _ = env.reset(seed=0)
    places = [(4, 0, 90), (4, 8, 270), (0, 4, 0), (8, 4, 180), (0, 0, 45), (8, 8, 225), (8, 0, 135), (0, 8, 315)]
    assert env.unwrapped.poses[obs["is_ap"] == 1][:, [0, 1, 3]] == pytest.approx(np.array(places))
    assert env.unwrapped.cell.names[:4] == ("AP", "UE1", "AP2", "AP3")
    assert not obs["link_rates"][np.ix_(obs["is_ap"] == 1, obs["is_ap"] == 1)].any()


def test_a_long_sweep_allows_only_closing_and_is_never_a_replacement():
    env, _ = begun([FACING], counts=[[400]], sweep_slots=201)
    assert env.step(2)[4]["invalid_action"] is True
    assert (env.unwrapped.log["packets"].tolist(), env.unwrapped.report["sweeps"]) == ([207], 0)
    masks = [np.flatnonzero(env.step(action)[0]["action_mask"]).tolist() for action in (4, 5, 0)]
    assert masks == [[0], [0], [0, 1, 4, 5]]
    assert env.unwrapped.report["sweeps"] == 1


def test_by_scores_a_sweep_needs_the_highest_score_of_all():
    for scores, sweeps in (([0, 1, 0, 0, 0.9, 0], 0), ([0, 1, 0, 0, 1, 0], 0), ([0, 0.9, 0, 0, 0, 1], 1)):
        env, _ = begun([FACING], counts=[[400]], actions="scores")
        env.step(np.array(scores))
        assert (env.unwrapped.report["sweeps"], len(env.unwrapped.log)) == (sweeps, 1 - sweeps)


def drawn_case(rng):
    ues, aps = int(rng.integers(2, 5)), int(rng.integers(1, 4))
    ends = [([0], [1]), ([0], [2]), ([1], [0]), ([1], [2]), ([0], list(range(1, ues + 1))), ([2], [0, 1])]
    flows = [ends[place] for place in rng.choice(len(ends), rng.integers(1, 4), replace=False)]
    arguments = {
        "num_ues": ues,
        "num_aps": aps,
        "count": str(rng.choice(["frames", "frames", "packets"])),
        "deadline_slots": 1000,
        "horizon_slots": 6000,
        "pairing_slots": 200,
        "switch_slots": 170,
        "sweep_slots": int(rng.choice([100, 300])),
        "miss_cost": 50,
        "measures_all": bool(rng.random() < 0.15),
        "self_blockage_db": int(rng.choice([30, 12])),
        "reflection_loss_db": [10, 4, None][rng.integers(3)],
    }
    counts = rng.integers(1, 150, (31, len(flows))) * (rng.random((31, len(flows))) < 0.4)
    return flows, arguments, counts


def plain_twin(env, flows, arguments, counts, area):
    view = env.unwrapped.view
    room = view.channel.room.copy()[0]

    def extra_db(slot, one, other):
        """The episode's own draws of shadowing and fades are inputs here."""
        room["fade_period"] = slot // 400
        return fade_db(room, one, other) - 3 * view.scene.cell.site.shadowing[one, other]

    nodes, people = np.split(view.scene.poses, [view.size], axis=1)
    return PlainXR(flows, arguments, area, nodes.tolist(), people.tolist(), counts, extra_db)


def assert_same_beliefs(obs, plain):
    rates = np.zeros_like(obs["open_rates"])
    for link, (rate, _) in plain.open_rates().items():
        rates[link] = rate
    assert obs["open_rates"] == pytest.approx(rates)
    for pair, paths in plain.believed.items():
        exists = obs["paths"][pair] > -3
        assert obs["paths"][pair][exists] * 100 == pytest.approx([gain for gain, *_ in paths], abs=1e-3)
        assert (obs["bearings"][pair][exists] * 360).round().tolist() == [bearing for _, bearing, _ in paths]
        assert (obs["beams"][pair], obs["failures"][pair]) == (plain.beams[pair], plain.failures[pair])
        assert obs["since_measured"][pair] * 20_000 == pytest.approx(plain.slot - plain.measured_at[pair], abs=0.01)
    held = np.zeros_like(obs["queues"])
    for packet in plain.packets:
        holders = [node for node in range(plain.size) if plain.home(node) in packet.at]
        held[packet.flow, holders, plain.pairing - packet.born] += 1
    assert (obs["queues"] * plain.pairing_slots).round().tolist() == held.tolist()


def by_ue(pairs, flows, ues):
    owners = collections.Counter(node or flows[flow][0][0] for flow, _, node, _ in pairs)
    return [owners[ue] for ue in range(1, ues + 1)]


def play_beside_the_plain_simulator(seed, met):
    rng = np.random.default_rng(seed)
    flows, arguments, counts = drawn_case(rng)
    room = {"blockers": 3, "ue_turn_dps": 3000, "ue_speed_mps": 30, "ap_height_m": float(rng.choice([2.5, 1.2]))}
    env = gymnasium.make(XR, flows=[Flow(*ends) for ends in flows], area_m=(7, 5), room=room, strict=True, **arguments)
    obs, _ = env.reset(seed=seed, options={"arrival_counts": counts})
    plain = plain_twin(env, flows, arguments, counts, (7, 5))
    size = plain.size
    frames = sum(len(audience) for _, audience in flows) * 90 * 1e-3
    unit = frames if arguments["count"] == "frames" else frames / 90 * 1e3 * 500 / 2000 * 200
    truncated = False
    while not truncated:
        links = {(flow * size + tx) * size + rx: (flow, tx, rx) for flow, tx, rx in plain.legal_links()}
        sweeps = {len(flows) * size**2 + node: node for node in range(size) if plain.may_sweep()}
        assert np.flatnonzero(obs["action_mask"]).tolist() == [0, *links, *sweeps]
        assert_same_beliefs(obs, plain)
        action = int(rng.choice(list(links) if links and rng.random() < 0.85 else [0, *sweeps]))
        closed = (
            plain.add(links[action]) if action in links else plain.sweep(sweeps[action]) if action else plain.close()
        )
        obs, reward, _, truncated, info = env.step(action)
        charges, delivered, missed = closed or (0, (), ())
        assert (reward, info["elapsed_slots"]) == (pytest.approx(-float(charges) / unit), 200 * bool(closed))
        assert info["ue_delivered"].tolist() == by_ue(delivered, flows, plain.num_ues)
        assert info["ue_missed"].tolist() == by_ue(missed, flows, plain.num_ues)

    assert env.unwrapped.log.tolist() == plain.log
    report = env.unwrapped.report
    totals = {"arrived": plain.arrived, "missed": plain.missed, "delivered": len(plain.delays), "sweeps": plain.sweeps}
    assert totals.items() <= report.items()
    assert report["cost"] == pytest.approx(float(plain.charges / plain.arrived))
    assert report["mean_delay"] == pytest.approx(np.mean(plain.delays or [0]))
    met.update(totals)
    for _, _, tx, rx, haul, failed, _ in plain.log:
        kind = "failure" if failed else "emptied" if not haul else (plain.is_ue(tx), plain.is_ue(rx))
        met[kind] += 1


def test_a_plain_simulator_agrees_on_random_episodes():
    met = collections.Counter()
    for seed in range(40):
        play_beside_the_plain_simulator(seed, met)
    downlink, uplink, relay = (False, True), (True, False), (True, True)
    assert min(met[kind] for kind in (downlink, uplink, relay, "failure", "emptied", "sweeps", "missed")) >= 5


rooms = st.fixed_dictionaries(
    {
        "num_ues": st.integers(2, 6),
        "num_aps": st.integers(1, 4),
        "flows": st.sampled_from(["downlink", "uplink", "stream", "peers"]),
        "count": st.sampled_from(["frames", "packets"]),
        "arrivals": st.sampled_from(["video", "poisson"]),
        "room": st.sampled_from([{}, {"blockers": 4, "ue_turn_dps": 900}]),
        "horizon_slots": st.just(6000),
    }
)


@given(rooms, seeds, st.sampled_from(["random", "tuned-greedy", "earliest-deadline"]))
@settings(max_examples=30)
def test_the_accounts_add_up(arguments, seed, name):
    env = gymnasium.make(XR, strict=True, **arguments)
    steps = play(env, make_policy(name, env), seed)
    report = env.unwrapped.report
    assert report["arrived"] == report["delivered"] + report["missed"] + report["waiting"]
    for account in ("delivered", "missed"):
        assert sum(step[4][f"ue_{account}"].sum() for step in steps) == report[account]
    air_slots = sum(step[4]["air_slots"] for step in steps)
    assert air_slots.sum() == 100 * (2 * len(env.unwrapped.log) + report["sweeps"])
    assert all(step[0] in env.observation_space for step in steps[::20])


@given(rooms, seeds)
@settings(max_examples=20)
def test_every_policy_meets_the_same_motion_and_frames(arguments, seed):
    met = []
    for name, sees_truth in (("random", False), ("tuned-greedy", False), ("sbts", True)):
        env = gymnasium.make(XR, measures_all=sees_truth, **arguments)
        policy = make_policy(name, env)
        obs, _ = env.reset(seed=seed)
        seen = []
        for _ in range(60):
            seen.append([env.unwrapped.poses, obs["queues"][:, :, 0], env.unwrapped.true_cell.snr_db])
            info = {"elapsed_slots": 0}
            while not info["elapsed_slots"]:
                obs, *_, info = env.step(policy.predict(obs)[0])
        met.append(seen)
    assert data_equivalence(met[0], met[1], exact=True)
    assert data_equivalence(met[0], met[2], exact=True)


@given(seeds, st.sampled_from(["tuned-greedy", "lookahead", "earliest-deadline", "proportional-fair"]))
@settings(max_examples=15)
def test_two_rooms_that_differ_only_in_what_was_not_measured_look_the_same(seed, name):
    rng = np.random.default_rng(seed)
    first = rng.uniform((1, 1, 1.6, 0), (9, 9, 1.6, 360), (4, 4))
    looks = []
    for later in (first, rng.uniform((1, 1, 1.6, 0), (9, 9, 1.6, 360), (4, 4))):
        env = gymnasium.make(XR, num_ues=4, num_aps=2, mbps=900)
        policy = make_policy(name, env)
        obs, _ = env.reset(seed=seed, options={"poses": [first, later]})
        while obs["clock"][0] < 999 / 400_000:
            obs = env.step(policy.predict(obs)[0])[0]
        idle = [env.step(0)[0] for _ in range(15)]  # from slot 1,000 the rooms differ, and nothing is measured
        looks.append([idle, policy.predict(idle[-1])[0], env.unwrapped.cell.snr_db, env.unwrapped.true_cell.snr_db])
    assert data_equivalence(looks[0][:3], looks[1][:3], exact=True)
    assert not np.array_equal(looks[0][3], looks[1][3])


def test_a_saved_state_gives_the_same_future_also_after_another_episode_and_in_a_twin():
    def go_on(env, obs):
        policy = make_policy("tuned-greedy", env)
        steps = [(obs,)]
        for _ in range(150):
            steps.append(env.step(policy.predict(steps[-1][0])[0]))
        return steps

    env = gymnasium.make(XR, num_ues=5, num_aps=1, room={"ue_turn_dps": 600, "blockers": 2}).unwrapped
    go_on(env, env.reset(seed=0)[0])
    state = env.get_state()
    twin = copy.deepcopy(env)
    expected = go_on(env, env.set_state(state))
    env.reset(seed=1, options={"people": np.full((1, 9, 2), 3.0)})
    assert data_equivalence(go_on(env, env.set_state(state)), expected, exact=True)
    assert data_equivalence(go_on(twin, expected[0][0]), expected, exact=True)
    with pytest.raises(ValueError, match="sweep_slots"):
        gymnasium.make(XR, num_ues=5, num_aps=1, sweep_slots=200).unwrapped.set_state(state)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_vector_environment_steps_as_single_ones_do(threads):
    arguments = {"num_ues": 3, "num_aps": 2, "horizon_slots": 3000, "room": {"blockers": 2}}
    envs = gymnasium.make_vec(XR, 3, threads=threads, **arguments)
    singles = [gymnasium.make(XR, **arguments) for _ in range(3)]
    rng = np.random.default_rng(0)
    envs.reset(seed=4)
    steps = [(single.reset(seed=4 + place)[0], 0, False, False, {}) for place, single in enumerate(singles)]
    for _ in range(150):
        actions = np.array([legal_action(step[0], rng) for step in steps])
        obs, rewards, _, _, infos = envs.step(actions)
        for place, single in enumerate(singles):
            first, info = single.reset() if steps[place][3] else (None, None)
            steps[place] = step = (first, 0, False, False, info) if first else single.step(actions[place])
            assert data_equivalence({key: rows[place] for key, rows in obs.items()}, step[0], exact=True)
            assert rewards[place] == step[1]
            assert all(np.array_equal(infos[name][place], value) for name, value in step[4].items())


def test_what_a_user_gives_of_a_radio_or_a_room_replaces_only_those_fields():
    for radio, room in (({"margin_db": 0}, {"ue_speed_mps": 0}), (Radio(margin_db=0), Room(ue_speed_mps=0))):
        env = gymnasium.make(XR, radio=radio, room=room).unwrapped
        assert (env.radio.margin_db, env.radio.tx_power_dbm, env.radio.antenna) == (0, 10, Codebook.sectors())
        assert (env.room.ue_speed_mps, env.room.ue_turn_dps, env.room.ap_height_m) == (0, 60, 2.5)
    again = gymnasium.make(XR, radio=env.radio, room=env.room).unwrapped
    assert (again.radio, again.room) == (env.radio, env.room)


def test_any_other_antenna_and_path_loss_give_the_link_budget_of_a_plain_cell():
    radio = {"antenna": "802.15.3c", "path_loss": lambda metres: 70 + 25 * np.log10(metres), "shadowing_db": 0}
    env, _ = begun([(5, 4, 2.5, 270)], radio=radio, reflection_loss_db=None)
    plain = Cell.from_positions([(5, 0), (5, 4)], radio | {"tx_power_dbm": 10})
    assert env.unwrapped.believed_sinr_db([(0, 1)]) == pytest.approx([plain.snr_db[0, 1]])
    assert env.unwrapped.codebook.gains_dbi.shape == (360, 360)


@pytest.mark.parametrize("env_id", [each for each in IDS if each != XR])
def test_the_other_environments_refuse_a_codebook_and_name_this_one(env_id):
    with pytest.raises(ValueError, match=XR):
        gymnasium.make(env_id, radio={"antenna": Codebook.sectors()})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"num_ues": 30, "area_m": 3}, "30 UEs do not fit 0.5 m"),
        ({"area_m": 0.9}, "do not fit"),
        ({"num_aps": 9}, "num_aps must be a whole number from 1 to 8"),
        ({"num_ues": 125, "area_m": 50}, "from 1 to 124"),
        ({"horizon_slots": 10**9, "pairing_slots": 1000}, "lower horizon_slots"),
        ({"frame_rate": 121}, "frame_rate"),
        ({"count": "frame"}, "did you mean 'frames'"),
        ({"radio": {"rate_model": "distance"}}, "802.11ad"),
        ({"refresh_slots": 100}, "unknown argument"),
        ({"scenario": "paper"}, "no geometry to move in"),
        ({"scenario": Cell.from_channel([(0, 0), (3, 0)], [[0, -78], [-78, 0]])}, "no geometry to move in"),
        ({"flows": [Flow("AP", "AP2")]}, "wired together"),
        ({"room": {"ap_position_m": (11, 0)}}, r"AP stands at \(11, 0\), outside"),
        ({"track_options": {"up": "y"}}, "there are none"),
    ],
)
def test_bad_arguments_are_refused_at_once(arguments, message):
    with pytest.raises(ValueError, match=message):
        gymnasium.make(XR, **arguments)


@pytest.mark.parametrize(
    ("poses", "message"),
    [
        ([[(4, 4, 1.6, np.nan)]], r"poses\[0, 0, 3\] is nan"),
        ([[FACING], [(10.5, 4, 1.6, 0)]], r"poses\[1, 0\] is at \(10.5, 4, 1.6\), outside the room"),
        ([FACING], "steps × 1 UEs × 4"),
    ],
)
def test_bad_poses_are_refused(poses, message):
    with pytest.raises(ValueError, match=message):
        gymnasium.make(XR, num_ues=1).reset(options={"poses": poses})


def test_a_sweep_in_an_open_pairing_is_an_error_under_strict():
    env, _ = begun([FACING, (5.5, 6, 1.6, 90)], counts=[[1000, 1000]], num_aps=2, strict=True)
    env.step(1)
    with pytest.raises(ValueError, match="a sweep by node 3, which needs an empty pairing"):
        env.step(2 * 16 + 3)


@pytest.mark.parametrize("env_id", [FLOWS, XR])
@pytest.mark.parametrize("arrivals", ["video", "poisson", "ipp"])
def test_the_rewards_unit_is_the_mean_number_of_frames_in_a_pairing(env_id, arrivals):
    arguments = {"num_ues": 4, "flows": "downlink", "mbps": 500, "count": "frames", "horizon_slots": 300_000}
    env = gymnasium.make(env_id, arrivals=arrivals, **arguments, **{"frame_rate": 72} if arrivals == "video" else {})
    env.reset(seed=0)
    rewards = [env.step(0)[1] for _ in range(3000)]
    report = env.unwrapped.report
    unit = -report["cost"] * report["arrived"] / sum(rewards)
    assert unit == pytest.approx(report["arrived"] / 3000, rel=0.05)
    assert arrivals != "video" or unit == pytest.approx(4 * 72 * 500e-6)
