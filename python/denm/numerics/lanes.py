"""A cache line of numbers that Numba treats as one: 16 float32, or the parts of 4 complex128.

The arrays here are too short for the compiler's own vectoriser, and it keeps sums in memory.
Lanes are a plain LLVM vector instead, which becomes AVX, SSE or NEON as the machine allows.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from .jit import FAST_MATH

WIDTH, COMPLEX_WIDTH = 16, 4
_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self, name: str, scalar: Any, vector: Any) -> None:
        self.scalar, self.vector = scalar, vector
        super().__init__(name)


_SINGLE = _LanesType("Lanes", types.float32, ir.VectorType(ir.FloatType(), WIDTH))
_DOUBLE = _LanesType("Doubles", types.float64, ir.VectorType(ir.DoubleType(), 2 * COMPLEX_WIDTH))
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, len(order))(order))


def _repeat(context: Any, builder: Any, lanes: Any, values: Any, kinds: Any) -> Any:
    if kinds[0] == lanes:
        return values[0]
    vector = lanes.vector(ir.Undefined)
    for i, (value, kind) in enumerate(zip(values, kinds)):
        scalar = context.cast(builder, value, kind, lanes.scalar)
        vector = builder.insert_element(vector, scalar, _INDEX(i))
    return _shuffle(builder, vector, [i % len(values) for i in range(lanes.vector.count)])


def _lanes_of(array: Any) -> _LanesType:
    return _DOUBLE if array.dtype in (types.float64, types.complex128) else _SINGLE


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, arguments[0])
    values = cgutils.unpack_tuple(builder, arguments[1])
    index = [context.cast(builder, v, kind, types.intp) for v, kind in zip(values, index_type)]
    pointer = cgutils.get_item_pointer(context, builder, array_type, array, index)
    return builder.bitcast(pointer, _lanes_of(array_type).vector.as_pointer())


@intrinsic
def _fill(typing: Any, value: Any) -> Any:
    return _SINGLE(value), lambda context, builder, signature, arguments: _repeat(
        context, builder, _SINGLE, arguments, signature.args
    )


@intrinsic
def _fill_pairs(typing: Any, even: Any, odd: Any) -> Any:
    return _DOUBLE(even, odd), lambda context, builder, signature, arguments: _repeat(
        context, builder, _DOUBLE, arguments, signature.args
    )


@intrinsic
def _load(typing: Any, array: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return _lanes_of(array)(array, index), build


@intrinsic
def _store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return types.void(array, index, value), build


@intrinsic
def _prefetch(typing: Any, array: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        line = builder.bitcast(_address(context, builder, signature, arguments), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INDEX, _INDEX, _INDEX])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
        builder.call(hint, [line, _INDEX(0), _INDEX(2), _INDEX(1)])  # to read; second cache; data

    return types.void(array, index), build


@intrinsic
def _floats_at(typing: Any, address: Any) -> Any:
    pointer = types.CPointer(types.float32)
    return pointer(address), lambda context, builder, _, arguments: builder.inttoptr(
        arguments[0], context.get_value_type(pointer)
    )


@intrinsic
def _nearest_whole(typing: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        name = f"llvm.rint.v{value.vector.count}f{value.scalar.bitwidth}"
        kind = ir.FunctionType(value.vector, [value.vector])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

    return value(value), build


def _exchange(builder: Any, vector: Any, distance: int) -> Any:
    return _shuffle(builder, vector, [i ^ distance for i in range(vector.type.count)])


@intrinsic
def _swap_pairs(typing: Any, value: Any) -> Any:
    return value(value), lambda context, builder, _, args: _exchange(builder, args[0], 1)


@intrinsic
def _sum_pairs(typing: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = arguments[0]
        for distance in (8, 4, 2)[value == _DOUBLE :]:
            vector = builder.fadd(vector, _exchange(builder, vector, distance))
        sums = [builder.extract_element(vector, _INDEX(i)) for i in range(2)]
        return context.make_tuple(builder, signature.return_type, sums)

    return types.UniTuple(value.scalar, 2)(value), build


def _define(operators: tuple[Any, ...], instruction: str) -> None:
    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        lanes = left if isinstance(left, _LanesType) else right

        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pairs = zip(arguments, signature.args)
            operands = (_repeat(context, builder, lanes, [value], [kind]) for value, kind in pairs)
            return getattr(builder, instruction)(*operands, flags=sorted(FAST_MATH))

        return lanes(left, right), build

    def choose(left: Any, right: Any) -> Any:
        def implementation(left: Any, right: Any) -> Any:
            return apply(left, right)  # type: ignore[call-arg]

        return implementation if {left, right} & {_SINGLE, _DOUBLE} else None

    for each in operators:
        overload(each)(choose)


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub, operator.isub), "fsub")
_define((operator.mul, operator.imul), "fmul")
_define((operator.truediv,), "fdiv")

fill: Any = _fill
"""fill(number): the same number in every single-precision lane."""
fill_pairs: Any = _fill_pairs
"""fill_pairs(even, odd): two numbers by turns in double-precision lanes."""
load: Any = _load
"""load(array, index): a cache line's worth along the last axis. Bounds are not checked."""
store: Any = _store
"""store(array, index, lanes): the reverse of load."""
prefetch: Any = _prefetch
"""prefetch(array, index): begin to fetch a line that is wanted soon. Any index is safe."""
floats_at: Any = _floats_at
"""floats_at(address): a pointer to float32, for `numba.carray`."""
nearest_whole: Any = _nearest_whole
swap_pairs: Any = _swap_pairs
"""swap_pairs(lanes): I, Q, I, Q... as Q, I, Q, I..."""
sum_pairs: Any = _sum_pairs
"""sum_pairs(lanes): the sum of the even lanes, and that of the odd."""
