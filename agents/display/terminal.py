"""Tables and progress on the terminal. No text is read as markup."""

import contextlib
import io
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from rich.table import Table
from rich.text import Text

from mmwave_gym.basics.validation import printable

LOG_EVERY_S = 20.0  # where a bar cannot redraw itself
UNLIMITED_WIDTH = 10_000

Item = TypeVar("Item")


def text_table(header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: Sequence[int] = (0,)) -> str:
    table = Table(box=None, pad_edge=False)
    for index, title in enumerate(header):
        table.add_column(Text(printable(title)), justify="left" if index in text_columns else "right")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    buffer = io.StringIO()
    # At the terminal's own width, a narrow one would cut figures short.
    Console(file=buffer, width=UNLIMITED_WIDTH, color_system=None, force_jupyter=False).print(table)
    return "\n".join(line.rstrip() for line in buffer.getvalue().splitlines())


class Bar:
    def __init__(self, display: Progress, label: str, total: int, done: int, show: bool) -> None:
        self._display = display
        self._label = label
        self._total = total
        self.done = done
        self._show = show
        self._task = display.add_task(label, total=total, completed=done)
        self._said_at = time.monotonic()

    def advance(self, amount: int = 1) -> None:
        self.done = min(self.done + amount, self._total)
        self._display.update(self._task, completed=self.done)
        if self._display.disable and time.monotonic() - self._said_at > LOG_EVERY_S:
            self.say(f"{self._label}: {self.done:,} of {self._total:,}")

    def counting(self, items: Iterable[Item]) -> Iterator[Item]:
        for item in items:
            self.advance()
            yield item

    def say(self, line: str) -> None:
        self._said_at = time.monotonic()
        if self._show:
            self._display.console.print(printable(line), soft_wrap=True)


@contextlib.contextmanager
def progress_bar(label: str, total: int, show: bool, done: int = 0) -> Iterator[Bar]:
    """A bar on standard error, or a line now and then if that is not a terminal."""
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    live = show and sys.stderr.isatty()
    console = Console(stderr=True, markup=False, emoji=False, highlight=False)
    display = Progress(*columns, console=console, transient=True, disable=not live, refresh_per_second=2)
    with display if live else contextlib.nullcontext():
        yield Bar(display, label, total, done, show)
