"""An evaluation as text, Markdown, LaTeX or CSV. Users' text stays text in each."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from mmwave_gym.files.writing import csv_text
from mmwave_gym.validation import choice

from ..terminal import text_table

Row = Mapping[str, Any]

METRIC_NAMES = {"slots_per_packet": "slots a packet", "mean_delay": "mean delay, slots"}
_SHOWN_IF_ANY = ("unproven", "rescued", "unreachable", "late", "lost")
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
}


class Section(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    notes: list[str]


def _with_margin(value: float, margin: float | None, form: str) -> str:
    return f"{value:{form}}" + ("" if margin is None else f" ± {margin:{form.lstrip('+')}}")


def section(name: str, results: Mapping[str, Any], summary: Sequence[Row]) -> Section:
    settings, first = results["settings"], summary[0]
    traffic = settings["env"] == "traffic"
    form = ",.1f" if traffic else ".3f"
    columns: dict[str, Any] = {
        "policy": lambda row: row["policy"],
        METRIC_NAMES[first["metric"]]: lambda row: _with_margin(row["mean"], row["margin"], form),
        f"vs {settings['baseline']}": lambda row: (
            _with_margin(row["difference"], row["difference_margin"], "+" + form) if "wins" in row else ""
        ),
        "win/tie/loss": lambda row: "{wins}/{ties}/{losses}".format(**row) if "wins" in row else "",
    }
    if traffic:
        columns |= {"throughput": "{0[throughput]:,.0f}".format, "D2D ratio": "{0[d2d_ratio]:.3f}".format}
    else:
        columns[f"gap to {first['gap_to']}"] = "{0[gap]:+.1%}".format
    columns |= {"ms": "{0[ms_per_schedule]:,.2f}".format, "replaced": "{0[invalid_actions]:,}".format}
    columns |= {count: f"{{0[{count}]:,}}".format for count in _SHOWN_IF_ANY if any(row.get(count) for row in summary)}

    notes = list(results.get("notes", []))
    if "unproven" in columns:
        notes.append("An unproven schedule is the best that a solver found in its time, and may not be optimal.")
    if "unreachable" in columns or "lost" in columns:
        notes.append("An unreachable UE costs no time, so a weak radio can look fast.")
    unit = ("run" if traffic else "cell") + "s" * (settings["episodes"] > 1)
    title = f"{settings['episodes']:,} {unit} of {settings['num_ues']} UEs"
    rows = [[cell(row) for cell in columns.values()] for row in summary]
    return Section(f"{name}: {title}" if name else title, list(columns), rows, notes)


def _text(part: Section) -> list[str]:
    return [part.title, text_table(part.header, part.rows), *part.notes]


def _markdown(part: Section) -> list[str]:
    def escaped(text: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", " ".join(text.splitlines()))

    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join(map(escaped, cells)) + " |"

    rule = "|---|" + "--:|" * (len(part.header) - 1)
    notes = ["", *map(escaped, part.notes)] if part.notes else []
    return [f"**{escaped(part.title)}**", "", line(part.header), rule, *map(line, part.rows), *notes]


def _latex(part: Section) -> list[str]:
    def line(cells: Sequence[str]) -> str:
        return " & ".join(" ".join(cell.split()).translate(str.maketrans(_LATEX)) for cell in cells) + r" \\"

    comments = [f"% {text}" for note in (part.title, *part.notes) for text in note.splitlines()]
    opening = rf"\begin{{tabular}}{{l{'r' * (len(part.header) - 1)}}}"
    rule = r"\hline"
    return [*comments, opening, rule, line(part.header), rule, *map(line, part.rows), rule, r"\end{tabular}"]


_STYLES = {"text": _text, "markdown": _markdown, "latex": _latex}
LEGEND = (
    "± is a 95% interval, paired for differences; ms is the median time a schedule; replaced counts masked actions."
)


def render(sections: Sequence[Section], style: str) -> str:
    choice("table style", style, (*_STYLES, "csv"))
    text = "\n\n".join("\n".join(_STYLES[style](part)) for part in sections)
    return f"{text}\n{LEGEND}" if style == "text" else f"{text}\n"


def csv_table(rows: Sequence[Row], version: int) -> str:
    """One column for each key that any row has."""
    columns = list(dict.fromkeys(name for row in sorted(rows, key=len, reverse=True) for name in row))
    return csv_text([[*columns, "format"], *([*map(row.get, columns), version] for row in rows)])
