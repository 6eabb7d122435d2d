"""Every public name is in the reference, with its arguments, its result and an example that runs."""

import doctest
import inspect
import re
import runpy
import shutil

import pytest

import mmwave_agents
import mmwave_gym
from support import ROOT

REFERENCE = runpy.run_path(str(ROOT / "docs/write_api.py"))
OBJECTS = dict(REFERENCE["public_objects"]())
# A judge's methods are hooks that its own example shows, and Sionna's example runs with Sionna's tests.
METHODS = {
    f"{owner}.{name}": member
    for owner, thing in OBJECTS.items()
    for name, member in REFERENCE["members_of"](thing).items()
    if not isinstance(member, property) and not owner.endswith("Judge")
}
WITH_AN_EXAMPLE = {name: thing for name, thing in (OBJECTS | METHODS).items() if ">>>" in inspect.getdoc(thing)}


def test_the_page_has_every_public_name_and_is_current():
    assert {
        f"{home.__name__}.{name}" for home in (mmwave_gym, mmwave_agents) for name in home.__all__
    } <= OBJECTS.keys()
    assert (ROOT / "docs/api.md").read_text(encoding="utf-8") == REFERENCE["page"](), "run python docs/write_api.py"


@pytest.mark.parametrize("name", [*OBJECTS, *METHODS])
def test_a_docstring_has_the_arguments_the_result_and_an_example(name):
    thing = (OBJECTS | METHODS)[name]
    text = inspect.getdoc(thing)
    for parameter in REFERENCE["parameters_of"](thing):
        is_as_in_the_cell = "as `CellEnv` does" in text and f"`{parameter.name}`" in text
        assert re.search(rf"(?m)^    \**{parameter.name}: ", text) or is_as_in_the_cell, parameter.name
    if not inspect.isclass(thing) and inspect.signature(thing).return_annotation is not None:
        assert "\nReturns:\n" in text
    owner, _, method = name.rpartition(".")
    is_in_its_owners = name in METHODS and f".{method}(" in inspect.getdoc(OBJECTS[owner])
    assert name in WITH_AN_EXAMPLE or is_in_its_owners or method == "from_sionna"


@pytest.mark.parametrize("name", WITH_AN_EXAMPLE)
@pytest.mark.usefixtures("own_registrations")
def test_an_example_runs_as_shown(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    names = {}
    exec(re.search(r"(?s)```python\n(.*?)```", REFERENCE["INTRODUCTION"])[1], names)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(WITH_AN_EXAMPLE[name]), names, name, None, None)
    reports = []
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example, out=reports.append)
    assert not outcome.failed, "".join(reports)
