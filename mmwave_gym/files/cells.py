"""Loads a cell from any kind of file, told apart by content, and saves one."""

import os
import re
from pathlib import Path

from ..cell import DEFAULT_RADIO, Cell, RadioLike, paper_cell
from ..radio import Radio
from ..site import Site
from ..validation import overridden
from .matrix import names_its_rows, read_matrix
from .positions import find_header, read_positions, refuse_lone_axis
from .ray_tracing import find_channels, holds_channels, read_traced_site
from .rows import Table, read_table
from .scenario import cell_from_document, cell_to_document
from .text import looks_like_json, naming, parse_json, parse_toml, read_text
from .writing import PathLike, json_text, write_whole

_TOML_LINE = re.compile(r"""(?m)^[ \t]*+(\[\[?\w++\]\]?[ \t]*+(#.*)?$|(?!sep=)["']?[\w.]++["']?[ \t]*+=)""")


def read_cell(path, radio, options):
    from .reading import Reading
    return load_cell(path, radio), Reading()


def load_cell(path: PathLike, radio: RadioLike = None) -> Cell:
    overridden(DEFAULT_RADIO, radio)  # a fault in it is not the file's
    if path == "paper":
        return paper_cell().replace(radio=radio)
    if not os.fspath(path):
        raise ValueError("the scenario's path is empty")
    with naming(path):
        file = Path(path).expanduser() if str(path).startswith("~/") else Path(path)
        if file.is_dir() or holds_channels(file):
            site = read_traced_site(find_channels(file) if file.is_dir() else file)
            return Cell(site, overridden(Radio(rate_model="802.11ad"), radio))
        text = read_text(file)
        if looks_like_json(text):
            return _read_scenario(text, parse_json(text), radio)
        if _looks_like_toml(text):
            return _read_scenario(text, parse_toml(text), radio)
        try:
            return Cell(_read_site(read_table(text)), radio)
        except ValueError:
            if parse := {".json": parse_json, ".toml": parse_toml}.get(file.suffix.lower()):
                parse(text)  # its error is the likelier cause
            raise


def _read_scenario(text: str, document: object, radio: RadioLike) -> Cell:
    try:
        return cell_from_document(document, radio)
    except ValueError as error:
        line = _line_of_fault(text, str(error))
        raise ValueError(f"line {line}: {error}" if line else error) from None


def _line_of_fault(text: str, message: str) -> int | None:
    """The parsers keep no lines, so look for the key that a message is about."""
    about = re.match(r"(?:node (\d+): )?(?:unknown \w+ (?:key|field) '(\w+)'|(?:unknown )?(\w+) )", message)
    if about is None:
        return None
    node, unknown_key, key = about.groups()
    places = [found.start() for found in re.finditer(rf"""\b{unknown_key or key}["']?\s*[=:]""", text)]
    index = int(node) - 1 if node and key else 0
    return text.count("\n", 0, places[index]) + 1 if index < len(places) and "is missing" not in message else None


def _read_site(table: Table) -> Site:
    header = find_header(table)
    if header:
        body = [row for row in table.rows if row.line > header.line]
        side = names_its_rows(header, body)
        if side is None or not {"x", "y"} <= {row.at(side).casefold() for row in body}:  # else they name nodes
            return read_positions(table, header)
    try:
        return read_matrix(table)
    except ValueError:
        refuse_lone_axis(table)
        raise


def _looks_like_toml(text: str) -> bool:
    """It starts as TOML does, and is not a table under a title such as "floor = 2"."""
    first = re.search(r"(?m)^[ \t]*+[^#\s].*", text)
    keys = re.search(r"""(?m)^[ \t]*+(\[\[|["']?(nodes|rates|format|demand|radio)\b["']?[ \t]*+[=.]|\[radio)""", text)
    return first is not None and keys is not None and _TOML_LINE.match(first[0]) is not None


def save_cell(cell: Cell, path: PathLike) -> None:
    if Path(path).suffix.lower() in (".csv", ".toml"):
        raise ValueError(f"a cell is saved as JSON, so name the file {Path(path).with_suffix('.json')}")
    write_whole(path, json_text(cell_to_document(cell)))
