"""What the shop floor reports, through the job table and through `--breakdown`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from cpsched.formats.remarks import Remarks
from cpsched.formats.rules import machines_named
from cpsched.formats.storage import at_place
from cpsched.formats.values import TimeAxis
from cpsched.formats.values.clock import DAY_MINUTES
from cpsched.model import InputError, Instance, Span, limits
from cpsched.model.requirements import require_at_most, shown

if TYPE_CHECKING:
    from cpsched.formats.jobs import JobDetails

_BREAKDOWN = re.compile(r"(?P<machines>.{1,1000}?)\s+(?:until|till|bis)\s+(?P<moment>.+)", re.IGNORECASE | re.DOTALL)


@dataclass(frozen=True)
class News:
    statuses: Mapping[str, str] = field(default_factory=dict)
    """By job, where the table gives one."""
    details: Mapping[str, "JobDetails"] = field(default_factory=dict)
    breakdowns: Mapping[str, int] = field(default_factory=dict)
    """By machine, the minute until which it is broken. One that has passed says that it works again."""
    past_downtime: Mapping[str, Sequence[Span]] = field(default_factory=dict)
    """By machine, since the earliest actual start of a job that may pause."""
    downtime_ahead: Mapping[str, tuple[Span, ...]] = field(default_factory=dict)
    """By machine, also past the span's end, where a running job may still have to pause."""

    @property
    def broken(self) -> dict[str, int]:
        """The breakdowns that are not over."""
        return {machine: until for machine, until in self.breakdowns.items() if until > 0}

    def is_about(self, instance: Instance) -> bool:
        """Whether the instance is not simply work that is still to begin."""
        return bool(self.broken) or any(self.has_begun(job.name) or self.is_closed(job.name) for job in instance.jobs)

    def is_closed(self, job: str) -> bool:
        """Nothing more of such a job is planned, whatever its quantity."""
        return self.statuses.get(job) in ("done", "cancelled", "hold")

    def has_begun(self, job: str) -> bool:
        return self.statuses.get(job) == "running" or self.actual_start(job) is not None

    def has_been_worked_on(self, job: str) -> bool:
        return self.actual_start(job) is not None or bool(self.pieces_done(job))

    def is_remainder(self, job: str) -> bool:
        """Whether the table's times and quantity are those of what is left."""
        return job in self.details and self.details[job].is_remainder

    def actual_start(self, job: str) -> int | None:
        start = self.details[job].actual_start if job in self.details else None
        return None if start is None else min(start, 0)

    def pieces_done(self, job: str) -> float | None:
        return self.details[job].pieces_done if job in self.details else None

    def machine(self, job: str) -> str | None:
        return self.details[job].machine if job in self.details else None


def read_breakdowns(texts: Sequence[str], instance: Instance, axis: TimeAxis, remarks: Remarks) -> dict[str, int]:
    """Of several for one machine, the last counts."""
    require_at_most("--breakdown flags", len(texts), limits.MAX_MACHINES)
    # A weekday is the next one, also after the span.
    week = replace(axis, horizon=max(axis.horizon, 8 * DAY_MINUTES), first_weekday=True)
    breakdowns: dict[str, int] = {}
    for text in texts:
        with at_place(f"--breakdown {shown(text)}"):
            match = _BREAKDOWN.fullmatch(text.strip())
            if match is None:
                raise InputError('give a machine and when it will work again, as in "M1 until 2026-01-05 14:00"')
            machines = machines_named(match["machines"], list(instance.machines_by_name))
            until = 0
            if match["moment"].lower() != "now":
                axis.confirm_zone("--breakdown", match["moment"], remarks)
                until = week.minute(match["moment"].removeprefix("+"), ends=True)
                if until < 0:
                    remarks.warn(f"--breakdown {shown(text)} is over by the plan's start")
            if until > limits.MAX_HORIZON_MINUTES:
                most = f"{limits.MAX_HORIZON_MINUTES // 1440} days"
                raise InputError(
                    f"that is more than {most} ahead; correct the date, or take the machine out of the table"
                )
        breakdowns |= dict.fromkeys(machines, until)
    return breakdowns
