"""Plan jobs on parallel machines for the lowest electricity bill. `__all__` is the public interface."""

from cpsched.formats.instance_file import read_instance as read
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
