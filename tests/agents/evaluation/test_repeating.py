import hashlib
import json
import shutil
import sys
from importlib import metadata
from pathlib import Path

import pytest
import safetensors.numpy
import torch

from mmwave_agents import Results, evaluate, evaluate_suite, repeat
from mmwave_gym import Flow, Radio, Room
from support import ROOT, SQUARE, STORED, Doubled, QueueScorer

BRIEF = ["--horizon-slots", 4000]
OFFICE = ["--scenario", ROOT / "examples/office.csv", "--flows", ROOT / "examples/office-flows.csv"]
TRAP = "import pathlib\npathlib.Path('imported').touch()\nfrom mmwave_agents import sbts as rule\n"


def edit(path, change):
    document = json.loads(Path(path).read_text(encoding="utf-8"))
    change(document)
    Path(path).write_text(json.dumps(document), encoding="utf-8")


@pytest.mark.parametrize(
    "flags",
    [
        [
            "--num-ues",
            12,
            "--demand",
            1,
            600,
            "--area-m",
            20,
            8,
            "--policies",
            "pcds",
            "random",
            "pretrained:samples=2",
        ],
        ["--env", "traffic", "--load", 2, "--horizon-slots", 500, "--policies", "tree-greedy", "pretrained"],
        ["--env", "delivery", "--pieces", 2, "--hidden-blockers", 9, "--holders", 1, "--policies", "pretrained"],
        ["--env", "flows", *BRIEF, "--room", "blockers=5", "--policies", "lookahead", "pretrained"],
        ["--env", "flows", "--horizon-slots", 20_000, *OFFICE, "--policies", "backpressure"],
        ["--env", "xr", *BRIEF, "--num-ues", 4, "--policies", "pretrained", "tuned-greedy:sees_truth=True"],
        ["--env", "xr", *BRIEF, "--scenario", ROOT / "examples/arcade.csv", "--area-m", 8, 7, "--policies", "sbts"],
        ["--suite", "standard", "--sets", "10-ues", "blockage", "--policies", f"ours={STORED / 'run-1'},pcds"],
    ],
)
def test_a_result_of_each_task_repeats_exactly(cli, flags):
    assert cli("eval", *flags, "--episodes", 2, "--json", "a.json")[0] == 0
    status, out, errors = cli("eval", "--repeat", "a.json", "--json", "b.json")
    assert (status, out.splitlines()[-1]) == (0, "The result repeats."), errors
    assert "warning" not in errors
    first, second = (
        [(row["policy"], row["mean"]) for row in Results.load(name).summary()] for name in ("a.json", "b.json")
    )
    assert first == second


@pytest.mark.parametrize(
    "arguments",
    [
        {"radio": Radio(beamwidth_deg=45), "room": Room(blockers=2)},
        {"env": "flows", "flows": [Flow(0, [1, 2], 900), Flow(3, 4, arrivals="video")], "horizon_slots": 4000},
        {"env": "xr", "num_ues": 3, "room": Room(ue_turn_dps=100), "horizon_slots": 4000},
    ],
)
def test_a_result_from_python_repeats(arguments, tmp_path):
    evaluate({"mine": "max-weight"}, 2, **arguments).save(tmp_path / "a.json")
    assert repeat(tmp_path / "a.json").agrees


def test_a_result_keeps_its_command_its_libraries_and_its_weights(cli):
    shutil.copytree(STORED / "run-1", "my run")
    cli("eval", "--episodes", 1, "--policies", "my run", "--json", "a.json")
    stored = Results.load("a.json")
    assert stored["command"] == "mmwave-gym eval --episodes 1 --policies 'my run' --json a.json"
    assert stored["libraries"]["numpy"] == metadata.version("numpy")
    digest = hashlib.sha256(Path("my run/weights.safetensors").read_bytes()).hexdigest()
    assert stored["entrants"] == {
        "my run": [{"policy": "my run", "weights": digest}],
        "pcds": [{"policy": "pcds", "weights": None}],
    }


def test_changed_weights_are_named_even_where_they_play_alike(cli):
    shutil.copytree(STORED / "run-1", "run")
    cli("eval", "--episodes", 2, "--policies", "ours=run", "--json", "a.json")
    shutil.move("run", "moved")
    assert cli("eval", "--repeat", "a.json")[0] == 2
    assert cli("eval", "--repeat", "a.json", "--policies", "ours=moved")[0] == 0

    weights = safetensors.numpy.load_file("moved/weights.safetensors")
    next(iter(weights.values())).flat[0] += 1e-6
    safetensors.numpy.save_file(weights, "moved/weights.safetensors")
    status, out, _ = cli("eval", "--repeat", "a.json", "--policies", "ours=moved")
    assert status == 1
    assert out.splitlines()[-2:] == ["ours=run: its weights have changed.", "The result does not repeat."]


def test_a_module_is_given_again_and_known_by_its_weights(tmp_path):
    network = QueueScorer()
    network.unused = torch.nn.LazyLinear(2)
    odd = {"sparse": torch.eye(2).to_sparse(), "empty": torch.zeros(0), "short": torch.ones((), dtype=torch.bfloat16)}
    for name, tensor in odd.items():
        network.register_buffer(name, tensor)
    evaluate({"mine": network}, 1, env="flows", num_ues=3, horizon_slots=2000).save(tmp_path / "a.json")
    with pytest.raises(ValueError, match="mine was an object"):
        repeat(tmp_path / "a.json")
    assert repeat(tmp_path / "a.json", {"mine": network}).agrees
    with torch.no_grad():
        network.layers[2].bias[1] += 1  # that of the value, which no action depends on
    assert "mine: its weights have changed" in str(repeat(tmp_path / "a.json", {"mine": network}))


def test_one_changed_figure_is_found_and_a_changed_library_is_named(cli):
    cli("eval", "--scenario", "paper", "--episodes", 4, "--policies", "pcds", "--json", "a.json")

    def change(document):
        document["policies"]["pcds"]["total_slots"][2] = 12
        document["libraries"]["numpy"] = "1.0"

    edit("a.json", change)
    status, out, _ = cli("eval", "--repeat", "a.json")
    assert status == 1
    assert "total_slots differs in 1 of 4 episodes; its mean was 9, and is 8" in out
    assert "numpy was 1.0, and is" in out
    status, out, _ = cli("eval", "--repeat", "a.json", "--episodes", 2)
    assert (status, "later episodes were not played" in out) == (0, True)


def test_an_edited_scenario_is_found_and_a_moved_one_is_taken(cli):
    SQUARE.save("room.json")
    cli("eval", "--scenario", "room.json", "--episodes", 1, "--policies", "pcds", "--json", "a.json")
    shutil.copy("room.json", "moved.json")
    SQUARE.replace(positions=SQUARE.positions * 1.01).save("room.json")
    status, out, _ = cli("eval", "--repeat", "a.json")
    assert (status, "it met other episodes" in out) == (1, True)
    assert cli("eval", "--repeat", "a.json", "--scenario", "moved.json")[0] == 0


def test_an_argument_that_no_file_holds_is_given_again(tmp_path):
    evaluate(["pcds"], 1, scenario=SQUARE).save(tmp_path / "a.json")
    with pytest.raises(ValueError, match="give the same scenario= again"):
        repeat(tmp_path / "a.json")
    assert repeat(tmp_path / "a.json", scenario=SQUARE).agrees


def naming_a_policy(text):
    return lambda document: document["entrants"]["pcds"][0].update(policy=text)


def naming_a_wrapper(document):
    document["settings"]["wrapper"] = "trap:rule"
    document["policies"]["pcds"]["return"] = [0]


def naming_a_label(document):
    del document["entrants"]
    document["added_policies"]["mine=pcds,trap:rule"] = document["policies"]["pcds"]


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        (naming_a_policy("trap:rule"), "--policies pcds=trap:rule"),
        (naming_a_policy("pretrained:network=trap:rule"), "--network trap:rule"),
        (naming_a_policy(f"{STORED / 'run-1'}:network=trap:rule"), "--network trap:rule"),
        (naming_a_label, "--policies mine=pcds,trap:rule"),
        (lambda document: document["settings"].update(env="trap:cell"), "--env module:name"),
        (naming_a_wrapper, "--wrapper"),
    ],
)
def test_a_result_imports_nothing(cli, change, advice):
    Path("trap.py").write_text(TRAP, encoding="utf-8")
    cli("eval", "--episodes", 1, "--policies", "pcds", "--json", "a.json")
    edit("a.json", change)
    status, _, errors = cli("eval", "--repeat", "a.json")
    assert (status, advice in errors) == (2, True), errors
    assert not Path("imported").exists()


@pytest.mark.usefixtures("own_registrations")
def test_code_that_the_user_names_again_is_played(cli):
    shutil.copy(ROOT / "examples/relay_task.py", ".")
    Path("repeated_code.py").write_text(
        "def hops(env):\n    return env.hops_left\nfrom relay_task import Nearest\n", encoding="utf-8"
    )
    code = ["--env", "relay_task:relay", "--policies", "repeated_code:Nearest", "--wrapper", "support:Doubled"]
    assert (
        cli("eval", *code, "--metric", "repeated_code:hops", "--hops", 2, "--episodes", 3, "--json", "a.json")[0] == 0
    )
    status, out, _ = cli("eval", "--repeat", "a.json", *code)
    assert (status, "The metric hops was not compared" in out) == (0, True)
    status, out, _ = cli("eval", "--repeat", "a.json", *code, "--metric", "repeated_code:hops")
    assert (status, "not compared" in out) == (0, False)
    del sys.modules["repeated_code"]


def test_rows_of_another_result_are_not_passed_off_as_repeated(tmp_path):
    evaluate(["sbts"], 2, wrapper=Doubled).save(tmp_path / "a.json")
    evaluate(["fdmac-h"], 2, wrapper=Doubled, against=tmp_path / "a.json").save(tmp_path / "b.json")
    again = repeat(tmp_path / "b.json", wrapper=Doubled)
    assert list(again.results["policies"]) == ["fdmac-h"]
    assert "sbts was not played" in str(again)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--seed", 1], "--seed cannot apply"),
        (["--policies", "pcdz"], "did you mean 'pcds'"),
        (["--sets", "10-ues"], "no result of a suite"),
        (["--json", "a.json"], "would be lost"),
    ],
)
def test_a_mistake_is_named(cli, flags, cause):
    cli("eval", "--episodes", 1, "--policies", "pcds", "--json", "a.json")
    status, _, errors = cli("eval", "--repeat", "a.json", *flags)
    assert (status, cause in errors) == (2, True), errors


@pytest.mark.parametrize(
    "damage",
    [
        lambda document: document["entrants"].clear(),
        lambda document: document["entrants"]["pcds"][0].pop("weights"),
        lambda document: document["settings"].pop("episode_seeds"),
        lambda document: document.update(libraries=3),
        lambda document: document.update(shown={"rank": "nothing"}),
    ],
)
def test_a_damaged_result_is_refused(cli, damage):
    cli("eval", "--episodes", 1, "--policies", "pcds", "--json", "a.json")
    edit("a.json", damage)
    status, _, errors = cli("eval", "--repeat", "a.json")
    assert (status, "a.json: not a whole result" in errors) == (2, True)


def test_a_suites_sets_may_be_repeated_apart(tmp_path):
    evaluate_suite(["sbts"], sets=["10-ues", "20-ues"], episodes=1).save(tmp_path / "a.json")
    assert "These sets were not played: 20-ues." in str(repeat(tmp_path / "a.json", sets=["10-ues"]))
