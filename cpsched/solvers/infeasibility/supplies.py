"""What jobs use up, and the proof that some jobs need more of it than there is.

Each job is charged the least that any of its modes would take, and may be split at will between machines and minutes.
That only makes the problem easier, so a shortage proves that no plan exists. The arithmetic is exact.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal, localcontext
from functools import cached_property, partial
from itertools import chain
from typing import NamedTuple

from cpsched.model import Span
from cpsched.model.exact import EXACT
from cpsched.model.spans import intersection, union
from cpsched.model.step_function import ZERO, StepFunction
from cpsched.solvers.forms import Activity, Forms, Mode
from cpsched.solvers.infeasibility.empty_shop import EmptyShop

MACHINE_TIME = "machine time"
SETUP_TIME = "setup time"
"""Machine time within the staffed hours."""

FEW_MODES = 5_000
"""Up to this many modes, those that the rules exclude are set aside first, which sharpens the argument."""


class JobDemand(NamedTuple):
    """What all copies of a job take together."""

    activity: Activity
    window: Span
    suppliers: frozenset[str]
    amount: Decimal
    """In minutes; for a resource, in its units times minutes."""


@dataclass(frozen=True)
class Supply:
    """The machines' time, which each machine supplies, or a resource, which is its own supplier."""

    name: str
    """`MACHINE_TIME`, `SETUP_TIME` or the name of a resource."""
    needs: list[JobDemand]
    open_spans: dict[str, list[Span]]
    """When each supplier can be used."""
    capacity: StepFunction | None = None
    """A resource's. A machine supplies one minute in each minute."""
    label: str = ""
    """A resource's."""

    def rate(self, suppliers: Iterable[str]) -> StepFunction:
        """What these suppliers offer together in each minute."""
        open_now = StepFunction.sum_of((*span, Decimal(1)) for name in suppliers for span in self.open_spans[name])
        return open_now if self.capacity is None else open_now.combined(self.capacity, EXACT.multiply)


@dataclass(frozen=True)
class Workload:
    """Some jobs' needs, against all of the supply that they can reach."""

    supply: Supply
    needs: Sequence[JobDemand]

    @cached_property
    def reach(self) -> dict[str, list[Span]]:
        """For each supplier, the windows of the jobs that could use it."""
        windows = defaultdict(set)
        for need in self.needs:
            windows[need.suppliers].add(need.window)
        by_supplier: dict[str, list[Span]] = defaultdict(list)
        for suppliers, spans in windows.items():
            joined = union(spans)
            for supplier in suppliers:
                by_supplier[supplier] += joined
        return {name: union(by_supplier[name]) for name in self.supply.open_spans if name in by_supplier}

    @cached_property
    def needed(self) -> Decimal:
        with localcontext(EXACT):
            return sum((need.amount for need in self.needs), ZERO)

    @cached_property
    def offered(self) -> Decimal:
        rates = {name: self.supply.rate([name]) for name in self.reach}
        with localcontext(EXACT):
            return sum((rates[name].integral(*span) for name, spans in self.reach.items() for span in spans), ZERO)

    @property
    def open_minutes(self) -> int:
        """The minutes within reach in which a supplier can be used, summed over the suppliers."""
        usable = (intersection(spans, self.supply.open_spans[name]) for name, spans in self.reach.items())
        return sum(end - start for spans in usable for start, end in spans)

    @property
    def closed_minutes(self) -> int:
        """The same for those in which it cannot."""
        return sum(end - start for spans in self.reach.values() for start, end in spans) - self.open_minutes

    @property
    def is_overload(self) -> bool:
        return self.needed > self.offered


def has_few_modes(forms: Forms) -> bool:
    return sum(len(activity.modes) for activity in forms.activities) <= FEW_MODES


def supplies_of(shop: EmptyShop) -> Iterator[Supply]:
    """All that can run short. Each job must fit alone."""
    forms = shop.forms
    usable: dict[str, Sequence[Mode]] = {activity.name: activity.modes for activity in shop.required}
    if has_few_modes(forms):
        usable = {a.name: [mode for mode in a.modes if shop.allows(a, mode)] for a in shop.required}

    def needs(
        amount_of: Callable[[Activity, Mode], Decimal | int], users: Iterable[Activity], resource: str | None = None
    ) -> list[JobDemand]:
        found = []
        with localcontext(EXACT):
            for activity in users:
                modes = usable[activity.name]
                if least := min([amount_of(activity, mode) for mode in modes], default=0):
                    window = activity.release, forms.latest_end(activity)
                    suppliers = frozenset([resource] if resource else [mode.machine for mode in modes])
                    found.append(JobDemand(activity, window, suppliers, Decimal(activity.quantity * least)))
        return found

    def least_use(index: int, activity: Activity, mode: Mode) -> Decimal | int:
        return sum([segment.minutes * segment.demands[index] for segment in shop.least_segments(activity, mode)])

    working = {name: shop.working_spans(machine) for name, machine in forms.machines.items()}
    yield Supply(MACHINE_TIME, needs(shop.least_minutes, shop.required), working)

    staffed = working
    if forms.setup_windows is not None:
        staffed_hours = union(forms.setup_windows)
        staffed = {name: intersection(spans, staffed_hours) for name, spans in working.items()}
        yield Supply(SETUP_TIME, needs(shop.least_setup, shop.required), staffed)

    users: dict[int, dict[str, Activity]] = defaultdict(dict)
    used_in_runs: set[int] = set()
    for activity in shop.required if forms.resources else ():
        for mode in usable[activity.name]:
            in_run = set(mode.held).union(*(segment.demands for segment in mode.run))
            used_in_runs |= in_run
            for index in in_run.union(mode.setup.demands):
                users[index][activity.name] = activity
    any_working, any_staffed = (union(chain.from_iterable(hours.values())) for hours in (working, staffed))
    for index, resource in enumerate(forms.resources):
        if resource.may_bind:
            uses = needs(partial(least_use, index), users[index].values(), resource.name)
            open_spans = {resource.name: any_working if index in used_in_runs else any_staffed}
            yield Supply(resource.name, uses, open_spans, resource.capacity, resource.label)
