"""Files of other tools: read where they hold a cell, and else named, with what to give instead."""

import re

from ..tables.rows import Table, table_of
from .reading import Reading

_BINARY = {
    b"\xd0\xcf\x11\xe0": "this is an old Excel workbook; save it as CSV or .xlsx",
    b"MATLAB": "this is a MATLAB file; export the table with writematrix",
    b"\x89HDF": "this is an HDF5 file; export the table as CSV or .npz",
    b"\x1f\x8b": "this is a compressed file; unpack it first",
    b"PAR1": "this is a Parquet file; export the table as CSV",
    **dict.fromkeys(
        (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"),
        "this is a pickle, and loading one could run code; save the table as CSV or .npy",
    ),
}
_TEXT = {
    r"# *<(?:Transmitter|Receiver) Set": (
        "this is Wireless InSite's output for one transmitter, which has no paths between the UEs; give a table of "
        "positions, a list of links (tx, rx, path loss) for all pairs, or use Cell.from_channel"
    ),
    r"<scene\b": "this is a scene for Sionna RT, which has no nodes; trace it with Cell.from_sionna, and save the cell",
    r"\A\s*<(?:\?xml|\w+[ >/])": "this is XML; give a table of positions or of links, as CSV",
}
_NS2_PLACE = re.compile(r"(?m)^[ \t]*+\$node_?\((\d{1,6})\) ++set ++([XYZ])_ ++(\S++)")


def refuse_binary(data: bytes) -> None:
    for mark, advice in _BINARY.items():
        if data.startswith(mark) and (mark != b"MATLAB" or b"MAT-file" in data[:40]):
            raise ValueError(advice)


def read_text_format(text: str, reading: Reading) -> Table | None:
    """The starting positions of an ns-2 movement file, as a table; None for a text that is no other tool's."""
    for pattern, advice in _TEXT.items():
        if re.search(pattern, text[:2000]):
            raise ValueError(advice)
    nodes: dict[int, dict[str, str]] = {}
    for node, axis, value in _NS2_PLACE.findall(text):
        nodes.setdefault(int(node), {}).setdefault(axis, value)
    if not nodes:
        return None
    if "setdest" in text:
        reading.passed_over.append("the movements")
    axes = [axis for axis in "XYZ" if any(axis in place for place in nodes.values())]
    return table_of([list(map(nodes[node].get, axes)) for node in sorted(nodes)], "item", header=axes)
