"""The paper's way with a flow from the AP: all that waits there is one frame, and the next begins when that ends."""

from collections import deque
from collections.abc import Callable, Sequence

from mmwave_gym import Cell, Content, Schedule
from mmwave_gym.cell import Link
from mmwave_gym.content import Demand
from mmwave_gym.core.queues.pairings import is_silent
from mmwave_gym.flows.flow_view import FlowView
from mmwave_gym.paths import AP
from mmwave_gym.validation import MAX_DEMAND


class FrameByFrame:
    """Holds each pairing of a frame's schedule until its links have passed the frame on, or can do no more."""

    def __init__(self, scheme: Callable[[Cell, Demand], Schedule]) -> None:
        self._scheme = scheme
        self._serial = -1  # of the episode
        self._began_in = 0  # the pairing whose new packets are the frame's youngest
        self._pairings: deque[Sequence[Link]] = deque()

    def next_links(self, view: FlowView) -> list[Link]:
        """For the pairing that is beginning."""
        run = view.counters
        if run["serial"] != self._serial:
            self._serial = int(run["serial"])
            self._pairings.clear()
        if is_silent(run):
            return []
        links = self._links_with_work(view)
        if not links:
            self._begin_frame(view)
            links = self._links_with_work(view)
        return links

    def _begin_frame(self, view: FlowView) -> None:
        self._began_in = int(view.counters["pairings"])
        waiting = int(view.state.queues[view.index, 0, AP].sum())
        if waiting:
            content = Content(min(waiting, MAX_DEMAND), audience=view.flows[0].ends[1])
            self._pairings.extend(pairing.links for pairing in self._scheme(view.cell, content).pairings)

    def _links_with_work(self, view: FlowView) -> list[Link]:
        """Of the first pairing that has any. Those before it are over."""
        youngest_age = int(view.counters["pairings"]) - self._began_in
        frame = view.state.queues[view.index, 0, :, youngest_age:]  # (nodes, ages)
        rates = view.state.links["rate"][view.index]
        moves = view.flows[0].moves

        def has_work(tx: int, rx: int) -> bool:
            return rates[tx, rx] > 0 and (frame[tx] > (0 if moves else frame[rx])).any()

        while self._pairings:
            if links := [link for link in self._pairings[0] if has_work(*link)]:
                return links
            self._pairings.popleft()
        return []
