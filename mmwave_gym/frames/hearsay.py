"""What each node knows where none sees the whole cell: its own links, and what it last heard from its neighbours."""

import contextlib
from collections.abc import Iterator

import numpy as np

from ..basics.kinds import Array
from ..radio.rates import rungs
from .view import FrameView


class Hearsay:
    """Row i of each table is what node i knows. It starts by knowing who the holders are."""

    def __init__(self, view: FrameView) -> None:
        self._view = view
        self._own = np.eye(view.size, dtype=bool)
        self._held = np.repeat(view.observation["held"][None], view.size, axis=0)  # (knower, node, piece)
        self._ages = np.zeros((view.size, view.size), np.float32)  # pairings
        cell = view.first_cell
        has_a_ladder = cell.positions is not None and isinstance(cell.radio.rate_model, str)
        top_rate = rungs(cell.radio)["rate"].max() if has_a_ladder else 0.0
        own_best = cell.rates.max(axis=1, keepdims=True)
        self._unit_rates = np.maximum(np.maximum(own_best, top_rate), 1e-9)  # the cell's best rate is not known

    @property
    def _links(self) -> Array:
        return self._view.batch.envs.state.links[self._view.index]

    def copies(self) -> Array:
        """How many nodes each node believes to hold each piece, (n, pieces)."""
        return self._held.sum(axis=1, dtype=np.int64)

    @contextlib.contextmanager
    def listening(self) -> Iterator[None]:
        """Around one pairing. Afterwards, each node knows what it heard in it."""
        view = self._view
        measured = view.batch.envs.state.truth["measured"][view.index]
        before = [(table, table.copy()) for table in (self._links, measured)]
        yield
        hops = view.hops
        # A receiver measures every sender, but a sender hears only from its own receiver.
        unheard = np.zeros_like(self._own)
        unheard[hops["tx"]] = True
        unheard[hops["tx"], hops["rx"]] = hops["collided"]
        for table, earlier in before:
            table[unheard] = earlier[unheard]

        met = hops[~hops["failed"]]
        informed = self._own.copy()
        informed[met["tx"], met["rx"]] = informed[met["rx"], met["tx"]] = True
        self._held = np.where(informed[..., None], view.observation["held"], self._held)
        self._ages = np.where(informed, 0, self._ages + 1)

    def rows(self) -> dict[str, Array]:
        """The observations that rest on this knowledge, with a row for each node."""
        view = self._view
        rates = self._links["rate"]
        neighbours = rates > 0
        lacking = neighbours[..., None] * (1 - self._held)
        may_bring = (lacking * view.observation["held"][:, None]).any(axis=2)
        return {
            "action_mask": (may_bring | self._own).astype(np.int8),
            "lacking": lacking,
            "measured": (view.measured & (view.first_cell.rates > 0)).astype(np.int8),  # only links in reach
            "neighbours": neighbours.astype(np.int8),
            "rates": np.minimum(rates / self._unit_rates, 1).astype(np.float32),
            "since_heard": self._ages * neighbours,
        }
