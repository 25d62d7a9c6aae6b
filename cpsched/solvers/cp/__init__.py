"""The methods `cp` and `frh`: constraint programs on CP-SAT."""

from cpsched.solvers.cp.method import (
    can_find_plan,
    find_plan,
    infeasible_core,
    is_job_shop,
    is_tiny,
    solve,
    solve_frh,
    solve_within,
)

__all__ = [
    "can_find_plan",
    "find_plan",
    "infeasible_core",
    "is_job_shop",
    "is_tiny",
    "solve",
    "solve_frh",
    "solve_within",
]
