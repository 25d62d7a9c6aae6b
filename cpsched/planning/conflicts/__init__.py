"""Why nothing fits: a small set of jobs and rules that conflict, and the least change that helps."""

from cpsched.planning.conflicts.explanation import explain

__all__ = ["explain"]
