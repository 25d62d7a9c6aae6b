"""MIGRATE: `from cpsched import read`."""

from cpsched.planning.read import read

__all__ = ["read"]
