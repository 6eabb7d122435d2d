"""All that the queues ask of the radio channel under them."""

from typing import Protocol

from ...basics.kinds import Array
from ..pairing.state import OfferTables
from .state import FlowState


class Channel(Protocol):
    """A named tuple of tables, `with_methods`. The queues call them in this order.

    It keeps `state.links` and `state.measured_at` up to date, which is all that schedulers know of it. They may also
    call `fits` and `join`, so these two must use only what has been measured.
    """

    def seed(self, key: int) -> None:
        """Start its random numbers, from the key's substreams 1 and up."""

    def begin(self, state: FlowState) -> None:
        """Measure what is due as a pairing begins."""

    def show(self, state: FlowState, offers: OfferTables, since_slot: int) -> None:
        """Bring its own part of the observation up to that pairing. Paths measured since this slot may have changed."""

    def fits(self, state: FlowState, tx: int, rx: int) -> bool:
        """Whether a link may join the open pairing."""

    def join(self, state: FlowState, tx: int, rx: int) -> None:
        """Add it as a hop. That sets its `rate` and its `strain`, and may change those of the other open hops."""

    def narrow(self, state: FlowState, offers: OfferTables) -> bool:
        """Drop the offers that no longer fit, and say whether any is left."""

    def take(self, state: FlowState, number: int) -> None:
        """Take one of its own actions, which is no link. That is legal only in an empty pairing, and closes it."""

    def send(self, state: FlowState, pairing: Array) -> None:
        """Mark the hops that fail. The queues then carry packets over the others, each at its `rate`."""

    def measure(self, state: FlowState, pairing: Array) -> None:
        """Learn from the hops, whose `packets` are now known, and let the pairing's time pass."""
