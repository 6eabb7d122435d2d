"""The stock networks, and which of them a task, an observation or a module has. Its record says the rest."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mmwave_gym.tasks import Task

from .choosers import Chooser, LogitChooser
from .delivery_scorer.record import DELIVERY_SCORER
from .flow_scorer.record import FLOW_SCORER
from .layers import ONCE_A_PAIRING, has_memory
from .learned import LearnedPolicy, ScoringPolicy, StepPolicy
from .link_scorer.record import LINK_SCORER
from .memory import MemoryChooser, RememberingPolicy
from .stock_network import StockNetwork

STOCK = {network.name: network for network in (LINK_SCORER, DELIVERY_SCORER, FLOW_SCORER)}


def can_read(network: StockNetwork, observation_space: object) -> bool:
    """It takes a space, or an observation."""
    parts = getattr(observation_space, "spaces", observation_space)
    has_its_keys = isinstance(parts, Mapping) and parts.keys() >= set(network.reads)
    return has_its_keys and network.inputs_for(parts) is not None


def stock_that_reads(observation_space: object) -> StockNetwork:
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


def stock_behind(network_class: type) -> StockNetwork | None:
    """The one that this class is, or builds on."""
    return next((stock for stock in STOCK.values() if issubclass(network_class, stock.architecture)), None)


def _stock_that_plays(network_class: type) -> StockNetwork | None:
    """None for a subclass with a `forward` of its own, since a stock network's ways would pass that by."""
    stock = stock_behind(network_class)
    return stock if stock and network_class.forward is stock.architecture.forward else None  # type: ignore[attr-defined]


def chooser_for(network_class: type) -> type[Chooser[Any]]:
    """Under `pairing-ppo`."""
    if has_memory(network_class):
        return MemoryChooser
    stock = _stock_that_plays(network_class)
    return stock.chooser if stock else LogitChooser


def policy_for(network: object, once: bool | None = None) -> type[LearnedPolicy]:
    """A run plays the way that it was trained, unless `once` says whether it runs once a pairing."""
    if has_memory(network):
        if once is False:
            raise ValueError("a network with a memory runs once a pairing")
        return RememberingPolicy
    stock = _stock_that_plays(type(network))
    if once is None:
        once = getattr(network, ONCE_A_PAIRING, stock is not None and stock.once_a_pairing)
    if stock is None:
        return ScoringPolicy if once else StepPolicy
    return stock.policy if once else stock.step_policy
