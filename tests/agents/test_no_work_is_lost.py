import json
import shutil
import subprocess
import sys
import warnings
from pathlib import Path
from xml.etree import ElementTree

import pytest
import safetensors
import safetensors.torch
import torch

from mmwave_agents import evaluate, load_network, sbts, sweep, train
from mmwave_agents.claims import claimed, new_folder
from mmwave_agents.experiments.tasks import Task
from mmwave_agents.learning import weights
from mmwave_gym import Cell, plot_schedules
from support import ROOT, STORED, python

TINY = {"timesteps": 100, "validations": 1, "validation_episodes": 1}


def test_two_runs_that_start_together_get_a_folder_each(tmp_path):
    command = [
        sys.executable,
        ROOT / "train.py",
        "--timesteps",
        "100",
        "--validations",
        "1",
        "--num-ues",
        "2",
        "--width",
    ]
    processes = [subprocess.Popen([*command, width], cwd=tmp_path) for width in ("5", "6")]
    assert [process.wait(250) for process in processes] == [0, 0]
    assert {load_network(tmp_path / "runs" / name).width for name in "12"} == {5, 6}
    with new_folder(tmp_path / "runs") as one, new_folder(tmp_path / "runs") as other:
        assert (one.name, other.name) == ("3", "4")


def test_a_folder_in_use_is_refused_until_its_process_is_killed(cli):
    shutil.copytree(STORED / "run-1", "run")
    hold = "import pathlib, time\nfrom mmwave_agents.claims import claimed\n"
    hold += "with claimed(pathlib.Path('run')):\n print(flush=True); time.sleep(200)"
    with subprocess.Popen([sys.executable, "-c", hold], stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        lines = (
            "train --out run --overwrite",
            "train --resume run",
            "sweep --out run --policies pcds",
            "reproduce --out run",
        )
        refusals = [cli(*line.split())[2] for line in lines]
        holder.kill()
    assert ["is in use" in refusal for refusal in refusals] == [True] * 4
    with claimed(Path("run")):
        assert load_network("run").width == 12


@pytest.mark.parametrize(
    ("line", "victim"),
    [
        ("eval --policies run --json", "run/run.json"),
        ("eval --policies both=pcds,run --csv", "run/weights.safetensors"),
        ("eval --policies run --json", "run/checkpoint.safetensors"),
        ("eval --policies kept:sbts --latex", "kept.py"),
        ("eval --scenario room --json", "room/NodesPosition.csv"),
        ("schedule room --csv", "room/Tx1Rx0.txt"),
        ("inspect room --json", "twin.txt"),
    ],
)
def test_no_output_replaces_a_file_that_the_command_reads(line, victim, cli, monkeypatch):
    shutil.copytree(STORED / "run-1", "run")
    Path("kept.py").write_text("from mmwave_agents import sbts\n")
    monkeypatch.delitem(sys.modules, "kept", raising=False), monkeypatch.syspath_prepend(Path.cwd())
    Path("room").mkdir()
    for name, text in {"NodesPosition.csv": "0,0,0\n1,0,0\n", "Tx0Rx1.txt": "0\n", "Tx1Rx0.txt": "0\n"}.items():
        Path("room", name).write_text(text)
    Path("twin.txt").hardlink_to("room/Tx0Rx1.txt")
    before = Path(victim).read_bytes()
    status, _, err = cli(*line.split(), victim)
    assert (status, "is an input of this command" in err, Path(victim).read_bytes()) == (2, True, before)


def test_a_scenario_edited_during_a_sweep_leaves_no_row_under_its_old_key(cli):
    Path("room.csv").write_text("0,2\n2,0\n")
    Path("meddler.py").write_text(
        "import pathlib\nfrom mmwave_agents import sbts\n"
        "def edit(cell, demand):\n    pathlib.Path('room.csv').write_text('0,3\\n3,0\\n')\n"
        "    return sbts(cell, demand)\n"
    )
    first, second = sweep("s", ["meddler:edit", "pcds"], scenario="room.csv", episodes=1, workers=1)
    assert (first["total_slots"], "changed while the sweep ran" in second["error"]) == (300, True)
    Path("room.csv").write_text("0,2\n2,0\n")
    assert sweep("s", ["pcds"], scenario="room.csv", episodes=1)[0]["total_slots"] == 300


def test_new_shipped_weights_renew_a_sweeps_rows(monkeypatch):
    task = Task("cell", {}, "pretrained", {}, 0, 1, "")
    before = task.key({})
    monkeypatch.setitem(weights.SHIPPED, "LinkScorer", STORED / "run-1")
    assert task.key({}) != before


def test_a_run_does_not_resume_in_a_rewritten_scenario(tmp_path):
    (room := tmp_path / "room.csv").write_text("0,2\n2,0\n")
    train(tmp_path / "run", scenario=room, **TINY)
    room.write_text("0,3\n3,0\n")
    with pytest.raises(ValueError, match="scenario has changed"):
        train(tmp_path / "run", resume=True, timesteps=400)


def test_a_resume_after_the_last_checkpoint_draws_the_curve(tmp_path):
    train(tmp_path, num_ues=2, **TINY)
    (tmp_path / "learning-curve.png").unlink(), (tmp_path / "curve.json").unlink()
    train(tmp_path, resume=True)
    assert (
        (tmp_path / "learning-curve.png").exists(),
        len(json.loads((tmp_path / "curve.json").read_text())["points"]),
    ) == (True, 1)


@pytest.mark.parametrize(
    ("tensors", "progress"),
    [
        ({"optimizer/0.momentum_buffer": torch.zeros(3)}, {}),
        ({"optimizer/99.step": torch.zeros(())}, {}),
        ({}, {"steps": "many"}),
        ({}, {"curve": [1]}),
        ({}, {"curve": [{"steps": 1}]}),
    ],
)
def test_a_misshapen_checkpoint_is_named(tensors, progress, cli):
    path = Path(shutil.copytree(STORED / "run-1", "run"), "checkpoint.safetensors")
    with safetensors.safe_open(path, "pt") as file:
        notes = {"progress": json.dumps(json.loads(file.metadata()["progress"]) | progress)}
    path.write_bytes(safetensors.torch.save(safetensors.torch.load(path.read_bytes()) | tensors, notes))
    status, _, err = cli("train", "--resume", "run", "--timesteps", 900)
    assert (status, "checkpoint.safetensors" in err) == (2, True)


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


def test_tables_count_the_runs_that_are_overloaded():
    # One UE at rate 2 takes 0.5 slots a packet, and a load of 1.6 brings 2 packets a slot.
    cell = Cell.from_rates([[0, 2], [2, 0]])
    results = [evaluate(["pcds"], 2, env="traffic", scenario=cell, load=load, horizon_slots=500) for load in (1.5, 1.7)]
    assert [each.summary()[0]["overloaded"] for each in results] == [0, 2]
    assert ["grows with the horizon" in each.table() for each in results] == [False, True]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="this system has no device that is always full")
def test_a_full_disk_is_named_and_costs_no_other_file(cli):
    status, out, err = cli("eval", "--episodes", 1, "--json", "/dev/full", "--latex", "table.tex")
    assert (status, "pcds" in out, Path("table.tex").exists()) == (2, True, True)
    assert "No space left on device: '/dev/full'" in err


def test_debug_shows_where_an_error_came_from(cli):
    Path("faulty.py").write_text("import numpy\ndef f(cell, demand):\n    numpy.zeros(2) + numpy.zeros(3)\n")
    assert "--debug shows where" in cli("eval", "--policies", "faulty:f")[2]
    assert 'faulty.py", line 3' in cli("eval", "--policies", "faulty:f", "--debug")[2]


def test_names_with_spaces_at_their_ends_survive_a_csv(cli):
    Cell.from_rates([[1] * 4] * 4, names=["AP", "Desk ", "Door", " Door"]).save("room.json")
    assert cli("schedule", "room.json", "--policy", "sbts", "--csv", "plan.csv")[0] == 0
    assert cli("check", "room.json", "plan.csv")[1].startswith("legal: 1800 slots")


def test_control_characters_reach_no_terminal_or_file_and_missing_letters_warn_once(tmp_path):
    results = evaluate({"\x1b[2J\x07\u202e": "pcds"}, 1, scenario="paper")
    assert not {"\x1b", "\x07", "\u202e"} & set("".join(map(results.table, ("text", "markdown", "latex", "csv"))))
    results.plot(tmp_path / "plot.svg")
    assert ElementTree.parse(tmp_path / "plot.svg").getroot().tag.endswith("svg")
    cell = Cell.from_positions([(0, 0), (1, 1)], names=["基地局", "端末"])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        plot_schedules(tmp_path / "plan.png", cell, 6, {"plan": sbts(cell, 6)})
    assert len(caught) <= 1
