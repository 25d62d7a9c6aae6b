"""A plan as JSON, in the terminal, as a page, as a workbook and as CSV. All of them show one `PlanSummary`."""

from cpsched.report.plan.document import no_plan_to_json, plan_to_json
from cpsched.report.plan.page import plan_page
from cpsched.report.plan.records import plan_csv
from cpsched.report.plan.sheets import plan_workbook
from cpsched.report.plan.summary import PlanSummary
from cpsched.report.plan.terminal import print_no_plan, print_plan, print_verdict

__all__ = [
    "PlanSummary",
    "no_plan_to_json",
    "plan_csv",
    "plan_page",
    "plan_to_json",
    "plan_workbook",
    "print_no_plan",
    "print_plan",
    "print_verdict",
]
