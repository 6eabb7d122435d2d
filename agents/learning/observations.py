"""Batches of observations, which are dicts of arrays unless a wrapper has made them plain arrays."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mmwave_gym.basics.kinds import Array, Observed
from mmwave_gym.core.actions import CLOSE
from mmwave_gym.core.observation import LENGTH
from mmwave_gym.engine.batch import Batch

from ..policies.view_policy import views_if_any


class Place(NamedTuple):
    """Where an episode is kept."""

    batch: Batch
    row: int


class Situation(NamedTuple):
    """Of several cells at once."""

    obs: Observed
    masks: Array
    places: Sequence[Place] = ()  # of each, where it is in this process


def places_in(batch: Batch, rows: Iterable[int]) -> list[Place]:
    return [Place(batch, row) for row in rows]


def places_of(env: object) -> list[Place]:
    return [Place(view.batch, view.index) for view in views_if_any(env)]


def has_sweeps(space_or_obs: object) -> bool:
    parts = getattr(space_or_obs, "spaces", space_or_obs)
    return isinstance(parts, Mapping) and "bearings" in parts


def joined(parts: Sequence[Observed], join: Callable[..., Array] = np.concatenate) -> Observed:
    if isinstance(parts[0], Mapping):
        return {key: joined([part[key] for part in parts], join) for key in parts[0]}  # type: ignore[misc]
    return join(parts)


def rows_of(obs: Observed, rows: Array) -> Observed:
    if isinstance(obs, Mapping):
        return {key: rows_of(part, rows) for key, part in obs.items()}  # type: ignore[misc]
    return obs[rows]


def with_masks(batch: Observed | None, masks: Array) -> Observed | None:
    """Anything but a dict stays as it is, for a stock network to refuse."""
    return {**batch, "action_mask": masks} if isinstance(batch, Mapping) else batch


def with_closing(masks: Array) -> Array:
    """The actions that a pairing may come to, from those that may begin it."""
    possible = np.asarray(masks) != 0
    possible[:, CLOSE] = True
    return possible


def newest_of(batch: Mapping[str, Array]) -> Mapping[str, Array]:
    """A stock network has no use for earlier observations, so of a stack it reads the last."""
    is_stacked = np.ndim(batch["rates"]) == 4  # (cells, stack, n, n)
    if not is_stacked:
        return batch
    return {key: part if key == "action_mask" and part.ndim == 2 else part[:, -1] for key, part in batch.items()}


class Marking(NamedTuple):
    """How a kind of observation shows its pairing."""

    opening: str  # the key that shows the open pairing
    is_open: Callable[[Array], bool]  # from that part of one observation, whether the pairing has a link yet
    steady: tuple[str, ...]  # keys that tell pairings apart, and stay as they are while one fills


_MARKINGS = (
    Marking("open", lambda links: bool(np.count_nonzero(links)), ("rates", "clock", "brings")),
    Marking("frame", lambda frame: bool(frame[LENGTH]), ("rates", "held")),
    Marking("frame", lambda frame: bool(frame[LENGTH]), ("rates",)),
)


def pairing_marks(obs: Observed, batched: bool) -> list[tuple[bool, object]]:
    """For each row: whether its pairing has a link yet, and what tells that pairing from others."""
    for opening, is_open, steady in _MARKINGS:
        if isinstance(obs, Mapping) and obs.keys() >= {opening, *steady}:
            parts = [np.asarray(obs[key]) for key in (opening, *steady)]
            rows = zip(*parts, strict=True) if batched else [parts]
            return [(is_open(shown), [part.tobytes() for part in others]) for shown, *others in rows]
    raise ValueError(
        "this network runs once a pairing, and obs does not say when one begins; "
        "make the policy with the environment that you step, in this process"
    )
