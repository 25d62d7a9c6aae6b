"""How far a plan uses the moulds, the crews and the grid connection."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from cpsched.model import Instance, Option
from cpsched.model.billing import Meter
from cpsched.model.exact import exact
from cpsched.model.step_function import UNLIMITED, ZERO, StepFunction
from cpsched.model.usage import ResourceUse
from cpsched.report.wording import amount, duration


@dataclass(frozen=True)
class Utilisation:
    """One resource's use against its capacity, from minute 0 to the horizon."""

    name: str
    used: StepFunction
    capacity: StepFunction
    is_scarce: bool
    """Whether the machines that use it could together ask for more than there is."""
    cost: float = 0.0

    @classmethod
    def of(cls, use: ResourceUse, horizon: int) -> "Utilisation":
        most_by_machine: dict[str, Decimal] = {}
        for claim in use.claims:
            most_by_machine[claim.machine] = max(claim.amount, most_by_machine.get(claim.machine, ZERO))
        capacity = use.resource.capacities(horizon)
        is_scarce = sum(most_by_machine.values()) > min(capacity.values)
        return cls(use.resource.name, use.amounts.within(0, horizon), capacity, is_scarce, float(use.exact_cost))

    @classmethod
    def of_grid(cls, instance: Instance, load: StepFunction) -> "Utilisation":
        limits = (period.import_limit_kw for period in instance.periods)
        capacity = StepFunction(instance.boundaries, tuple(UNLIMITED if kw is None else exact(kw) for kw in limits))
        imports = Meter.of(instance).net_load(load).positive_part()
        return cls("Import from the grid, kW", imports, capacity.within(0, instance.horizon), is_scarce=True)

    @cached_property
    def full_minutes(self) -> int:
        """In which it is in use and none of it is free."""
        is_full = self.used.combined(self.capacity, lambda used, capacity: Decimal(0 < used >= capacity))
        return int(is_full.integral(0, self.used.minutes[-1]))

    @property
    def unit_hours(self) -> float:
        return float(self.used.integral(0, self.used.minutes[-1])) / 60

    @property
    def most_used(self) -> Decimal:
        """While there is a limit, if there ever is one."""
        limited = self.used.combined(self.capacity, lambda used, capacity: ZERO if capacity == UNLIMITED else used)
        return max(self.used.values if min(self.capacity.values) == UNLIMITED else limited.values)

    @property
    def capacity_text(self) -> str:
        limits = [value for value in self.capacity.values if value != UNLIMITED]
        if not limits:
            return "no limit"
        text = " to ".join(map(units, sorted({min(limits), max(limits)})))
        return text + (", at times" if UNLIMITED in self.capacity.values else "")


def units(number: float | Decimal) -> str:
    return f"{float(number):,.6g}"


def needs_text(option: Option, during: Iterable[str] = ("setup", "processing", "throughout")) -> str:
    """Such as "Mould 7, 0.5 Operators"."""
    needs = (need for need in option.needs if need.during in during)
    named = (need.resource if need.amount == 1 else f"{units(need.amount)} {need.resource}" for need in needs)
    return ", ".join(dict.fromkeys(named))


def profile_text(option: Option) -> str:
    """Empty for constant power."""
    return ", then ".join(f"{duration(part.minutes)} at {amount(part.kw, 0)} kW" for part in option.profile)
