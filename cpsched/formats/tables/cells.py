"""MIGRATE: import from the package."""

from cpsched.formats.tables import parse_sheets, spelling_free  # noqa: F401
