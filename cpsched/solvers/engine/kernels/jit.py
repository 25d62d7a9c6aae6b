"""How kernels are declared and compiled. Each has one signature, which is read from its annotations."""

import hashlib
import inspect
import re
import sys
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self, TypeVar, cast, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

from cpsched.model import InputError
from cpsched.solvers.engine.kernels.cache import KernelCache, discard, open_cache

try:
    import llvmlite.binding
    import numba
    from numba.extending import overload, register_jitable, typeof_impl
except OSError as error:  # numba tests for executable memory as it loads.
    cause = str(error.strerror or error).rstrip(".")
    raise InputError(f"the engine cannot load numba ({cause}); mend that, or use --method cp") from None
_CONFIG: Any = numba.config
"""numba's settings, which it makes from its environment variables as it loads."""
if _CONFIG.DISABLE_JIT:
    raise InputError("the engine must be compiled, which NUMBA_DISABLE_JIT forbids; unset it, or use --method cp")

Function = TypeVar("Function", bound=Callable[..., Any])
Vector = NDArray[np.float64]
Floats = Annotated[NDArray[np.float64], np.float64]
Ints = Annotated[NDArray[np.int64], np.int64]
Masks = Annotated[NDArray[np.uint64], np.uint64]

widened = cast(Callable[[Any], int], np.int64)
"""For a narrow field that is passed on, so that the callee is compiled for one type only."""

# Without numba's runtime there is no reference counting, which otherwise dominates calls that pass many arrays.
_OPTIONS: Any = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_NUMBERS = {int: numba.int64, float: numba.float64, bool: numba.boolean}
_COMPILING = threading.RLock()


def kernel(function: Function) -> Function:
    """An entry point that Python calls."""
    return cast(Function, Kernel(function))


def inner(function: Function) -> Function:
    """A function that only kernels call."""
    return register_jitable(**_OPTIONS)(function)


def inlined(function: Function) -> Function:
    """An inner function so small that passing it a tuple of arrays would cost more than its work."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def record(**fields: type) -> np.dtype[Any]:
    """A row type whose fields kernels read as attributes."""
    return np.dtype(list(fields.items()), align=True)


class Kernel:
    """A compiled function of numbers, flat arrays and named tuples of those. It runs without the interpreter's lock."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.name = f"{function.__module__}:{function.__name__}"
        # Read on import, since the files may change while this process lives.
        self.source = _sources(function.__module__)
        self.dispatcher: Any = None
        """numba's callable, once the kernel is loaded or compiled."""
        # One kernel may call another.
        overload(self, jit_options=_OPTIONS, strict=False)(lambda *arguments: function)

    def __call__(self, *arguments: Any) -> Any:
        if self.dispatcher is None:
            self.prepare(open_cache())
        return self.dispatcher(*arguments)

    @property
    def key(self) -> str:
        """The name of its folder in the cache. Computers with different processors may share a home."""
        compiler = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
        switches = _CONFIG.OPT, _CONFIG.BOUNDSCHECK, _CONFIG.CPU_NAME, _CONFIG.CPU_FEATURES
        digest = hashlib.sha256(repr((self.name, compiler, switches, _processor())).encode() + self.source)
        return f"{self.function.__name__}-{digest.hexdigest()[:16]}"

    def load(self, kernel_cache: KernelCache) -> bool:
        """Whether the kernel is ready to run, now that the cache has been tried."""
        with _COMPILING:
            if self.dispatcher is None and (folder := kernel_cache.find(self.key)):
                try:
                    self._compile(folder)
                except Exception:  # Unpickling can raise anything.
                    discard(folder)
            return self.dispatcher is not None

    def prepare(self, kernel_cache: KernelCache) -> OSError | None:
        """Load the kernel, or compile it in this process. Returns the fault, if it could not then be saved."""
        with _COMPILING:
            if self.load(kernel_cache):
                return None
            try:
                with kernel_cache.adding(self.key) as folder:
                    self._compile(folder)
            except OSError as error:
                if self.dispatcher is None:
                    self._compile(None)
                return error
            return None

    def _compile(self, folder: Path | None) -> None:
        """numba takes the code from the folder if it is there, and otherwise leaves it there."""
        dispatcher = numba.njit(nogil=True, **_OPTIONS)(self.function)
        if folder is not None:
            CacheLocator.attach(dispatcher, folder)
        try:
            dispatcher.compile(tuple(map(_numba_type, _annotations(self.function))))
        finally:
            if dispatcher.signatures:  # The code is good even if a full disk then kept numba from saving it.
                dispatcher.disable_compile()
                self.dispatcher = dispatcher


class CacheLocator:
    """Tells numba to keep a function in one folder of ours, by the interface of `NUMBA_CACHE_LOCATOR_CLASSES`."""

    _next_folder: ClassVar[Path]

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    @classmethod
    def attach(cls, dispatcher: Any, folder: Path) -> None:
        """The setting is put back, since the user's own numba functions have their own cache."""
        usual = _CONFIG.CACHE_LOCATOR_CLASSES
        _CONFIG.CACHE_LOCATOR_CLASSES = f"{cls.__module__}.{cls.__name__}"
        cls._next_folder = folder
        try:
            dispatcher.enable_caching()
        finally:
            _CONFIG.CACHE_LOCATOR_CLASSES = usual

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> Self:
        return cls(cls._next_folder)

    def get_cache_path(self) -> str:
        return str(self._folder)

    def ensure_cache_path(self) -> None:
        """The cache has made the folder."""

    def get_source_stamp(self) -> None:
        """The folder's name already depends on the source."""

    def get_disambiguator(self) -> str:
        return "kernel"


def _sources(module_name: str) -> bytes:
    """The source of a module, and of all of cpsched that it imports. This module's imports put no code in a kernel."""
    sources: dict[str, bytes] = {}
    unread = {module_name}
    while unread:
        name = unread.pop()
        sources[name], imported = _read_module(name)
        if name != __name__:
            unread |= imported - sources.keys()
    return b"".join(sources[name] for name in sorted(sources))


@cache
def _read_module(name: str) -> tuple[bytes, set[str]]:
    """Its source, and the modules of cpsched that it imports."""
    module = sys.modules[name]
    source = Path(inspect.getfile(module)).read_bytes()
    imported = set(re.findall(r"^from (\S+) import", source.decode(), re.MULTILINE))
    if not hasattr(module, "__path__"):  # A package holds all its modules, whether or not it imports them.
        imported |= {value.__name__ for value in vars(module).values() if inspect.ismodule(value)}
    return source, {other for other in imported if other.startswith("cpsched.")}


@cache
def _processor() -> tuple[str, str, str]:
    try:
        features = llvmlite.binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system, and numba then goes by the name too.
        features = ""
    return llvmlite.binding.get_process_triple(), llvmlite.binding.get_host_cpu_name(), features


def _annotations(owner: Any) -> list[Any]:
    """Those of a function's parameters, or of a named tuple's fields."""
    return [hint for name, hint in get_type_hints(owner, include_extras=True).items() if name != "return"]


@cache
def _numba_type(hint: Any) -> Any:
    if hint in _NUMBERS:
        return _NUMBERS[hint]
    if get_origin(hint) is Annotated:
        return numba.types.Array(numba.from_dtype(np.dtype(get_args(hint)[1])), 1, "C")
    fields = _annotations(hint)

    @typeof_impl.register(hint)
    def type_of_tuple(values: tuple[Any, ...], context: Any) -> Any:
        """numba converts an argument such as 0 to the declared float, but by itself not a field of a tuple."""
        found = [
            _NUMBERS.get(field) or typeof_impl(value, context) for field, value in zip(fields, values, strict=True)
        ]
        return None if None in found else numba.types.BaseTuple.from_types(found, hint)

    return numba.types.BaseTuple.from_types([_numba_type(field) for field in fields], hint)
