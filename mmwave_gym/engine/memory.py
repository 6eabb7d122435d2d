"""Arrays as memory: lining records up with the cache, and copying nested arrays as bytes."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..core.records import LINK, Array


def aligned_links(count: int, size: int) -> Array:
    """Each link in one cache line."""
    spare = np.zeros((count * size * size + 1) * LINK.itemsize, np.uint8)
    return np.ndarray((count, size, size), LINK, spare, -spare.ctypes.data % LINK.itemsize)


def as_bytes(array: Array) -> Array:
    """A view for copying, which NumPy does field by field for records."""
    return array.reshape(-1).view(np.uint8)


def arrays_in(nested: Any) -> Iterator[Array]:
    if isinstance(nested, np.ndarray):
        yield nested
    elif nested is not None:
        for part in nested:
            yield from arrays_in(part)


def grown(array: Array, shape: Sequence[int]) -> Array:
    """The array itself if its first axes are this long already; or else a copy that is padded with zeros."""
    wanted = (*map(max, array.shape, shape), *array.shape[len(shape) :])
    if wanted == array.shape:
        return array
    larger = np.zeros(wanted, array.dtype)
    larger[tuple(map(slice, array.shape))] = array
    return larger
