"""Machine code for this processor, and how it gets into the process."""

import ctypes
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

import llvmlite.binding as llvm

ENTRY = "cpsched_kernel"
_ENTRY_TYPE = ctypes.PYFUNCTYPE(*[ctypes.py_object] * 5)
_ENGINES: list[Any] = []
"""They own the code, which a thread may still be running when all else is gone."""


class MachineCode(NamedTuple):
    object_file: bytes
    imports: tuple[str, ...]
    """The functions that it calls and does not contain."""


@cache
def processor() -> tuple[str, str, str]:
    """Its triple, name and features."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def target_machine() -> Any:
    """With the options of numba's own JIT compiler, which suit each platform's loader."""
    triple, name, features = processor()
    target = llvm.Target.from_triple(triple)
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(name, features, opt=3, reloc=relocation, codemodel="jitdefault", jit=True)


def link(code: MachineCode) -> Callable[..., Any] | None:
    """The code's entry point, or None if this process lacks a function that it calls. LLVM would abort on that."""
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    if not all(map(_provide, code.imports)):
        return None
    _ENGINES.append(engine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code.object_file))
    engine.finalize_object()
    return _ENTRY_TYPE(engine.get_function_address(ENTRY))


def _provide(name: str) -> bool:
    """Whether LLVM can now find the function."""
    if name.startswith(("Py", "_Py")) and hasattr(ctypes.pythonapi, name):
        llvm.add_symbol(name, ctypes.cast(getattr(ctypes.pythonapi, name), ctypes.c_void_p).value)
    elif not llvm.address_of_symbol(name):
        # Setting numba up registers its helpers, and its copy of the C library's mathematics.
        import_module("numba.core.registry").cpu_target.target_context.refresh()
    return bool(llvm.address_of_symbol(name))
