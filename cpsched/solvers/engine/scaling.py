"""The engine's units, and how it keeps one huge number from drowning all others.

A price of a billion is how people say "never". Left as it is, it would take the digits of every sum that it enters.
So the tables are built for a `CostRange`, which follows from the best plan known. A choice that alone costs more than
that range is removed or made cheaper, which changes no plan within the range and makes no other plan dearer.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cpsched.model import Span
from cpsched.model.exact import common_divisor, exact
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.forms import Forms, features_named

_MAX_WHOLE = 2**50
"""Whole numbers up to this add up exactly in floating point."""
_ROUNDED_TOLERANCE = 1e-11
"""What a sum of amounts that are not whole may be off by, as a share of the highest load."""
_MAX_UNIT_RATIO = 100
"""The jobs' typical costs add up to at most so many times the cost range, or the search would be too hot to see."""
_MIN_UNIT_RATIO = 1e-7
"""And to at least this share of it, so that a penalty which has to be paid stays within the solvers' range."""
_QUANTISED = features_named(
    *("quantity", "may_wait", "release", "ready", "deadline", "downtime", "setup_windows", "may_pause", "free_from"),
    *("family", "first_family", "changeovers", "idle_power", "rests", "first_rest", "last_rest", "resources", "lags"),
    *("late_price", "late_from", "overdue_minutes", "move_price", "planned_starts", "skip_price"),
    *("profiles", "held", "most_lag", "run_price"),
)
"""The features whose costs `cost_quantum` knows."""


class LoadUnit:
    """The unit of power, or of a resource. Where it can, it makes every amount whole, so that loads add up exactly."""

    def __init__(self, amounts: Vector, machines: int) -> None:
        distinct = np.unique(amounts)
        self.divisor = common_divisor(distinct.tolist()) or Fraction(1)
        self.is_whole = float(distinct[-1]) * machines < _MAX_WHOLE * self.divisor
        self.size = float(self.divisor) if self.is_whole else float(distinct[-1])
        self.tolerance = 0.0 if self.is_whole else _ROUNDED_TOLERANCE * machines
        """What a load in this unit may be off by."""

    def count(self, amount: ArrayLike) -> Vector:
        """One of the amounts, in this unit."""
        count = np.asarray(amount, np.float64) / self.size
        return count.round() if self.is_whole else count

    def limit(self, capacity: Decimal) -> float:
        """No load that fits the capacity is computed as more than this."""
        if self.is_whole:
            return float(min(Fraction(capacity) // self.divisor, _MAX_WHOLE))
        return min(float(capacity) / self.size, _MAX_WHOLE) + self.tolerance


@dataclass(frozen=True)
class Units:
    """Time is counted in steps of the grid, power in a `LoadUnit`, and cost in typical jobs."""

    step_minutes: int
    power: LoadUnit
    money: float
    """What a cost of 1 stands for."""

    def steps(self, spans: Iterable[Span]) -> NDArray[np.int64]:
        return np.array(list(spans), np.int64).reshape(-1, 2) // self.step_minutes

    @property
    def per_price(self) -> float:
        """What a unit of power costs in a step, at a price of 1 for each kWh."""
        return self.power.size * self.step_minutes / 60 / self.money


@dataclass(frozen=True)
class CostRange:
    """Where the costs of the plans lie that are still of interest. All is in money, and includes the fixed cost."""

    lowest: float
    """No plan costs less: it is what the machines would earn at full power whenever a price is negative."""
    best: float
    """The cost of the best plan known, or infinity."""

    @classmethod
    def of(cls, forms: Forms, highest_kw: float, best: float | None) -> "CostRange":
        periods = forms.billing.periods
        earned = math.fsum(min(p.price, p.export_price, 0.0) * (p.end - p.start) for p in periods) / 60 * highest_kw
        lowest = forms.billing.fixed_cost + earned
        if earned:
            lowest -= 1e-12 * (abs(earned) + abs(forms.billing.fixed_cost))
        return cls(lowest, math.inf if best is None else best)

    @property
    def ceiling(self) -> float:
        """A plan that pays this much for any one thing is dearer than the best, with plenty to spare for rounding."""
        return 2 * max(self.best - self.lowest, 0.0) + 1e-9 * abs(self.best) or math.inf


def money_unit(forms: Forms, costs: CostRange, least_kwh: float, most_kwh: float, operating: float) -> float:
    """What a typical job's energy and resources cost at least. Failing that, a share of what else is paid.

    `least_kwh` and `most_kwh` are those of all jobs together, each on its most and on its least frugal machine.
    `operating` is the least that their resources cost.
    """
    highest_total = _MAX_UNIT_RATIO * costs.ceiling
    usual = [period for period in forms.billing.periods if abs(period.price) * least_kwh <= highest_total]
    minutes = sum(period.end - period.start for period in usual)
    mean_price = sum(abs(period.price) * (period.end - period.start) for period in usual) / max(minutes, 1)
    total = max(least_kwh, 1e-3 * most_kwh) * mean_price + operating or 0.1 * min(forms.highest_cost, costs.ceiling)
    if total > highest_total:
        total = costs.ceiling
    elif costs.ceiling < math.inf:
        total = max(total, _MIN_UNIT_RATIO * costs.ceiling)
    return total / max(forms.copies, 1) or 1.0


def is_badly_scaled(built_for: CostRange, best: float, typical_total: float, highest_cost: float) -> bool:
    """Whether a plan of the cost `best` is so much cheaper that the tables should be built again.

    `typical_total` is the unit of money times the copies, and `highest_cost` the most that a plan costs in the tables.
    """
    ceiling = CostRange(built_for.lowest, best).ceiling
    if not 10 * ceiling < built_for.ceiling:
        return False
    return typical_total > _MAX_UNIT_RATIO * ceiling or highest_cost > 1e4 * ceiling


def cost_quantum(forms: Forms, units: Units) -> Fraction:
    """In money: some cheapest plan costs the fixed cost plus a multiple of this. It is 0 where none is known."""
    if not (forms.features <= _QUANTISED and units.power.is_whole):
        return Fraction(0)
    hours = Fraction(units.step_minutes, 60)
    parts: set[Any] = {common_divisor({period.price for period in forms.billing.periods}) * units.power.divisor * hours}
    for late_price, overdue_minutes, move_price, skip_price in {
        (job.late_price, job.overdue_minutes, job.move_price, job.skip_price or 0.0) for job in forms.activities
    }:
        per_hour = Fraction(exact(late_price))
        parts |= {per_hour * hours, per_hour * overdue_minutes / 60}
        parts |= {Fraction(exact(move_price)), Fraction(exact(skip_price))}
    parts |= {Fraction(exact(price)) for price in {mode.run_price for job in forms.activities for mode in job.modes}}
    return Fraction(math.gcd(*(part.numerator for part in parts)), math.lcm(*(part.denominator for part in parts)))
