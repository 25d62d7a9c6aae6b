"""What a plan comes to: its costs, its energy, and what it asks of the shop and of the customers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass, field
from decimal import Decimal
from operator import add

from cpsched.formats.values.clock import DAY_MINUTES, minute_of_day, wall_stretches
from cpsched.model import CostParts, Instance, Job, Schedule, Solution, Verdict, check
from cpsched.model.phases import PlacedJob, place_jobs
from cpsched.model.step_function import Piece, StepFunction
from cpsched.planning.problem import Problem
from cpsched.planning.routes import due_date, predecessors, reachable, successors

NIGHT_BEGINS = 22
NIGHT_ENDS = 6
"""Hours of the shop's clock."""


@dataclass(frozen=True)
class Outcome:
    """Of one plan, or of several that follow each other, which is their sum."""

    costs: CostParts = field(default_factory=CostParts)
    kwh: float = 0.0
    setups: int = 0
    night_minutes: int = 0
    """Of setups and processing, summed over the machines. An instance without a start has no nights."""
    late_orders: int = 0
    late_minutes: int = 0
    """Summed over the orders."""
    peak_kw: float = 0.0
    """The site's highest import in any minute."""

    @property
    def mean_price(self) -> float | None:
        return self.costs.energy / self.kwh if self.kwh else None

    def __add__(self, other: "Outcome") -> "Outcome":
        return Outcome(
            costs=CostParts(*map(add, astuple(self.costs), astuple(other.costs))),
            kwh=self.kwh + other.kwh,
            setups=self.setups + other.setups,
            night_minutes=self.night_minutes + other.night_minutes,
            late_orders=self.late_orders + other.late_orders,
            late_minutes=self.late_minutes + other.late_minutes,
            peak_kw=max(self.peak_kw, other.peak_kw),
        )


def outcome(problem: Problem, solution: Solution, verdict: Verdict | None = None) -> Outcome:
    """A `verdict` spares checking the solution again."""
    instance = problem.instance
    if verdict is None:
        verdict = check(instance, *solution)
    placed = place_jobs(instance, solution.schedule)
    late = late_orders(problem, solution.schedule)
    return Outcome(
        costs=verdict.cost_parts,
        kwh=verdict.kwh,
        setups=sum(each.setup_minutes > 0 for each in placed),
        night_minutes=_night_minutes(instance, placed),
        late_orders=len(late),
        late_minutes=sum(late.values()),
        peak_kw=verdict.bill.peak_kw,
    )


def late_orders(problem: Problem, schedule: Schedule) -> dict[str, int]:
    """By order, the most minutes by which one of its planned or running jobs ends late. The latest comes first."""
    replan = problem.replan
    jobs = list(problem.stated_jobs.values())
    dues = {job.name: due_date(job) for job in jobs}
    order_of = order_names(jobs, problem.orders)
    late: dict[str, int] = {}
    for row in (*(replan.running if replan else ()), *map(problem.with_true_end, schedule)):
        due = dues.get(row.job)
        if due is not None and row.end > due:
            order = order_of.get(row.job, row.job)
            late[order] = max(late.get(order, 0), row.end - due)
    return dict(sorted(late.items(), key=lambda item: -item[1]))


def order_names(jobs: Sequence[Job], named: Mapping[str, str]) -> dict[str, str]:
    """Each job's order; empty unless some order has several jobs.

    A job for which `named` has none joins the order of a job that it is linked to. Failing that, its order is called
    after the last of the linked jobs.
    """
    earlier = {job.name: predecessors(job) for job in jobs}
    later = successors(jobs)
    if not later and len(set(named.values())) == len(named):
        return {}
    orders = dict(named)

    def linked_without_order(name: str) -> list[str]:
        return [other for other in (*earlier.get(name, ()), *later.get(name, ())) if other not in orders]

    last_jobs = [job.name for job in jobs if job.name not in later]
    for first in [*named, *last_jobs]:
        orders |= dict.fromkeys(sorted(reachable([first], linked_without_order)), orders.get(first, first))
    return orders


def _night_minutes(instance: Instance, placed: Sequence[PlacedJob]) -> int:
    is_night = StepFunction.sum_of(_nights(instance))
    work = (span for each in placed for span in ((each.row.setup_start, each.setup_end), *each.working_spans))
    return int(sum(is_night.integral(start, end) for start, end in work))


def _nights(instance: Instance) -> Iterator[Piece]:
    for first, wall, length in wall_stretches(instance.start, instance.horizon) if instance.start else ():
        midnight = first - minute_of_day(wall)
        for start, end in (0, 60 * NIGHT_ENDS), (60 * NIGHT_BEGINS, DAY_MINUTES):
            yield max(midnight + start, first), min(midnight + end, first + length), Decimal(1)
