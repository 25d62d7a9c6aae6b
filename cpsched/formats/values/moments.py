"""MIGRATE: import from the package."""

from cpsched.formats.values import TimeAxis  # noqa: F401
