"""A kernel's entry point: check and unpack the arguments, run without the interpreter's lock, and box the result.

numba's own wrapper needs numba in the process. This one calls only Python's stable C interface.
"""

from collections.abc import Callable
from itertools import count
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from cpsched.solvers.engine.kernels.jit import dtype_of, parts
from cpsched.solvers.engine.kernels.native.linking import ENTRY

_POINTER, _INT, _SIZE = cgutils.voidptr_t, cgutils.int32_t, cgutils.intp_t
_BUFFER = ir.LiteralStructType([_POINTER, _POINTER, _SIZE, _SIZE, _INT, _INT, *[_POINTER] * 5])
_DATA, _BYTES, _DIMENSIONS = 0, 2, 5
"""Fields of a Py_buffer."""
_WRITABLE_AND_CONTIGUOUS, _EQUAL = _INT(0x1 | 0x8), _INT(2)


def entry_module(function: Callable[..., Any], compiled: Any) -> ir.Module:
    """`compiled` is numba's result for the function. `Kernel.__call__` shows the entry point's parameters."""
    context, signature, name = compiled.target_context, compiled.signature, function.__name__
    module = context.create_module(ENTRY)
    entry = ir.Function(module, ir.FunctionType(_POINTER, [_POINTER] * 4), ENTRY)
    builder = ir.IRBuilder(entry.append_basic_block())
    arguments, expected, type_error, runtime_error = entry.args
    unpacker = _Unpacker(context, builder, expected, type_error)
    values = unpacker.items(arguments, function, signature.args, name)

    python, callee = context.get_python_api(builder), context.declare_function(module, compiled.fndesc)
    thread = python.save_thread()
    status, result = context.call_conv.call_function(builder, callee, signature.return_type, signature.args, values)
    python.restore_thread(thread)
    unpacker.require(status.is_ok, f"{name} raised an exception", runtime_error)
    if signature.return_type == types.none:
        build_value = ir.Function(module, ir.FunctionType(_POINTER, [_POINTER], var_arg=True), "Py_BuildValue")
        builder.ret(builder.call(build_value, [context.insert_const_string(module, "")]))
    else:
        builder.ret(python.from_native_value(signature.return_type, result))
    return module


class _Unpacker:
    """Writes the instructions that turn Python objects into numba's values."""

    def __init__(self, context: Any, builder: Any, expected: Any, type_error: Any) -> None:
        self._context, self._builder, self._python = context, builder, context.get_python_api(builder)
        self._expected = (self._python.tuple_getitem(expected, position) for position in count())
        self._type_error, self._view = type_error, builder.alloca(_BUFFER)

    def items(self, value: Any, owner: Any, numba_types: Any, name: str) -> list[Any]:
        hints = parts(owner)
        self.require(self._equals(self._python.tuple_size(value), len(hints)), f"{name} takes {len(hints)} values")
        return [
            self._unpack(self._python.tuple_getitem(value, position), hint, numba_types[position], f"{name}.{part}")
            for position, (part, hint) in enumerate(hints.items())
        ]

    def require(self, condition: Any, message: str, error: Any = None) -> None:
        with self._builder.if_then(self._builder.not_(condition), likely=False):
            self._python.err_set_string(error or self._type_error, message)
            self._builder.ret(_POINTER(None))

    def _unpack(self, value: Any, hint: Any, numba_type: Any, name: str) -> Any:
        if (dtype := dtype_of(hint)) is not None:
            return self._array(value, numba_type, dtype.itemsize, f"{name} must be a flat, writable array of {dtype}")
        if hint in (int, float, bool):
            number = self._python.to_native_value(numba_type, value)
            self.require(self._builder.not_(number.is_error), f"{name} must be a number")
            return number.value
        is_instance = self._call("PyObject_IsInstance", value, next(self._expected))
        self.require(self._equals(is_instance, 1), f"{name} must be a {hint.__name__}")
        return self._context.make_tuple(self._builder, numba_type, self.items(value, hint, numba_type, name))

    def _array(self, value: Any, numba_type: Any, item_size: int, message: str) -> Any:
        builder, python = self._builder, self._python
        dtype = python.object_getattr_string(value, "dtype")
        self.require(cgutils.is_not_null(builder, dtype), message)
        is_same = self._call("PyObject_RichCompareBool", dtype, next(self._expected), _EQUAL)
        python.decref(dtype)
        self.require(self._equals(is_same, 1), message)
        failure = self._call("PyObject_GetBuffer", value, self._view, _WRITABLE_AND_CONTIGUOUS)
        self.require(self._equals(failure, 0), message)
        data, size, dimensions = (
            builder.load(cgutils.gep_inbounds(builder, self._view, 0, field)) for field in (_DATA, _BYTES, _DIMENSIONS)
        )
        # The caller's tuple keeps the array alive.
        self._call("PyBuffer_Release", self._view, returns=ir.VoidType())
        self.require(self._equals(dimensions, 1), message)
        array, stride = self._context.make_array(numba_type)(self._context, builder), _SIZE(item_size)
        data, shape = builder.bitcast(data, array.data.type), [builder.udiv(size, stride)]
        self._context.populate_array(array, data=data, shape=shape, strides=[stride], itemsize=stride, meminfo=None)
        return array._getvalue()

    def _call(self, name: str, *values: Any, returns: Any = _INT) -> Any:
        signature = ir.FunctionType(returns, [value.type for value in values])
        return self._builder.call(cgutils.get_or_insert_function(self._builder.module, signature, name), values)

    def _equals(self, value: Any, number: int) -> Any:
        return self._builder.icmp_signed("==", value, value.type(number))
