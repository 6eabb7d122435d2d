import csv
import importlib.util
import json
import signal
import subprocess
import sys
import time
from pathlib import Path
from xml.etree import ElementTree

import pytest
from PIL import Image

from mmwave_agents.cli import COMMANDS, build_parser
from mmwave_gym import Cell
from mmwave_gym.tasks import TASKS
from support import ROOT

ROOM = "name,x,y\nAP,0,0\n=1+1,2,0\n[red],0,4\n$a^$,3,3\nFar away,900,0\n"


def test_eval_prints_a_table_and_writes_every_file(cli):
    files = ["--json", "r.json", "--csv", "r.csv", "--markdown", "r.md", "--latex", "r.tex", "--plot", "r.png"]
    status, out, _ = cli("eval", "--scenario", "paper", "--policies", "sbts", "pcds", "--episodes", 2, *files)
    assert status == 0
    assert out.splitlines()[2].split()[:8] == ["sbts", "4.167", "±", "0.000", "+2.833", "±", "0.000", "0/0/2"]
    assert json.loads(Path("r.json").read_text(encoding="utf-8"))["policies"]["sbts"]["total_slots"] == [25, 25]
    assert all("4.16" in Path(name).read_text(encoding="utf-8") for name in ("r.csv", "r.md", "r.tex"))
    assert Image.open("r.png").width > 500


def test_eval_takes_a_users_function_and_policy_object(cli):
    Path("my_ideas.py").write_text(
        "from mmwave_agents import sbts\n"
        "def one_by_one(cell, demand):\n    return sbts(cell, demand)\n"
        "class First:\n    def predict(self, obs):\n        return obs['action_mask'].argmax(), None\n"
        "first = First()\n",
        encoding="utf-8",
    )
    policies = ["my_ideas:one_by_one", "my_ideas:first", "my_ideas:First"]
    assert cli("eval", "--scenario", "paper", "--episodes", 1, "--json", "r.json", "--policies", *policies)[0] == 0
    assert [
        row["total_slots"] for row in json.loads(Path("r.json").read_text(encoding="utf-8"))["policies"].values()
    ] == [[25]] * 3


@pytest.mark.parametrize("command", ["train", "eval"])
def test_every_argument_of_the_environments_is_a_flag(command, cli):
    usage = cli(command, "--help")[1]
    assert [name for task in TASKS.values() for name in task.flags if f"--{name.replace('_', '-')}" not in usage] == []


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_is_described_in_its_own_help_and_in_the_list(command, cli):
    description = " ".join(COMMANDS[command].__doc__.split())
    for status, printed, _ in (cli(command, "--help"), cli("--help")):
        assert (status, description in " ".join(printed.split())) == (0, True)


def test_flags_become_arguments():
    flags = "eval --demand 1 9 --area-m 20x5 --no-interference --max-hops None --radio antenna=omni tx-power-dbm=-3"
    assert vars(build_parser().parse_args(flags.split())) == {
        "command": "eval",
        "demand": (1, 9),
        "area_m": (20, 5),
        "interference": False,
        "max_hops": None,
        "radio": {"antenna": "omni", "tx_power_dbm": -3},
    }


@pytest.mark.parametrize("kind", ["json", "csv"])
def test_a_saved_schedule_passes_check_with_its_names_as_text(kind, cli):
    Path("room.csv").write_text(ROOM, encoding="utf-8")
    status, out, _ = cli("schedule", "room.csv", "--policy", "sbts", "--demand", 6, f"--{kind}", "plan")
    assert status == 0
    assert out.splitlines()[2].split() == ["1", "0", "2", "AP", "=1+1", "3", "28.45", "11.82"]
    assert "[red]" in out
    assert "unreachable: Far away" in out
    if kind == "csv":
        assert next(csv.DictReader(Path("plan").read_text(encoding="utf-8").splitlines()))["rx"] == "'=1+1"
    assert cli("check", "room.csv", "plan")[1].startswith("legal: 8 slots for 6 packets")


def test_check_names_the_fault_in_a_schedule_made_elsewhere(cli):
    Path("room.csv").write_text(ROOM, encoding="utf-8")
    Path("plan.csv").write_text("Pairing;TX;RX\n1;AP;[red]\n1;[red];=1+1\n", encoding="utf-8")
    status, _, err = cli("check", "room.csv", "plan.csv")
    assert status == 2
    assert "pairing 1, link 2→1 ([red]→=1+1), breaks rule 1" in err


def test_schedules_are_drawn_in_three_formats(cli):
    Path("room.csv").write_text(ROOM, encoding="utf-8")
    for scenario, name in (("room.csv", "a.png"), ("room.csv", "a.svg"), ("paper", "a.gif")):
        assert cli("schedule", scenario, "--policy", "pcds", "optimal", "--plot", name)[0] == 0
    assert Image.open("a.png").height > 900
    assert ElementTree.parse("a.svg").getroot().tag.endswith("svg")
    assert Image.open("a.gif").n_frames >= 4


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("eval --policies pdcs", "did you mean 'pcds'"),
        ("eval --policies pcds pcds", "two policies"),
        ("eval --episodes 0", "episodes"),
        ("eval --num-ues ten", "'ten'"),
        ("eval --num-ues 20 --policies optimal", "tree-greedy"),
        ("eval --radio power", "KEY=VALUE"),
        ("eval --radio tx_power=3", "tx_power_dbm"),
        ("eval --load 3", "unknown argument 'load'"),
        ("eval --suite standard --num-ues 3", "--num-ues"),
        ("eval --json .", "folder"),
        ("eval --plot a.jpg", ".png"),
        ("eval --scenario absent.csv", "no such file"),
        ("eval --typo", "--typo"),
        ("train --resume", "--out"),
        ("train --resume nowhere", "nowhere"),
        ("train --render-mode human", "draws nothing"),
        ("train --algo dqn", "maskable-ppo"),
        ("train --algo episodic-ppo --env traffic", "single frames"),
        ("schedule a.json --json a.json", "named twice"),
        ("schedule paper --demand 0", "demand"),
        ("check paper absent.json", "absent.json"),
        ("sweep --out s --policies pcds --grid ues=1,2", "num_ues"),
        ("sweep --out s --policies pcds --ray nowhere", "HOST:PORT"),
        ("reproduce --cells 1", "cells"),
        ("eval --env delivery --pieces 0", "pieces must be a whole number from 1 to 64, got 0"),
        ("eval --env delivery --holders UE11", "no UE is named 'UE11'"),
        ("eval --env delivery --policies optimal", "optimal schedules one piece, not 10; rarest-first"),
        ("eval --env delivery --policies milp", "rarest-first"),
        ("eval --env delivery --scenario paper --hidden-blockers 1", "hidden_blockers needs geometry"),
        ("eval --wrapper math:pi", "wrapper must be"),
        ("eval --ap 2", "needs a scenario that is a file"),
        ("train --init nowhere", "init must be pretrained or a run folder"),
        ("train --init pretrained --width 8", "it has width=64"),
        ("train --gamma 2", "gamma"),
    ],
)
def test_a_mistake_gets_one_line_and_status_2(line, cause, cli):
    status, out, err = cli(*line.split())
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert "--debug" not in err
    assert cause in err
    assert not list(Path().iterdir())


def test_a_missing_extra_is_named(cli, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert "mmwave-gym[train]" in cli("train")[2]


def test_ctrl_c_stops_the_milp_although_its_solver_has_no_time_limit(tmp_path):
    watch = """
import sys, threading, time
from mmwave_agents.cli import main
def announce():
    while not any(thread.name == "milp" for thread in threading.enumerate()):
        time.sleep(0.05)
    print("solving", flush=True)
threading.Thread(target=announce, daemon=True).start()
main("eval --num-ues 30 --policies milp:time_limit_s=inf".split())
"""
    process = subprocess.Popen([sys.executable, "-c", watch], stdout=subprocess.PIPE, cwd=ROOT)
    try:
        assert process.stdout.readline() == b"solving\n"
        time.sleep(0.5)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130
    finally:
        process.kill()
        process.communicate()


def test_debug_shows_where_an_error_came_from(cli):
    Path("faulty.py").write_text(
        "import numpy\ndef f(cell, demand):\n    numpy.zeros(2) + numpy.zeros(3)\n", encoding="utf-8"
    )
    assert "--debug shows where" in cli("eval", "--policies", "faulty:f")[2]
    assert 'faulty.py", line 3' in cli("eval", "--policies", "faulty:f", "--debug")[2]


def test_names_with_spaces_at_their_ends_survive_a_csv(cli):
    Cell.from_rates([[1] * 4] * 4, names=["AP", "Desk ", "Door", " Door"]).save("room.json")
    assert cli("schedule", "room.json", "--policy", "sbts", "--csv", "plan.csv")[0] == 0
    assert cli("check", "room.json", "plan.csv")[1].startswith("legal: 1800 slots")
