"""NumPy's .npy and .npz files, never with pickle."""

import dataclasses
import io
import math
import sys

import numpy as np
from numpy.lib import format as npy

from ...radio import Radio
from ...site import Site
from ...validation import brief, float_array
from ..tables.rows import table_of
from ..tables.sheets import is_archive, open_archive
from ..text import MAX_SEPARATORS, naming
from .documents import note_doubt_about_gains
from .nodes import ap_first, filled
from .reading import Reading
from .table_kinds import read_site
from .units import unit_of_links

_POSITIONS = ("positions", "position", "pos", "coords", "coordinates", "locations", "xy", "xyz", "nodes")
_SITE_TABLES = ("rates", "path_gain_db", "directions", "thresholds_db", "shadowing")


def holds_arrays(data: bytes) -> bool:
    if not is_archive(data):
        return data.startswith(npy.MAGIC_PREFIX)
    names = open_archive(data).namelist()
    return bool(names) and all(name.endswith(".npy") for name in names)


def _array(data: bytes) -> np.ndarray:
    file = io.BytesIO(data)
    try:
        read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        shape, _, kind = read_header(file)
    except Exception as error:  # its header is parsed as a Python literal, with all of that parser's errors
        raise ValueError(f"not a whole .npy file ({type(error).__name__})") from None
    if kind.hasobject:
        raise ValueError("it holds Python objects, which only pickle could load; save arrays of numbers or of text")
    if max([math.prod(shape), *shape]) > MAX_SEPARATORS:
        raise ValueError(f"the array has more values than the limit of {MAX_SEPARATORS:,}")
    if min(shape, default=0) < 0 or math.prod(shape) * kind.itemsize > len(data) - file.tell():
        raise ValueError("not a whole .npy file: it is cut short")
    if kind.kind not in "biufUS" and kind.names is None:
        raise ValueError(f"it holds values of type {kind}; give real numbers")
    array = np.load(io.BytesIO(data), allow_pickle=False)
    _require_sound_text(array)
    return array


def _require_sound_text(array: np.ndarray) -> None:
    """NumPy makes Python's text from any 32-bit numbers, and then Python fails far from the cause."""
    for name in array.dtype.names or ():
        _require_sound_text(array[name])
    if array.dtype.kind == "U":
        letters = np.frombuffer(array.tobytes(), array.dtype.byteorder + "u4")
        if (letters > sys.maxunicode).any():
            raise ValueError("it is damaged: its text is no Unicode")


def _named_arrays(data: bytes) -> dict[str, np.ndarray]:
    if not is_archive(data):
        return {"": _array(data)}
    archive = open_archive(data)
    arrays = {}
    for name in archive.namelist():
        with naming(brief(name)):
            try:
                member = archive.read(name)
            except Exception as error:  # zipfile has many kinds of error for a damaged file
                raise ValueError(f"the archive is damaged ({type(error).__name__})") from None
            arrays[name.removesuffix(".npy")] = _array(member)
    return arrays


def read_arrays(data: bytes, radio: Radio, reading: Reading) -> Site:
    arrays = _named_arrays(data)
    names = [
        str(name, "utf-8", "replace") if isinstance(name, bytes) else str(name)
        for name in arrays.pop("names", np.empty(0)).ravel().tolist()
    ]
    place_key = next((key for key in arrays if key.casefold() in _POSITIONS), None)
    if place_key is not None and arrays.keys() & {*_SITE_TABLES, "blockers"}:
        return _whole_site(arrays, place_key, names, reading)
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
    """Whether it has three columns, of which the first two could be numbers of nodes."""
    ends = array[:, :2]
    return array.shape[1] == 3 and (ends % 1 == 0).all() and ends.max(initial=0) < len(array)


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
                reading.doubts.append(
                    "this was read as positions; if it lists links, give the option columns=tx,rx,rate"
                )
        elif count != width:
            raise ValueError(
                f"an array of shape {array.shape} is neither positions nor a square matrix; "
                "the option columns can name its columns"
            )
        elif names:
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
    note_doubt_about_gains(site, reading)
    labels = names or [""] * site.size
    order = ap_first(labels, [f"row {node}" for node in range(1, site.size + 1)], reading)
    return dataclasses.replace(site.reordered(order), names=filled(labels, order))
