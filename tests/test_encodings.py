"""Windows writes files and pipes in cp1252, which lacks some of the signs that this package prints."""

import ast
import os
import subprocess
import sys

from support import ROOT

PRINTING = """
import gymnasium, mmwave_agents, mmwave_gym
print(mmwave_agents.pcds(mmwave_gym.paper_cell(), 6))
for name in [name for name in gymnasium.registry if name.startswith("MmWave")]:
    env = gymnasium.make(name, render_mode="ansi")
    obs, _ = env.reset(seed=0)
    for _ in range(9):
        obs = env.step(obs["action_mask"][1:].argmax() + 1)[0]
        print(env.render())
agents = mmwave_gym.parallel_env(render_mode="human")
agents.reset(seed=0)
agents.step({"AP": 1})
print(mmwave_agents.evaluate(["sbts"], 2))
"""


def in_cp1252(*arguments, cwd=ROOT):
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run([sys.executable, *arguments], cwd=cwd, env=environment, capture_output=True, timeout=280)
    return done.returncode, (done.stdout + done.stderr).decode("cp1252")


def test_schedules_pictures_in_text_and_tables_can_be_printed():
    status, text = in_cp1252("-c", PRINTING)
    assert status == 0, text
    assert "AP->UE1" in text


def test_a_command_spells_out_the_signs_in_its_help_and_its_errors(tmp_path):
    status, text = in_cp1252("eval.py", "--env", "delivery", "--help")
    assert (status, "sigma of the error" in " ".join(text.split())) == (0, True)
    (tmp_path / "plan.json").write_text("[[[1, 2]]]", encoding="utf-8")
    main = "from mmwave_agents.cli import main; main()"
    assert "link 1->2" in in_cp1252("-c", main, "check", "paper", "plan.json", cwd=tmp_path)[1]


def lacks_an_encoding(call):
    name = getattr(call.func, "attr", getattr(call.func, "id", ""))
    is_method = isinstance(call.func, ast.Attribute)
    if any(keyword.arg == "encoding" for keyword in call.keywords):
        return False
    if name in ("read_text", "write_text"):
        return is_method and len(call.args) == (name == "write_text")
    mode, *_ = [getattr(each, "value", None) for each in call.args[0 if is_method else 1 :]] or ["r"]
    return name == "open" and isinstance(mode, str) and set(mode) <= set("rwxat+")


def test_no_text_file_is_opened_in_the_machines_own_encoding():
    folders = ("mmwave_gym", "agents", "tests", "benchmarks", "examples", "docs")
    for path in (path for folder in folders for path in (ROOT / folder).rglob("*.py")):
        calls = (node for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.Call))
        assert [f"{path}:{call.lineno}" for call in calls if lacks_an_encoding(call)] == []
