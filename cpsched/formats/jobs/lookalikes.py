"""Names that differ only in punctuation, spacing, accents or leading zeros, and so may be slips."""

from collections import defaultdict
from collections.abc import Iterable

from cpsched.formats.jobs.jobs import JobsRead
from cpsched.formats.jobs.names import naming_column
from cpsched.formats.tables import lookalikes
from cpsched.model import Machine


def remark_on_lookalike_jobs(read: JobsRead) -> None:
    """A slip in the name of an alternative would have the job made twice. On one machine, two names are two jobs."""
    machines: dict[str, set[str]] = defaultdict(set)
    for name, job in read.planned.items():
        machines[name.order].update(option.machine for option in job.options)
    column = read.rows.own.column(naming_column(read.rows.table))
    column.remark_on_lookalikes("jobs", lookalikes(machines), lambda one, other: bool(machines[one] & machines[other]))


def remark_on_lookalike_machines(read: JobsRead, shop: Iterable[Machine]) -> None:
    """A slip would make another machine, on which jobs run at the same time. A job's alternatives are two machines."""
    choices = {frozenset(option.machine for option in job.options) for job in read.jobs}
    pairs = lookalikes(machine.name for machine in shop)
    read.rows.column("machine").remark_on_lookalikes(
        "machines", pairs, lambda *pair: any(map(set(pair).issubset, choices))
    )
