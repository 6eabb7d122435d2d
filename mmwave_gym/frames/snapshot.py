"""An environment's state, for tree search."""

from typing import Any, NamedTuple

import numpy as np

from ..basics.kinds import Array
from ..basics.validation import brief
from ..core.tables import as_bytes
from .frame_batch import FrameBatch, FrameScene


class Snapshot(NamedTuple):
    """What `get_state` gives. It never changes, so it can be set many times. It holds the true cell."""

    layout: tuple[str, int, int]  # the environment's id, its UEs and its pieces
    tables: tuple[bytes, ...]
    scene: FrameScene
    random_states: tuple[Any, Any]  # of the cells and of the hidden things to come
    own: dict[str, Any]  # the environment's attributes

    def __repr__(self) -> str:
        return "Snapshot({}, {} UEs, {} pieces)".format(*self.layout)


def byte_views(batch: FrameBatch) -> list[Array]:
    """All that a step or a reset changes."""
    return [as_bytes(array) for _, array in batch.stepped_tables() if array.size]


def _layout(env_id: str, batch: FrameBatch) -> tuple[str, int, int]:
    return env_id, batch.source.num_ues, batch.source.content.pieces


def take(env_id: str, batch: FrameBatch, views: list[Array], own: dict[str, Any]) -> Snapshot:
    hidden_rng = batch.hidden_rngs.get(0)
    random_states = (batch.rng(0).bit_generator.state, hidden_rng and hidden_rng.bit_generator.state)
    return Snapshot(
        _layout(env_id, batch), tuple([view.tobytes() for view in views]), batch.scene(0), random_states, own
    )


def restore(env_id: str, batch: FrameBatch, views: list[Array], snapshot: Snapshot, rng: np.random.Generator) -> None:
    if not isinstance(snapshot, Snapshot):
        raise ValueError(f"set_state takes what get_state gave, got {brief(snapshot)}")
    if snapshot.layout != _layout(env_id, batch):
        expected = "{}, {} UEs, {} pieces".format(*_layout(env_id, batch))
        raise ValueError(f"{snapshot!r} does not fit this environment ({expected})")
    serial = batch.serial(0) + 1  # no plan may take this for the frame that it knew
    for view, saved in zip(views, snapshot.tables, strict=True):
        view.data[:] = saved
    batch.counters["serial"] = serial
    batch.counters["antenna"] = 0
    batch.use_antenna(0, snapshot.scene.cell.radio.pattern)
    batch.remember(0, snapshot.scene)
    cells_state, hidden_state = snapshot.random_states
    batch.rngs[0] = rng
    rng.bit_generator.state = cells_state
    if hidden_state:
        if 0 not in batch.hidden_rngs:
            batch.hidden_rngs[0] = np.random.default_rng(0)
        batch.hidden_rngs[0].bit_generator.state = hidden_state
