"""The problem, its plans and the checker: frozen data that knows no solver."""

from cpsched.model.billing import Bill, BilledPeak
from cpsched.model.checker import Verdict, check
from cpsched.model.errors import InputError, RejectedSchedule
from cpsched.model.instance import Instance, SetupMode, describe_minute
from cpsched.model.resources import CalendarEntry, Need, Resource
from cpsched.model.result import (
    OPTIMALITY_TOLERANCE,
    Assignment,
    Conflict,
    CostParts,
    Rest,
    Result,
    Schedule,
    Skipped,
    Solution,
    Status,
)
from cpsched.model.shop import Commitment, Job, Link, Machine, Option, Place, ProfileSegment, RestState
from cpsched.model.spans import Span
from cpsched.model.tariff import DemandCharge, Period, Tariff
from cpsched.model.violations import Violation

__all__ = [
    "OPTIMALITY_TOLERANCE",
    "Assignment",
    "Bill",
    "BilledPeak",
    "CalendarEntry",
    "Commitment",
    "Conflict",
    "CostParts",
    "DemandCharge",
    "InputError",
    "Instance",
    "Job",
    "Link",
    "Machine",
    "Need",
    "Option",
    "Period",
    "Place",
    "ProfileSegment",
    "RejectedSchedule",
    "Resource",
    "Rest",
    "RestState",
    "Result",
    "Schedule",
    "SetupMode",
    "Skipped",
    "Solution",
    "Span",
    "Status",
    "Tariff",
    "Verdict",
    "Violation",
    "check",
    "describe_minute",
]
