"""MIGRATE: import it from storage."""

from cpsched.formats.storage import examples_folder

__all__ = ["examples_folder"]
