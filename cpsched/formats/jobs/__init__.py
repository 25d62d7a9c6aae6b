"""A planner's job table, and the sheets beside it, as jobs, machines and rules."""

from cpsched.formats.jobs.template import template_csv, template_workbook
from cpsched.formats.jobs.workbook import JobTable, JobWorkbook

__all__ = ["JobTable", "JobWorkbook", "template_csv", "template_workbook"]
