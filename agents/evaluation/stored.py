"""What every result shares: it is a dict that is saved as JSON, and shown as a table."""

from typing import ClassVar, Self

from mmwave_gym.basics.kinds import Document
from mmwave_gym.basics.validation import format_version
from mmwave_gym.files.text import naming, read_json_object
from mmwave_gym.files.writing import PathLike, json_text, write_whole


class Stored(Document):
    FORMAT: ClassVar[int]  # the version that `save` writes
    MADE_BY: ClassVar[str]  # the command

    def table(self, style: str = "text") -> str:
        raise NotImplementedError

    def __str__(self) -> str:
        return self.table()

    def _derived(self) -> Document:
        """What its file also has, for other programs to read. Loading works that out anew."""
        return {}

    def _require_whole(self) -> None:
        json_text(self)  # refuses NaN and infinity, which no command writes
        self.table()

    def save(self, path: PathLike) -> None:
        """Write it as JSON.

        Args:
            path: The file.
        """
        write_whole(path, json_text(self | self._derived()))

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read what `save` wrote, or a command's `--json`.

        Args:
            path: The file.

        Returns:
            The result.
        """
        with naming(path):
            loaded = cls(read_json_object(path))
            format_version("this result", loaded, cls.FORMAT)
            try:
                for key in loaded._derived():
                    loaded.pop(key, None)
                loaded._require_whole()
            except (LookupError, TypeError, AttributeError) as error:
                raise ValueError(f"not a whole result of {cls.MADE_BY} ({type(error).__name__}: {error})") from None
        return loaded
