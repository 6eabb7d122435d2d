import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmwave_agents import make_policy, pcds, sbts, tree_greedy
from mmwave_gym import Cell, Room, simulate_traffic
from mmwave_gym.cells.room import Floor
from mmwave_gym.core import observation as column
from mmwave_gym.frames.traffic.arrivals import Traffic
from mmwave_gym.frames.traffic.movement import Walkers
from support import TRAFFIC, cells, make, play, seeds

CHAIN = Cell.from_rates([[0, 2, 0], [0, 0, 1], [0, 0, 0]])
TRACE = [0.5, 1.0, 3.0]
# Frame 1 begins at slot 1 with two packets. After 4 slots of scheduling, both reach UE1 at 6, and UE2 at 7 and 8.
# Frame 2 begins at 8 with the third, which reaches UE1 at 13 and UE2 at 14.
DELAYS = [5.5, 5, 6.5, 7, 10, 11]


def run_trace(trace=TRACE, **arguments):
    return play(make(TRAFFIC, scenario=CHAIN, **arguments), arrival_slots=trace)


def test_a_trace_worked_by_hand():
    steps = run_trace(horizon_slots=100, deadline_slots=10)
    counts = {"throughput": 5, "late": 1, "lost": 0, "queued": 0, "arrived": 3}
    assert steps[-1][4].items() >= (counts | {"mean_delay": sum(DELAYS) / 6, "d2d_ratio": 2 / 5}).items()
    assert [step[4]["elapsed_slots"] for step in steps] == [6, 6, 1, 1]
    assert [-step[1] * 2 * 100 for step in steps] == pytest.approx([27, 15, 2, 1])
    assert [step[0]["frame"][column.CLOCK] for step in steps] == pytest.approx([0.06, 0.12, 0.13, 0.14])
    assert steps[0][0]["frame"][column.QUEUE] == pytest.approx(np.log10(2) / 3)


@pytest.mark.parametrize(("horizon", "delivered"), [(5, 0), (6, 2), (7, 3), (8, 4), (13, 5), (14, 6)])
def test_crossings_count_up_to_and_including_the_last_slot(horizon, delivered):
    info = run_trace(horizon_slots=horizon)[-1][4]
    assert (info["throughput"], info["queued"]) == (delivered, 6 - delivered)
    assert info["mean_delay"] == pytest.approx(sum(DELAYS[:delivered]) / max(delivered, 1))


def test_a_truncated_episode_keeps_its_true_mask():
    assert np.flatnonzero(run_trace(horizon_slots=6)[-1][0]["action_mask"]).tolist() == [1 * 3 + 2]


def test_with_no_arrivals_every_metric_is_zero():
    ((obs, reward, _, truncated, info),) = run_trace([])
    assert (np.flatnonzero(obs["action_mask"]).tolist(), reward, truncated) == ([0], 0, True)
    assert not any(info.values())


def test_an_unreachable_ue_loses_its_packets():
    cut_off = Cell.from_rates([[0, 1, 0], [0, 0, 0], [0, 0, 0]])
    assert (
        play(make(TRAFFIC, scenario=cut_off), arrival_slots=TRACE)[-1][4].items()
        >= {"lost": 3, "throughput": 3}.items()
    )
    assert play(make(TRAFFIC, scenario=Cell.from_rates(np.zeros((3, 3)))), arrival_slots=TRACE)[-1][4]["lost"] == 6


@given(cells(8), st.sampled_from([0.5, 3, 40]), st.sampled_from(["poisson", "ipp"]), seeds)
def test_no_pair_is_lost_or_counted_twice(cell, load, arrivals, seed):
    env = make(TRAFFIC, scenario=cell, load=load, arrivals=arrivals, horizon_slots=300, deadline_slots=30)
    steps = play(env, seed=seed)
    info, counts = steps[-1][4], ("throughput", "late", "lost", "queued")
    assert info["arrived"] == len(env.unwrapped.run.arrival_slots)
    assert sum(info[name] for name in counts) == info["arrived"] * cell.num_ues
    assert min(info[name] for name in counts) >= 0
    assert all(step[0] in env.observation_space and step[1] <= 1e-12 for step in steps)


@given(cells(8), seeds)
def test_the_return_is_minus_the_total_delay_once_all_is_delivered(cell, seed):
    trace = np.random.default_rng(seed).uniform(0, 100, 20)
    steps = play(make(TRAFFIC, scenario=cell, horizon_slots=10**6), seed=seed, arrival_slots=trace)
    info = steps[-1][4]
    assert info["queued"] == 0
    if not cell.unreachable:
        assert sum(step[1] for step in steps) == pytest.approx(-info["mean_delay"] * 20 / 10**6)


@pytest.mark.parametrize(("arrivals", "variance"), [("poisson", 1), ("ipp", 2 * (0.9 * 0.5**2 + 0.1 * 5.5**2) - 1)])
def test_gaps_have_the_stated_mean_and_variance(arrivals, variance):
    gaps = np.diff(Traffic(3, arrivals, 4 * 10**6, 0).draw(10, np.random.default_rng(0)))
    mean = 8000 * 10 / (3 * 2e9 * 5e-6)
    assert (gaps.mean(), gaps.var()) == pytest.approx((mean, variance * mean**2), rel=0.02)


@pytest.mark.parametrize(
    "arguments", [{}, {"routing": "pcds", "load": 5}, {"room": {"blockers": 9, "ue_speed_mps": 90}}]
)
@pytest.mark.parametrize("scheduler", [pcds, tree_greedy])
def test_the_shortcut_gives_what_the_environment_gives(scheduler, arguments):
    env = make(TRAFFIC, horizon_slots=700, **arguments)
    info = play(env, make_policy(scheduler, env), seed=3)[-1][4]
    figures = simulate_traffic(scheduler, 3, horizon_slots=700, **arguments)
    assert figures == pytest.approx({name: info[name] for name in figures}, rel=1e-12)


def test_every_policy_meets_the_same_arrivals_people_and_movements():
    room, runs = Room(blockers=4, blocker_speed_mps=100, ue_speed_mps=100), []
    for scheduler in (sbts, tree_greedy):
        env = make(TRAFFIC, num_ues=4, area_m=1, room=room, horizon_slots=5000, load=0.3)
        policy, (obs, _), met, over = make_policy(scheduler, env), env.reset(seed=1), {}, False
        while not over:
            inner = env.unwrapped
            met.setdefault(inner.run["first"], (inner.run["clock"], inner.cell))
            obs, _, _, over, _ = env.step(policy.predict(obs)[0])
        runs.append((dict(met.values()), inner.run.arrival_slots))
    (one, arrivals), (other, same_arrivals) = runs
    shared = sorted(one.keys() & other.keys())
    assert np.array_equal(arrivals, same_arrivals)
    assert 20 < len(shared) < len(other)
    assert all(one[slot] == other[slot] for slot in shared)
    assert not np.allclose(one[shared[0]].positions[1:], one[shared[-1]].positions[1:], atol=0.1)
    assert not np.allclose(one[shared[0]].blockers, one[shared[-1]].blockers, atol=0.1)


def test_walkers_keep_their_speed_and_stay_on_the_floor():
    walkers = Walkers(np.ones((5, 2)), Floor.of_area((8, 3)), 1.5, np.random.default_rng(0))
    track = np.array([walkers.at(step / 20) for step in range(1000)])
    speeds = 20 * np.linalg.norm(np.diff(track, axis=0), axis=-1)
    assert (np.median(speeds), speeds.max()) == pytest.approx((1.5, 1.5))
    assert ((track >= 0) & (track <= (8, 3))).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"load": -1}, "load"),
        ({"arrivals": "poison"}, "did you mean 'poisson'"),
        ({"demand": 5}, "unknown argument 'demand'"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        make(TRAFFIC, **arguments)


def test_a_load_too_large_to_draw_is_refused_but_not_for_a_trace_that_ignores_it():
    assert run_trace(horizon_slots=10**10)[-1][4]["throughput"] == 6
    with pytest.raises(ValueError, match="lower load or horizon_slots"):
        make(TRAFFIC, horizon_slots=10**10).reset()


@pytest.mark.parametrize("trace", [[1, np.nan], [-1], [[1]], "soon"])
def test_a_bad_trace_is_refused(trace):
    with pytest.raises(ValueError, match="arrival_slots"):
        run_trace(trace)


def test_a_trace_that_lies_past_the_horizon_draws_a_warning(recwarn):
    env = make(TRAFFIC)
    for times in ([], [5, 1.7e9]):
        env.reset(options={"arrival_slots": times})
    assert not recwarn
    with pytest.warns(UserWarning, match="all of arrival_slots lies past the horizon"):
        env.reset(options={"arrival_slots": [1.7e9, 1.7e9 + 1]})


@pytest.mark.parametrize(
    ("horizon_slots", "waits"),
    [(14, DELAYS), (10, [*DELAYS[:4], 10 - 3, 10 - 3])],
    ids=["all delivered", "the third still waits"],
)
def test_the_mean_wait_counts_what_is_still_queued(horizon_slots, waits):
    arguments = {"scenario": CHAIN, "horizon_slots": horizon_slots}
    env = make(TRAFFIC, **arguments)
    stepped = play(env, arrival_slots=TRACE)[-1][4]
    simulated = simulate_traffic(tree_greedy, options={"arrival_slots": TRACE}, **arguments)
    assert [stepped["mean_wait"], simulated["mean_wait"]] == pytest.approx([np.mean(waits)] * 2)


def test_a_ue_that_is_out_of_reach_is_in_no_wait():
    cut_off = Cell.from_rates([[0, 2, 0], [0, 0, 0], [0, 0, 0]])
    report = simulate_traffic(sbts, options={"arrival_slots": TRACE}, scenario=cut_off)
    assert (report["lost"], report["mean_wait"]) == (3, pytest.approx(report["mean_delay"]))
