"""A replan's result, told as changes to the previous plan."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal, get_args

from cpsched.model import Assignment, Schedule
from cpsched.planning.problem import Replan
from cpsched.planning.replan.holds import rows_by_job
from cpsched.planning.routes import due_date

ChangeKind = Literal["new", "moved", "late", "later", "dropped"]
CHANGE_KINDS: tuple[ChangeKind, ...] = get_args(ChangeKind)


@dataclass(frozen=True)
class JobChange:
    """What has happened to one copy of a job."""

    kind: ChangeKind
    job: str
    before: Assignment | None = None
    after: Assignment | None = None
    minutes_late: int | None = None


def changes(replan: Replan, schedule: Schedule, later: Collection[str] = ()) -> list[JobChange]:
    """In the order of `CHANGE_KINDS`. Copies that keep their place pair off first, and the others in order of time.

    `later` are the jobs that are now left for a later span.
    """
    before = rows_by_job(replan.before.schedule)
    after = rows_by_job(schedule)
    found = []
    for name in dict.fromkeys([*after, *before]):
        old = _placed_elsewhere(before[name], after[name])
        new = _placed_elsewhere(after[name], before[name])
        found += [JobChange("moved", name, *pair) for pair in zip(old, new, strict=False)]
        found += [JobChange("new", name, after=row) for row in new[len(old) :]]
        found += [JobChange("later" if name in later else "dropped", name, before=row) for row in old[len(new) :]]
    # Only a running job can end after its deadline.
    dues = {job.name: due_date(job) for job in replan.stated_jobs}
    for row in (*replan.running, *schedule):
        due = dues.get(row.job)
        if due is not None and row.end > due:
            found.append(JobChange("late", row.job, after=row, minutes_late=row.end - due))
    return sorted(found, key=lambda change: CHANGE_KINDS.index(change.kind))


def _placed_elsewhere(rows: list[Assignment], others: list[Assignment]) -> list[Assignment]:
    """The rows that share their machine and processing start with none of the others."""
    places = {(row.machine, row.processing_start) for row in others}
    return [row for row in rows if (row.machine, row.processing_start) not in places]
