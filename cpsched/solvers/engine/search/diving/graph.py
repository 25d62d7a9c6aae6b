"""One machine's placements as a graph for dives.

A vertex is the machine being free at some time, or waiting, set up for a choice, until one of its cells begins.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.incumbent import Relaxed
from cpsched.solvers.engine.kernels.dag.mixing import ARC, select_arcs
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.network import BOTH, RUN, SETUP, SLOT
from cpsched.solvers.engine.search.diving.cells import Cells

Arcs = NDArray[Any]


class Graph:
    def __init__(self, relaxed: Relaxed, cells: Cells, machine: int, earned: Vector) -> None:
        """It keeps the arcs that are within reach when the cells earn so much."""
        network, (first, last) = relaxed.network, np.searchsorted(cells.machine, [machine, machine + 1])
        self._network, self._cells, paid = network, cells, network.paid
        cell, joint, allows = cells.joints(first, last)
        own = {field: network.options[field][cells.option[cell]] for field in ("setup", "run", "setup_kw", "run_kw")}
        start, end = joint - own["setup"], joint + own["run"]
        setup, run = own["setup_kw"] * (paid[joint] - paid[start]), own["run_kw"] * (paid[end] - paid[joint])

        is_used = np.zeros(network.horizon + 1, bool)
        is_used[[0, -1]] = is_used[start] = is_used[end] = True
        options, choice = cells.option[first:last], cells.choice[first:last]
        is_awaited = network.options["waits"][options] & (np.diff(choice, prepend=-1) == 0)
        times = np.append(np.flatnonzero(is_used), cells.begin[first:last][is_awaited])
        order = times.argsort(kind="stable")
        self._times, self._is_free = times[order], order < is_used.sum()
        free, pools = np.split(order.argsort(), [is_used.sum()])
        free_at, waiting = free[is_used.cumsum() - 1], np.zeros(last - first + 1, np.int64)
        waiting[:-1][is_awaited] = pools
        before, after, here, later = free_at[start], free_at[end], waiting[cell - first], waiting[cell - first + 1]

        idling = _arcs(np.ones(len(free) - 1, bool), free[:-1], free[1:], 0, 0)
        self.arcs = _by_source(
            idling,
            _arcs(allows == BOTH, before, after, cell, setup + run),
            _arcs((later > 0) & (allows & SETUP > 0), before, later, 0, setup),
            _arcs((waiting[:-1] > 0) & (waiting[1:] > 0), waiting[:-1], waiting[1:], 0, 0),
            _arcs((here > 0) & (allows & RUN > 0), here, after, cell, run),
        )
        close = self.select(earned, relaxed.reach)
        is_idle = (close["cell"] == 0) & self._is_free[close["source"]] & self._is_free[close["target"]]
        self.arcs = _by_source(idling, close.compress(~is_idle))

    def __len__(self) -> int:
        """Its vertices."""
        return len(self._times)

    def select(self, earned: Vector, reach: float) -> Arcs:
        """The arcs on paths within `reach` of the shortest."""
        selected, (until, onward) = np.empty_like(self.arcs), np.empty((2, len(self)))
        return selected[: select_arcs(self.arcs, earned, reach, until, onward, selected)]

    def best_slots(self, earned: Vector) -> NDArray[Any]:
        """Those of a shortest path."""
        arcs, is_free, rows, vertex, began = self.select(earned, 1e-7), self._is_free.tolist(), [], 0, 0
        following = dict(zip(arcs["source"].tolist(), arcs[["target", "cell"]].tolist(), strict=True))
        while vertex in following:
            began = vertex if is_free[vertex] else began
            vertex, cell = following[vertex]
            if cell:
                rows.append((self._cells.option[cell], self._times[began], self._times[vertex]))
        slots = np.array(rows, SLOT)
        slots["run_at"] -= self._network.options["run"][slots["option"]]
        return slots


def _arcs(is_there: NDArray[np.bool_], *columns: Any) -> Arcs:
    arcs = np.zeros(is_there.sum(), ARC)
    for field, column in zip(ARC.names or (), columns, strict=True):
        arcs[field] = column[is_there] if np.ndim(column) else column
    return arcs


def _by_source(*parts: Arcs) -> Arcs:
    arcs = np.concatenate(parts)
    return arcs.take(arcs["source"].argsort(kind="stable"))
