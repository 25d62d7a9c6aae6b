"""Sixteen single-precision floats at a time. The load is kept in whole numbers, which these add up exactly."""

import operator
from typing import Any

# This comes first, since it turns numba's failure to load into a message.
from cpsched.solvers.engine.kernels.simd import VectorType, define, instruction

# isort: split
from llvmlite import ir
from numba import types

BLOCK = 16
_LLVM_BLOCK = ir.VectorType(ir.FloatType(), BLOCK)
_BLOCK = VectorType(_LLVM_BLOCK)
_ARRAY = types.float32[::1]
_ZEROS = ir.Constant(_LLVM_BLOCK, [0.0] * BLOCK)


def _shuffle(builder: Any, block: Any, order: list[int]) -> Any:
    """A position of BLOCK gives 0."""
    return builder.shuffle_vector(block, _ZEROS, ir.Constant(ir.VectorType(ir.IntType(32), BLOCK), order))


def _splat(builder: Any, value: Any) -> Any:
    single = builder.fptrunc(value, ir.FloatType())
    return _shuffle(builder, builder.insert_element(_ZEROS, single, ir.IntType(32)(0)), [0] * BLOCK)


def _greater(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


def _lesser(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", left, right), left, right)


def _where_positive(builder: Any, test: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", test, _ZEROS), then, otherwise)


def _running_sum(builder: Any, block: Any) -> Any:
    for distance in (1, 2, 4, 8):
        block = builder.fadd(block, _shuffle(builder, block, [BLOCK] * distance + list(range(BLOCK - distance))))
    return block


def _last(builder: Any, block: Any) -> Any:
    return builder.fpext(builder.extract_element(block, ir.IntType(32)(BLOCK - 1)), ir.DoubleType())


def _reduction(combine: Any) -> Any:
    def emit(builder: Any, block: Any) -> Any:
        for distance in (8, 4, 2, 1):
            block = combine(builder, block, _shuffle(builder, block, [index ^ distance for index in range(BLOCK)]))
        return _last(builder, block)

    return instruction(emit, types.float64(_BLOCK))


load = instruction(lambda builder, entry: builder.load(entry, align=4), _BLOCK(_ARRAY, types.int64))
store = instruction(
    lambda builder, entry, block: builder.store(block, entry, align=4), types.none(_ARRAY, types.int64, _BLOCK)
)
splat = instruction(_splat, _BLOCK(types.float64))
splat_last = instruction(lambda builder, block: _shuffle(builder, block, [BLOCK - 1] * BLOCK), _BLOCK(_BLOCK))
greater = instruction(_greater, _BLOCK(_BLOCK, _BLOCK))
lesser = instruction(_lesser, _BLOCK(_BLOCK, _BLOCK))
where_positive = instruction(_where_positive, _BLOCK(_BLOCK, _BLOCK, _BLOCK))
running_sum = instruction(_running_sum, _BLOCK(_BLOCK))
last = instruction(_last, types.float64(_BLOCK))
total = _reduction(ir.IRBuilder.fadd)
highest = _reduction(_greater)
lowest_bit = instruction(lambda builder, word: builder.cttz(word, ir.IntType(1)(1)), types.int64(types.int64))
"""The position of the lowest bit that is set, in a word that is not 0."""
define(operator.add, ir.IRBuilder.fadd, _BLOCK(_BLOCK, _BLOCK))
define(operator.sub, ir.IRBuilder.fsub, _BLOCK(_BLOCK, _BLOCK))
define(operator.mul, ir.IRBuilder.fmul, _BLOCK(_BLOCK, _BLOCK))
