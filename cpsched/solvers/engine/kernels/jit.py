"""How kernels are declared: one signature each, read from their annotations.

Nothing here imports numba, which takes longer to load than a small instance takes to solve.
"""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])
Vector = NDArray[np.float64]
Floats = Annotated[NDArray[np.float64], np.float64]
Ints = Annotated[NDArray[np.int64], np.int64]
Masks = Annotated[NDArray[np.uint64], np.uint64]

widened = cast(Callable[[Any], int], np.int64)
"""For a narrow field that is passed on, so that the callee is compiled for one type only."""
INNER: list[tuple[Callable[..., Any], bool]] = []
"""The inner functions that numba has yet to hear of, and whether each is inlined."""
_LOADING = threading.Lock()


class Kernel:
    """It takes numbers, flat arrays and named tuples of those, and runs without the interpreter's lock."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.entry: Callable[..., Any] | None = None
        self.expected = tuple(_expected(parts(function).values()))
        """The class of each tuple and the dtype of each array among its arguments, depth first."""

    def __call__(self, *arguments: Any) -> Any:
        if self.entry is None:
            load_kernel(self)
        return cast(Callable[..., Any], self.entry)(arguments, self.expected, TypeError, RuntimeError)


def kernel(function: Function) -> Function:
    """An entry point that Python calls."""
    return cast(Function, Kernel(function))


def inner(function: Function) -> Function:
    """A function that only kernels call."""
    INNER.append((function, False))
    return function


def inlined(function: Function) -> Function:
    """An inner function so small that passing it a tuple of arrays would cost more than its work."""
    INNER.append((function, True))
    return function


def load_kernel(kernel: Any) -> None:
    """From the cache, or else compile it in this process."""
    from cpsched.solvers.engine.kernels import cache

    with _LOADING:
        if not cache.load(kernel):
            from cpsched.solvers.engine.kernels.native.building import build, numba_entry

            # A release of numba or a platform that our own entry points do not suit only loses the cache.
            with suppress(Exception):
                cache.keep(kernel, build(kernel.function))
            kernel.entry = kernel.entry or numba_entry(kernel.function)


def record(**fields: type) -> np.dtype[Any]:
    """A row type whose fields kernels read as attributes."""
    return np.dtype(list(fields.items()), align=True)


def parts(owner: Any) -> dict[str, Any]:
    """The annotations of a function's parameters, or of a named tuple's fields."""
    return {name: hint for name, hint in get_type_hints(owner, include_extras=True).items() if name != "return"}


def dtype_of(hint: Any) -> np.dtype[Any] | None:
    """None unless the annotation is an array's."""
    return np.dtype(get_args(hint)[1]) if get_origin(hint) is Annotated else None


def _expected(hints: Iterable[Any]) -> Iterator[Any]:
    for hint in hints:
        if (dtype := dtype_of(hint)) is not None:
            yield dtype
        elif hint not in (int, float, bool):
            yield hint
            yield from _expected(parts(hint).values())
