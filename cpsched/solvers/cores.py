"""MIGRATE: import `available_cores` from `cpsched.processes`."""

from cpsched.processes import available_cores

__all__ = ["available_cores"]
