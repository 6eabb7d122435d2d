"""Instructions on memory that numba lacks. Each atomic one works on the first element of an int64 array."""

import platform
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .jit import Intrinsic

CACHE_LINE = 64  # bytes
_ORDER = "seq_cst"


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return context.make_array(signature.args[0])(context, builder, arguments[0]).data


@intrinsic
def _load(_: Any, cell: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(_pointer(context, builder, signature, arguments), _ORDER, 8)

    return types.int64(cell), emit


@intrinsic
def _add(_: Any, cell: Any, amount: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.atomic_rmw("add", _pointer(context, builder, signature, arguments), arguments[1], _ORDER)

    return types.int64(cell, types.int64), emit


@intrinsic
def _swap_if(_: Any, cell: Any, expected: Any, new: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        outcome = builder.cmpxchg(_pointer(context, builder, signature, arguments), *arguments[1:], _ORDER)
        return builder.extract_value(outcome, 1)

    return types.boolean(cell, types.int64, types.int64), emit


@intrinsic
def _relax(_: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if platform.machine().lower() in ("x86_64", "amd64"):
            pause = cgutils.get_or_insert_function(
                builder.module, ir.FunctionType(ir.VoidType(), []), "llvm.x86.sse2.pause"
            )
            builder.call(pause, [])
        return context.get_dummy_value()

    return types.void(), emit


@intrinsic
def _copy_to(_: Any, address: Any, array: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source = context.make_array(signature.args[1])(context, builder, arguments[1])
        target = builder.inttoptr(arguments[0], cgutils.voidptr_t)
        cgutils.raw_memcpy(builder, target, source.data, source.nitems, source.itemsize)
        return context.get_dummy_value()

    return (types.void(types.int64, array), emit) if array.layout == "C" else None


def _hint(builder: Any, pointer: Any) -> None:
    word = ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
    hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    for_reading, to_nearest_cache, as_data = word(0), word(3), word(1)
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


load: Intrinsic = _load
add: Intrinsic = _add
swap_if: Intrinsic = _swap_if  # says whether the cell held the expected value
relax: Intrinsic = _relax  # in a loop that waits
copy_to: Intrinsic = _copy_to  # an array's bytes, to an address
prefetch: Intrinsic = _prefetch  # a record or a contiguous array, into the cache
