"""Building in half the time, for a process that does nothing else.

numba optimises and assembles each function together with all that it calls, and so again at every level of nesting.
`build` does that once and needs only numba's translation. The switches below are private to numba, and nothing that it
compiles afterwards can run. If a release breaks them the child fails, and the solve builds its kernels without them.
"""

import gc
from pkgutil import resolve_name
from typing import Any

from numba.core.codegen import JITCodeLibrary, JITCPUCodegen

from cpsched.solvers.engine.kernels.native.building import build
from cpsched.solvers.engine.kernels.native.linking import MachineCode

OBJECTS_PER_COLLECTION = 100_000


def build_quickly(kernel_name: str) -> MachineCode:
    gc.set_threshold(OBJECTS_PER_COLLECTION)
    library: Any = JITCodeLibrary
    generator: Any = JITCPUCodegen
    library._optimize_functions = library._optimize_final_module = library._finalize_specific = _skip
    generator.set_env, library.get_pointer_to_function = _skip, _link_only
    return build(resolve_name(kernel_name).function)


def _skip(*_: object) -> None:
    pass


def _link_only(library: JITCodeLibrary, _: str) -> int:
    library._ensure_finalized()
    return 0
