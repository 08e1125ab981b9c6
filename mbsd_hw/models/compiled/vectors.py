"""SIMD vectors of eight 64-bit slots for Numba, whose own vectoriser fails on a Tanner graph.

These are LLVM's generic vectors, so they compile to whatever the processor has: one AVX-512
register, two of AVX2, four of NEON. Inside a `kernel`, a vector of uint64 takes & | ^ + - << >>
and one of float64 takes + - * /.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import models, overload, register_model
from numpy.typing import DTypeLike, NDArray

from mbsd_hw.models.compiled.cache import use_cache

SLOTS = 8
CACHE_LINE = 64

_I64 = ir.IntType(64)
# The decorator is untyped, since callers leave out an intrinsic's first argument.
intrinsic: Any = numba.extending.intrinsic
# An index of this type spares Numba the test for a negative one.
unsigned: Any = np.uint64


def kernel(function: Callable) -> Any:
    """Compile a function, once for each machine, and run it without the GIL."""
    compiled: Any = numba.njit(nogil=True, error_model="numpy")(function)
    use_cache(compiled)
    return compiled


def vectors(shape: tuple[int, ...], dtype: DTypeLike = np.uint64) -> NDArray:
    """An array of zeros, with a last axis of SLOTS added. No vector straddles two cache lines."""
    size = math.prod(shape) * SLOTS
    spare = np.zeros(size + CACHE_LINE, dtype)
    start = -spare.ctypes.data % CACHE_LINE // spare.itemsize
    return spare[start : start + size].reshape(*shape, SLOTS)


class Vector(types.Type):
    def __init__(self, dtype: types.Type) -> None:
        self.dtype = dtype
        super().__init__(f"Vector({dtype})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        slot = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(slot, SLOTS))


def _vector_of(array: Any) -> Vector:
    return Vector(types.float64 if array.dtype == types.float64 else types.uint64)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> tuple[Any, Any]:
    """Where a vector is in an array, and its type there."""
    array, index = signature.args[:2]
    data = context.make_array(array)(context, builder, args[0]).data
    stored = context.get_value_type(Vector(array.dtype))
    first = builder.bitcast(data, stored.as_pointer())
    return builder.gep(first, [context.cast(builder, args[1], index, types.intp)]), stored


def _call(builder: Any, name: str, args: Any) -> Any:
    signature = ir.FunctionType(args[0].type, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), args)


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Vector number `index` of a contiguous array. Narrower unsigned numbers are widened."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = builder.load(_address(context, builder, signature, args)[0], align=1)
        return builder.zext(vector, context.get_value_type(signature.return_type))

    return (_vector_of(array)(array, index), emit) if array.layout == "C" else None


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address, stored = _address(context, builder, signature, args)
        builder.store(builder.trunc(args[2], stored), address, align=1)

    return (types.void(array, index, _vector_of(array)), emit) if array.layout == "C" else None


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """A vector with one number in every SIMD slot. Integers become uint64, so -1 is all ones."""
    slot = types.float64 if isinstance(value, types.Float) else types.uint64

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.Constant(context.get_value_type(signature.return_type), ir.Undefined)
        number = context.cast(builder, args[0], value, slot)
        for index in range(SLOTS):
            vector = builder.insert_element(vector, number, _I64(index))
        return vector

    return Vector(slot)(value), emit


@intrinsic
def load_across(_: Any, array: Any, index: Any, stride: Any, pair: Any) -> Any:
    """Two columns of SLOTS vectors that lie `stride` apart: their slots 2 × pair, and the next.

    Loading pairs leaves shuffles that stay within 128 bits, which are the quickest everywhere.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def shuffle(left: Any, right: Any, slots: list[int]) -> Any:
            return builder.shuffle_vector(
                left, right, ir.VectorType(ir.IntType(32), len(slots))(slots)
            )

        def joined(rows: range) -> Any:
            if len(rows) > 1:
                halves = rows[: len(rows) // 2], rows[len(rows) // 2 :]
                return shuffle(joined(halves[0]), joined(halves[1]), list(range(2 * len(rows))))
            row = builder.gep(first, [builder.mul(args[2], _I64(rows[0]))])
            pairs = builder.bitcast(row, ir.VectorType(_I64, 2).as_pointer())
            return builder.load(builder.gep(pairs, [args[3]]), align=1)

        first = _address(context, builder, signature, args)[0]
        even, odd = joined(range(0, SLOTS, 2)), joined(range(1, SLOTS, 2))
        picks = ([slot & ~1 | at | slot % 2 * SLOTS for slot in range(SLOTS)] for at in (0, 1))
        columns = [shuffle(even, odd, slots) for slots in picks]
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(Vector(types.uint64), 2)(array, index, types.intp, types.intp), emit


@intrinsic
def count_ones(_: Any, vector: Any) -> Any:
    """The number of ones in each slot."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _call(builder, f"llvm.ctpop.v{SLOTS}i64", args)

    return vector(vector), emit


@intrinsic
def slots_below(_: Any, left: Any, right: Any) -> Any:
    """An integer whose bit i says that slot i of `left` is the smaller."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        compare = builder.fcmp_ordered if left.dtype == types.float64 else builder.icmp_unsigned
        return builder.zext(builder.bitcast(compare("<", *args), ir.IntType(SLOTS)), _I64)

    return types.int64(left, right), emit


@intrinsic
def clip(_: Any, vector: Any, lowest: Any, highest: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value, low, high = args
        value = builder.select(builder.fcmp_ordered(">", value, low), value, low)
        return builder.select(builder.fcmp_ordered("<", value, high), value, high)

    return vector(vector, lowest, highest), emit


def _define(symbol: Callable, instructions: dict[types.Type, str]) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return getattr(builder, instructions[left.dtype])(*args)

        return left(left, right), emit

    @overload(symbol)
    def _(left, right):  # type: ignore[no-untyped-def]  # Numba compares the two signatures
        if isinstance(left, Vector) and left == right and left.dtype in instructions:
            return lambda left, right: apply(left, right)
        return None


_define(operator.and_, {types.uint64: "and_"})
_define(operator.or_, {types.uint64: "or_"})
_define(operator.xor, {types.uint64: "xor"})
_define(operator.lshift, {types.uint64: "shl"})
_define(operator.rshift, {types.uint64: "lshr"})
_define(operator.add, {types.uint64: "add", types.float64: "fadd"})
_define(operator.sub, {types.uint64: "sub", types.float64: "fsub"})
_define(operator.mul, {types.float64: "fmul"})
_define(operator.truediv, {types.float64: "fdiv"})
