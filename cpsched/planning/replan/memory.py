"""What a plan notes so that it can be replanned in turn."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple

from msgspec import structs

from cpsched.formats.plans.memory import JobFacts, Memory, OrderSize, PeakHistory
from cpsched.model import Assignment, DemandCharge, Instance, Solution, limits
from cpsched.model.billing import Meter
from cpsched.model.phases import PlacedJob, machine_load, place_jobs
from cpsched.model.shop import Job, Machine
from cpsched.model.step_function import StepFunction
from cpsched.planning.problem import Problem
from cpsched.planning.replan.initial_state import MachineState, facts_of
from cpsched.planning.replan.news import News
from cpsched.planning.replan.progress import WorkProgress

MOST_REMEMBERED_PEAKS = 200


def memory_of(problem: Problem, solution: Solution) -> Memory:
    """What a plan for this problem notes for the next replan."""
    instance = problem.instance
    past = (
        problem.replan.memory
        if problem.replan
        else _memory_of_shop(instance, instance.machines, problem.stated_jobs.values())
    )
    placed = place_jobs(instance, solution.schedule)
    plan = problem.plan_of(solution)
    peaks = dict(past.peaks)
    if instance.demand_charges:
        load = machine_load(instance, placed, solution.rests)
        peaks |= {key: _peak_history(instance, load, charge) for key, charge in charges_by_key(instance).items()}
    downtime = past.downtime
    overhang = max((row.end for row in (*plan.running, *plan.schedule)), default=0) - instance.horizon
    if downtime and overhang > 0:
        longer = problem.extended(min(overhang, limits.MAX_HORIZON_MINUTES - instance.horizon))
        downtime = {machine.name: machine.unavailable for machine in longer.machines}
    return structs.replace(
        past,
        downtime=downtime,
        start=instance.start,
        rows=tuple(map(astuple, (*plan.running, *plan.schedule))),
        jobs=_facts_by_job(placed) | past.jobs,
        sizes=past.sizes | dict(_sizes(problem, (*plan.done, *plan.running, *plan.schedule))),
        table_remarks={name: own.remark for name, own in problem.details.items() if own.remark},
        waived=problem.waived,
        held_move_prices={
            job.name: job.move_price
            for job in instance.jobs
            if job.name in problem.pins and job.move_price > past.move_price
        },
        peaks=peaks,
    )


def memory_of_the_past(
    instance: Instance,
    earlier: Memory,
    states: Sequence[MachineState],
    progress: WorkProgress,
    news: News,
    move_price: float,
) -> Memory:
    """The part of a replan's memory that does not depend on its solution."""
    going_down = {}
    for state in states:
        if state.is_going_down and state.rest and state.rest.start is not None:
            going_down[state.machine.name] = state.rest.start
    peaks = dict(list(earlier.peaks.items())[-MOST_REMEMBERED_PEAKS:])
    return structs.replace(
        _memory_of_shop(instance, [state.machine for state in states], instance.jobs),
        jobs=_facts_by_job(state.running for state in states if state.running),
        sizes={row.job: earlier.sizes[row.job] for row in progress.done if row.job in earlier.sizes},
        parts_made=progress.parts_made,
        going_down=going_down,
        breakdowns=news.broken,
        peaks={key: ((0, peak_by_now(history)),) for key, history in peaks.items()},
        before=tuple(map(astuple, progress.waiting)),
        move_price=move_price,
    )


def charges_by_key(instance: Instance) -> dict[str, DemandCharge]:
    """A charge has the same key in every plan of one billing period, which its name states."""
    charges: dict[str, DemandCharge] = {}
    for charge in instance.demand_charges:
        key = f"{charge.name or 'Demand'} at {charge.price:g}"
        while key in charges:
            key += "+"
        charges[key] = charge
    return charges


def peak_by_now(history: PeakHistory) -> float:
    return max((kw for minute, kw in history if minute <= 0), default=0.0)


def _memory_of_shop(instance: Instance, machines: Sequence[Machine], jobs: Iterable[Job]) -> Memory:
    """The links, and the machines' families and downtime where the instance has a rule under which these matter."""
    has_states = "family" in instance.rules or "rest_states" in instance.rules
    return Memory(
        links={job.name: tuple(map(astuple, job.after)) for job in jobs if job.after},
        families={machine.name: machine.family for machine in machines} if has_states else {},
        downtime={machine.name: machine.unavailable for machine in machines} if "may_pause" in instance.rules else {},
    )


def _facts_by_job(placed: Iterable[PlacedJob]) -> dict[str, JobFacts]:
    return {one.job.name: facts_of(one.job, one.option) for one in placed}


def _sizes(problem: Problem, rows: Iterable[Assignment]) -> Iterator[tuple[str, OrderSize]]:
    for row in rows:
        job = problem.stated_jobs.get(row.job)
        option = job and job.option_on(row.machine)
        details = problem.details.get(row.job)
        if details and details.is_remainder:
            made = details.pieces_done
            yield row.job, OrderSize(row.machine, None, None if made is None else made + (details.pieces or 0))
        elif option:
            yield row.job, OrderSize(row.machine, option.processing_minutes, details.pieces if details else None)


def _peak_history(instance: Instance, load: StepFunction, charge: DemandCharge) -> PeakHistory:
    history = [(0, charge.paid_kw)]
    for _, end, kw in sorted(Meter.of(instance).mean_imports(load, charge)):
        if kw > history[-1][1]:
            history.append((end, kw))
    return tuple(history)
