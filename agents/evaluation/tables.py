"""An evaluation as text, Markdown, LaTeX or CSV. Users' text stays text in each."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from mmwave_gym.catalog import KINDS, kind_of
from mmwave_gym.files.writing import csv_text
from mmwave_gym.validation import choice, printable

from ..terminal import text_table

Row = Mapping[str, Any]

COUNTS_SHOWN_IF_ANY = ("unproven", "rescued", "unreachable", "late", "lost", "overloaded", "cut_short", "timed_out")
_NOTES = {
    "unproven": "An unproven schedule is the best that a solver found in its time, and may not be optimal.",
    "unreachable": "An unreachable UE costs no time, so a weak radio can look fast.",
    "lost": "An unreachable UE costs no time, so a weak radio can look fast.",
    "overloaded": "In an overloaded run the queue grows without end, so its delay grows with the horizon.",
    "cut_short": "An episode that the wrapper cut short left UEs unserved, which took no time.",
    "timed_out": "An episode that timed out is charged the heaviest link for each piece that it left undelivered.",
    "reference": "A reference row was shown the true cell, and is no competitor.",
}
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


def metric_label(metric: str) -> str:
    return {kind.metric: kind.metric_label for kind in KINDS.values()}.get(metric, metric)


def _name(row: Row) -> str:
    return row["policy"] + " (reference)" * row.get("reference", False)


def _interval(name: str, margin: str, form: str) -> Callable[[Row], str]:
    return lambda row: _with_margin(row[name], row.get(margin), form) if name in row else ""


def _main_format(results: Mapping[str, Any]) -> str:
    return ".4g" if "wrapper" in results["settings"] else kind_of(results["settings"]["env"]).metric_format


def section(name: str, results: Mapping[str, Any], summary: Sequence[Row]) -> Section:
    settings = results["settings"]
    first = summary[0]
    kind = kind_of(settings["env"])
    form = _main_format(results)
    versus = f"vs {settings['baseline']}"
    columns: list[tuple[str, Callable[[Row], str]]] = [
        ("policy", _name),
        (metric_label(first["metric"]), _interval("mean", "margin", form)),
        (versus, _interval("difference", "difference_margin", "+" + form)),
        ("win/tie/loss", lambda row: "{wins}/{ties}/{losses}".format(**row) if "wins" in row else ""),
    ]
    for own in settings.get("metrics", ()):
        columns.append((own, _interval(own, f"{own}_margin", ".4g")))
        columns.append((versus, _interval(f"{own}_difference", f"{own}_difference_margin", "+.4g")))
    means = {kind.metric: (kind.metric_label, kind.metric_format), **kind.columns}
    columns += [(heading, _interval(key, "", style)) for key, (heading, style) in means.items() if key in first]
    if "gap" in first:
        columns.append((f"gap to {first['gap_to']}", "{0[gap]:+.1%}".format))
    columns += [("ms", "{0[ms_per_schedule]:,.2f}".format), ("replaced", "{0[invalid_actions]:,}".format)]
    present = [key for key in (*COUNTS_SHOWN_IF_ANY, "reference") if any(row.get(key) for row in summary)]
    columns += [(key.replace("_", " "), _interval(key, "", ",")) for key in present if key != "reference"]

    notes = [*results.get("notes", []), *dict.fromkeys(_NOTES[key] for key in present if key in _NOTES)]
    notes += ["A higher return is better."] * (first["metric"] == "return")
    title = (
        f"{settings['episodes']:,} {kind.episode_noun}{'s' * (settings['episodes'] > 1)} of {settings['num_ues']} UEs"
    )
    rows = [[cell(row) for _, cell in columns] for row in summary]
    return Section(f"{name}: {title}" if name else title, [heading for heading, _ in columns], rows, notes)


def overview(sets: Mapping[str, Mapping[str, Any]], summary: Sequence[Row]) -> Section:
    means = {(_name(row), row.get("set", "")): row["mean"] for row in summary}
    rows = [
        [
            label,
            *(
                f"{means[label, name]:{_main_format(part)}}" if (label, name) in means else ""
                for name, part in sets.items()
            ),
        ]
        for label in dict.fromkeys(label for label, _ in means)
    ]
    metrics = dict.fromkeys(metric_label(row["metric"]) for row in summary)
    return Section(f"All sets: {'; or '.join(metrics)}", ["policy", *sets], rows, [])


def _text(part: Section) -> list[str]:
    return [printable(part.title), text_table(part.header, part.rows), *map(printable, part.notes)]


def _markdown(part: Section) -> list[str]:
    def escaped(text: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", printable(" ".join(text.splitlines())))

    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join(map(escaped, cells)) + " |"

    rule = "|---|" + "--:|" * (len(part.header) - 1)
    notes = ["", *map(escaped, part.notes)] if part.notes else []
    return [f"**{escaped(part.title)}**", "", line(part.header), rule, *map(line, part.rows), *notes]


def _latex(part: Section) -> list[str]:
    def line(cells: Sequence[str]) -> str:
        return " & ".join(printable(" ".join(cell.split())).translate(str.maketrans(_LATEX)) for cell in cells) + r" \\"

    comments = [f"% {printable(text)}" for note in (part.title, *part.notes) for text in note.splitlines()]
    opening = rf"\begin{{tabular}}{{l{'r' * (len(part.header) - 1)}}}"
    rule = r"\hline"
    return [*comments, opening, rule, line(part.header), rule, *map(line, part.rows), rule, r"\end{tabular}"]


_STYLES = {"text": _text, "markdown": _markdown, "latex": _latex}
LEGEND = (
    "± is a 95% interval, paired for differences; ms is the median time a schedule; replaced counts masked actions."
)


def render(sections: Sequence[Section], style: str, legend: bool = True) -> str:
    choice("table style", style, (*_STYLES, *["csv"] * legend))
    text = "\n\n".join("\n".join(_STYLES[style](part)) for part in sections)
    return text + f"\n{LEGEND}" * legend if style == "text" else f"{text}\n"


def csv_table(rows: Sequence[Row], version: int) -> str:
    """One column for each key that any row has."""
    columns = list(dict.fromkeys(name for row in sorted(rows, key=len, reverse=True) for name in row))
    return csv_text([[*columns, "format"], *([*map(row.get, columns), version] for row in rows)])
