"""The resources' demands and capacities as whole numbers, exact or rounded to what a cumulative constraint can hold."""

import math
from collections.abc import Iterable
from decimal import Decimal
from enum import Enum, auto
from fractions import Fraction
from typing import NamedTuple

from ortools.sat.python import cp_model

from cpsched.solvers.cp.costs import demanded_amounts
from cpsched.solvers.cp.objective import common_unit
from cpsched.solvers.forms import Demands, Forms

LARGEST_CAPACITY = 2**30
"""CP-SAT multiplies demands by durations and adds them up; from here that stays far inside 64 bits."""


class Rounding(Enum):
    """What becomes of demands whose decimals are too long for `LARGEST_CAPACITY`."""

    DOWN = auto()
    """The model is a relaxation: its bounds hold, but a solution may exceed the true capacity by a hair."""
    UP = auto()
    """Every solution is a valid plan, but the model may miss some, and so proves nothing."""
    NONE = auto()


class WholeResource(NamedTuple):
    """One of `Forms.resources`, in a whole unit of its own."""

    position: int
    amounts: dict[Decimal, int]
    capacities: list[tuple[int, int, int]]
    """From which minute to which, and how much."""
    is_rounded: bool

    @property
    def highest_capacity(self) -> int:
        return max(capacity for _, _, capacity in self.capacities)

    def demand(self, demands: Demands) -> int:
        return self.amounts.get(demands[self.position], 0)

    def add_cumulative(
        self, model: cp_model.CpModel, uses: Iterable[tuple[cp_model.IntervalVar, int]], tick: int, extra: int = 0
    ) -> None:
        """Keep the uses within the capacity plus `extra`. Where the capacity is lower, a fixed interval fills it up."""
        uses = list(uses)
        highest = self.highest_capacity
        for start, end, capacity in self.capacities:
            if capacity < highest:
                missing = model.new_fixed_size_interval_var(start // tick, (end - start) // tick, "")
                uses.append((missing, highest - capacity))
        model.add_cumulative([interval for interval, _ in uses], [demand for _, demand in uses], highest + extra)


def whole_resources(forms: Forms, rounding: Rounding) -> list[WholeResource]:
    """Those that can bind."""
    demanded = sorted(demanded_amounts(forms).items())
    return [_whole_resource(forms, at, amounts, rounding) for at, amounts in demanded if forms.resources[at].may_bind]


def most_phases_at_once(forms: Forms) -> int:
    """What a job holds throughout comes on top of its segments."""
    return len(forms.machines) * (2 if "held" in forms.features else 1)


def needs_rounding(forms: Forms) -> bool:
    return any(resource.is_rounded for resource in whole_resources(forms, Rounding.DOWN))


def _whole_resource(forms: Forms, position: int, amounts: set[Decimal], rounding: Rounding) -> WholeResource:
    unit = common_unit(map(Fraction, amounts))
    demands = {amount: int(Fraction(amount) / unit) for amount in amounts}
    ample = max(demands.values()) * most_phases_at_once(forms)
    capacities = [
        (start, end, min(Fraction(capacity) // unit, ample))
        for start, end, capacity in forms.resources[position].capacity.pieces()
    ]
    highest = max(capacity for _, _, capacity in capacities)
    is_rounded = highest > LARGEST_CAPACITY and rounding is not Rounding.NONE
    factor = Fraction(LARGEST_CAPACITY, highest) if is_rounded else 1
    rounded = math.ceil if rounding is Rounding.UP else math.floor
    too_much = math.floor(highest * factor) + 1
    return WholeResource(
        position,
        {amount: rounded(demand * factor) if demand <= highest else too_much for amount, demand in demands.items()},
        [(start, end, math.floor(capacity * factor)) for start, end, capacity in capacities],
        is_rounded,
    )
