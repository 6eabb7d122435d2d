"""Reads a scenario from any kind of file, told apart by content, and saves one."""

import re
import warnings
from pathlib import Path

from ...basics.validation import InputError, overridden
from ...files import inputs
from ...files.tables.arrays import holds_arrays
from ...files.tables.json_tables import is_json_lines
from ...files.tables.reader import is_text, read_tables
from ...files.text import decoded, looks_like_json, naming, parse_json, parse_toml, read_bytes
from ...files.writing import PathLike, json_text, write_whole
from ...radio.propagation import require_gains_in_db
from ...radio.settings import DEFAULT_RADIO, TRACED_RADIO, RadioLike
from . import other_tools, qd
from .documents import scenario_from_document, scenario_to_document
from .numpy_files import read_arrays
from .reading import Reading, Scenario
from .table_kinds import read_first_site

_TOML_LINE = re.compile(r"""(?m)^[ \t]*+(\[\[?\w++\]\]?[ \t]*+(#.*)?$|(?!sep=)["']?[\w.]++["']?[ \t]*+=)""")


def read_scenario(reading: Reading, radio: RadioLike) -> Scenario:
    """It fills in `reading`, and warns of the remarks there."""
    overridden(DEFAULT_RADIO, radio)  # a fault in it is not the file's
    path = reading.path
    if not path:
        raise ValueError("the scenario's path is empty")
    with naming(path):
        scenario = _read(Path(path).expanduser() if path.startswith("~/") else Path(path), radio, reading)
        require_gains_in_db(scenario.site.path_gain_db)
    inputs.tell(f"{path}: {reading.summary(scenario.site.names)}")
    for remark in reading.remarks:
        warnings.warn(f"{path}: {remark}", stacklevel=3)
    return scenario


def _read(file: Path, radio: RadioLike, reading: Reading) -> Scenario:
    if file.is_dir() or qd.holds_channels(file):
        return Scenario(qd.read_traced_site(file, reading), overridden(TRACED_RADIO, radio))
    data = read_bytes(file)
    chosen = overridden(DEFAULT_RADIO, radio)
    if holds_arrays(data):
        site = read_arrays(data, chosen, reading)
        return Scenario(site, chosen if site.path_gain_db is None else overridden(TRACED_RADIO, radio))

    text = decoded(data) if is_text(data) else ""
    if looks_like_json(text) and text.lstrip().startswith("{"):
        return _read_document(text, parse_json(text), radio, reading)
    if _looks_like_toml(text):
        return _read_document(text, parse_toml(text), radio, reading)
    try:
        foreign = other_tools.read_text_format(text, reading)
        tables = read_tables(data, reading.options.comments) if foreign is None else [foreign]
        return Scenario(read_first_site(tables, chosen, reading), chosen)
    except ValueError:
        parse = {".json": parse_json, ".toml": parse_toml}.get(file.suffix.lower())
        if parse and text and not is_json_lines(text):
            parse(text)  # its error is the likelier cause
        raise


def _read_document(text: str, document: object, radio: RadioLike, reading: Reading) -> Scenario:
    try:
        return scenario_from_document(document, radio, reading)
    except InputError as error:  # the parsers keep no lines, so look for the key
        places = [found.start() for found in re.finditer(rf"""\b{re.escape(error.key)}["']?\s*[=:]""", text)]
        if (index := error.node or 0) >= len(places) or not error.key:
            raise
        line = text.count("\n", 0, places[index]) + 1
        raise InputError(f"line {line}: {error}", error.key, error.node) from None


def _looks_like_toml(text: str) -> bool:
    """It starts as TOML does, and is not a table under a title such as "floor = 2"."""
    first = re.search(r"(?m)^[ \t]*+[^#\s].*", text)
    keys = re.search(r"""(?m)^[ \t]*+(\[\[|["']?(nodes|rates|format|demand|radio)\b["']?[ \t]*+[=.]|\[radio)""", text)
    return first is not None and keys is not None and _TOML_LINE.match(first[0]) is not None


def save_scenario(scenario: Scenario, path: PathLike) -> None:
    if Path(path).suffix.lower() in (".csv", ".toml", ".xlsx", ".npy", ".npz"):
        raise ValueError(f"a cell is saved as JSON, so name the file {Path(path).with_suffix('.json')}")
    write_whole(path, json_text(scenario_to_document(scenario)))
