"""MIGRATE: import from the package."""

from cpsched.formats.values import cell_text  # noqa: F401
