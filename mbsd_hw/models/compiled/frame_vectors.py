"""SIMD vectors with a slot for each of 32 frames. A slot is a signed number of 8 or 16 bits.

Inside a `kernel` they take + - & | and ^. A mask is a plain integer with a bit for each frame.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import models, overload, register_model
from numpy.typing import DTypeLike, NDArray

from mbsd_hw.models.compiled.vectors import SLOTS, intrinsic, vectors

FRAMES = 32

_BYTE, _INDEX = ir.IntType(8), ir.IntType(32)


def vector_rows(rows: int, dtype: DTypeLike) -> NDArray:
    """An aligned array of zeros, with a vector in each row, for `get` and `put`."""
    return vectors((rows, FRAMES // SLOTS), dtype).reshape(rows, FRAMES)


class FrameVector(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"FrameVector({dtype})")


@register_model(FrameVector)
class _FrameVectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: FrameVector) -> None:
        super().__init__(manager, vector, ir.VectorType(ir.IntType(vector.dtype.bitwidth), FRAMES))


def _row(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array, index = signature.args[:2]
    data = context.make_array(array)(context, builder, args[0]).data
    first = builder.bitcast(data, context.get_value_type(FrameVector(array.dtype)).as_pointer())
    return builder.gep(first, [context.cast(builder, args[1], index, types.intp)])


def _gather(builder: Any, kind: Any, number_in: Callable) -> Any:
    vector = kind(ir.Undefined)
    for slot in map(_INDEX, range(kind.count)):
        vector = builder.insert_element(vector, number_in(slot), slot)
    return vector


@intrinsic
def get(_: Any, array: Any, row: Any) -> Any:
    """A row of a contiguous array whose last axis has FRAMES numbers."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_row(context, builder, signature, args), align=1)

    return FrameVector(array.dtype)(array, row), emit


@intrinsic
def put(_: Any, array: Any, row: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _row(context, builder, signature, args), align=1)

    return types.void(array, row, FrameVector(array.dtype)), emit


@intrinsic
def like(_: Any, vector: Any, number: Any) -> Any:
    """`number` in every slot of a vector with the same type as `vector`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        narrowed = context.cast(builder, args[1], number, vector.dtype)
        return _gather(builder, args[0].type, lambda slot: narrowed)

    return vector(vector, number), emit


@intrinsic
def below(_: Any, left: Any, right: Any) -> Any:
    """All ones in the slots where `left` is the smaller, and zeros elsewhere."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.sext(builder.icmp_signed("<", *args), args[0].type)

    return left(left, right), emit


@intrinsic
def least(_: Any, left: Any, right: Any) -> Any:
    """The smaller number in each slot."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.icmp_signed("<", *args), *args)

    return left(left, right), emit


@intrinsic
def either(_: Any, flags: Any, if_negative: Any, otherwise: Any) -> Any:
    """In each slot, `if_negative` where `flags` is negative, and `otherwise` elsewhere."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        negative = builder.icmp_signed("<", args[0], args[0].type([0] * FRAMES))
        return builder.select(negative, *args[1:])

    return flags(flags, if_negative, otherwise), emit


@intrinsic
def negative_mask(_: Any, vector: Any) -> Any:
    """An integer whose bit i says that slot i is negative."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        flags = builder.icmp_signed("<", args[0], args[0].type([0] * FRAMES))
        return builder.bitcast(flags, ir.IntType(FRAMES))

    return types.uint32(vector), emit


@intrinsic
def look_up(_: Any, table: Any, index: Any) -> Any:
    """For each slot of `index`, that slot of `table`. An index is from 0 to 15.

    Each entry must fit a byte, so that the look-up is one instruction.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        narrow, half = ir.VectorType(_BYTE, FRAMES), FRAMES // 2
        entries, rows = (builder.trunc(vector, narrow) for vector in args)

        def part(vector: Any, first: int, count: int, second: Any = None) -> Any:
            slots = ir.VectorType(_INDEX, count)(list(range(first, first + count)))
            return builder.shuffle_vector(vector, second or vector, slots)

        features = context.codegen().magic_tuple()[2].split(",")
        if "+avx2" in features:
            twice = builder.shuffle_vector(
                entries, entries, ir.VectorType(_INDEX, FRAMES)([*range(half)] * 2)
            )
            kind = ir.FunctionType(narrow, [narrow, narrow])
            shuffle = cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.avx2.pshuf.b")
            return builder.sext(builder.call(shuffle, [twice, rows]), args[1].type)
        entries = part(entries, 0, half)
        found = [
            _gather(
                builder,
                entries.type,
                lambda slot, some=some: builder.extract_element(
                    entries, builder.extract_element(some, slot)
                ),
            )
            for some in (part(rows, 0, half), part(rows, half, half))
        ]
        return builder.sext(part(found[0], 0, FRAMES, found[1]), args[1].type)

    return index(table, index), emit


def _define(symbol: Callable, instruction: str) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        return left(left, right), lambda _, builder, __, args: getattr(builder, instruction)(*args)

    @overload(symbol)
    def _(left, right):  # type: ignore[no-untyped-def]  # Numba compares the two signatures
        if isinstance(left, FrameVector) and left == right:
            return lambda left, right: apply(left, right)
        return None


_define(operator.add, "add")
_define(operator.sub, "sub")
_define(operator.and_, "and_")
_define(operator.or_, "or_")
_define(operator.xor, "xor")
