"""A small plant with most rules, and a plan for it whose figures are easy to work out.

Energy: coming up 3.00, Melt 12.00, going down 0.10, the changeover 0.30, Cast 18.00. Cast is 10 h late, for 100.00,
and two Spares are left out, for 14.00.
"""

from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

from cpsched import Assignment, DemandCharge, Instance, Job, Link, Machine, Option, Period, Rest, RestState
from cpsched.formats.plans.memory import Memory
from cpsched.model import Solution
from cpsched.model.phases import place_jobs
from cpsched.model.resources import CalendarEntry, Need, Resource
from cpsched.model.shop import ProfileSegment
from cpsched.planning.problem import Problem
from cpsched.planning.replan import Replan
from cpsched.report.plan import PlanSummary

FRIDAY = datetime(2026, 1, 9, tzinfo=ZoneInfo("Europe/Berlin"))
OFF = RestState("off", down_minutes=30, down_kw=2, up_minutes=60, up_kw=30)
WORKS = Instance(
    (Period(480, 0.2), Period(480, 0.1), Period(480, 0.3), Period(1440, 0.1)),
    (
        Machine("M10", idle_kw=6, rest_states=(OFF,), starts_in="off"),
        Machine("M2", ((1020, 1920),), family="black", changeovers={"black": {"white": 45}}),
    ),
    (
        Job("Melt", (Option("M10", 120, 60),)),
        Job(
            "Cast",
            (Option("M2", 240, 30, 15, 4),),
            due=1440,
            late_price=10,
            may_pause=True,
            family="white",
            after=(Link("Melt"),),
        ),
        Job("Spare", (Option("M2", 60, 10),), quantity=2, skip_price=7),
    ),
    name="Works",
    start=FRIDAY,
    currency="EUR",
)
SCHEDULE = (Assignment("Melt", "M10", 540, 540, 660), Assignment("Cast", "M2", 855, 900, 2040))
RESTS = (Rest("M10", "off", None, 540), Rest("M10", "off", 660, None))

SITE = replace(
    WORKS,
    periods=tuple(
        replace(period, base_kw=20, solar_kw=50 * (index == 1), export_price=0.04)
        for index, period in enumerate(WORKS.periods)
    ),
    demand_charges=(DemandCharge(2, paid_kw=25, name="January"),),
)
"""The sun leaves 30 kW over from 08:00 to 16:00 on Friday. The peak is Cast's 30 kW on top of 20."""


def summary_of(instance=WORKS, schedule=SCHEDULE, rests=RESTS, baseline=None, result=None, **problem):
    return PlanSummary(Problem(instance, **problem), Solution(tuple(schedule), tuple(rests)), baseline, result)


def replan_of(instance, done=(), running=(), memory=None):
    """With these rows begun, whether or not the instance leaves room for them."""
    placed = tuple(place_jobs(instance, running))
    return Replan(instance, instance.jobs, done, placed, Solution(), (), memory or Memory())


def with_needs(job, *needs, **option):
    return replace(job, options=(replace(job.options[0], needs=needs, **option),))


CREW = Resource("Crew", 2, 30, (CalendarEntry((1320, 1800), capacity=1),))
LIMITED = replace(
    SITE,
    periods=(*SITE.periods[:3], replace(SITE.periods[3], import_limit_kw=50)),
    resources=(CREW, Resource("Ladle", 1)),
    jobs=(
        with_needs(
            SITE.jobs[0], Need("Crew", 2), Need("Ladle"), profile=(ProfileSegment(30, 120), ProfileSegment(90, 40))
        ),
        with_needs(SITE.jobs[1], Need("Crew", during="setup")),
        SITE.jobs[2],
    ),
)
"""The crew is scarce, and the ladle, which one machine uses, is not. Cast takes all of Saturday's import limit."""
