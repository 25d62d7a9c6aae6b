"""Proofs by counting that an instance has no plan. They leave out every job that may be skipped."""

from cpsched.solvers.infeasibility.empty_shop import EmptyShop
from cpsched.solvers.infeasibility.overload import find_overload, is_refuted
from cpsched.solvers.infeasibility.supplies import (
    MACHINE_TIME,
    SETUP_TIME,
    Supply,
    Workload,
    has_few_modes,
    supplies_of,
)

__all__ = [
    "MACHINE_TIME",
    "SETUP_TIME",
    "EmptyShop",
    "Supply",
    "Workload",
    "find_overload",
    "has_few_modes",
    "is_refuted",
    "supplies_of",
]
