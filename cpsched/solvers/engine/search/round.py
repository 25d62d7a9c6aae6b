"""One round of the search: a plan in, some moves at one temperature, a plan out."""

import math
from dataclasses import dataclass
from typing import Any, Protocol

from numpy.typing import NDArray

from cpsched.solvers.engine import tuning
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.paths.rents import Rents
from cpsched.solvers.engine.kernels.states.reduced_costs import Regrets
from cpsched.solvers.engine.plan import Plan


@dataclass(frozen=True)
class Round:
    temperature: float
    work: float
    """For each worker."""
    workers: int
    candidates: NDArray[Any]
    regrets: Regrets | None
    rents: Rents | None
    penalty: Vector
    """By job, the cost of leaving over a copy that has to run."""
    toll: float
    """For each busy step, to make room while jobs are left over."""

    @property
    def heat(self) -> float:
        """From 1 at the start of a cooling to 0 at its end."""
        return math.log(max(self.temperature / tuning.COLD, 1)) / math.log(tuning.HOT / tuning.COLD)


class Annealer(Protocol):
    round_work: float
    """On a small instance."""
    patience: float
    """How many times longer than usual it takes to find what it can."""
    reheating: float
    """The heat from which every second search cools."""

    def play(self, plan: Plan, round_: Round) -> Plan: ...
