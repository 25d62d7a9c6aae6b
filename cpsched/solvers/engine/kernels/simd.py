"""Four floats at a time. The recurrences need a running minimum, which no compiler vectorises by itself.

A loop over `range(0, count, WIDTH)` may read and write up to WIDTH − 1 entries past `count`, so arrays carry PADDING.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

# This comes first, since it turns numba's failure to load into a message.
from cpsched.solvers.engine.kernels.jit import Floats, inner

# isort: split
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 4
PADDING = 2 * WIDTH
LLVM_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class VectorType(types.Type):
    """numba's type for a vector."""

    def __init__(self, llvm_type: Any) -> None:
        self.llvm_type = llvm_type
        super().__init__(f"cpsched {llvm_type}")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: VectorType) -> None:
        super().__init__(manager, numba_type, numba_type.llvm_type)


_VECTOR = VectorType(LLVM_VECTOR)
_ARRAY, _INT, _FLOAT = types.float64[::1], types.int64, types.float64


def instruction(emit: Callable[..., Any], signature: Any) -> Any:
    """Turn `emit(builder, *values)` into a function that kernels can call."""

    def function(*_: Any) -> Any:
        raise TypeError("only kernels can run vector instructions")

    define(function, emit, signature)
    return function


def define(function: Callable[..., Any], emit: Callable[..., Any], signature: Any) -> None:
    """Tell numba what calling the function means. An array and an index reach `emit` as one pointer to a vector."""

    @type_callable(function)
    def type_call(context: Any) -> Any:
        def typer(first: Any, second: Any = None, third: Any = None) -> Any:
            given = [argument for argument in (first, second, third) if argument is not None]
            return signature if all(map(context.can_convert, given, signature.args)) else None

        return typer

    @lower_builtin(function, *signature.args)
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        if isinstance(signature.args[0], types.Array):
            vector = next(each for each in (signature.return_type, *signature.args) if isinstance(each, VectorType))
            place = builder.gep(context.make_array(signature.args[0])(context, builder, values[0]).data, [values[1]])
            values = (builder.bitcast(place, vector.llvm_type.as_pointer()), *values[2:])
        result = emit(builder, *values)
        return context.get_dummy_value() if signature.return_type == types.none else result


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


load = instruction(lambda builder, entry: builder.load(entry, align=8), _VECTOR(_ARRAY, _INT))
store = instruction(
    lambda builder, entry, vector: builder.store(vector, entry, align=8), types.none(_ARRAY, _INT, _VECTOR)
)
splat = instruction(_splat, _VECTOR(_FLOAT))
lesser = instruction(_lesser, _VECTOR(_VECTOR, _VECTOR))
greater = instruction(_greater, _VECTOR(_VECTOR, _VECTOR))
counting = instruction(_counting, _VECTOR(_INT))
running_sum = instruction(_running_sum, _VECTOR(_VECTOR))
running_min = instruction(_running_min, _VECTOR(_VECTOR))
splat_last = instruction(lambda builder, vector: _shuffle(builder, vector, [WIDTH - 1] * WIDTH), _VECTOR(_VECTOR))
reverse = instruction(lambda builder, vector: _shuffle(builder, vector, [3, 2, 1, 0]), _VECTOR(_VECTOR))
lowest = instruction(_lowest, _FLOAT(_VECTOR))
first_only = instruction(_first_only, _VECTOR(_VECTOR, _INT))
"""Entries from `count` on become infinite, so that a minimum ignores them."""
define(operator.add, ir.IRBuilder.fadd, _VECTOR(_VECTOR, _VECTOR))
define(operator.sub, ir.IRBuilder.fsub, _VECTOR(_VECTOR, _VECTOR))
define(operator.mul, ir.IRBuilder.fmul, _VECTOR(_VECTOR, _VECTOR))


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
