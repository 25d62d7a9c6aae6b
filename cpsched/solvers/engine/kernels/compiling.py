"""Load the kernels that a solve needs from the cache, or compile them in child processes, with its clock stopped."""

import gc
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pkgutil import resolve_name
from typing import Any, cast

from cpsched.processes import Child, ChildFailed, ChildStopped, available_cores
from cpsched.solvers.engine.kernels.cache import KernelCache, open_cache
from cpsched.solvers.engine.kernels.jit import Kernel
from cpsched.solvers.run import Run

MOST_CHILDREN = 3
"""The largest kernel takes a third of the time or more, so further children would only take memory."""
OBJECTS_PER_COLLECTION = 100_000
"""numba makes millions of small objects, which the collector would otherwise keep searching."""
_REMEDY = "Set NUMBA_CACHE_DIR to a folder that only you can write."
_LOADING = threading.Lock()


def load_kernels(run: Run, kernels: Iterable[Callable[..., Any]]) -> None:
    """Make the kernels ready to run. Some may be left out if the run is stopped."""
    missing = [kernel for kernel in dict.fromkeys(cast(Iterable[Kernel], kernels)) if kernel.dispatcher is None]
    if not missing:
        return
    with run.budget.paused(), _LOADING:
        cache = open_cache()
        if cache.remarks:
            run.say(" ".join([*cache.remarks, _REMEDY]))
        missing = [kernel for kernel in missing if not kernel.load(cache)]
        if missing:
            run.say("Compiling the engine. This happens once, and does not count against the time limit.")
            _compile(missing, cache, run)


def _compile(kernels: list[Kernel], cache: KernelCache, run: Run) -> None:
    if cache.writable is not None:
        try:
            _fill_in_children(kernels, cache, run.budget.stop)
        except ChildStopped:
            return
        except ChildFailed as failure:
            run.say(f"Compiling in this process, because a child failed ({failure}).")
    faults = [kernel.prepare(cache) for kernel in kernels if not run.budget.stop.is_set()]
    if fault := next(filter(None, faults), None):
        run.say(f"The compiled engine could not be saved ({fault}), so the next run will compile it again. {_REMEDY}")


def _fill_in_children(kernels: list[Kernel], cache: KernelCache, stop: threading.Event) -> None:
    """Children run side by side, can be stopped, and give their memory back."""
    count = min(available_cores(), len(kernels), MOST_CHILDREN)
    largest_first = iter(sorted(kernels, key=lambda kernel: len(kernel.source), reverse=True))
    with ThreadPoolExecutor(count) as pool:
        try:
            for work in [pool.submit(_fill_in_child, largest_first, cache, stop) for _ in range(count)]:
                work.result()
        except KeyboardInterrupt:
            stop.set()  # or the pool would wait for every kernel
            raise


def _fill_in_child(kernels: Iterator[Kernel], cache: KernelCache, stop: threading.Event) -> None:
    with Child() as child:
        for kernel in kernels:
            child.call(f"{__name__}:add_to_cache", kernel.name, cache, should_stop=stop.is_set)


def add_to_cache(kernel_name: str, cache: KernelCache) -> None:
    """What a child does."""
    gc.set_threshold(OBJECTS_PER_COLLECTION)
    if fault := resolve_name(kernel_name).prepare(cache):
        raise fault
