"""Why nothing fits: a small set of jobs and rules that conflict, and the least change that helps."""

from cpsched.explain.quick import quick_conflict
from cpsched.explain.refine import explain

__all__ = ["explain", "quick_conflict"]
