"""The default solver. docs/engine.md explains it."""

from cpsched.engine.outline import solve

__all__ = ["solve"]
