"""Bitonic networks across the lanes of vectors, unrolled as they are compiled."""

from typing import Any

from llvmlite import ir
from numba import types

from spinal_golden.codec.kernels.simd import LANES, call, first_lane, intrinsic, swapped, vector_of


@intrinsic
def lowest_four(context: Any, lists: Any) -> Any:
    """The lowest four of all, from four vectors that hold an ascending list in each lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows = [builder.extract_value(values[0], row) for row in range(4)]
        for distance in (8, 4, 2, 1):
            # A bitonic merge of each lane's list with another's, keeping the lower half.
            others = [swapped(builder, row, distance) for row in reversed(rows)]
            rows = [call(builder, "umin", *pair) for pair in zip(rows, others, strict=True)]
            for low, high in ((0, 2), (1, 3), (0, 1), (2, 3)):
                pair = rows[low], rows[high]
                rows[low], rows[high] = call(builder, "umin", *pair), call(builder, "umax", *pair)
        firsts = [first_lane(builder, row) for row in rows]
        return context.make_tuple(builder, signature.return_type, firsts)

    return types.UniTuple(types.int64, 4)(lists), emit


@intrinsic
def lowest_sixteen(context: Any, best: Any, new: Any) -> Any:
    """The lower half of the lanes of `best`, which ascend, and of `new`, ascending."""

    def layer(builder: Any, vector: Any, distance: int, falling: int) -> Any:
        # Lanes whose bit `falling` is clear are put in falling order.
        pair = vector, swapped(builder, vector, distance)
        high = [bool(lane & distance) != bool(~lane & falling) for lane in range(LANES)]
        picks = ir.Constant(vector_of(32), [lane + LANES * high[lane] for lane in range(LANES)])
        ends = call(builder, "umin", *pair), call(builder, "umax", *pair)
        return builder.shuffle_vector(*ends, picks)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # A bitonic sort of the new lanes into falling order, then a bitonic merge.
        vector = values[1]
        for run in (2, 4, 8, 16):
            for distance in (8, 4, 2, 1):
                if distance < run:
                    vector = layer(builder, vector, distance, run)
        vector = call(builder, "umin", values[0], vector)
        for distance in (8, 4, 2, 1):
            vector = layer(builder, vector, distance, 0)
        return vector

    return best(best, new), emit


@intrinsic
def ascending(context: Any, vector: Any) -> Any:
    """Sort the lanes, as unsigned numbers."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = values[0]
        # Each lane meets the lane whose number is its own XOR `partner`.
        for partner in (1, 3, 1, 7, 2, 1, 15, 4, 2, 1):
            pair = vector, swapped(builder, vector, partner)
            picks = [lane + LANES * (lane > lane ^ partner) for lane in range(LANES)]
            ends = call(builder, "umin", *pair), call(builder, "umax", *pair)
            vector = builder.shuffle_vector(*ends, ir.Constant(vector_of(32), picks))
        return vector

    return vector(vector), emit
