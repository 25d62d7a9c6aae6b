"""MIGRATE: use cpsched.solvers.cp.export."""

from cpsched.solvers.cp.export import model_file

__all__ = ["model_file"]
