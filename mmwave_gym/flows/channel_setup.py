"""What a batch of flows asks of the Python side of its channel."""

from abc import ABC, abstractmethod

from ..cells.cell import Cell
from ..core.link_model import ChannelModel
from ..core.queues.channel import Channel
from ..core.queues.state import FlowState
from ..core.tables import Lengths
from .flow_source import FlowSource, Scene


class ChannelSetup(ABC):
    """Allocates a `Channel`, and writes each episode's scene into it.

    Attributes:
        tables: The channel itself. Those that it declares as shown join the observation, and a saved state holds
            those that steps change. `set_scene` may replace them by larger ones.
        own_actions: How many actions it adds after the links.
    """

    tables: Channel
    own_actions = 0

    def __init__(self, source: FlowSource, count: int) -> None:
        self.source = source

    @abstractmethod
    def set_scene(self, state: FlowState, index: int, scene: Scene, model: ChannelModel) -> None:
        """Write all that no step changes."""

    @abstractmethod
    def restart(self, state: FlowState, index: int, scene: Scene) -> None:
        """Write the rest as an episode begins, with the believed links."""

    @abstractmethod
    def believed_cell(self, state: FlowState, index: int, scene: Scene) -> Cell: ...

    @abstractmethod
    def true_cell(self, state: FlowState, index: int, scene: Scene) -> Cell: ...

    def describe(self, own_action: int) -> str:
        """For an error, what one of its own actions means."""
        return "no link"

    def rate_in_python(self, state: FlowState, index: int, scene: Scene) -> None:  # noqa: B027
        """Do what compiled code cannot, before each pairing of an episode whose run is `rated_in_python`."""

    def lengths_in_use(self, index: int) -> Lengths:
        """Of those axes that are padded to the longest of any scene."""
        return {}
