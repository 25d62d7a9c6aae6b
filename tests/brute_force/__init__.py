"""Tiny random instances and their optimum by trying everything. Shares no code with any solver, or the checker."""

from dataclasses import replace
from functools import cache

from tests.brute_force import by_placements
from tests.brute_force.by_minutes import best_plan
from tests.brute_force.by_placements import placements
from tests.brute_force.instances import AWKWARD, EVERYTHING, FEATURES, LIMITS, tiny_instance, tiny_plant

__all__ = [
    "AWKWARD",
    "EVERYTHING",
    "FEATURES",
    "LIMITS",
    "best_plan",
    "has_plan",
    "optimum",
    "placements",
    "tiny_instance",
    "tiny_plant",
]


@cache
def optimum(instance):
    """The least cost, or None when there is no plan. Many tests ask about the same instances."""
    if set(instance.rules) <= by_placements.RULES:
        return by_placements.optimum(instance)
    plan = best_plan(instance)
    return None if plan is None else plan.cost


def has_plan(instance):
    """Without the bill, which makes it quicker to tell."""
    periods = tuple(replace(period, price=0, export_price=0) for period in instance.periods)
    return optimum(replace(instance, periods=periods, demand_charges=())) is not None
