"""NumPy's .npy and .npz files, never with pickle."""

import io
import math
import sys
from collections.abc import Mapping

import numpy as np
from numpy.lib import format as npy

from ...basics.validation import brief
from ..text import MAX_SEPARATORS, naming
from .rows import Sheet, sheet_of
from .workbooks import is_archive, open_archive


def is_an_array(head: bytes) -> bool:
    return head.startswith(npy.MAGIC_PREFIX)


def holds_arrays(data: bytes) -> bool:
    if not is_archive(data):
        return is_an_array(data)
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


def named_arrays(data: bytes) -> dict[str, np.ndarray]:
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


def is_columns(arrays: Mapping[str, np.ndarray]) -> bool:
    """Whether these are several lists of one length."""
    shapes = {array.shape for array in arrays.values()}
    return len(arrays) > 1 and len(shapes) == 1 and len(shapes.pop()) == 1


def array_sheet(data: bytes) -> Sheet:
    """From an array for each column, from one array with named fields, or from one with rows and columns."""
    arrays = named_arrays(data)
    if is_columns(arrays):
        return sheet_of(zip(*(array.tolist() for array in arrays.values()), strict=True), "row", list(arrays))
    array = next(iter(arrays.values()))
    if len(arrays) > 1 or array.ndim != (1 if array.dtype.names else 2):
        shapes = brief([array.shape for array in arrays.values()])
        raise ValueError(f"a table must be one array of rows, or a list for each column; got the shapes {shapes}")
    return sheet_of((row.tolist() for row in array), "row", array.dtype.names)
