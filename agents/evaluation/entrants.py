"""The policies and the metrics of an evaluation, from the forms in which users give them."""

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from mmwave_gym.basics.validation import brief

from ..display.figures import RESERVED_NAMES
from ..imports import name_of, resolved
from ..learning.run_files import read_description
from ..learning.stock import STOCK
from ..policies.names import parse_group, parse_policy
from ..policies.registry import POLICIES
from .judge import Metrics

Policies = str | Iterable[Any] | Mapping[str, Any]


def labelled(policies: Policies) -> dict[str, Any]:
    if isinstance(policies, Mapping):
        pairs = [(str(label), policy) for label, policy in policies.items()]
    else:
        single = isinstance(policies, str) or callable(policies) or not isinstance(policies, Iterable)
        pairs = [(_label(policy), policy) for policy in ([policies] if single else policies)]
    labels = [label for label, _ in pairs]
    if not labels:
        raise ValueError("give at least one policy")
    if repeated := [label for label in labels if labels.count(label) > 1]:
        raise ValueError(f"two policies are called {repeated[0]!r}; give each once, or as label=policy")
    return dict(pairs)


def _label(policy: object) -> str:
    if isinstance(policy, str | os.PathLike):
        return os.fspath(policy)
    return str(getattr(policy, "__name__", type(policy).__name__))


def short_labels(policies: Mapping[str, object]) -> dict[str, str]:
    """From "ours=runs/a,runs/b", which a result stores as typed, to the "ours" that tables and pictures show."""
    short = {}
    for typed, policy in policies.items():
        first = parse_group(typed)[0]
        if first != typed and str(members_of(policy)[0]).startswith(first):  # and not a label such as "lr=0.1"
            short[typed] = typed.partition("=")[0]
    shown = [short.get(typed, typed) for typed in policies]
    return {typed: label for typed, label in short.items() if shown.count(label) == 1}


def members_of(policy: object) -> Sequence[Any]:
    """A group has several, one for each training seed."""
    if isinstance(policy, str):
        return parse_group(policy)
    return policy if isinstance(policy, list | tuple) and policy else [policy]


def with_network(member: object, network: str | None) -> object:
    """Gives the class to a run folder that did not train a stock one."""
    if network is None or not isinstance(member, str):
        return member
    target, options = parse_policy(member)
    is_a_run = target not in POLICIES and Path(target).is_dir() and "network" not in options
    needs_it = is_a_run and read_description(Path(target))["network"] not in STOCK
    return f"{member}:network={network}" if needs_it else member


def named_metrics(metrics: Any, taken: Collection[str]) -> Metrics:
    """From a dict by name, or from functions and texts "module:function", which go by their own names."""
    listed = [metrics] if isinstance(metrics, str) or callable(metrics) else metrics or ()
    if isinstance(listed, Mapping):
        pairs = [(name, resolved("a metric", metric)) for name, metric in listed.items()]
    else:
        functions = [resolved("a metric", given) for given in listed]
        pairs = [(name_of(metric), metric) for metric in functions]
    names = [name for name, _ in pairs]
    derived = {f"{name}_{part}" for name in names for part in ("margin", "difference", "difference_margin")}
    refused = {*RESERVED_NAMES, *taken, *derived}
    for name in names:
        is_text = isinstance(name, str) and name != ""
        if not is_text or name in refused or names.count(name) > 1:
            raise ValueError(f"a metric cannot be called {brief(name)}; give it a name of its own")
    return dict(pairs)
