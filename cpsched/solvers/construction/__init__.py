"""Plans that are built without a look at prices: the start of every method, and the baseline for savings."""

from cpsched.solvers.construction.baseline import BaselinePlan, left_shifted, plan_baseline
from cpsched.solvers.construction.first_plan import construct, offer_constructed, with_rests
from cpsched.solvers.construction.repair import offer_repaired

__all__ = [
    "BaselinePlan",
    "construct",
    "left_shifted",
    "offer_constructed",
    "offer_repaired",
    "plan_baseline",
    "with_rests",
]
