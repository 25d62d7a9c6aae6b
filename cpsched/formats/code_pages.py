"""MIGRATE: import it from storage."""

from cpsched.formats.storage import decode

__all__ = ["decode"]
