"""The graphs in which a dive decides where each copy of a job runs.

A *choice* is one copy on one machine, and a *cell* is a stretch of its placements. Cell 0 stands for no job. A vertex
of a machine's graph is the machine being free at some time, or waiting, set up for a choice, until a cell begins.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.context import DiveStart
from cpsched.solvers.engine.kernels.dag import MIX_ARC, select_arcs
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.tables import BOTH, RUN, SETUP, SLOT, Network
from cpsched.solvers.engine.network import Indices, expand_ranges, is_usable
from cpsched.solvers.engine.plan import GridPlan, plain_plan
from cpsched.solvers.engine.problem import GridProblem

MapMachines = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]
"""Applies a function to each machine, on one worker or on several."""


class Cells:
    """Sorted by machine, copy and time."""

    def __init__(self, problem: GridProblem, network: Network) -> None:
        self._spans = network.spans
        self.jobs = np.repeat(np.arange(len(network.copies)), network.copies)
        """By copy."""
        option_of = problem.option_of[self.jobs][:, problem.class_of].T
        machine, copy = np.nonzero((option_of >= 0) & is_usable(network)[option_of])
        option = option_of[machine, copy]
        own = network.options[option]
        lengths = own["setup"] + own["run"]
        widths = np.maximum(lengths // problem.params.dives.cells_per_job, 1)

        # A *piece* is the part of one span that lies in one cell.
        span_choice, span = expand_ranges(own["first_span"], own["last_span"])
        first = self._spans["begin"][span] // widths[span_choice]
        last = (self._spans["end"][span] - 1) // widths[span_choice]
        piece, number = expand_ranges(first, last + 1)
        piece_choice = span_choice[piece]
        keys = piece_choice * (network.horizon + 3) + number
        opens_cell = np.diff(keys, prepend=-1) > 0
        self._piece_spans = span[piece]
        self._piece_cells = opens_cell.cumsum()

        self.choice = np.append(0, piece_choice[opens_cell])
        """By cell, as are the next five."""
        self.option = option[self.choice]
        self.machine = machine[self.choice]
        self.copy = copy[self.choice]
        self.begin = np.append(0, number[opens_cell]) * widths[self.choice]
        self.end = self.begin + widths[self.choice]
        self.copy[0] = len(self.jobs)
        self.machine[0] = -1
        keys = np.append(-2, keys[opens_cell])
        radius = (3 * widths <= lengths)[self.choice]
        self._first_near, self._last_near = np.searchsorted(keys, [keys - radius, keys + radius + 1])

    def __len__(self) -> int:
        return len(self.choice)

    def placements(self, first: int, last: int) -> tuple[Indices, Indices, Indices]:
        """For every placement in these cells: its cell, its time, and what it allows."""
        pieces = slice(*np.searchsorted(self._piece_cells, [first, last]))
        cell = self._piece_cells[pieces]
        spans = self._spans[self._piece_spans[pieces]]
        piece, run_at = expand_ranges(
            np.maximum(spans["begin"], self.begin[cell]), np.minimum(spans["end"], self.end[cell])
        )
        return cell[piece], run_at, spans["allows"][piece]

    def near(self, by_cell: Vector) -> Vector:
        """The sum over each cell and its two neighbours, as long as no path can run the job twice within them."""
        total = np.append(0, by_cell.cumsum())
        return total.take(self._last_near) - total.take(self._first_near)

    def spread(self, by_copy: Vector, of_no_job: float) -> Vector:
        """By cell, its copy's value."""
        return np.append(by_copy, of_no_job).take(self.copy)

    def summed(self, by_cell: Vector) -> Vector:
        """By copy."""
        return np.bincount(self.copy, by_cell)[:-1].astype(float)

    def best(self, scores: Vector) -> Indices:
        """By copy, its cell with the highest score."""
        highest = np.zeros(len(self.jobs) + 1)
        np.maximum.at(highest, self.copy, scores)
        cells = np.flatnonzero(scores >= highest.take(self.copy))
        best = np.zeros(len(self.jobs) + 1, np.int64)
        best[self.copy[cells]] = cells
        return best[:-1]


class MachineGraph:
    """One machine's arcs whose reduced cost is within the dive's threshold."""

    def __init__(self, start: DiveStart, cells: Cells, machine: int, earned: Vector) -> None:
        network = start.network
        self._network = network
        self._cells = cells
        first, last = np.searchsorted(cells.machine, [machine, machine + 1])
        cell, run_at, allows = cells.placements(first, last)
        option = cells.option[cell]
        setup_at = run_at - network.options["setup"][option]
        end = run_at + network.options["run"][option]
        sums = network.price_sums
        setup_cost = network.options["setup_kw"][option] * (sums[run_at] - sums[setup_at])
        run_cost = network.options["run_kw"][option] * (sums[end] - sums[run_at])

        is_used = np.zeros(network.horizon + 1, bool)
        is_used[[0, -1]] = is_used[setup_at] = is_used[end] = True
        # A job may wait for any cell of its choice but the first.
        is_awaited = network.options["waits"][cells.option[first:last]] & (
            np.diff(cells.choice[first:last], prepend=-1) == 0
        )
        times = np.append(np.flatnonzero(is_used), cells.begin[first:last][is_awaited])
        order = times.argsort(kind="stable")
        self._times = times[order]
        self._is_free = order < is_used.sum()
        free, set_up = np.split(order.argsort(), [is_used.sum()])
        free_at = free[is_used.cumsum() - 1]
        waiting = np.zeros(last - first + 1, np.int64)
        waiting[:-1][is_awaited] = set_up
        waiting_here = waiting[cell - first]
        waiting_next = waiting[cell - first + 1]

        idling = _arcs(np.ones(len(free) - 1, bool), free[:-1], free[1:], 0, 0)
        whole_jobs = _arcs(allows == BOTH, free_at[setup_at], free_at[end], cell, setup_cost + run_cost)
        setups = _arcs((waiting_next > 0) & (allows & SETUP > 0), free_at[setup_at], waiting_next, 0, setup_cost)
        waits = _arcs((waiting[:-1] > 0) & (waiting[1:] > 0), waiting[:-1], waiting[1:], 0, 0)
        runs = _arcs((waiting_here > 0) & (allows & RUN > 0), waiting_here, free_at[end], cell, run_cost)
        self.arcs = _by_source(idling, whole_jobs, setups, waits, runs)
        close = self.select(earned, start.threshold)
        is_idle = (close["cell"] == 0) & self._is_free[close["source"]] & self._is_free[close["target"]]
        self.arcs = _by_source(idling, close.compress(~is_idle))

    @property
    def vertices(self) -> int:
        return len(self._times)

    def select(self, earned: Vector, threshold: float) -> NDArray[Any]:
        """The arcs whose reduced cost is within the threshold, when the cells earn so much."""
        selected = np.empty_like(self.arcs)
        forward, backward = np.empty((2, self.vertices))
        return selected[: select_arcs(self.arcs, earned, threshold, forward, backward, selected)]

    def best_slots(self, earned: Vector) -> NDArray[Any]:
        """Those of a shortest path."""
        arcs = self.select(earned, 1e-7)
        following = dict(zip(arcs["source"].tolist(), arcs[["target", "cell"]].tolist(), strict=True))
        is_free = self._is_free.tolist()
        rows = []
        vertex = last_free = 0
        while vertex in following:
            if is_free[vertex]:
                last_free = vertex
            vertex, cell = following[vertex]
            if cell:
                rows.append((self._cells.option[cell], self._times[last_free], self._times[vertex]))
        slots = np.array(rows, SLOT)
        slots["run_at"] -= self._network.options["run"][slots["option"]]
        return slots


class DiveGraphs:
    """What all dives from one start share."""

    def __init__(self, problem: GridProblem, start: DiveStart, each: MapMachines) -> None:
        self._problem = problem
        self.cells = Cells(problem, start.network)
        self.prices = start.prices[self.cells.jobs]
        """By copy, as are the lengths, which are in typical jobs."""
        self.lengths = problem.lengths[self.cells.jobs] / problem.typical_length
        earned = self.cells.spread(self.prices, 0.0)
        self.machines: list[MachineGraph] = each(
            lambda machine: MachineGraph(start, self.cells, machine, earned), range(len(problem.class_of))
        )
        self.arcs = sum(len(graph.arcs) for graph in self.machines)

    def plan(self, wanted: Indices, each: MapMachines) -> GridPlan:
        """Each machine runs as many copies near these cells as fit, at the least cost. The others stay unplaced."""
        is_wanted = self.cells.near(np.bincount(wanted, minlength=len(self.cells)).astype(float)) > 0
        rewards = self.cells.spread(self.prices + self._problem.params.dives.placing_reward, 0.0)
        earned = np.where(is_wanted, rewards, -np.inf)
        earned[0] = 0.0
        slots = each(lambda graph: graph.best_slots(earned), self.machines)
        return plain_plan(self._problem, np.concatenate(slots), np.repeat(np.arange(len(slots)), list(map(len, slots))))


def _arcs(exists: NDArray[np.bool_], source: Any, target: Any, cell: Any, cost: Any) -> NDArray[Any]:
    arcs = np.zeros(exists.sum(), MIX_ARC)
    for field, column in zip(MIX_ARC.names or (), (source, target, cell, cost), strict=True):
        arcs[field] = column[exists] if np.ndim(column) else column
    return arcs


def _by_source(*parts: NDArray[Any]) -> NDArray[Any]:
    arcs = np.concatenate(parts)
    return arcs.take(arcs["source"].argsort(kind="stable"))
