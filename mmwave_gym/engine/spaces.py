"""An observation and its space, from the tables that were declared as shown."""

from collections.abc import Iterator, Mapping

import numpy as np
from gymnasium import spaces

from ..basics.kinds import Array, Space
from ..core.tables import declared


def dict_space(parts: Mapping[str, Space]) -> spaces.Dict:
    return spaces.Dict(dict(sorted(parts.items())))


def _shown(*batches: object) -> Iterator[tuple[str, Array, tuple[float, float]]]:
    for batch in batches:
        for name, spec in declared(type(batch)).items():
            if spec.bounds is not None:
                yield name, getattr(batch, name), spec.bounds


def shown_arrays(*batches: object) -> dict[str, Array]:
    return {name: array for name, array, _ in _shown(*batches)}


def shown_spaces(*batches: object) -> dict[str, Space]:
    """Those of one cell."""
    parts: dict[str, Space] = {}
    for name, array, (low, high) in _shown(*batches):
        shape = array.shape[1:]
        is_a_row_of_flags = array.dtype == np.int8 and len(shape) == 1
        parts[name] = (
            spaces.MultiBinary(*shape) if is_a_row_of_flags else spaces.Box(low, high, shape, array.dtype.type)
        )
    return parts
