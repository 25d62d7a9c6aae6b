"""A plan's rows, gathered by order."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from itertools import groupby

from cpsched.model import Assignment
from cpsched.model.grouping import grouped
from cpsched.report.wording import natural_key


@dataclass(frozen=True)
class Order:
    """Jobs that belong together, and where a plan has them."""

    name: str
    jobs: tuple[str, ...]
    rows: tuple[Assignment, ...]
    """In the order of work."""
    due: int | None
    late_minutes: int
    is_complete: bool
    """False if the plan leaves some of it out."""

    @property
    def start(self) -> int | None:
        return min((row.setup_start for row in self.rows), default=None)

    @property
    def finish(self) -> int | None:
        return max((row.end for row in self.rows), default=None) if self.is_complete else None

    @property
    def route(self) -> list[str]:
        """Its machines in turn."""
        return [machine for machine, _ in groupby(row.machine for row in self.rows)]


def gather_orders(
    order_of: Mapping[str, str], rows: Iterable[Assignment], dues: Mapping[str, int], left_out: Collection[str]
) -> list[Order]:
    """Those that have work in the plan, or that it leaves out. Of several due dates, an order shows the tightest."""
    jobs_by_order = grouped((name, job) for job, name in order_of.items())
    rows_by_order = grouped((order_of.get(row.job), row) for row in sorted(rows, key=lambda row: row.processing_start))
    orders = []
    for name in sorted(jobs_by_order, key=natural_key):
        jobs = tuple(jobs_by_order[name])
        own_rows = tuple(rows_by_order.get(name, ()))
        is_complete = not any(job in left_out for job in jobs)
        if not own_rows and is_complete:
            continue
        due = min((dues[job] for job in jobs if job in dues), default=None)
        late_minutes = 0
        if dated := [(row.end - dues[row.job], dues[row.job]) for row in own_rows if row.job in dues]:
            late_minutes, due = max(dated)
        orders.append(Order(name, jobs, own_rows, due, max(late_minutes, 0), is_complete))
    return orders
