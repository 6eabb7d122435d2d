"""Files of other tools: read where they hold a cell, and else named, with what to give instead."""

import re

from ...files.tables.rows import Table, table_of
from .reading import Reading

_TEXT = {
    r"# *<(?:Transmitter|Receiver) Set": (
        "this is Wireless InSite's output for one transmitter, which has no paths between the UEs; give a table of "
        "positions, a list of links (tx, rx, path loss) for all pairs, or use Cell.from_channel"
    ),
    r"<scene\b": "this is a scene for Sionna RT, which has no nodes; trace it with Cell.from_sionna, and save the cell",
    r"\A\s*<(?:\?xml|\w+[ >/])": "this is XML; give a table of positions or of links, as CSV",
}
_NS2_PLACE = re.compile(r"(?m)^[ \t]*+\$node_?\((\d{1,6})\) ++set ++([XYZ])_ ++(\S++)")
_GNUPLOT_LABEL = re.compile(
    r"""(?m)^[ \t]*+set ++label ++(?:\d++ ++)?"([^"\n]*+)" ++at ++([^\s,]++(?:, *+[^\s,]++){1,2})"""
)


def read_text_format(text: str, reading: Reading) -> Table | None:
    """Positions that another tool wrote, as a table; None for a text that is no other tool's."""
    for pattern, advice in _TEXT.items():
        if re.search(pattern, text[:2000]):
            raise ValueError(advice)
    return _ns2_positions(text, reading) or _gnuplot_labels(text)


def _ns2_positions(text: str, reading: Reading) -> Table | None:
    """Where the nodes of a movement file start."""
    nodes: dict[int, dict[str, str]] = {}
    for node, axis, value in _NS2_PLACE.findall(text):
        nodes.setdefault(int(node), {}).setdefault(axis, value)
    if not nodes:
        return None
    if "setdest" in text:
        reading.passed_over.append("the movements")
    axes = [axis for axis in "XYZ" if any(axis in place for place in nodes.values())]
    return table_of([[node, *map(nodes[node].get, axes)] for node in sorted(nodes)], "item", header=["id", *axes])


def _gnuplot_labels(text: str) -> Table | None:
    """As ns-3's examples list their nodes."""
    rows = [[label, *place.split(",")] for label, place in _GNUPLOT_LABEL.findall(text)]
    return table_of(rows, "label", header=["label", "x", "y", "z"]) if rows else None
