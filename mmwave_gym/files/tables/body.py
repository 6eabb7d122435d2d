"""Some columns of a long table, a chunk at a time, so that the memory never holds all of its text."""

import warnings
from collections.abc import Iterator, Sequence
from itertools import chain, count, islice

import numpy as np
from numpy.typing import NDArray

from .rows import Sheet

CHUNK_ROWS = 20_000

Texts = NDArray[np.object_]


def chunks_of(sheet: Sheet, columns: Sequence[int], first_line: int) -> Iterator[tuple[NDArray[np.intp], Texts]]:
    """Each line's number, and its texts as (lines, columns). A cell that a line lacks is empty."""
    if sheet.text is None:
        rows = (
            (line, [cells[column] if column < len(cells) else "" for column in columns]) for line, cells in sheet.lines
        )
        wanted = (row for row in rows if row[0] >= first_line)
        while part := list(islice(wanted, CHUNK_ROWS)):
            yield np.array([line for line, _ in part]), np.array([texts for _, texts in part], object)
        return

    delimiter = sheet.delimiter.strip(" ") or None  # None is any run of white space
    # With these at its end no line is short or empty, so the lines can be counted.
    empty_cells = (delimiter or ' ""') * (max(columns) + 1)
    padded = ((block.removesuffix("\n") + "\n").replace("\n", empty_cells + "\n") for block in sheet.text)
    lines = islice(chain.from_iterable(block.split("\n")[:-1] for block in padded), first_line - 1, None)
    for first in count(first_line, CHUNK_ROWS):
        with warnings.catch_warnings(action="ignore"):  # NumPy warns when no line is left
            texts = np.loadtxt(
                lines, object, None, delimiter, usecols=columns, ndmin=2, max_rows=CHUNK_ROWS, quotechar='"'
            )
        if not len(texts):
            return
        yield np.arange(first, first + len(texts)), texts
