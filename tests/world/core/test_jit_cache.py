"""The cache of compiled code bears what happens to it. Each test compiles a small module of its own."""

import ast
import importlib
import inspect
import os
import shutil
import subprocess
import sys

import pytest

from mmwave_gym.core.jit import subject_folder, watched_sources
from support import ROOT, python

SMALL = """
from mmwave_gym.core.jit import compiled

@compiled
def double(number):
    return 2 * number

@compiled
def quadruple(number):
    return double(double(number))
"""
USE = "import small; print(small.quadruple(3), sum(small.quadruple.for_python.stats.cache_hits.values()))"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    (tmp_path / "small.py").write_text(SMALL, encoding="utf-8")
    return tmp_path


def run(code, folder, **options):
    return subprocess.run([sys.executable, "-c", code], cwd=folder, text=True, timeout=280, **options)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("share_left", [0, 0.5])
def test_an_empty_or_cut_file_is_compiled_again_and_then_serves(folder, suffix, share_left):
    assert python("-c", USE, cwd=folder).split() == ["12", "0"]
    for path in folder.rglob(f"*.{suffix}"):
        os.truncate(path, int(share_left * path.stat().st_size))
    assert python("-c", USE, cwd=folder).split() == ["12", "0"]
    assert python("-c", USE, cwd=folder).split() == ["12", "1"]


def test_a_full_disk_under_the_cache_is_one_warning_that_names_the_cache(folder):
    full = "import os\ndef full(*_): raise OSError(28, 'No space left on device')\nos.replace = full\n"
    done = run(full + USE, folder, capture_output=True)
    assert done.stdout.split() == ["12", "0"]
    assert done.stderr.count(f"cannot keep compiled code in {folder / '__pycache__'} (No space left on device)") == 1


def test_compiling_is_announced_once_and_only_on_a_terminal(folder):
    on_a_terminal = "import sys; sys.stderr = type('', (), {'isatty': lambda _: True, 'write': sys.stdout.write,"
    on_a_terminal += "'flush': sys.stdout.flush})(); "
    assert python("-c", on_a_terminal + USE, cwd=folder).count("compiling") == 1
    assert "compiling" not in python("-c", on_a_terminal + USE, cwd=folder)
    shutil.rmtree(folder / "__pycache__")
    assert run(USE, folder, capture_output=True).stderr == ""


def test_ctrl_c_is_heard_where_python_would_drop_it(folder):
    code = """
import signal, small
from numba.core import event

class Finaliser:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

class Interrupter(event.Listener):
    def on_start(self, _):
        Finaliser()
    def on_end(self, _):
        pass

try:
    with event.install_listener("numba:compile", Interrupter()):
        small.quadruple(3)
except KeyboardInterrupt:
    print("stopped", signal.getsignal(signal.SIGINT) is signal.default_int_handler, small.quadruple(3))
"""
    assert python("-c", code, cwd=folder).split() == ["stopped", "True", "12"]


def test_an_installed_package_keeps_its_cache_where_an_uninstall_leaves_nothing_behind(tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    packages = tmp_path / "site-packages"
    shutil.copytree(ROOT / "mmwave_gym", packages / "mmwave_gym", ignore=shutil.ignore_patterns("__pycache__"))
    (packages / "mmwave_gym" / "small.py").write_text(SMALL, encoding="utf-8")
    python("-B", "-c", "from mmwave_gym import small; small.quadruple(3)", cwd=packages)
    assert not list(packages.rglob("__pycache__"))
    assert sys.platform != "linux" or list((tmp_path / "home").rglob("*.nbi"))


def modules_that_compile():
    for folder, package in {"mmwave_gym": "mmwave_gym", "agents": "mmwave_agents"}.items():
        for path in sorted((ROOT / folder).rglob("*.py")):
            tree = ast.parse(path.read_text(encoding="utf-8"))
            marks = {"compiled", "inlined", "expanded", "formula", "with_methods"}
            functions = [node for node in tree.body if marks & names_in(getattr(node, "decorator_list", []))]
            if functions:
                name = ".".join([package, *path.relative_to(ROOT / folder).with_suffix("").parts])
                yield importlib.import_module(name), tree, functions


def names_in(nodes):
    return {each.id for node in nodes for each in ast.walk(node) if isinstance(each, ast.Name)}


def test_the_cache_watches_every_file_that_compiled_code_takes_a_name_from():
    sources = set()
    for module, tree, functions in modules_that_compile():
        function = getattr(module, functions[0].name)
        if inspect.isclass(function):
            function = next(
                each for name, each in vars(function).items() if inspect.isfunction(each) and name[0] != "_"
            )
        watched = set(map(str, watched_sources(subject_folder(getattr(function, "py_func", function)))))
        constants = [node.value for node in tree.body if isinstance(node, ast.Assign)]
        used = names_in([statement for node in functions for statement in node.body] + constants)
        for node in tree.body:
            if isinstance(node, ast.ImportFrom) and used & {alias.asname or alias.name for alias in node.names}:
                source = importlib.import_module("." * node.level + (node.module or ""), module.__package__)
                if source.__name__.startswith("mmwave_"):
                    sources.add(source.__name__)
                    assert source.__file__ in watched, f"{module.__name__} reads {source.__name__}"
    assert "mmwave_gym.basics.validation" in sources
