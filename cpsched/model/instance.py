"""The problem as given. Times are whole minutes from the start of the first period."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import cached_property
from itertools import accumulate
from operator import attrgetter
from typing import Annotated, Literal, get_args

from cpsched.model import limits
from cpsched.model.declaration import KW, LABEL, Choice, Items, Key, Moment, Spans, Whole, keys_of
from cpsched.model.resources import Resource
from cpsched.model.shop import Job, Link, Machine, Option
from cpsched.model.spans import Span
from cpsched.model.step_function import StepFunction
from cpsched.model.tariff import DemandCharge, Period

SetupMode = Literal["jointed", "disjointed"]


@dataclass(frozen=True)
class Instance:
    periods: Annotated[tuple[Period, ...], Key(Items(Period), "Consecutive priced periods. All work ends within them.")]
    machines: Annotated[tuple[Machine, ...], Key(Items(Machine, limits.MAX_MACHINES, "machine {}: "), "The machines.")]
    jobs: Annotated[tuple[Job, ...], Key(Items(Job, limits.MAX_COPIES, "job {}: "), "The jobs.")]
    setup_mode: Annotated[
        SetupMode,
        Key(
            Choice(get_args(SetupMode)),
            "jointed: processing follows its setup at once. disjointed: the machine may wait in between.",
            required=True,
        ),
    ] = "jointed"
    name: Annotated[str | None, Key(LABEL, "Shown in reports.")] = None
    start: Annotated[datetime | None, Key(Moment(), "The clock time of minute 0.")] = None
    """With a `ZoneInfo`, clock times follow that zone's clock changes."""
    currency: Annotated[str | None, Key(LABEL, "A label for prices and costs.")] = None
    setup_windows: Annotated[
        tuple[Span, ...] | None,
        Key(Spans(), "Every setup longer than zero lies wholly inside one of these spans.", rule=True),
    ] = None
    """None allows setups at any time; an empty tuple allows none."""
    power_cap_kw: Annotated[
        float | None, Key(KW, "The most that all machines may draw together in any minute.", rule=True)
    ] = None
    demand_charges: Annotated[
        tuple[DemandCharge, ...],
        Key(Items(DemandCharge, limits.MAX_DEMAND_CHARGES), "Charges on the site's highest import.", rule=True),
    ] = ()
    setters: Annotated[
        int | None, Key(Whole(0, limits.MAX_MACHINES), "The most setups that run in any minute.", rule=True)
    ] = None
    resources: Annotated[
        tuple[Resource, ...],
        Key(Items(Resource, limits.MAX_RESOURCES, "resource {}: "), "What the options' needs name.", rule=True),
    ] = ()

    @cached_property
    def boundaries(self) -> tuple[int, ...]:
        """The minute at which each period starts, then the horizon."""
        return (0, *accumulate(period.minutes for period in self.periods))

    @property
    def horizon(self) -> int:
        return self.boundaries[-1]

    @property
    def copies(self) -> int:
        """How many rows a schedule has that skips nothing."""
        return sum(job.quantity for job in self.jobs)

    @cached_property
    def jobs_by_name(self) -> dict[str, Job]:
        return {job.name: job for job in self.jobs}

    @cached_property
    def machines_by_name(self) -> dict[str, Machine]:
        return {machine.name: machine for machine in self.machines}

    @cached_property
    def room_kw(self) -> StepFunction:
        """What the import limits leave to the machines, from minute 0 to the horizon."""
        return StepFunction(self.boundaries, tuple(period.room_kw for period in self.periods)).within(0, self.horizon)

    @cached_property
    def rules(self) -> tuple[str, ...]:
        """The rules in use, by their keys in the instance file."""
        holders = {
            Job: self.jobs,
            Option: [option for job in self.jobs for option in job.options],
            Link: [link for job in self.jobs for link in job.after],
            Machine: self.machines,
            Instance: (self,),
            Period: self.periods,
            DemandCharge: self.demand_charges,
        }
        used = (
            name
            for declared, items in holders.items()
            for name, key in keys_of(declared).items()
            if key.rule and key.is_ever_stated(map(attrgetter(name), items))
        )
        return tuple(dict.fromkeys(used))

    @property
    def has_site(self) -> bool:
        """Whether the bill holds more than the machines' energy."""
        return not {"base_kw", "solar_kw", "demand_charges"}.isdisjoint(self.rules)

    def window(self, job: Job) -> Span:
        """The earliest setup start and the latest end of a job."""
        deadline = self.horizon if job.deadline is None else min(job.deadline, self.horizon)
        return max(job.release or 0, 0), deadline

    def clock(self, minute: int) -> datetime | None:
        """The clock time of a minute, where the instance has a start."""
        if self.start is None:
            return None
        if self.start.tzinfo is None:
            return self.start + timedelta(minutes=minute)
        return (self.start.astimezone(UTC) + timedelta(minutes=minute)).astimezone(self.start.tzinfo)

    def keeping_margins(self) -> "Instance":
        """The problem that is solved: a peak that is higher by the margin costs what one that is less paid for does."""
        if not any(charge.margin_kw for charge in self.demand_charges):
            return self
        charges = (
            replace(charge, paid_kw=max(round(charge.paid_kw - charge.margin_kw, 9), 0.0), margin_kw=0.0)
            for charge in self.demand_charges
        )
        return replace(self, demand_charges=tuple(charges))

    def finishing_by(self, minute: int) -> "Instance":
        """The same problem with the horizon cut at `minute`."""
        starts = zip(self.boundaries, self.periods, strict=False)
        left = ((period, minute - start) for start, period in starts if start < minute)
        periods = (period if period.minutes <= most else replace(period, minutes=most) for period, most in left)
        return replace(self, periods=tuple(periods))

    def starting_at(self, minute: int) -> "Instance":
        """The same problem from `minute` on, which becomes minute 0. States and families stay as they were given."""
        ends = zip(self.boundaries[1:], self.periods, strict=True)
        left = ((period, end - minute) for end, period in ends if end > minute)
        return replace(
            self,
            periods=tuple(period if period.minutes <= most else replace(period, minutes=most) for period, most in left),
            machines=tuple(_machine_from(minute, machine) for machine in self.machines),
            jobs=tuple(job.retimed(lambda moment: moment - minute) for job in self.jobs),
            start=self.clock(minute),
            setup_windows=None if self.setup_windows is None else _spans_from(minute, self.setup_windows),
            demand_charges=tuple(_charge_from(minute, charge, self.horizon) for charge in self.demand_charges),
            resources=tuple(_resource_from(minute, resource) for resource in self.resources),
        )


def describe_minute(instance: Instance, minute: int) -> str:
    """A minute as a person reads it: clock time where the instance has a start."""
    near_horizon = -instance.horizon <= minute <= 2 * instance.horizon + 1440
    clock = instance.clock(minute) if near_horizon else None
    return f"minute {minute}" if clock is None else f"{clock:%a %Y-%m-%d %H:%M}"


def _spans_from(minute: int, spans: Iterable[Span]) -> tuple[Span, ...]:
    return tuple((max(start - minute, 0), end - minute) for start, end in spans if end > minute)


def _machine_from(minute: int, machine: Machine) -> Machine:
    committed = tuple(
        replace(commitment, minutes=end - max(start, minute))
        for start, end, commitment in machine.timed_commitments(machine.free_from)
        if end > minute
    )
    return replace(machine, unavailable=_spans_from(minute, machine.unavailable), committed=committed)


def _resource_from(minute: int, resource: Resource) -> Resource:
    entries = (replace(entry, span=span) for entry in resource.calendar for span in _spans_from(minute, [entry.span]))
    return replace(resource, calendar=tuple(entries))


def _charge_from(minute: int, charge: DemandCharge, horizon: int) -> DemandCharge:
    """The meter keeps its intervals, so what is left of each that has begun becomes a span of its own."""
    if charge.spans is None and charge.step_minutes is None and minute % charge.interval_minutes == 0:
        return charge
    spans = []
    for first, last in charge.spans_within(horizon):
        starts = charge.interval_starts((first, last))
        begun = bisect_left(starts, minute)
        over = bisect_right(starts, minute - charge.interval_minutes)
        spans += [(start, min(start + charge.interval_minutes, last)) for start in starts[over:begun]]
        spans += [(start, last) for start in starts[begun : begun + 1]]
    return replace(charge, spans=_spans_from(minute, spans))
