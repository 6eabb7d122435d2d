"""What is known of each stock network without loading it."""

from pathlib import Path
from typing import Any, NamedTuple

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


_FRAME_KEYS = ("action_mask", "rates", "strain", "nodes", "frame")
_PIECE_KEYS = ("path_gain", "directions", "measured", "held", "incoming", "audience", "setup")

LINK_SCORER = StockNetwork("LinkScorer", "whole frames", "cell", _FRAME_KEYS, 32, 1, PRETRAINED)
DELIVERY_SCORER = StockNetwork(
    "DeliveryScorer", "delivery", "delivery", _FRAME_KEYS + _PIECE_KEYS, 32, 2, PRETRAINED / "delivery"
)
STOCK = {network.name: network for network in (LINK_SCORER, DELIVERY_SCORER)}


def can_read(network: StockNetwork, observation_space: Any) -> bool:
    return set(network.reads) <= set(getattr(observation_space, "spaces", ()))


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
