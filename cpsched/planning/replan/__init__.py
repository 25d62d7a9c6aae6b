"""Replanning: from the previous plan and the job table as it is now, the problem that is left and what has changed."""

from cpsched.planning.replan.changes import CHANGE_KINDS, JobChange, changes
from cpsched.planning.replan.previous import read_replan, shifted_memory, shifted_plan
from cpsched.planning.replan.remaining import Replan, carry_over, memory_of, warm_start

__all__ = [
    "CHANGE_KINDS",
    "JobChange",
    "Replan",
    "carry_over",
    "changes",
    "memory_of",
    "read_replan",
    "shifted_memory",
    "shifted_plan",
    "warm_start",
]
