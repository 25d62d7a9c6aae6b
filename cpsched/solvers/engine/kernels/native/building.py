"""numba translates a kernel and its inner functions, and LLVM optimises them as one program."""

from collections.abc import Callable
from functools import cache
from typing import Any

import llvmlite.binding as llvm
import numba
from numba import types
from numba.core.typing.templates import infer_global, make_concrete_template
from numba.extending import lower_builtin, models, register_jitable, register_model, typeof_impl

from cpsched.solvers.engine.kernels.jit import INNER, Kernel, dtype_of, parts
from cpsched.solvers.engine.kernels.native.entry import entry_module
from cpsched.solvers.engine.kernels.native.linking import ENTRY, MachineCode, target_machine
from cpsched.solvers.engine.kernels.vector import INSTRUCTIONS, LLVM_VECTOR, Four

# Without numba's runtime there is no reference counting, which otherwise dominates calls that pass many arrays.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "no_cpython_wrapper": True}


class _VectorType(types.Type):
    pass


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, LLVM_VECTOR)


_SIMPLE_TYPES = {
    int: types.int64,
    float: types.float64,
    bool: types.boolean,
    None: types.none,
    Four: _VectorType("cpsched_vector"),
}


def build(function: Callable[..., Any]) -> MachineCode:
    register_inner_functions()
    signature = tuple(map(_numba_type, parts(function).values()))
    dispatcher = _dispatcher(function)
    dispatcher.compile(signature)
    module = llvm.parse_assembly(dispatcher.inspect_llvm(signature))
    module.link_in(llvm.parse_assembly(str(entry_module(function, dispatcher.overloads[signature]))))
    # What nobody else can call loses the arguments that it does not use, which are most of a tuple's.
    for symbol in (*module.functions, *module.global_variables):
        if not symbol.is_declaration and symbol.name != ENTRY and not symbol.name.startswith("llvm."):
            symbol.linkage = "internal"
    machine, options = target_machine(), llvm.create_pipeline_tuning_options(speed_level=3)
    options.loop_vectorization, options.slp_vectorization = True, False
    passes = llvm.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
    object_file = machine.emit_object(module)
    return MachineCode(object_file, tuple(sorted(_imports(module, object_file))))


def numba_entry(function: Callable[..., Any]) -> Callable[..., Any]:
    """An entry point by numba's public interface alone. It takes longer to make, and cannot be kept."""
    register_inner_functions()
    signature = tuple(map(_numba_type, parts(function).values()))
    options: dict[str, Any] = _OPTIONS | {"nogil": True, "no_cpython_wrapper": False}
    dispatcher = numba.njit(signature, **options)(function)
    return lambda arguments, *_: dispatcher(*arguments)


def register_inner_functions() -> None:
    """Let numba compile calls to those that have been imported so far, and to the vector instructions."""
    while INSTRUCTIONS:
        _register_instruction(*INSTRUCTIONS.pop())
    while INNER:
        function, is_inlined = INNER.pop()
        register_jitable(forceinline=is_inlined, **_OPTIONS)(function)


def _imports(module: Any, object_file: bytes) -> set[str]:
    """An intrinsic such as `llvm.log.f64` becomes an instruction, or else a call to the C library's `log`."""
    declared = {symbol.name for symbol in (*module.functions, *module.global_variables) if symbol.is_declaration}
    intrinsics = {name for name in declared if name.startswith("llvm.")}
    calls = {name.split(".")[1] for name in intrinsics}
    return declared - intrinsics | {name for name in calls if name.encode() + b"\0" in object_file}


@cache
def _dispatcher(function: Callable[..., Any]) -> Any:
    return numba.njit(**_OPTIONS)(function)


@typeof_impl.register(Kernel)
def _type_of_kernel(kernel: Kernel, _: Any) -> Any:
    """One kernel may call another."""
    return types.Dispatcher(_dispatcher(kernel.function))


def _register_instruction(function: Any, emit: Callable[..., Any], returned: Any, hints: tuple[Any, ...]) -> None:
    signature = _numba_type(returned)(*map(_numba_type, hints))
    infer_global(function, types.Function(make_concrete_template(function.__name__, function, [signature])))

    @lower_builtin(function, *signature.args)
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        if isinstance(array := signature.args[0], types.Array):
            place = builder.gep(context.make_array(array)(context, builder, values[0]).data, [values[1]])
            values = (builder.bitcast(place, LLVM_VECTOR.as_pointer()), *values[2:])
        result = emit(builder, *values)
        return context.get_dummy_value() if returned is None else result


def _numba_type(hint: Any) -> Any:
    if (dtype := dtype_of(hint)) is not None:
        return types.Array(numba.from_dtype(dtype), 1, "C")
    if hint in _SIMPLE_TYPES:
        return _SIMPLE_TYPES[hint]
    return types.BaseTuple.from_types([_numba_type(field) for field in parts(hint).values()], hint)
