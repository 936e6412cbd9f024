"""Sixteen single-precision numbers that Numba treats as one.

The arrays here are too short for the compiler's own vectoriser, and it keeps sums in memory.
`Lanes` is a plain LLVM vector instead, which becomes AVX, SSE or NEON as the machine allows.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from .jit import FAST_MATH

WIDTH = 16
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    scalar = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_VECTOR(ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, arguments[0])
    values = cgutils.unpack_tuple(builder, arguments[1])
    index = [context.cast(builder, v, kind, types.intp) for v, kind in zip(values, index_type)]
    pointer = cgutils.get_item_pointer(context, builder, array_type, array, index)
    return builder.bitcast(pointer, _VECTOR.as_pointer())


@intrinsic
def _fill(typing: Any, value: Any) -> Any:
    return _LANES(value), lambda context, builder, _, args: _spread(
        context, builder, args[0], value
    )


@intrinsic
def _load(typing: Any, array: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return _LANES(array, index), build


@intrinsic
def _store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return types.void(array, index, value), build


@intrinsic
def _nearest_whole(typing: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        rint = cgutils.get_or_insert_function(builder.module, kind, f"llvm.rint.v{WIDTH}f32")
        return builder.call(rint, arguments)

    return _LANES(value), build


def _exchange(builder: Any, vector: Any, distance: int) -> Any:
    order = ir.VectorType(ir.IntType(32), WIDTH)([i ^ distance for i in range(WIDTH)])
    return builder.shuffle_vector(vector, vector, order)


@intrinsic
def _swap_pairs(typing: Any, value: Any) -> Any:
    return _LANES(value), lambda context, builder, _, args: _exchange(builder, args[0], 1)


@intrinsic
def _sum_pairs(typing: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = arguments[0]
        for distance in (8, 4, 2):
            vector = builder.fadd(vector, _exchange(builder, vector, distance))
        sums = [builder.extract_element(vector, ir.IntType(32)(i)) for i in range(2)]
        return context.make_tuple(builder, signature.return_type, sums)

    return types.UniTuple(types.float32, 2)(value), build


def _define(operators: tuple[Any, ...], instruction: str) -> None:
    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            operands = (_spread(context, builder, *pair) for pair in zip(arguments, signature.args))
            return getattr(builder, instruction)(*operands, flags=sorted(FAST_MATH))

        return _LANES(left, right), build

    def choose(left: Any, right: Any) -> Any:
        def implementation(left: Any, right: Any) -> Any:
            return apply(left, right)  # type: ignore[call-arg]

        return implementation if _LANES in (left, right) else None

    for each in operators:
        overload(each)(choose)


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub, operator.isub), "fsub")
_define((operator.mul, operator.imul), "fmul")
_define((operator.truediv,), "fdiv")

fill: Any = _fill
"""fill(number): the same number in every lane."""
load: Any = _load
"""load(array, index): WIDTH float32 values along the last axis. Bounds are not checked."""
store: Any = _store
"""store(array, index, lanes): the reverse of load."""
nearest_whole: Any = _nearest_whole
swap_pairs: Any = _swap_pairs
"""swap_pairs(lanes): I, Q, I, Q... as Q, I, Q, I..."""
sum_pairs: Any = _sum_pairs
"""sum_pairs(lanes): the sum of the even lanes, and that of the odd."""
