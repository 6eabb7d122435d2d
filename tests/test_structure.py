import ast
import importlib.util
import re
import shutil
import tomllib

import networkx
import pytest

from mmwave_gym.tasks import TASKS
from support import ROOT, python


def absolute_imports(folder):
    nodes = [
        node for path in (ROOT / folder).rglob("*.py") for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    ]
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
    return {name.partition(".")[0] for name in names}


@pytest.mark.parametrize(("folder", "banned"), [("mmwave_gym", {"torch"}), ("agents", set())])
def test_imports_run_one_way_and_no_file_has_two_names(folder, banned):
    assert not absolute_imports(folder) & {"agents", "mmwave_agents", "pickle", *banned}


def test_heavy_libraries_load_only_when_needed():
    code = """
import sys
from mmwave_agents.cli import build_parser
build_parser().format_help()
print("numba" in sys.modules)
import mmwave_agents
mmwave_agents.evaluate(["pcds", "pretrained:samples=2"], 2)
mmwave_agents.evaluate(["pretrained"], 1, env="delivery", num_ues=3)
print("torch" in sys.modules, "matplotlib" in sys.modules)
"""
    assert python("-c", code).split() == ["False"] * 3


def test_editing_a_rule_reaches_a_cached_solver(tmp_path):
    for folder, name in {"mmwave_gym": "mmwave_gym", "agents": "mmwave_agents"}.items():
        shutil.copytree(ROOT / folder, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    code = """
import mmwave_agents, mmwave_gym
print(max(len(pairing.links) for pairing in mmwave_agents.tree_greedy(mmwave_gym.paper_cell(), 6).pairings))
"""
    assert int(python("-c", code, cwd=tmp_path)) > 1
    assert list((tmp_path / "mmwave_agents").rglob("*.nbi"))
    rules = tmp_path / "mmwave_gym" / "core" / "pairing" / "rules.py"
    rules.write_text(
        rules.read_text(encoding="utf-8").replace("(link.tx == node) | (link.rx == node)", "link.tx >= 0"),
        encoding="utf-8",
    )
    assert int(python("-c", code, cwd=tmp_path)) == 1


def sources():
    return [path for folder in ("mmwave_gym", "agents") for path in (ROOT / folder).rglob("*.py")]


def test_the_wheel_lists_every_folder():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]["packages"]
    folders = {".".join(path.parent.relative_to(ROOT).parts) for path in sources()}
    assert {name.replace("mmwave_agents", "agents") for name in listed} == folders


def test_no_code_asks_which_task_it_has():
    names = "|".join([*TASKS, *(task.id for task in TASKS.values())])
    classes = "|".join(["Content", *(f"{name.title()}(Vector)?Env" for name in TASKS)])
    questions = [
        "in_pieces|many_frames",
        '"held" in ',
        rf"isinstance\([^()]*, ({classes})\)",
        rf'(==|!=) "({names})"|\b(env|task|name|id) in \("({names})", "({names})"',
    ]
    asking = [path.name for path in sources() if re.search("|".join(questions), path.read_text(encoding="utf-8"))]
    assert asking == ["content.py"]  # where a scheduler's second argument, a number or a Content, is told apart


def test_a_pairing_knows_nothing_of_what_it_carries():
    for path in (ROOT / "mmwave_gym" / "core" / "pairing").glob("*.py"):
        assert not re.search("piece|queue|packet|flow", path.read_text(encoding="utf-8"), re.IGNORECASE), path.name


# From the bottom up. A folder or a file may import from itself, and from those of earlier rows.
LAYERS = {
    "mmwave_gym": """
        basics
        core files tasks
        radio traffic
        cells
        schedules
        drawing
        engine
        flows frames wrappers
        xr
        envs
    """,
    "mmwave_agents": """
        errors imports locks parallel seeds values
        environments schedulers
        display policies
        learning
        policy_making with_inputs
        evaluation
        tasks training uncoordinated
        experiments
        cli
    """,
}


def module_of(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(parts).replace("agents", "mmwave_agents", parts[0] == "agents").removesuffix(".__init__")


def import_graph():
    """With the imports inside functions, and those for the type checker."""
    paths = {module_of(path): path for path in sources()}
    graph = networkx.DiGraph()
    for module, path in paths.items():
        package = module if path.name == "__init__.py" else module.rpartition(".")[0]
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom):
                home = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                targets = (f"{home}.{alias.name}" for alias in node.names)
                graph.add_edges_from((module, each if each in paths else home) for each in targets)
    return graph.subgraph(paths)


def test_there_is_no_circle_of_imports():
    assert list(networkx.simple_cycles(import_graph())) == []


@pytest.mark.parametrize("package", LAYERS)
def test_imports_run_only_downward(package):
    rows = LAYERS[package].strip().splitlines()
    floors = {f"{package}.{name}": floor for floor, row in enumerate(rows) for name in row.split()}
    upward = []
    for modules in import_graph().edges:
        importer, imported = (".".join(module.split(".")[:2]) for module in modules)
        is_inside = all(name.startswith(f"{package}.") and "__main__" not in name for name in (importer, imported))
        if is_inside and importer != imported and floors[importer] <= floors[imported]:
            upward.append(modules)
    assert upward == []


def test_only_one_file_numbers_the_actions():
    sums = r"\b(tx|sender|senders|number|flow)\b\W{0,3} \* \w*\.?(size|len\()\S* \+|divmod\(action|action (//|%)"
    counting = [path.name for path in sources() if re.search(sums, path.read_text(encoding="utf-8"))]
    assert sorted(counting) == ["actions.py", "desk.py", "showing.py"]  # the last two index their own tables of pairs


def test_no_named_tuple_has_a_field_with_the_name_of_a_compiled_method():
    """Numba gives such a method to every named tuple, once its class has been imported."""
    methods, fields = set(), set()
    for node in (node for path in sources() for node in ast.walk(ast.parse(path.read_bytes()))):
        if isinstance(node, ast.ClassDef) and "with_methods" in map(ast.unparse, node.decorator_list):
            methods |= {part.name for part in node.body if isinstance(part, ast.FunctionDef)}
        if isinstance(node, ast.ClassDef) and "NamedTuple" in map(ast.unparse, node.bases):
            declared = [part for part in node.body if isinstance(part, ast.AnnAssign)]
            fields |= {part.target.id for part in declared if ast.unparse(part.annotation) in ("Array", "Record")}
    assert "fits" in methods
    assert methods & fields == set()
