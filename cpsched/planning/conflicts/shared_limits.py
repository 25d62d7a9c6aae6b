"""The limits that the machines share. How one is raised is written once; each brings its size and its words."""

import math
from abc import abstractmethod
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from decimal import ROUND_FLOOR, Decimal
from functools import partial
from itertools import chain, count, groupby
from typing import TypeVar

from cpsched.model import CalendarEntry, Instance, Period, Resource, Span
from cpsched.model.durations import duration
from cpsched.model.exact import EXACT, exact
from cpsched.model.step_function import UNLIMITED
from cpsched.planning.conflicts.phrases import MOST_NAMED, from_to, kilowatts, listed, spans_if_few
from cpsched.planning.conflicts.rule import MOST_SINGLES, Change, ChangeKind, Edit, Hardship, Rule
from cpsched.planning.conflicts.variants import in_reach, only_resources, with_horizon
from cpsched.solvers.infeasibility import Supply, Workload

SIGNIFICANT_DIGITS = 7
"""A higher limit is sought no more finely than this."""
MOST_DROPPED_RESOURCES = 40
"""Up to so many resources are dropped from a core one at a time."""

_Terms = TypeVar("_Terms", Resource, CalendarEntry)


class SharedLimit(Rule):
    """A key of the instance that compiles into the resource of the same name."""

    def bears_on(self, supply: str) -> bool:
        return supply == self.keys[0]

    def changes(self, instance: Instance, core: Instance) -> Iterator[ChangeKind]:
        yield [[self.raising(instance)]]

    def raising(self, instance: Instance) -> Change:
        """The least size that works is a sum of demands, so it is sought in steps of their last decimal."""
        demands = [exact(demand) for demand in self.demands(instance)]
        ample = max(demands) * (len(instance.machines) + 1)
        last_decimal = min(int(demand.normalize().as_tuple().exponent) for demand in demands)
        step = Decimal(1).scaleb(max(last_decimal, ample.adjusted() + 1 - SIGNIFICANT_DIGITS))
        steps_now = (exact(self.size(instance)) / step).to_integral_value(ROUND_FLOOR)

        def size(amount: int) -> float:
            return float((steps_now + amount) * step)

        return Change(
            lambda amount: self.raised(instance, size(amount)),
            lambda amount: self.describe_raising(instance, size(amount)),
            math.ceil(ample / step - steps_now),
            lambda amount: self.measure(size(amount)),
        )

    @abstractmethod
    def size(self, instance: Instance) -> float:
        """The lowest, where it changes by the clock."""

    @abstractmethod
    def raised(self, instance: Instance, size: float) -> Instance:
        """To this size, wherever it is lower."""

    @abstractmethod
    def demands(self, instance: Instance) -> set[float]:
        """All that one machine, or the rest of the site, may take of it at a time."""

    @abstractmethod
    def measure(self, size: float) -> str:
        """As in "70 kW"."""

    @abstractmethod
    def describe_raising(self, instance: Instance, size: float) -> str:
        """As in "raise the power cap to 70 kW"."""

    @abstractmethod
    def describe_least(self, mean_demand: float) -> str:
        """As in "Raise the power cap to at least 70 kW"."""

    @abstractmethod
    def describe_workload(self, instance: Instance, workload: Workload) -> tuple[str, str]:
        """What some jobs need and what they can get, as in "90 kWh" and "the power cap of 70 kW lets 70 through"."""


class _PowerLimit(SharedLimit):
    hardship = Hardship.POWER_CAP

    def demands(self, instance: Instance) -> set[float]:
        options = [option for job in instance.jobs for option in job.options]
        powers = {option.setup_kw for option in options} | {part.kw for option in options for part in option.segments}
        for machine in instance.machines:
            powers.add(machine.idle_kw)
            powers.update(kw for state in machine.rest_states for kw in (state.kw, state.down_kw, state.up_kw))
            powers.update(commitment.kw for commitment in machine.committed)
        return powers

    def measure(self, size: float) -> str:
        return kilowatts(size)

    def describe_workload(self, instance: Instance, workload: Workload) -> tuple[str, str]:
        needed = EXACT.divide(workload.needed, 60)
        offered = EXACT.divide(workload.offered, 60)
        decimals = next(number for number in count(1) if f"{needed:.{number}f}" != f"{offered:.{number}f}")
        [limit] = self.facts(instance)
        return f"{needed:,.{decimals}f} kWh", f"{limit} lets {offered:,.{decimals}f} through"


class PowerCap(_PowerLimit):
    """The most that the machines may draw together."""

    keys = ("power_cap_kw",)

    def size(self, instance: Instance) -> float:
        return instance.power_cap_kw or 0

    def drop(self, instance: Instance) -> Instance:
        return replace(instance, power_cap_kw=None)

    def raised(self, instance: Instance, size: float) -> Instance:
        return replace(instance, power_cap_kw=size)

    def facts(self, core: Instance) -> list[str]:
        return [f"the power cap of {kilowatts(self.size(core))}"]

    def describe_raising(self, instance: Instance, size: float) -> str:
        return f"raise the power cap to {kilowatts(size)}"

    def describe_least(self, mean_demand: float) -> str:
        return f"Raise the power cap to at least {mean_demand:,.6g} kW"


class ImportLimit(_PowerLimit):
    """The most that the whole site may take from the grid."""

    keys = ("import_limit_kw",)

    def size(self, instance: Instance) -> float:
        return min(_limited_spans(instance).values())

    def demands(self, instance: Instance) -> set[float]:
        return super().demands(instance) | {kw for each in instance.periods for kw in (each.base_kw, each.solar_kw)}

    def drop(self, instance: Instance, span: Span | None = None) -> Instance:
        first, last = span or (0, instance.horizon)
        dropped = _edit_limits(instance, lambda start, limit: None if first <= start < last else limit)
        return with_horizon(dropped, instance.horizon)

    def single_drops(self, core: Instance) -> list[Edit]:
        spans = _limited_spans(core)
        return [partial(self.drop, span=span) for span in spans] if len(spans) <= MOST_NAMED else []

    def raised(self, instance: Instance, size: float) -> Instance:
        return _edit_limits(instance, lambda _, limit: max(limit, size))

    def facts(self, core: Instance) -> list[str]:
        spans = _limited_spans(core)
        text = f"the import limit of {_range_of(spans.values())} kW"
        if list(spans) != [(0, core.horizon)]:
            text += spans_if_few(core, list(spans))
        limited = [period for period in core.periods if period.import_limit_kw is not None]
        if any(period.base_kw or period.solar_kw for period in limited):
            text += f" ({_range_of([period.room_kw for period in limited])} kW beside the rest of the site)"
        return [text]

    def describe_raising(self, instance: Instance, size: float) -> str:
        varies = len(set(_limited_spans(instance).values())) > 1
        return f"raise the import limit to {kilowatts(size)}{' wherever it is lower' if varies else ''}"

    def describe_least(self, mean_demand: float) -> str:
        return f"Raise the import limit until it leaves the machines at least {mean_demand:,.6g} kW on average"


def _limited_spans(instance: Instance) -> dict[Span, float]:
    """Each stretch of time with one import limit."""
    spans = {}
    start = 0
    for limit, periods in groupby(instance.periods, key=lambda period: period.import_limit_kw):
        end = start + sum(period.minutes for period in periods)
        if limit is not None:
            spans[start, end] = limit
        start = end
    return spans


def _edit_limits(instance: Instance, edit: Callable[[int, float], float | None]) -> Instance:
    """Pass the start and the limit of each period that has one through `edit`."""

    def edited(start: int, period: Period) -> Period:
        limit = period.import_limit_kw
        return period if limit is None else replace(period, import_limit_kw=edit(start, limit))

    return replace(instance, periods=tuple(map(edited, instance.boundaries, instance.periods)))


def _range_of(values: Collection[float] | Collection[Decimal]) -> str:
    numbers = sorted(map(float, values))
    return " to ".join(dict.fromkeys(f"{number:,.12g}" for number in (numbers[0], numbers[-1])))


class Setters(SharedLimit):
    """The most setups at one time."""

    keys = ("setters",)
    hardship = Hardship.SETTERS

    def size(self, instance: Instance) -> float:
        return instance.setters or 0

    def demands(self, instance: Instance) -> set[float]:
        return {1}

    def drop(self, instance: Instance) -> Instance:
        return replace(instance, setters=None)

    def raised(self, instance: Instance, size: float) -> Instance:
        return replace(instance, setters=int(size))

    def measure(self, size: float) -> str:
        return "1 setter" if size == 1 else f"{size:,.0f} setters"

    def facts(self, core: Instance) -> list[str]:
        return [f"only {self.measure(core.setters)}" if core.setters else "no setter"]

    def describe_raising(self, instance: Instance, size: float) -> str:
        return f"have {self.measure(size)}, with --setters {size:.0f}"

    def describe_least(self, mean_demand: float) -> str:
        return f"Have at least {self.measure(math.ceil(mean_demand))}"

    def describe_workload(self, instance: Instance, workload: Workload) -> tuple[str, str]:
        have = f"{self.measure(self.size(instance))} {'has' if instance.setters == 1 else 'have'}"
        return f"{duration(int(workload.needed))} of setup", f"{have} {duration(int(workload.offered))}"


class _Capacity(SharedLimit):
    """That of one of the instance's resources."""

    keys = ("resources",)

    def __init__(self, name: str) -> None:
        self.name = name

    def size(self, instance: Instance) -> float:
        return float(min(self._resource(instance).capacities(instance.horizon).values))

    def demands(self, instance: Instance) -> set[float]:
        users = [option.needs for job in instance.jobs for option in job.options]
        users += [commitment.needs for machine in instance.machines for commitment in machine.committed]
        needs_of_it = [[need.amount for need in needs if need.resource == self.name] for needs in set(users)]
        totals = (float(sum(map(exact, amounts))) for amounts in needs_of_it)
        return {1, *chain.from_iterable(needs_of_it), *totals}

    def drop(self, instance: Instance) -> Instance:
        return only_resources(instance, {resource.name for resource in instance.resources} - {self.name})

    def raised(self, instance: Instance, size: float) -> Instance:
        def at_least(terms: _Terms) -> _Terms:
            return terms if terms.capacity is None else replace(terms, capacity=max(terms.capacity, size))

        own = self._resource(instance)
        raised = replace(at_least(own), calendar=tuple(map(at_least, own.calendar)))
        return replace(instance, resources=tuple(raised if each is own else each for each in instance.resources))

    def measure(self, size: float) -> str:
        return f"{size:,.12g} of {self.name}"

    def facts(self, core: Instance) -> list[str]:
        capacities = self._resource(core).capacities(core.horizon).within(0, core.horizon)
        matters = in_reach(core)
        sizes = {(start, end): size for start, end, size in capacities.pieces() if matters((start, end))}
        limits = {span: size for span, size in sizes.items() if size < UNLIMITED}
        if len(sizes) == 1 or not limits:
            return [f"only {self.measure(float(size))}" for size in limits.values()]
        if len(limits) <= MOST_SINGLES:
            when = listed(f"{float(size):,.12g} {from_to(core, span)}" for span, size in limits.items())
            return [f"the number of {self.name} ({when})"]
        return [f"the number of {self.name} ({_range_of(limits.values())}, by the clock)"]

    def describe_raising(self, instance: Instance, size: float) -> str:
        if self._resource(instance).calendar:
            return f"have at least {self.measure(size)} at all times"
        return f'have {self.measure(size)}, with --resource "{self.name} {size:.12g}"'

    def describe_least(self, mean_demand: float) -> str:
        return f"Have at least {self.measure(math.ceil(100 * mean_demand) / 100)} on average"

    def describe_workload(self, instance: Instance, workload: Workload) -> tuple[str, str]:
        needed = f"{duration(math.ceil(workload.needed))} of {self.name}"
        return needed, f"the shop has {duration(math.floor(workload.offered))}"

    def _resource(self, instance: Instance) -> Resource:
        return next(resource for resource in instance.resources if resource.name == self.name)


class Resources(Rule):
    """Moulds, operators and cranes. A shop has hundreds, so together they are one rule."""

    keys = ("resources", "needs")
    hardship = Hardship.RESOURCES

    def is_in(self, instance: Instance) -> bool:
        return bool(instance.resources and _capacities(instance))

    def bears_on(self, supply: str) -> bool:
        return supply == self.keys[0]

    def drop(self, instance: Instance) -> Instance:
        return only_resources(instance, ())

    def single_drops(self, core: Instance) -> list[Edit]:
        return [capacity.drop for capacity in reversed(_capacities(core)[-MOST_DROPPED_RESOURCES:])]

    def facts(self, core: Instance) -> list[str]:
        capacities = _capacities(core)
        if len(capacities) > MOST_SINGLES:
            return [f"the numbers of {listed(capacity.name for capacity in capacities)}"]
        return [fact for capacity in capacities for fact in capacity.facts(core)]

    def changes(self, instance: Instance, core: Instance) -> Iterator[ChangeKind]:
        """More of one resource, else more of each."""
        capacities = _capacities(core)

        def with_more_of_each(amount: int) -> Instance:
            raised = instance
            for capacity in capacities:
                raised = capacity.raised(raised, capacity.size(instance) + amount)
            return raised

        names = listed(capacity.name for capacity in capacities)
        limit = len(instance.machines) if len(capacities) > 1 else 0
        together = Change(with_more_of_each, lambda amount: f"have {amount:,} more of each of {names}", limit, str)
        yield [[capacity.raising(instance) for capacity in capacities[:MOST_SINGLES]], [together]]


def _capacities(instance: Instance) -> list[_Capacity]:
    """Of the resources that the jobs need and that have a limit within the horizon, the most needed first."""
    needed = Counter(need.resource for job in instance.jobs for option in job.options for need in option.needs)
    limited = {
        resource.name
        for resource in instance.resources
        if resource.name in needed and any(terms.capacity is not None for terms in resource.terms(instance.horizon))
    }
    return [_Capacity(name) for name, _ in needed.most_common() if name in limited]


def limit_on(supply: Supply) -> SharedLimit | None:
    """None for the machines' time."""
    limits = PowerCap(), ImportLimit(), Setters(), _Capacity(supply.label)
    return next((limit for limit in limits if limit.keys[0] == supply.name), None)
