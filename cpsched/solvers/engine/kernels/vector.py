"""Four floats at a time. The recurrences need a running minimum, which no compiler vectorises by itself.

A loop over `range(0, count, WIDTH)` may read and write up to WIDTH − 1 entries past `count`, so arrays carry PADDING.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir

from cpsched.solvers.engine.kernels.jit import Floats, inner

WIDTH = 4
PADDING = 2 * WIDTH
LLVM_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
INSTRUCTIONS: list[tuple[Any, Callable[..., Any], Any, tuple[Any, ...]]] = []
"""Those that numba has yet to hear of: what kernels call, its emitter, and the types of its result and arguments."""


class Four:
    """The type of a vector."""


def _instruction(emit: Callable[..., Any], returned: Any, *hints: Any) -> Any:
    """Turn `emit(builder, *values)` into a function that kernels can call. An array and an index become a pointer."""

    def instruction(*_: Any) -> Any:
        raise TypeError("only kernels can run vector instructions")

    INSTRUCTIONS.append((instruction, emit, returned, hints))
    return instruction


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), order))


def _splat(builder: Any, value: Any) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, WIDTH), ir.Undefined)
    return _shuffle(builder, builder.insert_element(empty, value, ir.IntType(32)(0)), [0] * WIDTH)


def _lesser(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", left, right), left, right)


def _greater(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


def _running_sum(builder: Any, vector: Any) -> Any:
    def shifted(source: Any, order: list[int]) -> Any:
        zeros, positions = ir.Constant(LLVM_VECTOR, [0.0] * WIDTH), ir.VectorType(ir.IntType(32), WIDTH)
        return builder.shuffle_vector(source, zeros, ir.Constant(positions, order))

    pairs = builder.fadd(vector, shifted(vector, [4, 0, 4, 2]))
    return builder.fadd(pairs, shifted(pairs, [4, 4, 1, 1]))


def _counting(builder: Any, first: Any) -> Any:
    steps = ir.Constant(LLVM_VECTOR, [float(step) for step in range(WIDTH)])
    return builder.fadd(_splat(builder, builder.sitofp(first, ir.DoubleType())), steps)


def _running_min(builder: Any, vector: Any) -> Any:
    pairs = _lesser(builder, vector, _shuffle(builder, vector, [0, 0, 2, 2]))
    return _lesser(builder, pairs, _shuffle(builder, pairs, [0, 1, 1, 1]))


def _lowest(builder: Any, vector: Any) -> Any:
    return builder.extract_element(_running_min(builder, vector), ir.IntType(32)(WIDTH - 1))


def _first_only(builder: Any, vector: Any, count: Any) -> Any:
    positions = ir.Constant(ir.VectorType(ir.IntType(64), WIDTH), list(range(WIDTH)))
    kept = builder.icmp_signed("<", positions, _splat(builder, count))
    return builder.select(kept, vector, ir.Constant(LLVM_VECTOR, [math.inf] * WIDTH))


load = _instruction(lambda builder, entry: builder.load(entry, align=8), Four, Floats, int)
store = _instruction(lambda builder, entry, vector: builder.store(vector, entry, align=8), None, Floats, int, Four)
splat = _instruction(_splat, Four, float)
lesser = _instruction(_lesser, Four, Four, Four)
greater = _instruction(_greater, Four, Four, Four)
counting = _instruction(_counting, Four, int)
running_sum = _instruction(_running_sum, Four, Four)
running_min = _instruction(_running_min, Four, Four)
splat_last = _instruction(lambda builder, vector: _shuffle(builder, vector, [WIDTH - 1] * WIDTH), Four, Four)
reverse = _instruction(lambda builder, vector: _shuffle(builder, vector, [3, 2, 1, 0]), Four, Four)
lowest = _instruction(_lowest, float, Four)
first_only = _instruction(_first_only, Four, Four, int)
"""Entries from `count` on become infinite, so that a minimum ignores them."""
INSTRUCTIONS += [
    (operator.add, ir.IRBuilder.fadd, Four, (Four, Four)),
    (operator.sub, ir.IRBuilder.fsub, Four, (Four, Four)),
    (operator.mul, ir.IRBuilder.fmul, Four, (Four, Four)),
]


@inner
def first_as_cheap(rows: Floats, row: int, first: int, time: int) -> int:
    """In a running minimum, the first time with the value that `time` has."""
    value = rows[row + time]
    while first < time:
        middle = (first + time) >> 1
        if rows[row + middle] <= value:
            time = middle
        else:
            first = middle + 1
    return time
