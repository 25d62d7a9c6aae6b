"""Load the kernels from the cache, or compile them off the clock."""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from typing import Any

from cpsched.solvers.cores import available_cores
from cpsched.solvers.engine.child import Child, ChildEnded
from cpsched.solvers.engine.kernels import cache
from cpsched.solvers.engine.kernels.dag.labels import label_paths
from cpsched.solvers.engine.kernels.dag.mixing import mix_paths, select_arcs, weigh_arcs
from cpsched.solvers.engine.kernels.dag.paths import paths_onward, paths_until
from cpsched.solvers.engine.kernels.jit import Kernel, load_kernel
from cpsched.solvers.engine.kernels.labels.discounts import discount_graph, discount_network
from cpsched.solvers.engine.kernels.labels.dominance import build_graph
from cpsched.solvers.engine.kernels.lanes import annealing as lanes
from cpsched.solvers.engine.kernels.paths.reduced_costs import narrow_kind
from cpsched.solvers.engine.kernels.paths.rents import draw_placements, spread_jobs
from cpsched.solvers.engine.kernels.paths.shortest import relax
from cpsched.solvers.engine.kernels.states.reduced_costs import narrow, sweep_back
from cpsched.solvers.engine.kernels.states.shortest import sweep
from cpsched.solvers.engine.kernels.states.tracing import trace
from cpsched.solvers.engine.kernels.windows import annealing as windows
from cpsched.solvers.run import Run

MOST_CHILDREN = 3
"""The largest kernel takes a third of the time or more, so further ones would only take memory."""
_BUILD = "cpsched.solvers.engine.kernels.native.shortcuts:build_quickly"
_LOADING = threading.Lock()
Kernels = tuple[Any, ...]
PLAIN: Kernels = relax, narrow_kind, lanes.anneal
PLAIN_PRICING: Kernels = discount_network, build_graph, discount_graph, label_paths
RENTS: Kernels = draw_placements, spread_jobs
DIVES: Kernels = select_arcs, weigh_arcs, mix_paths
GENERAL: Kernels = sweep, trace, sweep_back, narrow, windows.anneal
GRAPHS: Kernels = paths_until, paths_onward
GENERAL_PRICING: Kernels = (label_paths,)


def load_kernels(run: Run, kernels: Kernels) -> None:
    """Some may be missing if the run is stopped."""
    with _LOADING:
        if not (missing := [kernel for kernel in kernels if not cache.load(kernel)]):
            return
        with run.clock_paused():
            run.say("Compiling the engine. This happens once, and does not count against the time limit.")
            _build_in_children(missing, run.stop)
            for kernel in missing:
                if not run.stop.is_set():
                    load_kernel(kernel)


def _build_in_children(kernels: list[Kernel], stop: threading.Event) -> None:
    """They run side by side, can be stopped, and give their memory back. What one fails to build stays missing."""
    count = min(available_cores(), len(kernels), MOST_CHILDREN)
    largest_first = iter(sorted(kernels, key=cache.source_size, reverse=True))
    with ThreadPoolExecutor(count) as pool:
        try:
            for building in [pool.submit(_build_in_child, largest_first, stop) for _ in range(count)]:
                building.result()
        except KeyboardInterrupt:
            stop.set()  # or the pool would wait for every kernel
            raise


def _build_in_child(kernels: Iterator[Kernel], stop: threading.Event) -> None:
    with suppress(ChildEnded), closing(Child()) as child:
        for kernel in kernels:
            name = f"{kernel.function.__module__}:{kernel.function.__name__}"
            cache.keep(kernel, child.call(_BUILD, (name,), stop.is_set))
