"""The interface between the coolings and the moves: a plan in, some moves at one temperature, a plan out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.context import Context
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.plan import GridPlan


@dataclass(frozen=True)
class AnnealingRound:
    """What one call of an annealer is to do."""

    temperature: float
    heat: float
    """The same on a logarithmic scale, from 1 at the hottest start of a cooling to 0 at its end."""
    progress: float
    """The share of the cooling that is over."""
    work: float
    """For each worker."""
    workers: int
    places: NDArray[Any]
    """PLACES_PER_JOB promising places for each job."""
    unplaced_penalty: Vector
    """By job, the cost of leaving unplaced a copy that has to run."""
    busy_time_penalty: float
    """For each busy step, to make room while jobs are unplaced."""


class Annealer(Protocol):
    """Makes the moves of one search."""

    round_work: float
    """Of a round on a small instance."""
    patience: float
    """How many times longer than usual it takes to find what it can."""
    reheating: float
    """The heat from which every second search cools."""
    shares_plan: bool
    """Whether several workers should work on one plan, rather than each on its own."""

    def play(self, plan: GridPlan, round_: AnnealingRound) -> GridPlan:
        """The plan may be a draft. The one that comes out is priced."""


AnnealerFactory = Callable[[Context, np.random.Generator], Annealer]
