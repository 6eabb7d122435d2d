"""A hint that numba lacks: bring a record or a contiguous array into the cache. It changes no result."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .jit import INTERPRETED

CACHE_LINE = 64  # bytes


def _hint(builder: Any, pointer: Any) -> None:
    word = ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
    hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    for_reading = word(0)
    to_nearest_cache = word(3)
    as_data = word(1)
    builder.call(hint, [builder.bitcast(pointer, cgutils.voidptr_t), for_reading, to_nearest_cache, as_data])


@intrinsic
def _prefetch(_: Any, entry: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if isinstance(entry, types.Record):
            _hint(builder, arguments[0])
        else:
            array = context.make_array(entry)(context, builder, arguments[0])
            size = builder.mul(array.nitems, array.itemsize)
            with cgutils.for_range_slice(builder, size.type(0), size, size.type(CACHE_LINE)) as (offset, _count):
                _hint(builder, builder.gep(builder.bitcast(array.data, cgutils.voidptr_t), [offset]))
        return context.get_dummy_value()

    return types.void(entry), emit


prefetch: Any = (lambda _: None) if INTERPRETED else _prefetch
