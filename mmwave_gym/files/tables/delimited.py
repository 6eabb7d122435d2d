"""Splits text into cells, at whichever separator it has."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from ..text import Text, require_modest
from .rows import Line, Sheet

SAMPLE_ROWS = 40

_DELIMITERS = "\t;|,"
_FENCE = re.compile(r"(?m)^```\w*$")  # around a table that was copied from Markdown


def delimited_sheet(text: Text) -> Sheet:
    delimiter = _delimiter(_checked(next(iter(text), "")))
    return Sheet(_split(map(_checked, text), delimiter), "line", delimiter, text=text)


def _checked(block: str) -> str:
    require_modest(block)  # or one line could fill the memory
    return _FENCE.sub("", block) if "```" in block else block


def _delimiter(text: str) -> str:
    """The one that splits most lines. A comma comes last among equals, since it may be a decimal mark.

    `csv.Sniffer` wants as many on every line, so a title or a short row would mislead it.
    """
    if stated := re.match(r'(?i)"?sep=([^\w\s"]|\t)"?\n', text):
        return stated[1]
    lines = list(islice((line for line in io.StringIO(text) if line.strip() and line[0] != "#"), SAMPLE_ROWS))
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in lines]
    counts = {mark: sum(mark in line for line in unquoted) for mark in _DELIMITERS}
    most = max(counts.values())
    return next(mark for mark in _DELIMITERS if 3 * counts[mark] >= 2 * most) if 2 * most >= len(lines) else " "


def _split(blocks: Iterable[str], delimiter: str) -> Iterator[Line]:
    if delimiter == " ":
        blocks = (block.replace("\t", " ") for block in blocks)
    reader = csv.reader(chain.from_iterable(map(io.StringIO, blocks)), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {line}: {error}") from None
