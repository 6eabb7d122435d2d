"""One cell of a batch, as users and policies read it."""

from abc import ABC, abstractmethod

from ..basics.kinds import Figures, Obs
from ..core.records import Record
from .batch import Batch
from .settings import NoEpisodeError


class View(ABC):
    def __init__(self, batch: Batch, index: int) -> None:
        self.batch = batch
        self.index = index
        self.size = batch.size

    @property
    def counters(self) -> Record:
        return self.batch.counters[self.index]

    @property
    def serial(self) -> int:
        """Another number for each episode or frame, and after each `set_state`. It is 0 before the first."""
        return self.batch.counters["serial"].item(self.index)

    @property
    def moment(self) -> tuple[int, int]:
        """It tells the open pairing from every other."""
        return self.serial, self.batch.counters["pairings"].item(self.index)

    @property
    def is_in_its_first_pairing(self) -> bool:
        """Of the whole episode."""
        return not self.counters["pairings"]

    def require_begun(self) -> None:
        if not self.serial:
            raise NoEpisodeError("there is no cell yet: call reset() first")

    @property
    def observation(self) -> Obs:
        """Views, which the next step overwrites."""
        return {key: array[self.index] for key, array in self.batch.current.items()}

    def shows(self, observations: Obs, row: int) -> bool:
        """Whether that row of these arrays is this cell's current observation."""
        current = self.batch.current
        return all(
            array[row].astype(current[key].dtype, copy=False).tobytes() == current[key][self.index].tobytes()
            for key, array in observations.items()
        )

    @property
    @abstractmethod
    def report(self) -> Figures: ...
