"""The problem as given. Times are whole minutes from the start of the first period."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import cached_property
from itertools import accumulate
from typing import Literal

SetupMode = Literal["jointed", "disjointed"]
Span = tuple[int, int]
"""Minutes `[from, to)`. A span may reach past the horizon and overlap its neighbours."""


@dataclass(frozen=True, slots=True)
class Period:
    minutes: int
    price: float
    """Per kWh; may be zero or negative."""


@dataclass(frozen=True)
class Tariff:
    """Consecutive priced periods, as read from a price file."""

    periods: tuple[Period, ...]
    start: datetime | None = None
    currency: str | None = None


@dataclass(frozen=True, slots=True)
class Option:
    """One way to run a job."""

    machine: str
    processing_minutes: int
    processing_kw: float
    setup_minutes: int = 0
    setup_kw: float = 0.0

    @property
    def minutes(self) -> int:
        return self.setup_minutes + self.processing_minutes

    @property
    def kwh(self) -> float:
        return (self.setup_minutes * self.setup_kw + self.processing_minutes * self.processing_kw) / 60


@dataclass(frozen=True, slots=True)
class Job:
    name: str
    options: tuple[Option, ...]
    quantity: int = 1
    release: int | None = None
    deadline: int | None = None

    def option_on(self, machine: str) -> Option | None:
        return next((option for option in self.options if option.machine == machine), None)


@dataclass(frozen=True, slots=True)
class Machine:
    name: str
    unavailable: tuple[Span, ...] = ()


@dataclass(frozen=True)
class Instance:
    periods: tuple[Period, ...]
    machines: tuple[Machine, ...]
    jobs: tuple[Job, ...]
    setup_mode: SetupMode = "jointed"
    name: str | None = None
    start: datetime | None = None
    """The clock time of minute 0. With a `ZoneInfo`, clock times follow that zone's clock changes."""
    currency: str | None = None
    setup_windows: tuple[Span, ...] | None = None
    """None allows setups at any time; an empty tuple allows none."""
    power_cap_kw: float | None = None

    @cached_property
    def boundaries(self) -> tuple[int, ...]:
        """The minute at which each period starts, then the horizon."""
        return (0, *accumulate(period.minutes for period in self.periods))

    @property
    def horizon(self) -> int:
        return self.boundaries[-1]

    @property
    def copies(self) -> int:
        """How many rows a schedule has."""
        return sum(job.quantity for job in self.jobs)

    @cached_property
    def jobs_by_name(self) -> dict[str, Job]:
        return {job.name: job for job in self.jobs}

    @cached_property
    def rules(self) -> tuple[str, ...]:
        """The shop-floor rules in use, by their keys in the instance file."""
        used = {
            "release": any(job.release is not None for job in self.jobs),
            "deadline": any(job.deadline is not None for job in self.jobs),
            "unavailable": any(machine.unavailable for machine in self.machines),
            "setup_windows": self.setup_windows is not None,
            "power_cap_kw": self.power_cap_kw is not None,
        }
        return tuple(rule for rule, in_use in used.items() if in_use)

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

    def finishing_by(self, minute: int) -> "Instance":
        """The same problem with the horizon cut at `minute`."""
        starts = zip(self.boundaries, self.periods, strict=False)
        periods = (Period(min(p.minutes, minute - start), p.price) for start, p in starts if start < minute)
        return replace(self, periods=tuple(periods))
