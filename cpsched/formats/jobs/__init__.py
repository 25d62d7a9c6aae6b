"""A planner's job table, and the sheets beside it, as jobs, machines and rules."""

from cpsched.formats.jobs.columns import RUN_COLUMNS
from cpsched.formats.jobs.details import JobDetails
from cpsched.formats.jobs.runs import find_run_table, run_names
from cpsched.formats.jobs.template import template_csv, template_workbook
from cpsched.formats.jobs.workbook import JobTable, JobWorkbook

__all__ = [
    "RUN_COLUMNS",
    "JobDetails",
    "JobTable",
    "JobWorkbook",
    "find_run_table",
    "run_names",
    "template_csv",
    "template_workbook",
]
