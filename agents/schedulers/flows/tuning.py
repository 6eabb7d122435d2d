"""The tuned figures for each named kind of flow. benchmarks/tune_flows.py writes their files."""

import functools
import json
from pathlib import Path
from typing import Any

import numpy as np

from mmwave_gym.core.records import Array
from mmwave_gym.flows.flow_view import FlowView

from .desk import COPIED, INPUT_NAMES, MOVING

TUNINGS_FOLDER = Path(__file__).with_name("tunings")


@functools.cache
def _tuning_of(kind: str) -> dict[str, Any]:
    return json.loads((TUNINGS_FOLDER / f"{kind}.json").read_text(encoding="utf-8"))


def _tunings(view: FlowView) -> tuple[dict[str, Any], dict[str, Any]]:
    """For moving flows, and for copied ones. A list of flows has those of "peers" and of "stream"."""
    kind = view.source.flow_list.kind
    return _tuning_of("peers" if kind in (None, "stream") else str(kind)), _tuning_of("stream")


def tuned_weights(view: FlowView) -> Array:
    return np.array([[tuning["weights"][name] for name in INPUT_NAMES] for tuning in _tunings(view)])


def tuned_bias(view: FlowView) -> float:
    return _tunings(view)[MOVING]["bias"]


def tuned_search(view: FlowView) -> dict[str, float]:
    """That of moving flows, if there is any."""
    any_moves = any(flow.moves for flow in view.flows)
    return _tunings(view)[MOVING if any_moves else COPIED]["lookahead"]
