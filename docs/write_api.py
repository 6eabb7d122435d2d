"""Writes docs/api.md from the docstrings, so that the reference reads in the repository as it does on the site."""

import functools
import inspect
import re
import textwrap
from pathlib import Path

import mmwave_agents
import mmwave_gym
from mmwave_gym import tasks

PAGE = Path(__file__).with_name("api.md")
WIDTH = 120
INTRODUCTION = """# API reference

`python docs/write_api.py` writes this page from the docstrings, which `help(mmwave_gym.Cell)` shows too. The tests run
every example, after these imports:

```python
import json

import gymnasium

import mmwave_agents
import mmwave_gym
from mmwave_agents import *
from mmwave_gym import *
from mmwave_gym.tasks import CellSet, Column, Flag, Learning, PairingRecipe, Planning
```
"""
SECTIONS = {
    "Environments": "CellEnv TrafficEnv DeliveryEnv FlowsEnv XREnv parallel_env simulate_traffic UniformInfo",
    "Cells and traffic": "Cell paper_cell Radio Codebook Room Content Flow Trace",
    "Schedules": "Schedule Pairing check plot_schedules select_paths",
    "Policies and schedulers": (
        "make_policy sbts fdmac_h pcds milp optimal tree_greedy max_weight rarest_first local_search "
        "RandomAccess Protocol"
    ),
    "Yardsticks": "lower_bound multicast_slots capacity_bound",
    "Evaluation": "evaluate evaluate_suite evaluate_agents Results repeat Repetition sweep capacity Capacities",
    "Training": "train make_vec_env WithInputs load_network LinkScorer DeliveryScorer FlowScorer LinkScorerPolicy",
    "Tasks": "register_task register_policy Judge Task Column Flag CellSet Learning PairingRecipe Planning",
}
# The classes whose methods a user calls. The others' are those of Gymnasium, torch or Stable-Baselines3.
WITH_METHODS = "Cell Radio Codebook Room Content Flow Trace Schedule Results Capacities Judge"
ONLY_FOR_THE_PACKAGE = re.compile(
    r"_|checked_|draw_|shown_|typical_|(ap|beams|from_hops|is_plain|leak|numbered|of|restricted_to|roles|sections"
    r"|stated_in|to_hops)$"
)
HEADINGS = {"Args": "Arguments", "Attributes": "Attributes", "Returns": "Returns", "Example": "Example"}


def public_objects():
    """By the name under which each is imported."""
    homes = (mmwave_gym, mmwave_agents, tasks)
    for name in " ".join(SECTIONS.values()).split():
        home = next(home for home in homes if hasattr(home, name))
        yield f"{home.__name__}.{name}", getattr(home, name)


def members_of(owner):
    if owner.__name__ not in WITH_METHODS.split():
        return {}
    kinds = (classmethod, staticmethod, property)
    ours = [base for base in owner.__mro__ if base.__module__.startswith("mmwave_")]
    return {
        name: getattr(owner, name)
        for base in ours
        for name, member in vars(base).items()
        if (inspect.isfunction(member) or isinstance(member, kinds)) and not ONLY_FOR_THE_PACKAGE.match(name)
    }


def parameters_of(thing):
    if isinstance(thing, property) or (inspect.isclass(thing) and issubclass(thing, dict)):
        return []
    return [each for each in inspect.signature(thing).parameters.values() if each.name != "self"]


def call_of(name, thing):
    """Its signature, with the defaults that are plain values and with no types."""
    if isinstance(thing, property):
        return name
    parameters = []
    for each in parameters_of(thing):
        is_plain = each.default is each.empty or isinstance(each.default, str | float | int | tuple | None)
        shows_its_default = is_plain and not hasattr(each.default, "_fields")
        parameters.append(each.replace(annotation=each.empty, default=each.default if shows_its_default else ...))
    return name + str(inspect.Signature(parameters)).replace("Ellipsis", "...")


def as_markdown(docstring):
    prose, *parts = re.split(rf"(?m)^({'|'.join(HEADINGS)}):\n", docstring)
    blocks = [re.sub(r"docs/([\w-]+\.md)", r"[\1](\1)", prose.strip())]
    for heading, text in zip(parts[::2], map(textwrap.dedent, parts[1::2]), strict=True):
        if heading == "Example":
            blocks.append(f"```pycon\n{text.strip()}\n```")
        elif heading == "Returns":
            blocks.append(f"**Returns.** {text.strip()}")
        else:
            entries = re.sub(r"(?m)^([\w*]+): ", r"- `\1`: ", text.strip()).replace("\n    ", "\n  ")
            blocks.append(f"**{HEADINGS[heading]}**\n\n{entries}")
    return "\n\n".join(blocks)


def entry(level, title, name, thing):
    call = textwrap.fill(call_of(name, thing), WIDTH, subsequent_indent="    ", break_on_hyphens=False)
    return f"{'#' * level} {title}\n\n```text\n{call}\n```\n\n{as_markdown(inspect.getdoc(thing))}\n"


@functools.cache
def page():
    objects = {name.rpartition(".")[2]: (name, thing) for name, thing in public_objects()}
    parts = [INTRODUCTION]
    for section, names in SECTIONS.items():
        parts.append(f"## {section}\n")
        for short in names.split():
            name, thing = objects[short]
            parts.append(entry(3, short, name, thing))
            for method, member in members_of(thing).items():
                parts.append(entry(4, f"{short}.{method}", method, member))
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
