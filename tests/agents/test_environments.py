"""A user's own task, and a user's own id for a built-in one, go in by the built-in ones' door."""

import csv
import dataclasses
import json
import shutil
from pathlib import Path

import gymnasium
import numpy as np
import pytest
import torch
from gymnasium import spaces

from mmwave_agents import Results, evaluate, evaluate_suite, make_policy, make_vec_env, register_policy, train
from mmwave_agents.environments import find_env
from mmwave_gym import DeliveryEnv, register_task
from mmwave_gym.tasks import TASKS, CellSet, Column
from support import DELIVERY, IDS, ROOT, STORED, Doubled, make, play, python

pytestmark = pytest.mark.usefixtures("own_registrations")

TINY = {"timesteps": 300, "validations": 1, "validation_episodes": 2}


class Stairs(gymnasium.Env):
    """Climb `height` stairs, one or two at a time, but never past the top. Action 0 is never legal."""

    action_space = spaces.Discrete(3)
    observation_space = spaces.Dict({"action_mask": spaces.MultiBinary(3)})

    def __init__(self, height=5):
        self.height = height

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.left = self.height
        self.report = {"steps": 0, "leaps": 0}
        return self.observe(), {}

    def observe(self):
        return {"action_mask": np.array([0, self.left >= 1, self.left >= 2], np.int8)}

    def step(self, action):
        self.left -= action
        self.report = {"steps": self.report["steps"] + 1, "leaps": self.report["leaps"] + (action == 2)}
        return self.observe(), -1.0, self.left == 0, False, {}


class Always:
    def __init__(self, env, action=2):
        self.action = action

    def predict(self, obs):
        return self.action, None


class Biases(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.outputs = torch.nn.Parameter(torch.tensor([0, 0.01, 0, 0]))  # at first it takes single steps

    def forward(self, obs):
        outputs = self.outputs.repeat(len(obs["action_mask"]), 1)
        return outputs[:, :3], outputs[:, 3]


def register_stairs(**options):
    if "Stairs-v0" not in gymnasium.registry:
        gymnasium.register("Stairs-v0", Stairs)
    register_task("stairs", id="Stairs-v0", **{"metric": "steps", "columns": ["leaps"], "baseline": "always"} | options)
    register_policy("always", Always, tasks=["stairs"])


def test_an_own_task_is_judged_by_its_report_and_its_masks_are_enforced():
    register_stairs(bound=lambda env: env.height / 2)
    results = evaluate(["always:action=1"], 2, env="stairs", height=7, metrics={"height": lambda env: env.height})
    slow, fast = results.summary()
    assert (slow["mean"], slow["leaps"], slow["difference"], slow["gap"], slow["height"]) == (7, 0, 3, 1, 7)
    assert (fast["mean"], fast["leaps"], fast["invalid_actions"]) == (4, 3, 2)
    assert results.table().startswith("2 episodes\n")


def test_an_exact_policy_takes_the_bounds_place():
    register_stairs(bound=lambda env: 1)
    register_policy("best", Always, "stairs", exact=True)
    row = evaluate(["always:action=1", "best"], 1, env="stairs", height=6).summary()[0]
    assert (row["gap"], row["gap_to"]) == (1, "optimum")


def test_a_wrapper_may_take_the_mask_out_of_an_own_tasks_observation():
    register_stairs()
    row = evaluate(["always"], 1, env="stairs", wrapper=gymnasium.wrappers.FlattenObservation).summary()[0]
    assert (row["metric"], row["mean"], row["invalid_actions"]) == ("return", -3, 1)


def test_a_checker_sees_every_episode():
    def no_leaps(env):
        if env.report["leaps"]:
            raise ValueError("it leapt")

    register_stairs(checker=no_leaps)
    assert evaluate(["always:action=1"], 1, env="stairs", baseline="always:action=1").summary()[0]["mean"] == 5
    with pytest.raises(ValueError, match="it leapt"):
        evaluate(["always"], 1, env="stairs")


def test_an_own_suite():
    register_stairs(suites={"towers": {"tall": CellSet(101, 2, {"height": 20}), "low": CellSet(100, 3, {"height": 2})}})
    results = evaluate_suite(["always", "pcds"], "towers")
    assert [(row["set"], row["mean"]) for row in results.summary()] == [("low", 1), ("tall", 10)]
    assert "pcds sits out" in results.table()


@pytest.mark.parametrize("algo", ["maskable-ppo", "episodic-ppo"])
def test_an_own_task_is_learned_and_resumed(algo, tmp_path):
    register_stairs()
    train(tmp_path, env="stairs", network=Biases, algo=algo, height=8, **TINY | {"learning_rate": 0.05})
    trained = train(tmp_path, resume=True, network=Biases, timesteps=6000)
    assert evaluate([trained], 1, env="stairs", height=8).summary()[0]["mean"] == 4
    assert json.loads((tmp_path / "run.json").read_text(encoding="utf-8"))["task"] == {
        "name": "stairs",
        "id": "Stairs-v0",
    }


def test_a_result_opens_without_its_task(tmp_path):
    register_stairs(metric=Column("steps", "steps taken", ".1f"))
    results = evaluate(["always"], 2, env="stairs")
    results.save(tmp_path / "result.json")
    del TASKS["stairs"]
    loaded = Results.load(tmp_path / "result.json")
    loaded.plot(tmp_path / "result.png")
    assert loaded.table() == results.table()
    assert "3.0 ± 0.0" in loaded.table()


def test_results_keep_opening_and_pairing_when_their_task_gains_a_column(tmp_path):
    register_stairs(columns=[])
    evaluate(["always"], 2, env="stairs").save(tmp_path / "result.json")
    stored = json.loads((tmp_path / "result.json").read_text(encoding="utf-8"))
    del stored["policies"]["always"]["leaps"]
    (tmp_path / "result.json").write_text(json.dumps(stored), encoding="utf-8")
    register_stairs(columns=["leaps"])
    new, old = evaluate(["always:action=1"], 2, env="stairs", against=tmp_path / "result.json").summary()
    assert (new["leaps"], new["difference"], "leaps" in old) == (0, 2, False)

    released = Results.load(STORED / "open-suite-1.json").table()
    TASKS["delivery"] = dataclasses.replace(TASKS["delivery"], columns=(*TASKS["delivery"].columns, Column("new")))
    assert Results.load(STORED / "open-suite-1.json").table() == released


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: register_task("x", id="Absent-v0", metric="m"), "call gymnasium.register first"),
        (lambda: register_task("cell", id="Stairs-v0", metric="m"), "the task cell has the id MmWaveCell-v0 already"),
        (lambda: register_task("a:b", id="Stairs-v0", metric="m"), "one word"),
        (lambda: register_stairs(colums=[]), "did you mean 'columns'"),
        (lambda: register_stairs(columns=["steps"]), "named twice"),
        (lambda: register_stairs(bound=3), "bound must be a function"),
        (lambda: Column("steps", format="999999999f"), "must be like"),
        (lambda: register_policy("pcds", Always), "called pcds already"),
        (lambda: register_policy("mine", Always, ["stars"]), "did you mean 'stairs'"),
        (lambda: evaluate(["always:speed=1"], env="stairs"), "unknown always option 'speed'"),
        (lambda: evaluate(["always"], env="stairs", hight=3), "did you mean 'height'"),
        (lambda: evaluate(["pcds"], env="stairs"), "pcds does not play stairs; these do: random, always"),
        (lambda: evaluate(["always"]), "always does not play cell"),
        (lambda: evaluate([STORED / "run-1"], env="stairs"), "made for whole frames"),
        (lambda: evaluate(["random"], env="CartPole-v1"), "call register_task"),
        (lambda: evaluate(["random"], env="absent:stairs"), "cannot import 'absent'"),
        (lambda: register_stairs(columns=["falls"]) or evaluate(["always"], env="stairs"), "lacks 'falls'"),
        (lambda: register_stairs(metric="mean") or evaluate(["always"], env="stairs"), "cannot call a figure 'mean'"),
        (lambda: train("unused", env="stairs"), "has no network"),
    ],
)
def test_a_mistake_is_named(mistake, message):
    register_stairs()
    with pytest.raises(ValueError, match=message):
        mistake()


class Impatient(DeliveryEnv):
    steps_taken = 0

    def __init__(self, patience=1.0, **arguments):
        super().__init__(**arguments)
        self.patience = patience

    def step(self, action):
        Impatient.steps_taken += 1
        obs, reward, terminated, truncated, info = super().step(action)
        return obs, reward / self.patience, terminated, truncated, info


OWN_IDS = {
    "subclass": {"entry_point": Impatient, "kwargs": {"pieces": 3}},
    "function": {"entry_point": lambda **arguments: Doubled(Impatient(pieces=3, **arguments))},
}


@pytest.mark.parametrize("form", OWN_IDS)
def test_an_own_id_for_delivery_is_judged_and_trained_as_delivery(form, tmp_path):
    gymnasium.register("Impatient-v0", **OWN_IDS[form])
    policies = ["rarest-first", "pretrained", "pretrained:samples=2", "pcds"]
    own = evaluate(policies, 3, env="Impatient-v0", num_ues=5, patience=0.5)
    stock = evaluate(policies, 3, env="delivery", num_ues=5, pieces=3)
    assert [(row["mean"], row["gap"]) for row in own.summary()] == [
        (row["mean"], row["gap"]) for row in stock.summary()
    ]
    assert (own["task"]["name"], own["task"]["id"]) == ("delivery", "Impatient-v0")

    env = gymnasium.make("Impatient-v0", num_ues=5)
    assert play(env, make_policy("rarest-first", env))[-1][4]["total_slots"] > 0
    Impatient.steps_taken = 0
    network = train(tmp_path, env="Impatient-v0", num_ues=4, **TINY)
    assert (type(network).__name__, Impatient.steps_taken >= 300) == ("DeliveryScorer", True)
    Impatient.steps_taken = 0
    train(tmp_path / "fast", env="Impatient-v0", algo="pairing-ppo", num_ues=4, **TINY)
    assert Impatient.steps_taken >= 300
    with pytest.raises(ValueError, match="no other id"):
        train(tmp_path / "mixed", env="Impatient-v0", algo="pairing-ppo", mixture=True)


@pytest.mark.parametrize("env_id", IDS)
def test_a_built_in_environment_reports_its_tasks_figures(env_id):
    env = make(env_id)
    info = play(env)[-1][4]
    task = find_env(env_id).task
    report = env.unwrapped.report
    assert {figure.name for figure in (task.metric, *task.columns)} <= report.keys()
    shared = report.keys() & info.keys()
    assert len(shared) >= 2
    assert {name: report[name] for name in shared} == {name: info[name] for name in shared}


def test_a_vector_environment_has_a_report_for_each_cell():
    envs = make_vec_env(2, env=DELIVERY, scenario="paper", pieces=1)
    envs.reset()
    envs.step(np.array([1, 4]))
    assert [report["total_slots"] for report in envs.get_attr("report")] == [2, 6]


def test_the_example_is_evaluated_swept_and_trained_from_the_command_line(cli):
    shutil.copy(ROOT / "examples" / "relay_task.py", ".")
    env = ["--env", "relay_task:relay"]

    def run(*arguments):
        return python("-m", "mmwave_agents", *arguments)

    assert "the most that the packet may take" in cli("eval", *env, "--help")[1]
    assert cli("eval", *env, "--hops", 1, "--episodes", 30, "--json", "result.json")[0] == 0
    assert 0 < Results.load("result.json").summary()[1]["missed"] < 1
    assert cli("schedule", *env, "--hops", 2)[1].startswith("nearest: cost")
    assert cli("sweep", *env, "--grid", "hops=1,3", "--policies", "nearest", "--episodes", 30, "--out", "sweep")[0] == 0
    one_hop, three_hops = csv.DictReader(Path("sweep/results.csv").read_text(encoding="utf-8").splitlines())
    assert float(one_hop["missed"]) > float(three_hops["missed"])

    status, out, _ = cli("train", *env, "--timesteps", 300, "--validations", 1, "--out", "run")
    assert (status, out.split()[-5:]) == (0, ["eval", *env, "--policies", "run"])
    assert "vs nearest" in run("eval", *env, "--policies", "run", "--episodes", 2)


def test_a_runs_file_imports_no_module(cli):
    shutil.copytree(STORED / "run-1", "run")
    Path("trap.py").write_text("open('sprung', 'w')", encoding="utf-8")
    description = Path("run/run.json")
    description.write_text(
        description.read_text(encoding="utf-8").replace('"env": "cell"', '"env": "trap:cell"'), encoding="utf-8"
    )
    status, _, err = cli("train", "--resume", "run")
    assert (status, "give it again as env=module:name" in err, Path("sprung").exists()) == (2, True, False)
