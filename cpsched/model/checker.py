"""Validates and prices a schedule from anywhere. It shares no code with any solver."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import accumulate

from cpsched.model.billing import Meter, exact
from cpsched.model.instance import Instance, Option
from cpsched.model.result import Assignment

Placed = list[tuple[Assignment, Option]]


@dataclass(frozen=True)
class Violation:
    rule: str
    message: str

    def __str__(self) -> str:
        return self.message


@dataclass(frozen=True)
class Verdict:
    """Every broken rule, and what the rows that can be priced cost and draw."""

    violations: tuple[Violation, ...]
    cost: float
    kwh: float
    peak_kw: float

    @property
    def valid(self) -> bool:
        return not self.violations

    def __bool__(self) -> bool:
        return self.valid


def check(instance: Instance, schedule: Iterable[Assignment]) -> Verdict:
    """Hold a schedule against every rule of the instance, and price it."""
    rows = list(schedule)
    violations = list(_each_job_runs_its_quantity(instance, rows))
    placed: Placed = []
    for row in rows:
        if job := instance.jobs_by_name.get(row.job):
            if option := job.option_on(row.machine):
                placed.append((row, option))
            else:
                allowed = ", ".join(option.machine for option in job.options)
                violations.append(Violation("machine", f"{row.job} cannot run on {row.machine}, only on {allowed}"))
    load = load_steps(placed)
    violations += _phases_fit(instance, placed)
    violations += _jobs_keep_their_windows(instance, placed)
    violations += _machines_hold_one_job(instance, rows)
    violations += _downtime_is_free(instance, placed)
    violations += _setups_are_staffed(instance, placed)
    violations += _load_stays_under_cap(instance, load)
    kwh = sum(option.kwh for _, option in placed)
    peak = max((kw for _, kw in load), default=0)
    return Verdict(tuple(violations), Meter(instance).cost(placed), kwh, float(peak))


def load_steps(placed: Placed) -> list[tuple[int, Decimal]]:
    """The total kW drawn from each minute at which it may change."""
    changes: dict[int, Decimal] = defaultdict(Decimal)
    for row, option in placed:
        for _, start, end, kw in _phases(row, option):
            changes[start] += exact(kw)
            changes[end] -= exact(kw)
    minutes = sorted(changes)
    return list(zip(minutes, accumulate(changes[minute] for minute in minutes), strict=True))


def describe_minute(instance: Instance, minute: int) -> str:
    """A minute as a person reads it: clock time where the instance has a start."""
    near_horizon = -instance.horizon <= minute <= 2 * instance.horizon + 1440
    clock = instance.clock(minute) if near_horizon else None
    return f"minute {minute}" if clock is None else f"{clock:%a %Y-%m-%d %H:%M}"


def _phases(row: Assignment, option: Option) -> Iterator[tuple[str, int, int, float]]:
    if option.setup_minutes:
        yield "setup", row.setup_start, row.setup_start + option.setup_minutes, option.setup_kw
    yield "processing", row.processing_start, row.end, option.processing_kw


def _each_job_runs_its_quantity(instance: Instance, rows: list[Assignment]) -> Iterator[Violation]:
    counts = Counter(row.job for row in rows)
    for name in counts:
        if name not in instance.jobs_by_name:
            yield Violation("job", f"{name} is not a job of this instance")
    for job in instance.jobs:
        if not counts[job.name]:
            yield Violation("quantity", f"{job.name} is missing from the plan")
        elif counts[job.name] != job.quantity:
            yield Violation("quantity", f"{job.name} has {counts[job.name]} row(s), but its quantity is {job.quantity}")


def _phases_fit(instance: Instance, placed: Placed) -> Iterator[Violation]:
    for row, option in placed:
        minutes = row.end - row.processing_start
        wait = row.processing_start - row.setup_start - option.setup_minutes
        if minutes != option.processing_minutes:
            needs = f"needs {option.processing_minutes} on {row.machine}"
            yield Violation("duration", f"{row.job} is processed for {minutes} minutes, but {needs}")
        if wait < 0:
            yield Violation("setup", f"{row.job} starts processing {-wait} minutes before its setup ends")
        elif wait > 0 and instance.setup_mode == "jointed":
            yield Violation("setup_mode", f"{row.job} waits {wait} minutes after its setup, but setups are jointed")


def _jobs_keep_their_windows(instance: Instance, placed: Placed) -> Iterator[Violation]:
    def at(minute: int) -> str:
        return describe_minute(instance, minute)

    for row, _ in placed:
        job = instance.jobs_by_name[row.job]
        if row.setup_start < 0:
            yield Violation("horizon", f"{row.job} starts at {at(row.setup_start)}, before the first period")
        if row.end > instance.horizon:
            last = f"the last period ends at {at(instance.horizon)}"
            yield Violation("horizon", f"{row.job} ends at {at(row.end)}, but {last}")
        if job.release is not None and row.setup_start < job.release:
            early = f"starts at {at(row.setup_start)}, before its release at {at(job.release)}"
            yield Violation("release", f"{row.job} {early}")
        if job.deadline is not None and row.end > job.deadline:
            yield Violation("deadline", f"{row.job} ends at {at(row.end)}, after its deadline at {at(job.deadline)}")


def _machines_hold_one_job(instance: Instance, rows: list[Assignment]) -> Iterator[Violation]:
    holder: dict[str, Assignment] = {}
    for row in sorted(rows, key=lambda row: (row.setup_start, row.end)):
        before = holder.get(row.machine)
        if before and row.setup_start < before.end:
            since = describe_minute(instance, row.setup_start)
            yield Violation("overlap", f"{before.job} and {row.job} overlap on {row.machine} from {since}")
        if not before or row.end > before.end:
            holder[row.machine] = row


def _downtime_is_free(instance: Instance, placed: Placed) -> Iterator[Violation]:
    downtime = {machine.name: machine.unavailable for machine in instance.machines}
    for row, option in placed:
        for phase, start, end, _ in _phases(row, option):
            clashes = [max(start, a) for a, b in downtime[row.machine] if max(start, a) < min(end, b)]
            if clashes:
                when = f"at {describe_minute(instance, min(clashes))}, when {row.machine} is unavailable"
                yield Violation("unavailable", f"the {phase} of {row.job} runs {when}")


def _setups_are_staffed(instance: Instance, placed: Placed) -> Iterator[Violation]:
    if instance.setup_windows is None:
        return
    for row, option in placed:
        start, end = row.setup_start, row.setup_start + option.setup_minutes
        if end > start and not any(a <= start and end <= b for a, b in instance.setup_windows):
            when = describe_minute(instance, start)
            yield Violation("setup_windows", f"the setup of {row.job} from {when} is not inside one setup window")


def _load_stays_under_cap(instance: Instance, load: list[tuple[int, Decimal]]) -> Iterator[Violation]:
    if instance.power_cap_kw is None:
        return
    cap, was_over = exact(instance.power_cap_kw), False
    for minute, kw in load:
        if kw > cap and not was_over:
            drawn = f"the machines draw {float(kw):g} kW at {describe_minute(instance, minute)}"
            yield Violation("power_cap_kw", f"{drawn}, over the power cap of {instance.power_cap_kw:g} kW")
        was_over = kw > cap
