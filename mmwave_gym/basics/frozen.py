"""Arrays that refuse every change, and say what to do instead."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..basics.kinds import Array

ADVICE = "a cell never changes; make a changed copy with cell.replace(…), as in cell.replace(rates=cell.rates / 2)"


def _guarded(name: str) -> Callable[..., Any]:
    def method(table: "FrozenArray", *arguments: object) -> Any:
        if not table.flags.writeable:
            raise ValueError(f"this table is read-only: {ADVICE}")
        return getattr(np.ndarray, name)(table, *arguments)

    return method


class FrozenArray(np.ndarray):
    """A cell's table. Its copies can be changed, and sums and products of it are plain arrays."""

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else array.view(np.ndarray)

    def __repr__(self) -> str:
        return repr(self.view(np.ndarray))


for _name in ("setitem", "iadd", "isub", "imul", "itruediv", "ifloordiv", "imod", "ipow"):
    setattr(FrozenArray, f"__{_name}__", _guarded(f"__{_name}__"))


def frozen(array: Array, kind: type[np.ndarray] = FrozenArray) -> Array:
    """A read-only view of a read-only copy, so that not even its flag can be set back."""
    owner = np.frombuffer(array.tobytes(), array.dtype)
    return owner.reshape(array.shape).view(kind)
