# type: ignore
"""MIGRATE: `read_problem(path, Settings.of(flags))` from planning.read."""

from cpsched.planning.read import read_problem as read
from cpsched.settings import Settings


class Sources:
    from_flags = staticmethod(lambda path, flags: (path, Settings.of(flags)))


def read_problem(sources):
    return read(*sources)
