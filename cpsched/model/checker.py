"""Validates and prices a plan from anywhere. It reads the instance as written, and none of the solvers' forms."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import localcontext
from fractions import Fraction

from cpsched.model.billing import Bill, Meter
from cpsched.model.exact import EXACT, exact
from cpsched.model.instance import Instance
from cpsched.model.phases import PlacedJob, machine_load, place_jobs
from cpsched.model.result import Assignment, CostParts, Rest, Skipped, Solution
from cpsched.model.shop import Place
from cpsched.model.usage import ResourceUse, resource_uses
from cpsched.model.violations import Violation, find_violations


@dataclass(frozen=True)
class Verdict:
    """Every broken rule, and what the rows that can be priced cost and draw."""

    violations: tuple[Violation, ...]
    cost: float
    kwh: float
    """This and the peak are the machines' alone, in every state."""
    peak_kw: float
    cost_parts: CostParts = field(default_factory=CostParts)
    skipped: tuple[Skipped, ...] = ()
    bill: Bill = field(default_factory=Bill)
    bill_without_plan: Bill = field(default_factory=Bill)
    """With no machine drawing."""
    resource_uses: tuple[ResourceUse, ...] = field(default=(), compare=False, repr=False)
    """Of each resource that is used at all. The rest of `cost_parts.operating` is the prices of the runs."""

    @property
    def valid(self) -> bool:
        return not self.violations

    def __bool__(self) -> bool:
        return self.valid


def check(instance: Instance, schedule: Iterable[Assignment], rests: Iterable[Rest] = ()) -> Verdict:
    """Hold a plan against every rule of the instance, and price it."""
    solution = Solution(tuple(schedule), tuple(rests))
    placed = place_jobs(instance, solution.schedule)
    load = machine_load(instance, placed, solution.rests)
    meter = Meter.of(instance)
    bill = meter.bill(load)
    skipped = _skipped(instance, solution)
    uses = resource_uses(instance, placed)
    run_prices = _total((each.option.price, 1) for each in placed if each.option.price)
    parts = {
        "energy": bill.energy - meter.without_machines.energy,
        "demand": bill.demand - meter.without_machines.demand,
        "late": _late_cost(instance, placed),
        "moved": _move_cost(instance, placed),
        "skipped": _total((instance.jobs_by_name[each.job].skip_price or 0, each.quantity) for each in skipped),
        "operating": run_prices + sum(use.exact_cost for use in uses),
    }
    return Verdict(
        violations=find_violations(instance, solution, placed, load, uses),
        cost=float(sum(parts.values())),
        kwh=float(Fraction(load.integral(0, instance.horizon)) / 60),
        peak_kw=float(max(load.values, default=0)),
        cost_parts=CostParts(**{name: float(part) for name, part in parts.items()}),
        skipped=skipped,
        bill=bill.rounded,
        bill_without_plan=meter.without_machines.rounded,
        resource_uses=tuple(uses),
    )


def _late_cost(instance: Instance, placed: list[PlacedJob]) -> Fraction:
    planned = _total(
        (each.job.late_price, each.row.end - each.job.due)
        for each in placed
        if each.job.due is not None and each.row.end > each.job.due
    )
    under_way = _total((commitment.late_cost, 1) for machine in instance.machines for commitment in machine.committed)
    return planned / 60 + under_way


def _move_cost(instance: Instance, placed: list[PlacedJob]) -> Fraction:
    places = {job.name: set(job.planned) for job in instance.jobs if job.move_price}
    return _total(
        (each.job.move_price, 1)
        for each in placed
        if each.job.move_price and Place(each.row.machine, each.row.processing_start) not in places[each.job.name]
    )


def _skipped(instance: Instance, solution: Solution) -> tuple[Skipped, ...]:
    counts = Counter(row.job for row in solution.schedule)
    return tuple(
        Skipped(job.name, job.quantity - counts[job.name])
        for job in instance.jobs
        if job.skip_price is not None and counts[job.name] < job.quantity
    )


def _total(amounts: Iterable[tuple[float, int]]) -> Fraction:
    """The sum of prices, each paid so many times."""
    with localcontext(EXACT):
        return Fraction(sum(exact(price) * times for price, times in amounts))
