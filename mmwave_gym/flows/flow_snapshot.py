"""The state of an episode of flows, for tree search."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..basics.kinds import Arguments
from ..basics.validation import brief
from .flow_batch import FlowBatch
from .flow_source import FlowSource, Scene


class FlowSnapshot(NamedTuple):
    """What `get_state` gives. It never changes, so it can be set many times. It holds the true cell and the future."""

    layout: Arguments  # what an environment must share with it
    scene: Scene
    tables: tuple[bytes, ...]
    random_state: Any  # of the episodes to come
    is_running: bool
    notes: Mapping[str, Any]

    def __repr__(self) -> str:
        return f"FlowSnapshot({self.layout['num_ues']} UEs, {len(self.scene.flows)} flows)"


def _layout(source: FlowSource) -> dict[str, Any]:
    return {
        "num_ues": source.num_ues,
        "lives of the flows": source.lives,
        "weights of the flows": [flow.weight for flow in source.flows],
        **vars(source.timing),
        "traces": source.flow_list.traces if any(source.flow_list.traces) else None,
        "miss_cost": source.miss_cost,
        "fading_db": source.fading_db,
    }


def take_snapshot(batch: FlowBatch, is_running: bool) -> FlowSnapshot:
    tables = tuple(batch.saved(0))
    random_state = batch.rng(0).bit_generator.state
    return FlowSnapshot(_layout(batch.source), batch.scenes[0], tables, random_state, is_running, dict(batch.notes[0]))


def restore_snapshot(batch: FlowBatch, snapshot: FlowSnapshot, rng: np.random.Generator) -> None:
    if not isinstance(snapshot, FlowSnapshot):
        raise ValueError(f"set_state takes what get_state gave, got {brief(snapshot)}")
    for name, value in _layout(batch.source).items():
        if snapshot.layout[name] != value:
            theirs = brief(snapshot.layout[name])
            raise ValueError(f"{snapshot!r} does not fit this environment: it has {name} {theirs}, not {brief(value)}")
    if batch.scenes.get(0) is not snapshot.scene:
        batch.set_scene(0, snapshot.scene)
    run = batch.envs.state.run
    own = (run["serial"][0] + 1, run["antenna"][0])  # no policy may take this for the episode that it knew
    batch.put_back(0, snapshot.tables)
    run["serial"], run["antenna"] = own
    batch.notes[0] = dict(snapshot.notes)
    batch.rngs[0] = rng
    rng.bit_generator.state = snapshot.random_state
