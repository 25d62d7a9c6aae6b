"""Plan jobs on parallel machines for the lowest electricity bill. `__all__` is the public interface."""

from cpsched.model import (
    Assignment,
    Commitment,
    CostParts,
    DemandCharge,
    InputError,
    Instance,
    Job,
    Link,
    Machine,
    Option,
    Period,
    Place,
    RejectedSchedule,
    Rest,
    RestState,
    Result,
    Skipped,
    Verdict,
    check,
)
from cpsched.planning.read import read
from cpsched.planning.solve import solve
from cpsched.study.export import export

__all__ = [
    "Assignment",
    "Commitment",
    "CostParts",
    "DemandCharge",
    "InputError",
    "Instance",
    "Job",
    "Link",
    "Machine",
    "Option",
    "Period",
    "Place",
    "RejectedSchedule",
    "Rest",
    "RestState",
    "Result",
    "Skipped",
    "Verdict",
    "check",
    "export",
    "read",
    "solve",
]
