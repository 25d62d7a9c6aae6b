"""The problem, its plans and the checker: frozen data that knows no solver."""

from cpsched.model.checker import Verdict, Violation, check
from cpsched.model.errors import InputError, RejectedSchedule
from cpsched.model.instance import Instance, Job, Machine, Option, Period, SetupMode, Span, Tariff
from cpsched.model.result import OPTIMALITY_TOLERANCE, Assignment, Conflict, Result, Schedule, Status

__all__ = [
    "OPTIMALITY_TOLERANCE",
    "Assignment",
    "Conflict",
    "InputError",
    "Instance",
    "Job",
    "Machine",
    "Option",
    "Period",
    "RejectedSchedule",
    "Result",
    "Schedule",
    "SetupMode",
    "Span",
    "Status",
    "Tariff",
    "Verdict",
    "Violation",
    "check",
]
