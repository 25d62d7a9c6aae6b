"""What `solve` and `check` do for `--previous`, and so that any plan can become one."""

from dataclasses import replace
from typing import Any

from rich.text import Text

from cpsched.formats.plans.plan import Plan
from cpsched.formats.previous.replan import Replan, memory_of
from cpsched.model import Instance, Rest, Schedule
from cpsched.planning.read import Problem
from cpsched.planning.replan import changes
from cpsched.report.replan import change_table, changes_to_json, headline
from cpsched.report.summary import Background
from cpsched.report.terminal import console


def plan_to_keep(instance: Instance, replan: Replan | None, schedule: Schedule, rests: tuple[Rest, ...]) -> Plan:
    """What the files hold: no stand-ins, but what is done and running, and what the next replan must know."""
    plan = replan.without_stand_ins(schedule, rests) if replan else Plan(schedule, rests)
    return replace(plan, memory=memory_of(instance, schedule, rests, replan).to_json())


def replan_to_json(replan: Replan | None, plan: Plan) -> dict[str, Any]:
    return changes_to_json(replan, changes(replan, plan.schedule)) if replan else {}


def print_changes(replan: Replan | None, plan: Plan) -> None:
    if replan is None:
        return
    if found := changes(replan, plan.schedule):
        console.out.print(change_table(replan, found), crop=False)
    console.out.print(Text.assemble(("Replanned: ", "bold"), console.safe(headline(replan, found))), end="\n\n")


def background_of(problem: Problem, kept: Plan) -> Background:
    replan = problem.replan
    stand_ins = (replan.pinned, replan.stand_in_machines) if replan else ((), ())
    return Background(problem.other_columns, problem.orders, problem.estimated_from, kept, *stand_ins)
