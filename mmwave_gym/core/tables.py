"""State is a named tuple of arrays, each declared once with its type and its axes:

    class Queues(NamedTuple):
        packets: Array = table(np.int64, "flows", "nodes")

From that, `blank` allocates a batch, which has one more axis in front. `at` gives compiled code one cell of it, and
`stepped_tables` says what a saved state must hold.
"""

import enum
import functools
import math
import operator
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numba import extending, types
from numpy.typing import DTypeLike

from ..basics.kinds import Array
from .jit import INTERPRETED
from .records import LINK

Tables = TypeVar("Tables")
Lengths = Mapping[str, int]  # of the axes, by name


class Role(enum.Enum):
    STEPPED = "steps change it"
    FIXED = "it holds for a whole episode"
    SHARED = "a batch has one for all its cells, with no further axis"


class Table(NamedTuple):
    dtype: DTypeLike
    axes: tuple[str | int, ...]
    role: Role
    bounds: tuple[float, float] | None = None  # of one that is part of the observation

    def shape(self, lengths: Lengths) -> tuple[int, ...]:
        return tuple(lengths[axis] if isinstance(axis, str) else axis for axis in self.axes)


def table(dtype: DTypeLike, *axes: str | int, role: Role = Role.STEPPED) -> Array:
    return cast(Array, Table(dtype, axes, role))


def shown(low: float, high: float, *axes: str | int) -> Array:
    """Numbers of the observation, under the name of the field."""
    return cast(Array, Table(np.float32, axes, Role.STEPPED, (low, high)))


def shown_flags(*axes: str | int) -> Array:
    return cast(Array, Table(np.int8, axes, Role.STEPPED, (0, 1)))


def declared(kind: type) -> dict[str, Table]:
    return getattr(kind, "_field_defaults", {})


def _zeros(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    if dtype is not LINK:
        return np.zeros(shape, dtype)
    spare = np.zeros((math.prod(shape) + 1) * LINK.itemsize, np.uint8)  # so that each link can lie in one cache line
    return np.ndarray(shape, LINK, spare, -spare.ctypes.data % LINK.itemsize)


@functools.lru_cache(maxsize=256)
def _forms(kind: type, count: int | None, **lengths: int) -> list[tuple[tuple[int, ...], DTypeLike]]:
    forms = []
    for spec in declared(kind).values():
        in_front = () if count is None or spec.role is Role.SHARED else (count,)
        forms.append((in_front + spec.shape(lengths), spec.dtype))
    return forms


def blank(kind: type[Tables], count: int | None, lengths: Lengths) -> Tables:
    """With no count, it is one cell's and no batch."""
    return kind(*[_zeros(shape, dtype) for shape, dtype in _forms(cast(type, kind), count, **lengths)])


def grown(batch: Tables, least_lengths: Lengths) -> Tables:
    """With these axes padded with zeros, in the tables in which they are too short."""
    arrays = {}
    for name, spec in declared(type(batch)).items():
        array = arrays[name] = getattr(batch, name)
        if least_lengths.keys().isdisjoint(spec.axes):
            continue
        least_shape = (0, *(least_lengths.get(str(axis), 0) for axis in spec.axes))
        if (shape := tuple(map(max, array.shape, least_shape))) != array.shape:
            arrays[name] = np.zeros(shape, array.dtype)
            arrays[name][tuple(map(slice, array.shape))] = array
    return type(batch)(**arrays)


def copy_of(batch: Tables, index: int) -> Tables:
    """One cell as a batch of one. It shares the tables that no step changes."""
    parts = []
    for spec, array in zip(declared(type(batch)).values(), cast(tuple[Array, ...], batch), strict=True):
        own = array if spec.role is Role.SHARED else array[index : index + 1]
        parts.append(own.copy() if spec.role is Role.STEPPED else own)
    return type(batch)(*parts)


def stepped_tables(*batches: object) -> Iterator[tuple[Table, Array]]:
    for batch in batches:
        for name, spec in declared(type(batch)).items():
            if spec.role is Role.STEPPED:
                yield spec, getattr(batch, name)


def as_bytes(array: Array) -> Array:
    """A view for copying, which NumPy does field by field for records."""
    return array.reshape(-1).view(np.uint8)


def _shared_fields(kind: Any) -> list[bool]:
    specs = declared(kind)
    return [name in specs and specs[name].role is Role.SHARED for name in kind._fields]


def at(batch: Tables, index: int) -> Tables:
    """For compiled code, one cell of a batch: of any named tuple of arrays, or of further such tuples."""

    def of_the_cell(part: Any) -> object:
        return at(part, index) if isinstance(part, tuple) else part[index]

    whole: Any = batch
    parts = zip(whole, _shared_fields(type(whole)), strict=True)
    return type(whole)(*(part if is_shared else of_the_cell(part) for part, is_shared in parts))


def _compiled_at(typing: Any, batch: types.Type, index: types.Type) -> tuple[object, object]:
    """The same in numba's terms: first the type of the result, and then the code that makes it."""

    def parts_of(named: Any) -> Iterator[tuple[types.Type, bool]]:
        return zip(named, _shared_fields(named.instance_class), strict=True)

    def type_at(whole: Any) -> Any:
        if isinstance(whole, types.Array):
            return typing.resolve_function_type(operator.getitem, (whole, types.uintp), {}).return_type
        parts = [part if is_shared else type_at(part) for part, is_shared in parts_of(whole)]
        return types.BaseTuple.from_types(parts, whole.instance_class)

    def generate(context: Any, builder: Any, _: object, arguments: tuple[object, object]) -> object:
        place = context.cast(builder, arguments[1], index, types.uintp)

        def value_at(whole: types.Type, value: object) -> object:
            if isinstance(whole, types.Array):
                get_item = context.get_function(operator.getitem, type_at(whole)(whole, types.uintp))
                return get_item(builder, (value, place))
            values = []
            for number, (part, is_shared) in enumerate(parts_of(whole)):
                of_the_batch = builder.extract_value(value, number)
                values.append(of_the_batch if is_shared else value_at(part, of_the_batch))
            return context.make_tuple(builder, type_at(whole), values)

        return value_at(batch, arguments[0])

    return type_at(batch)(batch, index), generate


if not INTERPRETED:
    at = extending.intrinsic(_compiled_at)  # type: ignore[assignment]
