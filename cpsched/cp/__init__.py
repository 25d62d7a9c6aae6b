"""The interval model on CP-SAT, and fix-and-relax on top of it."""

from cpsched.cp.exact import solve

__all__ = ["solve"]
