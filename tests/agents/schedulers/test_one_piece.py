import math
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mmwave_agents import fdmac_h, lower_bound, milp, optimal, pcds, sbts, tree_greedy
from mmwave_agents.schedulers import highs_process
from mmwave_gym import Cell, Schedule, check, paper_cell, select_paths
from support import brute_force, cells, demands, legal_action, make, python, random_cell, seeds


def test_algorithm_1_finds_the_papers_three_paths():
    assert select_paths(paper_cell()).paths == [[0, 1, 4, 5], [0, 2, 6], [0, 3]]


def test_pcds_gives_the_papers_pairings():
    pairings = [(set(pairing.links), pairing.slots) for pairing in pcds(paper_cell(), 6).pairings]
    assert pairings == [({(0, 1)}, 2), ({(1, 4), (0, 2)}, 3), ({(4, 5), (2, 6), (0, 3)}, 3)]


@pytest.mark.parametrize(("scheduler", "slots"), [(pcds, 8), (fdmac_h, 11), (sbts, 25), (milp, 8), (optimal, 8)])
def test_slots_in_the_papers_example(scheduler, slots):
    assert scheduler(paper_cell(), 6).total_slots == slots


@given(seeds, st.integers(1, 40), st.sampled_from([1, 2, 4, None]))
def test_paths_keep_to_the_papers_bound_and_to_the_limit(seed, num_ues, max_hops):
    paths = select_paths(random_cell(seed, num_ues), max_hops).paths
    assert max(map(len, paths)) - 1 <= min(math.ceil((math.sqrt(1 + 8 * num_ues) - 1) / 2), max_hops or num_ues)
    assert sorted(ue for path in paths for ue in path[1:]) == list(range(1, num_ues + 1))


def test_ues_that_no_path_takes_are_rescued_fastest_first():
    star = Cell.from_rates([[0, 3, 0, 0, 0], [0, 0, 3, 1, 2], *[[0] * 5] * 3])
    for scheduler, rescued in ((pcds, 2), (fdmac_h, 2), (sbts, 3)):
        schedule = scheduler(star, 6)
        assert [pairing.links for pairing in schedule.pairings] == [((0, 1),), ((1, 2),), ((1, 4),), ((1, 3),)]
        assert schedule.rescued == rescued


@given(cells(30), demands)
def test_every_heuristic_is_legal_and_above_the_bound(cell, demand):
    schedules = [scheduler(cell, demand) for scheduler in (pcds, fdmac_h, sbts, tree_greedy)]
    for schedule in [*schedules, sampled := tree_greedy(cell, demand, samples=20)]:
        check(cell, demand, schedule)
        assert schedule.total_slots >= lower_bound(cell, demand)
    assert sampled.total_slots <= schedules[-1].total_slots


def test_the_bound_is_the_doublings_times_the_least_weight():
    assert [lower_bound(Cell.from_rates(np.full((n, n), 2)), 6) for n in (2, 3, 4, 5, 8, 9)] == [3, 6, 6, 9, 9, 12]


@settings(max_examples=150)
@given(cells(5), demands)
def test_optimal_equals_brute_force(cell, demand):
    schedule = optimal(cell, demand)
    check(cell, demand, schedule)
    assert (schedule.total_slots, schedule.proven) == (brute_force(cell, demand), True)


@pytest.mark.parametrize("seed", range(12))
def test_the_search_finds_the_optimum_with_no_good_first_guess(seed, monkeypatch):
    monkeypatch.setitem(optimal.__globals__, "tree_greedy", lambda cell, demand, *_, **__: sbts(cell, demand))
    cell = random_cell(seed, 6, missing=0.2 * (seed % 2), beamwidth_deg=60, rate_model="802.11ad")
    check(cell, 600, schedule := optimal(cell, 600))
    assert schedule.total_slots == brute_force(cell, 600)


@given(cells(5), st.sampled_from([1, 7, 600]), st.sampled_from([2, 4]))
def test_milp_equals_brute_force_on_its_paths_and_so_does_optimal(cell, demand, max_hops):
    links, schedule = select_paths(cell, max_hops).links, milp(cell, demand, max_hops)
    check(cell, demand, schedule)
    assert schedule.proven
    assert (
        schedule.total_slots
        == brute_force(cell, demand, links)
        == optimal(cell.restricted_to(links), demand).total_slots
    )


@settings(max_examples=15)
@given(cells(6, least_ues=6), demands)
def test_the_yardsticks_stand_in_order(cell, demand):
    best, on_paths = optimal(cell, demand).total_slots, milp(cell, demand).total_slots
    assert lower_bound(cell, demand) <= best <= on_paths <= pcds(cell, demand).total_slots
    assert best <= tree_greedy(cell, demand).total_slots


def test_a_solver_out_of_time_says_so_and_is_no_worse_than_its_heuristic():
    cell = random_cell(2, 16, beamwidth_deg=90)
    for solver, heuristic, limit in ((optimal, tree_greedy, 0), (milp, pcds, 0), (milp, pcds, 0.3)):
        check(cell, 600, schedule := solver(cell, 600, time_limit_s=limit))
        assert schedule.proven is False
        assert schedule.total_slots <= heuristic(cell, 600).total_slots


def test_optimal_refuses_a_large_cell_and_names_tree_greedy():
    with pytest.raises(ValueError, match=r"up to 16 UEs.*tree-greedy"):
        optimal(random_cell(0, 17), 1)


@given(cells(5, least_ues=3), seeds, st.integers(1, 3))
def test_from_any_state_optimal_equals_the_best_of_all_continuations(cell, seed, steps):
    env, rng, taken = make(scenario=cell, demand=12), np.random.default_rng(seed), []

    def replay(actions):
        obs, done = env.reset()[0], False
        for action in actions:
            obs, _, done, _, _ = env.step(action)
        return obs, done

    def least(actions):
        obs, done = replay(actions)
        return (
            env.unwrapped.schedule.total_slots
            if done
            else min(least([*actions, a]) for a in np.flatnonzero(obs["action_mask"]))
        )

    while len(taken) < max(steps, cell.num_ues - 3) and not (state := replay(taken))[1]:
        taken.append(legal_action(state[0], rng))
    replay(taken)
    start = env.unwrapped.schedule
    for solver in (optimal, tree_greedy):
        check(cell, 12, schedule := solver(cell, 12, start=start))
        assert schedule.to_hops()[: len(start.to_hops())].tolist() == start.to_hops().tolist()
    assert optimal(cell, 12, start=start).total_slots == least(taken)


def test_an_illegal_start_is_refused():
    with pytest.raises(ValueError, match="rule 1"):
        tree_greedy(paper_cell(), 6, start=Schedule.from_links(paper_cell(), 6, [[(1, 2)]]))


# Mean slots a packet in an independent trial of the same rules: UEs, its cells, and its figures.
TRIAL = [
    (6, 300, 3.45, 2.36, 1.87, 1.87, 1.61, 1.49, 1.48, 1.45),
    (10, 300, 5.74, 3.30, 2.51, 2.51, 1.86, 1.72, 1.69, 1.68),
    (20, 100, 11.5, 7.24, 6.04, 5.39, 2.17, 1.95, 1.90, None),
    (50, 40, 28.7, 17.7, 16.5, 11.7, 2.60, 2.39, 2.24, None),
    (100, 10, 58, 36, 35, 23.7, 2.80, 2.67, 2.67, None),
]


@pytest.mark.parametrize("row", TRIAL, ids=lambda row: f"{row[0]} UEs")
def test_slots_a_packet_match_the_trial_within_sampling_error(row):
    num_ues, count, *figures = row
    env = make(num_ues=num_ues)
    drawn = [env.reset(seed=seed) and env.unwrapped.cell for seed in range(count)]
    columns = [
        (sbts,),
        (fdmac_h,),
        (pcds,),
        (pcds, None),
        (tree_greedy,),
        (tree_greedy, 16),
        (tree_greedy, 256),
        (optimal,),
    ]
    for (scheduler, *options), expected in zip(columns, figures, strict=True):
        if expected is not None:
            slots = np.array([scheduler(cell, 600, *options).total_slots for cell in drawn]) / 600
            error = 3 * slots.std(ddof=1) * math.sqrt(2 / count) + 0.005
            assert slots.mean() <= expected + error
            assert slots.mean() >= expected - error or scheduler is tree_greedy


def test_a_solver_out_of_time_is_really_stopped():
    code = """
import subprocess, os, threading, gymnasium, mmwave_agents
from mmwave_agents.schedulers import highs_process
started, popen = [], subprocess.Popen
subprocess.Popen = lambda *arguments, **options: started.append(popen(*arguments, **options)) or started[-1]
env = gymnasium.make("mmwave_gym:MmWaveCell-v0", num_ues=50)
env.reset(seed=0)
proven = mmwave_agents.milp(env.unwrapped.cell, 600, time_limit_s=1.5).proven
idle = highs_process._idle.get(os.getpid(), [])
print(proven, threading.active_count(), [solver for solver in started if solver.poll() is None and solver not in idle])
"""
    assert python("-c", code) == "False 1 []\n"


def test_a_solver_that_is_slow_to_start_still_has_all_its_time(monkeypatch):
    late = f"import runpy, time; time.sleep(4); runpy.run_path({highs_process.__file__!r}, run_name='__main__')"
    monkeypatch.setattr(highs_process, "COMMAND", [sys.executable, "-c", late])
    monkeypatch.setattr(highs_process, "_idle", {})
    schedule = milp(paper_cell(), 6, max_hops=3, time_limit_s=3)
    highs_process._stop_idle()
    assert schedule.proven
