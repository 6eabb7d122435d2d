"""A table as text, Markdown, LaTeX or CSV. Users' text stays text in each."""

import re
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from mmwave_gym.basics.kinds import Figures
from mmwave_gym.basics.validation import choice, printable
from mmwave_gym.files.writing import csv_text

from .terminal import text_table

_LATEX = {
    **{letter: "\\" + letter for letter in "&%$#_{}"},
    **{letter: f"{{{letter}}}" for letter in "[]*"},  # at the start of a row they would be read as options
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
    "×": r"$\times$",
    "†": r"$\dagger$",
}


class Section(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    notes: list[str]
    best: Collection[tuple[int, int]] = ()  # the row and the column of each entry to set in bold

    def lines(self, spelt: Callable[[str], str], bold: str) -> list[list[str]]:
        """The header and the rows, with each text spelt for a style. `bold` has {} for the text."""
        rows = [list(map(spelt, cells)) for cells in self.rows]
        for row, column in self.best:
            rows[row][column] = bold.replace("{}", rows[row][column], 1)
        return [list(map(spelt, self.header)), *rows]


def _text(part: Section) -> list[str]:
    return [printable(part.title), text_table(part.header, part.rows), *map(printable, part.notes)]


def _markdown(part: Section) -> list[str]:
    def escaped(text: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", printable(" ".join(text.splitlines())))

    header, *rows = ("| " + " | ".join(cells) + " |" for cells in part.lines(escaped, "**{}**"))
    rule = "|---|" + "--:|" * (len(part.header) - 1)
    notes = ["", *map(escaped, part.notes)] if part.notes else []
    return [f"**{escaped(part.title)}**", "", header, rule, *rows, *notes]


def _latex(part: Section) -> list[str]:
    def escaped(text: str) -> str:
        spelt = printable(" ".join(text.split())).translate(str.maketrans(_LATEX))
        return re.sub(r"^-(?=\d)", "$-$", spelt)  # a hyphen is no minus

    header, *rows = (" & ".join(cells) + r" \\" for cells in part.lines(escaped, r"\textbf{{}}"))
    comments = [f"% {printable(text)}" for note in (part.title, *part.notes) for text in note.splitlines()]
    opening = rf"\begin{{tabular}}{{l{'r' * (len(part.header) - 1)}}}"
    rule = r"\hline"
    return [*comments, opening, rule, header, rule, *rows, rule, r"\end{tabular}"]


_STYLES = {"text": _text, "markdown": _markdown, "latex": _latex}


def render(sections: Sequence[Section], style: str, legend: str = "", other_styles: Sequence[str] = ()) -> str:
    """Only plain text has the legend. An error lists the caller's `other_styles` too."""
    choice("table style", style, (*_STYLES, *other_styles))
    text = "\n\n".join("\n".join(_STYLES[style](part)) for part in sections)
    if style != "text":
        return f"{text}\n"
    return f"{text}\n{printable(legend)}" if legend else text


def csv_table(rows: Sequence[Figures], version: int) -> str:
    """One column for each key that any row has."""
    columns = list(dict.fromkeys(name for row in sorted(rows, key=len, reverse=True) for name in row))
    return csv_text([[*columns, "format"], *([*map(row.get, columns), version] for row in rows)])
