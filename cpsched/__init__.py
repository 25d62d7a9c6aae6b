"""Plan jobs on parallel machines for the lowest electricity bill. `__all__` is the public interface."""

from cpsched.formats.reading import read
from cpsched.methods import solve
from cpsched.model import (
    Assignment,
    InputError,
    Instance,
    Job,
    Machine,
    Option,
    Period,
    RejectedSchedule,
    Result,
    Verdict,
    check,
)

__all__ = [
    "Assignment",
    "InputError",
    "Instance",
    "Job",
    "Machine",
    "Option",
    "Period",
    "RejectedSchedule",
    "Result",
    "Verdict",
    "check",
    "read",
    "solve",
]
