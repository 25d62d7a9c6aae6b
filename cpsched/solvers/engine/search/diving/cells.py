"""Where a dive may put each copy of a job.

A *choice* is one copy on one machine, and a *cell* is a stretch of its joints. Cell 0 stands for no job.
"""

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine import tuning
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.network import Network
from cpsched.solvers.engine.problem import Problem
from cpsched.solvers.engine.transforms import is_usable, ranges

Indices = NDArray[np.int64]


class Cells:
    """Sorted by machine, copy and time."""

    def __init__(self, problem: Problem, network: Network) -> None:
        self.jobs = np.repeat(np.arange(len(network.demand)), network.demand)
        """By copy."""
        option_of, self._spans = problem.option_of[self.jobs][:, problem.kind_of].T, network.spans
        machine, copy = np.nonzero((option_of >= 0) & is_usable(network)[option_of])
        option = option_of[machine, copy]
        own = network.options[option]
        widths = np.maximum((own["setup"] + own["run"]) // tuning.CELLS_PER_JOB, 1)
        choice, span = ranges(own["first_span"], own["last_span"])
        first, last = self._spans["begin"][span] // widths[choice], (self._spans["end"][span] - 1) // widths[choice]
        piece, number = ranges(first, last + 1)
        choice, self._piece_spans = choice[piece], span[piece]
        keys = choice * (network.horizon + 3) + number
        is_first = np.diff(keys, prepend=-1) > 0
        self._piece_cells, keys = is_first.cumsum(), np.append(-2, keys[is_first])
        self.choice = choice = np.append(0, choice[is_first])
        """By cell, as are the next five."""
        self.option, self.machine, self.copy = option[choice], machine[choice], copy[choice]
        self.begin = np.append(0, number[is_first]) * widths[choice]
        self.end = self.begin + widths[choice]
        self.copy[0], self.machine[0] = len(self.jobs), -1
        radius = (3 * widths <= own["setup"] + own["run"])[choice]
        self._first_near, self._last_near = np.searchsorted(keys, [keys - radius, keys + radius + 1])

    def __len__(self) -> int:
        return len(self.choice)

    def joints(self, first: int, last: int) -> tuple[Indices, Indices, Indices]:
        """Every joint of these cells, after its cell, and what it allows."""
        pieces = slice(*np.searchsorted(self._piece_cells, [first, last]))
        cell, spans = self._piece_cells[pieces], self._spans[self._piece_spans[pieces]]
        piece, joint = ranges(np.maximum(spans["begin"], self.begin[cell]), np.minimum(spans["end"], self.end[cell]))
        return cell[piece], joint, spans["allows"][piece]

    def near(self, by_cell: Vector) -> Vector:
        """The sum over each cell and its two neighbours, as long as no path can run the job twice within them."""
        total = np.append(0, by_cell.cumsum())
        return total.take(self._last_near) - total.take(self._first_near)

    def spread(self, by_copy: Vector, of_no_job: float) -> Vector:
        return np.append(by_copy, of_no_job).take(self.copy)

    def summed(self, by_cell: Vector) -> Vector:
        """By copy."""
        return np.bincount(self.copy, by_cell)[:-1].astype(float)

    def best(self, scores: Vector) -> Indices:
        """By copy, its cell with the highest score."""
        highest, best = np.zeros(len(self.jobs) + 1), np.zeros(len(self.jobs) + 1, np.int64)
        np.maximum.at(highest, self.copy, scores)
        cells = np.flatnonzero(scores >= highest.take(self.copy))
        best[self.copy[cells]] = cells
        return best[:-1]
