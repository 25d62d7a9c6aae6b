"""Replanning: from the previous plan and the job table as it is now, the problem that is left and what has changed."""

from cpsched.planning.problem import Replan
from cpsched.planning.replan.changes import CHANGE_KINDS, JobChange, changes
from cpsched.planning.replan.memory import memory_of
from cpsched.planning.replan.news import News, read_breakdowns
from cpsched.planning.replan.previous import continued, read_replan, shifted_plan
from cpsched.planning.replan.remaining import carry_over, warm_start

__all__ = [
    "CHANGE_KINDS",
    "JobChange",
    "News",
    "Replan",
    "carry_over",
    "changes",
    "continued",
    "memory_of",
    "read_breakdowns",
    "read_replan",
    "shifted_plan",
    "warm_start",
]
