"""A plan from a file as a solution: one that `check` judges, or the plant's own that `--baseline` names."""

from collections.abc import Mapping
from dataclasses import replace

from cpsched.formats.plans.document import Plan
from cpsched.formats.plans.file import PlanFile
from cpsched.formats.remarks import Remarks, gathering_remarks
from cpsched.model import Assignment, Instance, Job, Schedule, Solution, check
from cpsched.model.phases import PlacedJob, place_jobs
from cpsched.planning.later import cut_off, not_wanted_yet, required_jobs, with_overflow, with_work_of
from cpsched.planning.problem import Pin, Problem
from cpsched.planning.replan.holds import kept_in_place, rows_by_job, with_waits_kept
from cpsched.planning.routes import with_all_before
from cpsched.solvers.construction import with_rests
from cpsched.solvers.forms import compile_forms


def problem_and_solution(problem: Problem, file: PlanFile) -> tuple[Problem, Solution]:
    """The plan itself says which work is left for later, and which runs past the span's end."""
    plan = file.plan(problem.extended(0))
    solution = problem.replan.solution_in(plan) if problem.replan else Solution(plan.schedule, plan.rests)
    if file.is_export:
        solution = Solution(_rows_ahead(problem, solution.schedule))
    pins: dict[str, Pin] = dict.fromkeys((row.job for row in plan.pinned), "pinned")
    problem = replace(problem, pins=pins, waived=file.memory.waived, remarks={**problem.remarks, **plan.remarks})
    problem = _with_holds_checked(problem, solution.schedule, file.memory.held_move_prices)
    if problem.may_leave_work:
        problem, solution = _with_its_work(problem, solution, plan)
    problem = _long_enough_for(solution, problem)
    with gathering_remarks() as remarks:
        problem = replace(problem, baseline_plan=baseline_plan(problem, remarks))
    return problem, _with_usual_rests(problem.instance, solution) if file.is_export else solution


def baseline_plan(problem: Problem, remarks: Remarks) -> Solution | None:
    """The starts and machines of `--baseline`, with the job table's times, so that it does the same work as a plan."""
    if problem.settings.baseline is None:
        return None
    file = PlanFile(problem.settings.baseline, problem.settings)
    instance = problem.instance
    plan = file.plan(instance)
    rows = [row for row in plan.schedule if row.job in instance.jobs_by_name and row.setup_start >= 0]
    timed = []
    for placed in place_jobs(instance, rows):
        row = placed.row
        start = placed.setup_end if instance.setup_mode == "jointed" else max(row.processing_start, placed.setup_end)
        timed.append(replace(row, processing_start=start, end=start + placed.option.processing_minutes))
    timed = [replace(placed.row, end=placed.working_spans[-1][1]) for placed in place_jobs(instance, timed)]
    inside = rows_by_job(row for row in timed if row.end <= instance.horizon)
    schedule = tuple(row for name, own in inside.items() for row in own[: instance.jobs_by_name[name].quantity])
    if instance.jobs and not schedule:
        fault = "none of its rows is one of this plan's jobs, on one of its machines and within the planned span"
        remarks.ask(f"--baseline {file.path}: {fault}; give the plant's plan for the same days")
    return Solution(schedule, plan.rests) if plan.rests else _with_usual_rests(instance, Solution(schedule))


def _rows_ahead(problem: Problem, schedule: Schedule) -> Schedule:
    """An export also lists the work that has begun, is over or is on hold."""
    closed = problem.replan.closed if problem.replan else frozenset()
    return tuple(row for row in schedule if row.setup_start >= 0 and row.job not in closed)


def _with_usual_rests(instance: Instance, solution: Solution) -> Solution:
    """A planning system knows nothing of rests, so its machines are taken to rest wherever that saves."""
    if "rest_states" not in instance.rules or len(place_jobs(instance, solution.schedule)) < len(solution.schedule):
        return solution
    return with_rests(compile_forms(instance), solution.schedule)


def _with_holds_checked(problem: Problem, schedule: Schedule, move_prices: Mapping[str, float]) -> Problem:
    """Fixed starts and longest waits as dates, except for those that the plan had to give up."""
    replan = problem.replan
    waits = {name: wait for name, wait in replan.longest_waits.items() if name not in problem.waived} if replan else {}
    begun = replan.begun_jobs if replan else set()
    instance = with_waits_kept(problem.looking_ahead(), waits, schedule) if waits else problem.instance
    rows = rows_by_job(schedule)
    pins = dict(problem.pins)
    jobs = []
    for job in instance.jobs:
        start = problem.details[job.name].fixed_start if job.name in problem.details else None
        if start is not None and job.name not in begun and job.name not in problem.waived:
            job = _starting_at(job, start, rows[job.name])
            if rows[job.name]:
                pins[job.name] = "fixed start"
        if replan and job.name in move_prices:
            job = kept_in_place(job, replan.before.schedule, move_prices[job.name])
        jobs.append(job)
    return replace(problem, instance=replace(problem.instance, jobs=tuple(jobs)), pins=pins)


def _starting_at(job: Job, start: int, rows: list[Assignment]) -> Job:
    """A plan that starts it earlier breaks its release, and one that starts it later its deadline."""
    if not rows:
        return replace(job, release=max(start, 0))
    first = rows[0]
    option = job.option_on(first.machine)
    # With a family, the setup may have become shorter or longer since the processing was fixed.
    leeway = option.setup_minutes if option and job.family else 0
    delay = max(first.setup_start - start - leeway, 0)
    deadline = max(row.end for row in rows) - delay
    release = job.release if job.family and first.processing_start >= start else start
    return replace(job, release=release, deadline=max(min(deadline, job.deadline or deadline), 0))


def _with_its_work(problem: Problem, solution: Solution, plan: Plan) -> tuple[Problem, Solution]:
    """A copy may be missing if the plan lists its job as left for later, or if its dates lie after the span."""
    instance = problem.instance
    horizon = instance.horizon
    required = required_jobs(problem)
    beyond = {row for row in solution.schedule if row.processing_start >= horizon and row.job not in required}
    rows = tuple(row for row in solution.schedule if row not in beyond)
    required |= instance.jobs_by_name.keys() - plan.later - {row.job for row in beyond} - not_wanted_yet(instance)
    planned = {row.job for row in rows} & instance.jobs_by_name.keys()
    required |= with_all_before({link.job for name in planned for link in instance.jobs_by_name[name].after}, instance)

    # A row that runs past the end is cut off only if it is right as a whole. Otherwise the checker says what is wrong.
    crossing = {row for row in rows if row.end > horizon}
    ahead = problem.looking_ahead() if crossing else instance
    placed = place_jobs(ahead, rows)
    in_time = (each for each in placed if each.row.end <= ahead.window(each.job)[1] or each.job.name in problem.waived)
    whole = {each.row for each in in_time if _takes_its_time(each) and each.row.end <= ahead.horizon}
    required |= {row.job for row in crossing - whole} & planned
    span = with_work_of(problem, tuple(row for row in rows if row in whole or row not in crossing), required)
    solution = Solution(tuple(cut_off(span, row) for row in rows), solution.rests)
    if span.later and check(span.instance, *solution).valid:
        span = with_overflow(span, problem, rows)
    return span, solution


def _takes_its_time(placed: PlacedJob) -> bool:
    row = placed.row
    minutes = sum(end - start for start, end in placed.working_spans)
    return minutes == placed.option.processing_minutes and placed.working_spans[-1][1] == row.end


def _long_enough_for(solution: Solution, problem: Problem) -> Problem:
    """`--finish-by` cuts the horizon. Work that runs later must still be priced, so that meets a deadline instead."""
    finish_by = problem.instance.horizon
    last_end = max((row.end for row in solution.schedule), default=0)
    if problem.whole_span is None or last_end <= finish_by:
        return problem
    whole = problem.extended(0)
    jobs = tuple(replace(job, deadline=min(whole.window(job)[1], finish_by)) for job in whole.jobs)
    return replace(problem, instance=replace(whole, jobs=jobs).finishing_by(last_end))
