"""What is known of each stock network without loading it."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mmwave_gym.tasks import Task

PRETRAINED = Path(__file__).with_name("pretrained")


class StockNetwork(NamedTuple):
    name: str  # of its class, which a run records
    made_for: str
    task: str  # one that it plays
    reads: tuple[str, ...]  # the keys of an observation
    width: int  # small, for runs of a minute or two; the shipped weights are larger
    layers: int
    shipped: Path
    steady: tuple[str, ...]  # keys that tell pairings apart, and stay as they are while one fills
    opening: str  # the key that shows the open pairing
    is_open: Callable[[Any], bool]  # from that part of one observation, whether the pairing has a link yet


_FRAME_KEYS = ("action_mask", "rates", "strain", "nodes", "frame")
_PIECE_KEYS = ("path_gain", "directions", "measured", "held", "incoming", "audience", "setup")
_FLOW_KEYS = ("action_mask", "rates", "strain", "queues", "brings", "flows", "link_rates", "since_measured", "setup")


def _has_a_link(open_links: Any) -> bool:
    return bool(np.count_nonzero(open_links))


def _frame_is_open(frame: Any) -> bool:
    from mmwave_gym.core.observation import LENGTH  # only now, since --help must not wait for numba

    return bool(frame[LENGTH])


LINK_SCORER = StockNetwork(
    name="LinkScorer",
    made_for="whole frames",
    task="cell",
    reads=_FRAME_KEYS,
    width=32,
    layers=1,
    shipped=PRETRAINED,
    steady=("rates",),
    opening="frame",
    is_open=_frame_is_open,
)
DELIVERY_SCORER = StockNetwork(
    name="DeliveryScorer",
    made_for="delivery",
    task="delivery",
    reads=_FRAME_KEYS + _PIECE_KEYS,
    width=32,
    layers=2,
    shipped=PRETRAINED / "delivery",
    steady=("rates", "held"),
    opening="frame",
    is_open=_frame_is_open,
)
FLOW_SCORER = StockNetwork(
    name="FlowScorer",
    made_for="flows",
    task="flows",
    reads=_FLOW_KEYS,
    width=32,
    layers=1,
    shipped=PRETRAINED / "flows",
    steady=("rates", "clock", "brings"),
    opening="open",
    is_open=_has_a_link,
)
STOCK = {network.name: network for network in (LINK_SCORER, DELIVERY_SCORER, FLOW_SCORER)}


def can_read(network: StockNetwork, observation_space: Any) -> bool:
    """It takes a space, or an observation."""
    parts = getattr(observation_space, "spaces", observation_space)
    return isinstance(parts, Mapping) and parts.keys() >= set(network.reads)


def stock_that_reads(observation_space: Any) -> StockNetwork:
    """The one that makes use of most of it; or else the first."""
    readers = [network for network in STOCK.values() if can_read(network, observation_space)]
    return max(readers, key=lambda network: len(network.reads), default=LINK_SCORER)


def stock_of(task: Task) -> StockNetwork | None:
    return STOCK.get(task.network) if isinstance(task.network, str) else None


def shipped_for(task: Task) -> Path:
    """The folder of the weights that `pretrained` means."""
    network = stock_of(task)
    if network is None:
        raise ValueError(f"no trained network comes with the task {task.name}; give a run folder")
    return network.shipped
