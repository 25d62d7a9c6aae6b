"""Names that differ only in punctuation, spacing, accents or leading zeros, and so may be slips."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence

from cpsched.formats.jobs.cells import ColumnCells
from cpsched.formats.jobs.changeovers import Changeover
from cpsched.formats.jobs.jobs import JobsRead
from cpsched.formats.jobs.names import naming_column
from cpsched.formats.jobs.status import OVER, Status
from cpsched.formats.tables import lookalikes, spelling_free
from cpsched.model import Machine
from cpsched.model.requirements import shown

_MOST_NAMED = 20


def remark_on_lookalike_jobs(read: JobsRead, statuses: Mapping[str, Status]) -> None:
    """A slip in the name of an alternative would have the job made twice. On one machine, two names are two jobs."""
    machines: dict[str, set[str]] = defaultdict(set)
    for name, job in zip(read.indices, read.jobs, strict=True):
        if statuses.get(job.name) not in OVER:
            machines[name.order].update(option.machine for option in job.options)
    column = read.rows.own.column(naming_column(read.rows.table))
    _remark(column, "jobs", lookalikes(machines), lambda one, other: not machines[one].isdisjoint(machines[other]))


def remark_on_lookalike_machines(read: JobsRead, shop: Iterable[Machine]) -> None:
    """A slip would make another machine, on which jobs run at the same time. A job's alternatives are two machines."""
    choices = {frozenset(option.machine for option in job.options) for job in read.jobs}
    pairs = lookalikes(machine.name for machine in shop)
    _remark(read.rows.column("machine"), "machines", pairs, lambda *pair: any(map(set(pair).issubset, choices)))


def remark_on_lookalike_families(read: JobsRead, shop: Sequence[Machine], changeovers: Sequence[Changeover]) -> None:
    """A slip would make a family that takes no changeover."""
    of_jobs = dict.fromkeys(job.family for job in read.jobs if job.family)
    spelt = set(map(spelling_free, of_jobs))
    named = [machine.family for machine in shop]
    named += [name for changeover in changeovers for name in (changeover.before, changeover.after)]
    others = [name for name in dict.fromkeys(named) if name and "*" not in name and spelling_free(name) not in spelt]
    if pairs := [(one, other) for one, other in lookalikes([*of_jobs, *others]) if one in of_jobs]:
        _remark(read.rows.column("family"), "families", pairs, lambda one, other: False)


def _remark(column: ColumnCells, kind: str, pairs: list[tuple[str, str]], are_two: Callable[[str, str], bool]) -> None:
    """`--column "HEADER=KEY (exact)"` says that the names are as they are meant."""
    if not pairs or "?exact" in column.heading.terms:
        return
    in_doubt = [pair for pair in pairs if not are_two(*pair)]
    named = "; ".join(f"{shown(one)} and {shown(other)}" for one, other in (in_doubt or pairs)[:_MOST_NAMED])
    if in_doubt:
        remedy = f"spell them alike if they are one, or give {column.flags_for('exact')} if they are two"
        column.ask(f"{named} look alike, but would be two {kind}; {remedy}")
    else:
        column.warn(f"{named} are two {kind}; if not, spell them alike")
