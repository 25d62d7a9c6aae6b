"""The limits that the machines share. How one is dropped and raised is written once; each brings only its words."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from decimal import ROUND_FLOOR, Decimal
from itertools import count
from typing import Any

from cpsched.model import Instance
from cpsched.model.exact import EXACT, exact
from cpsched.planning.conflicts.phrases import kilowatts, minutes
from cpsched.planning.conflicts.rule import Change, ChangeKind, Hardship, Rule
from cpsched.solvers.infeasibility import Workload

SIGNIFICANT_DIGITS = 7
"""A higher limit is sought no more finely than this."""


class SharedLimit(Rule):
    """A key of the instance that compiles into the resource of the same name."""

    number_type: type[int] | type[float]

    def size(self, instance: Instance) -> float:
        return getattr(instance, self.keys[0])

    def bears_on(self, supply: str) -> bool:
        return supply == self.keys[0]

    def drop(self, instance: Instance) -> Instance:
        return self._resized(instance, None)

    def facts(self, core: Instance) -> list[str]:
        return [self.describe(self.size(core))]

    def changes(self, instance: Instance, core: Instance) -> Iterator[ChangeKind]:
        """The least size that works is a sum of demands, so it is sought in steps of their last decimal."""
        demands = [exact(demand) for demand in self.demands(instance)]
        ample = max(demands) * len(instance.machines)
        last_decimal = min(int(demand.normalize().as_tuple().exponent) for demand in demands)
        step = Decimal(1).scaleb(max(last_decimal, ample.adjusted() + 1 - SIGNIFICANT_DIGITS))
        steps_now = (exact(self.size(core)) / step).to_integral_value(ROUND_FLOOR)

        def size(amount: int) -> float:
            return self.number_type((steps_now + amount) * step)

        change = Change(
            lambda amount: self._resized(instance, size(amount)),
            lambda amount: self.describe_raising(size(amount)),
            math.ceil(ample / step - steps_now),
            lambda amount: self.measure(size(amount)),
        )
        yield [[change]]

    def _resized(self, instance: Instance, size: float | None) -> Instance:
        limit: dict[str, Any] = {self.keys[0]: size}
        return replace(instance, **limit)

    @abstractmethod
    def demands(self, instance: Instance) -> set[float]:
        """All that one machine may take of it at a time."""

    @abstractmethod
    def measure(self, size: float) -> str:
        """As in "70 kW"."""

    @abstractmethod
    def describe(self, size: float) -> str:
        """As in "the power cap of 70 kW"."""

    @abstractmethod
    def describe_raising(self, size: float) -> str:
        """As in "raise the power cap to 70 kW"."""

    @abstractmethod
    def describe_least(self, mean_demand: float) -> str:
        """As in "Raise the power cap to at least 70 kW"."""

    @abstractmethod
    def describe_workload(self, size: float, workload: Workload) -> tuple[str, str]:
        """What some jobs need and what they can get, as in "90 kWh" and "the power cap of 70 kW lets 70 through"."""


class PowerCap(SharedLimit):
    """The most that the machines may draw together."""

    keys = ("power_cap_kw",)
    hardship = Hardship.POWER_CAP
    number_type = float

    def demands(self, instance: Instance) -> set[float]:
        powers = {
            kw for job in instance.jobs for option in job.options for kw in (option.processing_kw, option.setup_kw)
        }
        for machine in instance.machines:
            powers.add(machine.idle_kw)
            powers.update(kw for state in machine.rest_states for kw in (state.kw, state.down_kw, state.up_kw))
            powers.update(commitment.kw for commitment in machine.committed)
        return powers

    def measure(self, size: float) -> str:
        return kilowatts(size)

    def describe(self, size: float) -> str:
        return f"the power cap of {kilowatts(size)}"

    def describe_raising(self, size: float) -> str:
        return f"raise the power cap to {kilowatts(size)}"

    def describe_least(self, mean_demand: float) -> str:
        return f"Raise the power cap to at least {mean_demand:,.6g} kW"

    def describe_workload(self, size: float, workload: Workload) -> tuple[str, str]:
        needed = EXACT.divide(workload.needed, 60)
        offered = EXACT.divide(workload.offered, 60)
        decimals = next(number for number in count(1) if f"{needed:.{number}f}" != f"{offered:.{number}f}")
        return f"{needed:,.{decimals}f} kWh", f"{self.describe(size)} lets {offered:,.{decimals}f} through"


class Setters(SharedLimit):
    """The most setups at one time."""

    keys = ("setters",)
    hardship = Hardship.SETTERS
    number_type = int

    def demands(self, instance: Instance) -> set[float]:
        return {1}

    def measure(self, size: float) -> str:
        return "1 setter" if size == 1 else f"{size:,} setters"

    def describe(self, size: float) -> str:
        return f"only {self.measure(size)}" if size else "no setter"

    def describe_raising(self, size: float) -> str:
        return f"have {self.measure(size)}, with --setters {size}"

    def describe_least(self, mean_demand: float) -> str:
        return f"Have at least {self.measure(math.ceil(mean_demand))}"

    def describe_workload(self, size: float, workload: Workload) -> tuple[str, str]:
        have = "has" if size == 1 else "have"
        return f"{minutes(int(workload.needed))} of setup", f"{self.measure(size)} {have} {workload.offered:,.0f}"


SHARED_LIMITS = {limit.keys[0]: limit for limit in (PowerCap(), Setters())}
"""By the name of their resource."""
