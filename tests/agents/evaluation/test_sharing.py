"""Workers give the results of one process."""

import os
import subprocess
import sys
import threading
from pathlib import Path

import gymnasium
import pytest

from mmwave_agents import Results, WithInputs, capacity, evaluate, sbts
from mmwave_agents.environments import find_env
from mmwave_agents.evaluation.comparison import Contest, compare
from mmwave_agents.parallel.local import LocalPool
from mmwave_agents.policies.registry import POLICIES
from support import BUSY, QueueScorer, without_times

CASES = {
    "cell": ("cell", {"num_ues": 5}),
    "traffic": ("traffic", {"num_ues": 5, "horizon_slots": 300}),
    "hidden": ("delivery", {"num_ues": 5, "pieces": 1, "hidden_blockers": 25, "gain_error_db": 4}),
    "flows": ("flows", {"num_ues": 6, "horizon_slots": 4000, **BUSY}),
    "scores": ("flows", {"num_ues": 6, "horizon_slots": 4000, "actions": "scores"}),
    "xr": ("xr", {"num_ues": 5, "num_aps": 1, "flows": "stream", "horizon_slots": 6000}),
}
CANNOT_PLAY = {"hidden": {"optimal", "tree-greedy"}}
FURTHER = {"cell": ["pretrained:samples=3", "tree-greedy:samples=4"], "xr": ["tuned-greedy:sees_truth=True"]}


@pytest.fixture(scope="module")
def pool():
    with LocalPool(2) as two:
        yield two


def agree(policies, task, arguments, pool, **further):
    contest = Contest(find_env(task), arguments, range(4), **further)
    return without_times(compare(policies, contest, pool, False)) == without_times(
        compare(policies, contest, None, False)
    )


@pytest.mark.parametrize("case", CASES)
def test_every_built_in_policy_has_the_results_of_one_process(case, pool):
    task, arguments = CASES[case]
    names = [name for name, records in POLICIES.items() if any(task in (each.tasks or [task]) for each in records)]
    names = [name for name in names if name not in {"milp", *CANNOT_PLAY.get(case, ())}] + FURTHER.get(case, [])
    assert {"random", "max-weight"} <= set(names)
    assert agree({name: name for name in names}, task, arguments, pool)


def test_a_policy_or_a_wrapper_that_remembers_meets_its_episodes_in_order(pool):
    class Tiring(gymnasium.RewardWrapper):
        steps = 0

        def reward(self, reward):
            self.steps += 1
            return reward - self.steps

    class Rotating:
        steps = 0

        def predict(self, obs):
            self.steps += 1
            legal = obs["action_mask"].nonzero()[0]
            return legal[self.steps % len(legal)], None

    assert agree({"rotating": Rotating}, "cell", {"num_ues": 4}, pool)
    assert agree({"pcds": "pcds"}, "cell", {"num_ues": 4}, pool, wrapper=Tiring)


def test_the_episodes_of_one_network_are_shared_out_with_their_metric(pool):
    metrics = {"process": lambda env: os.getpid()}
    contest = Contest(find_env("flows"), {"horizon_slots": 4000}, range(6), wrapper=WithInputs, metrics=metrics)
    row = compare({"own": QueueScorer()}, contest, pool, False)["policies"]["own"]
    assert len(set(row["process"]) - {os.getpid()}) == 2


def test_a_capacity_is_that_of_one_process():
    arguments = {"num_ues": 3, "horizon_slots": 3000, "deadline_slots": 500}
    alone, shared = (capacity(["direct", "random"], 8, workers=count, **arguments) for count in (1, 2))
    assert alone["policies"]["direct"]["capacity"] > 0
    assert dict(shared) == dict(alone)


def test_a_suite_takes_workers_on_the_command_line(cli):
    Path("far_away.py").write_text("from mmwave_agents import sbts as plain\n", encoding="utf-8")
    line = [
        "eval",
        "--suite",
        "standard",
        "--sets",
        "10-ues",
        "20-ues",
        "--episodes",
        3,
        "--policies",
        "far_away:plain",
    ]
    assert cli(*line, "--json", "alone.json")[0] == cli(*line, "--json", "shared.json", "--workers", 2)[0] == 0
    assert without_times(Results.load("shared.json")) == without_times(Results.load("alone.json"))


def test_what_goes_wrong_is_said_in_one_line():
    lock = threading.Lock()
    with pytest.raises(ValueError, match=r"cannot be sent to another process .*lock"):
        evaluate([lambda cell, demand: lock and sbts(cell, demand)], 2, workers=2)
    with pytest.raises(ValueError, match="ZeroDivisionError"):
        evaluate([lambda cell, demand: 1 / 0], 2, workers=2)
    with pytest.raises(ValueError, match="workers"):
        evaluate(["pcds"], 2, workers=0)
    with pytest.raises(ValueError, match="not both"):
        evaluate(["pcds"], 2, workers=2, ray="auto")


def test_a_script_with_no_main_guard_is_told_to_add_one(tmp_path):
    script = tmp_path / "script.py"
    script.write_text("import mmwave_agents\nmmwave_agents.evaluate(['pcds'], 2, workers=2)\n", encoding="utf-8")
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=200)
    assert done.stderr.count("Traceback") == 1
    assert 'under `if __name__ == "__main__":`' in done.stderr.splitlines()[-1]
