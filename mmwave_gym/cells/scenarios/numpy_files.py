"""A cell in NumPy's arrays: positions, a matrix, or a whole site."""

import dataclasses

import numpy as np

from ...basics.validation import brief, float_array
from ...files.advice import scenario_option
from ...files.tables.arrays import array_sheet, is_columns, named_arrays
from ...files.tables.refusals import asking
from ...files.tables.rows import gathered, require_rows, table_of
from ...radio import Radio
from ..site import Site
from .nodes import ap_first, filled
from .reading import Reading
from .table_kinds import read_site
from .units import unit_of_links

_POSITIONS = ("positions", "position", "pos", "coords", "coordinates", "locations", "xy", "xyz", "nodes")
_SITE_TABLES = ("rates", "path_gain_db", "directions", "thresholds_db", "shadowing")


def read_arrays(data: bytes, radio: Radio, reading: Reading) -> Site:
    arrays = named_arrays(data)
    names = [
        str(name, "utf-8", "replace") if isinstance(name, bytes) else str(name)
        for name in arrays.pop("names", np.empty(0)).ravel().tolist()
    ]
    place_key = next((key for key in arrays if key.casefold() in _POSITIONS), None)
    if place_key is not None and arrays.keys() & {*_SITE_TABLES, "blockers"}:
        return _whole_site(arrays, place_key, names, reading)
    if not names and is_columns(arrays):
        return read_site(require_rows(gathered(array_sheet(data))), radio, reading)
    if arrays.keys() >= {"x", "y"}:
        axes = [axis for axis in "xyz" if axis in arrays]
        if len({arrays[axis].shape for axis in axes}) > 1 or arrays["x"].ndim != 1:
            raise ValueError("the arrays x, y and z must be lists of one length")
        arrays[place_key := "positions"] = np.column_stack([arrays.pop(axis) for axis in axes])
    keys = [place_key] if place_key else [key for key in arrays if key == "rates" or unit_of_links(key)] or list(arrays)
    if len(keys) != 1:
        listed = ", ".join(map(brief, keys[:6])) or "none"
        raise ValueError(f"it is not clear which array to read ({listed}); name one positions or rates")
    reading.passed_over += [f"the array {brief(key)}" for key in arrays if key != keys[0]]
    return _from_one_array(arrays[keys[0]], keys[0], names, radio, reading)


def _may_list_links(array: np.ndarray) -> bool:
    """Whether it has three columns, of which the first two could number the two ends of a link."""
    ends = array[:, :2]
    are_nodes = np.isin(ends, np.arange(len(array))).all()
    return bool(array.shape[1] == 3 and are_nodes and (ends[:, 0] != ends[:, 1]).all())


def _from_one_array(array: np.ndarray, key: str, names: list[str], radio: Radio, reading: Reading) -> Site:
    if array.dtype.names and array.ndim == 1:
        return read_site(table_of(array.tolist(), "row", header=array.dtype.names), radio, reading)
    if array.ndim != 2 or (names and len(names) != len(array)):
        what = f"{len(names)} names and an array of shape {array.shape}" if names else f"shape {array.shape}"
        raise ValueError(
            f"an array must be n × 2 or n × 3 positions, or an n × n matrix, with n names if any; got {what}"
        )
    rows = (array + 0 if array.dtype == bool else array).tolist()
    count, width = array.shape
    header = None
    if reading.options.columns is None and array.dtype.kind not in "US":
        own_rates = count == width and np.nan_to_num(array.diagonal().astype(float), posinf=0, neginf=0).any()
        says_links = key == "rates" or unit_of_links(key) or unit_of_links(reading.options.unit or "")
        says_positions = key.casefold() in _POSITIONS
        is_no_matrix = count != width or own_rates
        if width in (2, 3) and (says_positions or (is_no_matrix and not says_links)):
            header = ["name"] * bool(names) + ["x", "y", "z"][:width]
            if not says_positions and _may_list_links(array):
                cause = "this array may be positions, or a list of links with tx, rx and value"
                raise ValueError(asking(table_of(rows, "row"), cause, scenario_option("columns", "x", "y", "z")))
        elif names and count == width:
            header = ["", *names]
        rows = [[name, *row] for name, row in zip(names, rows, strict=True)] if names else rows
    return read_site(table_of(rows, "row", header=header)._replace(titles=(key,)), radio, reading)


def _whole_site(arrays: dict[str, np.ndarray], place_key: str, names: list[str], reading: Reading) -> Site:
    reading.options.refuse("a whole scenario", "unit", "columns", "symmetric", "comments")
    fields = {key: float_array(key, arrays[key]) for key in arrays.keys() & {*_SITE_TABLES, "blockers"}}
    site = Site(positions=float_array("positions", arrays[place_key]), names=tuple(names), **fields)
    reading.kind = "a whole scenario"
    reading.unit = "m"
    reading.passed_over += [f"the array {brief(key)}" for key in arrays if key not in (place_key, *fields)]
    labels = names or [""] * site.size
    order = ap_first(labels, [f"row {node}" for node in range(1, site.size + 1)], reading)
    return dataclasses.replace(site.reordered(order), names=filled(labels, order))
