"""Building in half the time, for a process that does nothing else.

numba optimises and assembles each function together with all that it calls, and so again at every level of nesting.
`build` does that once and needs only numba's translation. The switches below are private to numba, and nothing that it
compiles afterwards can run. If a release breaks them the child fails, and the solve builds its kernels without them.
"""

import gc
from pkgutil import resolve_name

from numba.core.codegen import JITCodeLibrary, JITCPUCodegen

from cpsched.solvers.engine.kernels.native.building import build
from cpsched.solvers.engine.kernels.native.linking import MachineCode

OBJECTS_PER_COLLECTION = 100_000


def build_quickly(kernel_name: str) -> MachineCode:
    gc.set_threshold(OBJECTS_PER_COLLECTION)
    JITCodeLibrary._optimize_functions = JITCodeLibrary._optimize_final_module = _skip
    JITCodeLibrary._finalize_specific = JITCPUCodegen.set_env = _skip
    JITCodeLibrary.get_pointer_to_function = _link_only
    return build(resolve_name(kernel_name).function)


def _skip(*_: object) -> None:
    pass


def _link_only(library: JITCodeLibrary, _: str) -> int:
    library._ensure_finalized()
    return 0
