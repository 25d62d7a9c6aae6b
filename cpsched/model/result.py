"""What a solve returns."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

Status = Literal["optimal", "feasible", "infeasible", "unknown"]

OPTIMALITY_TOLERANCE = 1e-6
"""A cost this close to its bound, relatively, is optimal."""
ZERO_COST_TOLERANCE = 1e-9
"""A cost of exactly 0 has no relative gap, and is optimal this close to its bound."""


@dataclass(frozen=True, slots=True)
class Assignment:
    """One copy of a job, placed."""

    job: str
    machine: str
    setup_start: int
    processing_start: int
    end: int


Schedule = tuple[Assignment, ...]


@dataclass(frozen=True, slots=True)
class Rest:
    """A machine's stay in a rest state. Going down begins at `start`, and coming up is over at `end`."""

    machine: str
    state: str
    start: int | None
    """None for the state that the machine starts in."""
    end: int | None
    """None for a state that it never leaves."""


class Solution(NamedTuple):
    """All that a plan decides. `check(instance, *solution)` judges it."""

    schedule: Schedule = ()
    rests: tuple[Rest, ...] = ()


@dataclass(frozen=True, slots=True)
class Skipped:
    """The copies of a job that a plan leaves out."""

    job: str
    quantity: int


@dataclass(frozen=True)
class CostParts:
    """They add up to the cost. The first two are what the plan adds to the site's bill."""

    energy: float = 0.0
    demand: float = 0.0
    late: float = 0.0
    moved: float = 0.0
    skipped: float = 0.0
    operating: float = 0.0
    """The prices of resources and of options."""


@dataclass(frozen=True)
class Conflict:
    """Why nothing fits: these jobs have no schedule under these rules alone."""

    jobs: tuple[str, ...]
    rules: tuple[str, ...]
    message: str
    remedy: str


@dataclass(frozen=True)
class Result:
    method: str
    status: Status
    cost: float | None
    lower_bound: float | None
    seconds: float
    schedule: Schedule = ()
    notes: tuple[str, ...] = ()
    """What the method wants its user to know, such as a recovery from a dead end."""
    variables: int | None = None
    constraints: int | None = None
    conflict: Conflict | None = None
    interrupted: bool = False
    rests: tuple[Rest, ...] = ()
    skipped: tuple[Skipped, ...] = ()
    cost_parts: CostParts | None = None

    @property
    def solution(self) -> Solution:
        return Solution(self.schedule, self.rests)

    @property
    def gap(self) -> float | None:
        """The most by which the cost can exceed the optimum, as a fraction of the cost."""
        return relative_gap(self.cost, self.lower_bound)


def relative_gap(cost: float | None, bound: float | None) -> float | None:
    """(cost − bound) / |cost|, capped at 1: negative prices can net a cost to about zero, where a ratio explodes."""
    if cost is None or bound is None:
        return None
    if cost <= bound or (cost == 0 and bound >= -ZERO_COST_TOLERANCE):
        return 0.0
    return (cost - bound) / max(abs(cost), cost - bound)
