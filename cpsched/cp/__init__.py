"""The interval model on CP-SAT, and fix-and-relax on top of it."""

from cpsched.cp.exact import solve
from cpsched.cp.frh import solve_frh

__all__ = ["solve", "solve_frh"]
