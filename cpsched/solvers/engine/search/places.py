"""Where the searches should try each job."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.problem import GridProblem


class PlaceSampler:
    """A place is drawn the more often, the lower its reduced cost."""

    def __init__(self, problem: GridProblem, spans: NDArray[Any]) -> None:
        self.source = spans
        options = problem.network.options[spans["option"]]
        # A job that may be left out may have no span, and gets a blank one.
        lacking = np.setdiff1d(np.arange(len(problem.jobs)), options["job"])
        blanks = np.zeros(len(lacking), options.dtype)
        blanks["job"] = lacking
        options = np.append(options, blanks)
        order = options["job"].argsort(kind="stable")
        self._spans = np.append(spans, np.zeros(len(blanks), spans.dtype))[order]
        self._options = options[order]
        self._first = np.searchsorted(self._options["job"], np.arange(len(problem.jobs) + 1))
        reduced_costs = self._spans["reduced_cost"].clip(max=1e6)
        self._above_best = reduced_costs - np.minimum.reduceat(reduced_costs, self._first[:-1])[self._options["job"]]
        self._widths = (self._spans["end"] - self._spans["begin"]).astype(float)
        self._weights = np.sqrt(self._widths + problem.typical_length)

    def draw(self, count: int, softness: float, random: np.random.Generator) -> tuple[NDArray[Any], Vector]:
        """So many options and starts of the run for each job, by systematic sampling.

        A reduced cost of `softness` makes a span about a third as likely.
        """
        total = np.concatenate([[0], (self._weights / (1 + self._above_best / softness / 2) ** 3).cumsum()])
        low = total[self._first[:-1], None]
        high = total[self._first[1:], None]
        points = low + (high - low) * (np.arange(count) + random.random((len(low), 1))) / count
        chosen = (np.searchsorted(total, points, side="right") - 1).clip(max=self._first[1:, None] - 1)
        return self._options[chosen], self._spans["begin"][chosen] + self._widths[chosen] * random.random(chosen.shape)
