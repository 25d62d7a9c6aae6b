"""The problem that is left at minute 0 of a replan.

Work that has begun becomes the machines' initial state. The other jobs keep their links to it as dates, and their
places in the previous plan at a price for moving. The result is an ordinary instance, so no solver knows of replanning.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import ceil
from statistics import fmean

from cpsched.formats.plans.document import Plan
from cpsched.formats.plans.memory import Memory
from cpsched.formats.remarks import Remarks
from cpsched.formats.tables import listed
from cpsched.model import (
    Instance,
    Job,
    Link,
    Machine,
    Option,
    Place,
    Rest,
    Solution,
    check,
    describe_minute,
)
from cpsched.model.exact import exact
from cpsched.model.phases import Downtime, PlacedJob, machine_load
from cpsched.planning.problem import LongestWait, Replan
from cpsched.planning.replan.initial_state import MachineState, machine_states, rest_of_run
from cpsched.planning.replan.memory import charges_by_key, memory_of_the_past, peak_by_now
from cpsched.planning.replan.news import News
from cpsched.planning.replan.progress import WorkProgress, last_ends, progress_of
from cpsched.solvers.construction import with_rests
from cpsched.solvers.run import Run

MOVE_SHARE = 0.05
"""The usual move price, as a share of a typical job's energy cost.

What a solver's small change saves stays below it, and what a day's new prices save does not.
"""


def carry_over(
    instance: Instance, plan: Plan, memory: Memory, news: News, move_price: float | None, remarks: Remarks
) -> Replan:
    """The plan and its memory count their minutes as the instance does. A move price of None asks for the usual one."""
    instance = _with_machines_in_use(instance, plan)
    progress = progress_of(instance, plan, memory, news, remarks)
    states = machine_states(instance, plan, memory, progress, news)
    running = tuple(state.running for state in states if state.running)
    machines = tuple(state.committed_machine(instance.horizon) for state in states)

    ends = last_ends([*progress.done, *(placed.row for placed in running)])
    linked = _with_remembered_links(instance, memory, ends)
    jobs, waits = _linked_to_begun_work(_jobs_left(linked, progress), ends)
    jobs = _ending_in_time_for(running, jobs, instance)
    if move_price is None:
        move_price = _usual_move_price(instance, jobs or instance.jobs)
    if move_price:
        jobs = _with_planned_places(instance, jobs, progress, move_price)
    charges = tuple(
        replace(charge, paid_kw=max(charge.paid_kw, peak_by_now(memory.peaks.get(key, ()))))
        for key, charge in charges_by_key(instance).items()
    )
    left = replace(instance, machines=machines, jobs=tuple(jobs), demand_charges=charges)
    replan = Replan(
        instance=left,
        stated_jobs=instance.jobs,
        done=tuple(progress.done),
        running_jobs=running,
        before=Solution(tuple(progress.waiting), _rests_ahead(left, plan.rests, states)),
        coming_up=tuple(replace(state.rest, start=None) for state in states if state.rest and state.is_coming_up),
        memory=memory_of_the_past(replace(instance, jobs=tuple(linked)), memory, states, progress, news, move_price),
        longest_waits=waits,
        closed=frozenset(progress.closed),
    )
    _warn_of_work_under_way(replan, states, remarks)
    return replan


def warm_start(replan: Replan | None, run: Run) -> None:
    """Give a solve the previous plan to repair, and as its first plan if that still keeps every rule."""
    if replan is None:
        return
    instance = run.instance
    copies: Counter[str] = Counter()
    rows = []
    for row in replan.before.schedule:
        copies[row.job] += 1
        job = instance.jobs_by_name.get(row.job)
        if job and copies[row.job] <= job.quantity and row.setup_start >= 0 and job.option_on(row.machine):
            rows.append(row)
    solution = Solution(tuple(rows), replan.before.rests)
    run.warm_start = replace(run.warm_start, solution=solution)
    if not check(instance, *solution).valid:
        solution = with_rests(run.forms, solution.schedule)
    if check(instance, *solution).valid:
        run.incumbent.offer(solution)


def _with_machines_in_use(instance: Instance, plan: Plan) -> Instance:
    """A machine leaves a job table with its last job, which may be running still."""
    running = [row for row in (*plan.running, *plan.schedule) if row.setup_start < 0 < row.end]
    names = {row.machine for row in running if row.job not in instance.jobs_by_name}
    missing = sorted(names - instance.machines_by_name.keys())
    return replace(instance, machines=(*instance.machines, *map(Machine, missing)))


def _with_remembered_links(instance: Instance, memory: Memory, ends: Mapping[str, int]) -> list[Job]:
    """An export of open operations loses one that has begun, and with it the waits after it."""
    jobs = []
    for job in instance.jobs:
        remembered = (Link(*link) for link in memory.links.get(job.name, ()))
        lost = [link for link in remembered if link.job in ends and link.job not in instance.jobs_by_name]
        jobs.append(replace(job, after=(*job.after, *lost)) if lost else job)
    return jobs


def _jobs_left(jobs: Sequence[Job], progress: WorkProgress) -> list[Job]:
    """The copies that have not begun, and the rest of each run that was stopped or whose order was raised."""
    left = []
    for job in jobs:
        copies = progress.copies_left.get(job.name)
        if not copies:
            continue
        options = job.options
        if part := progress.parts_made.get(job.name):
            options = tuple(_unmade_part(option, part.share) for option in options)
        left.append(replace(job, quantity=copies, options=options))
    return left


def _unmade_part(option: Option, share_made: float) -> Option:
    minutes = max(ceil(round(option.processing_minutes * (1 - share_made), 6)), 1)
    return rest_of_run(option, option.processing_minutes - minutes, minutes)


def _linked_to_begun_work(jobs: list[Job], ends: Mapping[str, int]) -> tuple[list[Job], dict[str, LongestWait]]:
    """A link to work that has begun becomes dates."""
    names = {job.name for job in jobs}
    found = []
    waits = {}
    for job in jobs:
        begun = [link for link in job.after if link.job in ends]
        ready = max([job.ready or 0, *(ends[link.job] + link.wait_minutes for link in begun)])
        found.append(replace(job, after=tuple(link for link in job.after if link.job in names), ready=ready or None))
        limits = [
            LongestWait(link.job, ends[link.job] + link.max_wait_minutes)
            for link in begun
            if link.max_wait_minutes is not None and link.job not in names
        ]
        if limits:
            waits[job.name] = min(limits, key=lambda wait: wait.latest_start)
    return found, waits


def _ending_in_time_for(running: Sequence[PlacedJob], jobs: list[Job], instance: Instance) -> list[Job]:
    """A job may have been set up ahead of one that it waits for, which then has to end in time."""
    by_name = {job.name: job for job in jobs}
    for placed in running:
        start = placed.row.processing_start
        for link in placed.job.after:
            if start <= 0 or link.job not in by_name:
                continue
            job = by_name[link.job]
            deadline = min(instance.window(job)[1], max(start - link.wait_minutes, 0))
            ready = job.ready or 0
            if link.max_wait_minutes is not None:
                shortest = min(option.processing_minutes for option in job.options)
                ready = max(ready, start - link.max_wait_minutes - shortest)
            by_name[link.job] = replace(job, deadline=deadline, ready=ready or None, skip_price=None)
    return list(by_name.values())


def _usual_move_price(instance: Instance, jobs: Sequence[Job]) -> float:
    mean_price = sum(abs(period.price) * period.minutes for period in instance.periods) / instance.horizon
    mean_kwh = fmean(fmean(option.kwh for option in job.options) for job in jobs) if jobs else 0
    return float(f"{MOVE_SHARE * mean_price * mean_kwh:.2g}") or 0.01


def _with_planned_places(instance: Instance, jobs: list[Job], progress: WorkProgress, move_price: float) -> list[Job]:
    places = defaultdict(list)
    for row in progress.waiting:
        # A job that should have begun and has not must move, so that is not charged.
        if row.machine in instance.machines_by_name and row.setup_start >= 0:
            places[row.job].append(Place(row.machine, row.processing_start))
    return [
        replace(job, planned=tuple(places[job.name]), move_price=job.move_price or move_price)
        if job.name in places
        else job
        for job in jobs
    ]


def _rests_ahead(left: Instance, rests: Sequence[Rest], states: Sequence[MachineState]) -> tuple[Rest, ...]:
    """The rests that the machines start in, and those that the previous plan intends after that."""
    ahead = []
    for machine, state in zip(left.machines, states, strict=True):
        own = [rest for rest in rests if rest.machine == machine.name and machine.rest_state(rest.state)]
        if machine.starts_in:
            first = state.rest or next((rest for rest in own if rest.start is None), None)
            ahead.append(Rest(machine.name, machine.starts_in, None, first.end if first else None))
        ahead += [rest for rest in own if rest.start is not None and machine.free_from <= rest.start <= left.horizon]
    return tuple(replace(rest, end=None) if (rest.end or 0) > left.horizon else rest for rest in ahead)


def _warn_of_work_under_way(replan: Replan, states: Sequence[MachineState], remarks: Remarks) -> None:
    """A new rule does not stop what has begun, so the user is told where the two disagree."""
    instance = replan.instance
    stated = {job.name for job in replan.stated_jobs}
    if gone := [row.job for row in replan.running if row.job not in stated]:
        remedy = "if they have stopped, delete their rows from the plan"
        remarks.warn(f"no longer in the table, but running, so they keep their machines: {listed(gone)}; {remedy}")
    for state in states:
        if state.running and _works_through_downtime(state):
            row = state.running.row
            remarks.warn(
                f"{row.job} is running on {row.machine} and keeps it until {describe_minute(instance, row.end)}, "
                "through downtime; if the machine has stopped, give --breakdown"
            )
    if _forbids_setups_under_way(instance, states):
        remarks.warn("a setup that has begun is finished, although the staffed hours or the setters now forbid it")
    if until := _over_the_cap_until(replan):
        remarks.warn(
            f"the work under way draws more than the power cap until {describe_minute(instance, until)}; "
            "it is finished and billed in full, and nothing is added to the load before then"
        )


def _works_through_downtime(state: MachineState) -> bool:
    downtime = Downtime(state.machine)
    work = [phase for phase in state.phases if phase.kind in ("setup", "processing")]
    return any(downtime.first_minute_in(phase.start, phase.end) is not None for phase in work)


def _forbids_setups_under_way(instance: Instance, states: Sequence[MachineState]) -> bool:
    setup_ends = [phase.end for state in states for phase in state.phases if phase.kind == "setup"]
    if instance.setters is not None and len(setup_ends) > instance.setters:
        return True
    if instance.setup_windows is None or not setup_ends:
        return False
    staffed_until = max((end for start, end in instance.setup_windows if start <= 0), default=0)
    return min(max(setup_ends), instance.horizon) > staffed_until


def _over_the_cap_until(replan: Replan) -> int:
    """The minute from which the work under way keeps the power cap; 0 if it always does."""
    instance = replan.instance
    last_busy = max((row.end for row in replan.running), default=0)
    if instance.power_cap_kw is None or not last_busy:
        return 0
    load = machine_load(instance, [], replan.before.rests).within(0, last_busy)
    return max((end for _, end, kw in load.pieces() if kw > exact(instance.power_cap_kw)), default=0)
