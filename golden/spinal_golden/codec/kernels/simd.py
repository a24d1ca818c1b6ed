"""Vectors of 16 integers for Numba. LLVM maps them to whatever SIMD the processor has.

Numba's own vectoriser leaves loops this short alone. Arithmetic wraps, `>>` keeps the sign, and
an integer on the right of an operator goes to every lane. No access checks its bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core.cgutils import get_or_insert_function
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 16
# Callers leave out an intrinsic's first parameter, which a type checker cannot know.
intrinsic: Any = extending.intrinsic


class Vector(types.Type):
    def __init__(self, bits: int) -> None:
        self.bits = bits
        super().__init__(f"Vector{bits}")


def vector_of(bits: int) -> ir.VectorType:
    return ir.VectorType(ir.IntType(bits), LANES)


@register_model(Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, vector_of(vector.bits))


def _shuffle(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(vector_of(32), lanes))


def _spread(builder: Any, value: Any, like: ir.VectorType) -> Any:
    if value.type == like:
        return value
    fit = builder.trunc if value.type.width > like.element.width else builder.sext
    first = builder.insert_element(like(None), fit(value, like.element), ir.IntType(32)(0))
    return _shuffle(builder, first, [0] * LANES)


def call(builder: Any, name: str, *vectors: Any) -> Any:
    kind = vectors[0].type
    signature = ir.FunctionType(kind, [kind] * len(vectors))
    name = f"llvm.{name}.v{LANES}i{kind.element.width}"
    return builder.call(get_or_insert_function(builder.module, signature, name), vectors)


def _define(function: Callable[..., Any], emit: Callable[..., Any]) -> None:
    @type_callable(function)
    def _type(context: Any) -> Any:
        return lambda left, right: left if isinstance(left, Vector) else None

    @lower_builtin(function, Vector, types.Any)
    def _lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, values[0], _spread(builder, values[1], values[0].type))


_define(operator.add, ir.IRBuilder.add)
_define(operator.sub, ir.IRBuilder.sub)
_define(operator.mul, ir.IRBuilder.mul)
_define(operator.and_, ir.IRBuilder.and_)
_define(operator.or_, ir.IRBuilder.or_)
_define(operator.xor, ir.IRBuilder.xor)
_define(operator.lshift, ir.IRBuilder.shl)
_define(operator.rshift, ir.IRBuilder.ashr)


def _binary(name: str) -> Any:
    def typed(context: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return call(builder, name, values[0], _spread(builder, values[1], values[0].type))

        return left(left, right), emit

    return intrinsic(typed)


# These three take lanes as unsigned.
lower, higher, saturating_add = _binary("umin"), _binary("umax"), _binary("uadd.sat")


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.gep(data, [values[1]])


@intrinsic
def keep_loops(context: Any) -> Any:
    """Stop LLVM from unrolling, vectorising and cloning the caller's loops, which are short."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.function.attributes.add("optsize")

    return types.void(), emit


@intrinsic
def aligned(context: Any, array: Any) -> Any:
    """Move a new array's start up to a cache line's. It must have 64 bytes to spare at its end."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        view, word = context.make_array(array)(context, builder, values[0]), ir.IntType(64)
        gap = builder.and_(builder.neg(builder.ptrtoint(view.data, word)), word(63))
        view.data = builder.gep(view.data, [builder.udiv(gap, word(array.dtype.bitwidth // 8))])
        context.nrt.incref(builder, array, values[0])
        return view._getvalue()

    return array(array), emit


@intrinsic
def item(context: Any, array: Any, at: Any) -> Any:
    """The element at a flat index, without Python's test for a negative one."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values))

    return array.dtype(array, types.int64), emit


@intrinsic
def put(context: Any, array: Any, at: Any, value: Any) -> Any:
    """Set the element at a flat index, without Python's test for a negative one."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values))

    return types.void(array, types.int64, array.dtype), emit


@intrinsic
def spread_lane(context: Any, vector: Any, lane: Any) -> Any:
    """Copy one lane to all."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _spread(builder, builder.extract_element(*values), values[0].type)

    return vector(vector, types.int64), emit


@intrinsic
def load(context: Any, array: Any, at: Any) -> Any:
    """Read 16 elements of a contiguous array, from flat index `at`."""
    bits = array.dtype.bitwidth

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values)
        return builder.load(builder.bitcast(address, vector_of(bits).as_pointer()), align=2)

    return Vector(bits)(array, types.int64), emit


@intrinsic
def store(context: Any, array: Any, at: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature, values)
        builder.store(values[2], builder.bitcast(address, values[2].type.as_pointer()), align=2)

    return types.void(array, types.int64, Vector(array.dtype.bitwidth)), emit


@intrinsic
def gather(context: Any, array: Any, at: Any, offsets: Any) -> Any:
    """Read the element at flat index `at + offset` for each lane's offset."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, result = _address(context, builder, signature, values), values[2]
        for lane in map(ir.IntType(32), range(LANES)):
            value = builder.load(builder.gep(address, [builder.extract_element(values[2], lane)]))
            result = builder.insert_element(result, value, lane)
        return result

    return offsets(array, types.int64, Vector(array.dtype.bitwidth)), emit


def _unary(bits: int, emit: Callable[[Any, Any], Any]) -> Any:
    def typed(context: Any, value: Any) -> Any:
        result = Vector(bits) if bits else types.int64
        return result(value), lambda context, builder, signature, values: emit(builder, values[0])

    return intrinsic(typed)


def _signs(builder: Any, vector: Any) -> Any:
    negative = builder.icmp_signed("<", vector, vector.type(None))
    return builder.zext(builder.bitcast(negative, ir.IntType(LANES)), ir.IntType(64))


def _sum(builder: Any, vector: Any) -> Any:
    for distance in (8, 4, 2, 1):
        vector = builder.add(vector, swapped(builder, vector, distance))
    return first_lane(builder, vector)


def _minimum(builder: Any, vector: Any) -> Any:
    element = vector.type.element
    name = f"llvm.vector.reduce.umin.v{LANES}i{element.width}"
    reduce = get_or_insert_function(builder.module, ir.FunctionType(element, [vector.type]), name)
    return builder.zext(builder.call(reduce, [vector]), ir.IntType(64))


def first_lane(builder: Any, vector: Any) -> Any:
    return builder.sext(builder.extract_element(vector, ir.IntType(32)(0)), ir.IntType(64))


def swapped(builder: Any, vector: Any, distance: int) -> Any:
    return _shuffle(builder, vector, [lane ^ distance for lane in range(LANES)])


spread16 = _unary(16, lambda builder, value: _spread(builder, value, vector_of(16)))
spread32 = _unary(32, lambda builder, value: _spread(builder, value, vector_of(32)))
widen = _unary(32, lambda builder, vector: builder.zext(vector, vector_of(32)))
count_ones = _unary(16, lambda builder, vector: call(builder, "ctpop", vector))
signs = _unary(0, _signs)  # bit i is set if lane i is negative
lane_sum = _unary(0, _sum)
lane_minimum = _unary(0, _minimum)  # of unsigned lanes
trailing_zeros = _unary(0, lambda builder, word: builder.cttz(word, ir.IntType(1)(1)))
