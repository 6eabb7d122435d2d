"""The paper's way with a flow from the AP: all that waits there is one frame, and the next begins when that ends."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, cast

from mmwave_gym import Cell, Content, Schedule
from mmwave_gym.basics.validation import MAX_DEMAND
from mmwave_gym.cells.cell import Link
from mmwave_gym.cells.content import Demand
from mmwave_gym.core.queues.pairings import is_silent
from mmwave_gym.flows.flow_view import FlowView
from mmwave_gym.schedules.paths import AP


class Frame(NamedTuple):
    began_in: int = 0  # the pairing whose new packets are its youngest
    pairings: tuple[Sequence[Link], ...] = ()  # those of its schedule that are not over


class FrameByFrame:
    """Holds each pairing of a frame's schedule until its links have passed the frame on, or can do no more.

    It keeps the frame in the episode's notes, under `name`, so that a saved state goes on with it.
    """

    def __init__(self, scheme: Callable[[Cell, Demand], Schedule], name: str) -> None:
        self._scheme = scheme
        self._name = name

    def next_links(self, view: FlowView) -> list[Link]:
        """For the pairing that is beginning."""
        if is_silent(view.counters):
            return []
        frame, links = _rest_of(cast(Frame, view.notes.get(self._name, Frame())), view)
        if not links:
            frame, links = _rest_of(self._new_frame(view), view)
        view.notes[self._name] = frame
        return links

    def _new_frame(self, view: FlowView) -> Frame:
        waiting = int(view.state.queues[view.index, 0, AP].sum())
        if not waiting:
            return Frame()
        content = Content(min(waiting, MAX_DEMAND), audience=view.flows[0].ends[1])
        schedule = self._scheme(view.cell, content)
        return Frame(int(view.counters["pairings"]), tuple(pairing.links for pairing in schedule.pairings))


def _rest_of(frame: Frame, view: FlowView) -> tuple[Frame, list[Link]]:
    """The frame from its first pairing that still has work, and the links of that pairing which have any."""
    youngest_age = int(view.counters["pairings"]) - frame.began_in
    queues = view.state.queues[view.index, 0, :, youngest_age:]  # (nodes, ages)
    rates = view.state.links["rate"][view.index]
    moves = view.flows[0].moves

    def has_work(tx: int, rx: int) -> bool:
        return rates[tx, rx] > 0 and (queues[tx] > (0 if moves else queues[rx])).any()

    for place, pairing in enumerate(frame.pairings):
        if links := [link for link in pairing if has_work(*link)]:
            return frame._replace(pairings=frame.pairings[place:]), links
    return Frame(), []
