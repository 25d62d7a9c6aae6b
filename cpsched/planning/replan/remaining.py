"""The problem that is left at minute 0 of a replan, and what a plan must note so that it can be replanned in turn.

Work that has begun becomes the machines' initial state. The other jobs keep their links to it as dates, and their
places in the previous plan at a price for moving. The result is an ordinary instance, so no solver knows of replanning.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass, replace
from statistics import fmean

from msgspec import structs

from cpsched.formats.plans.document import Plan
from cpsched.formats.plans.memory import JobFacts, Memory, PeakHistory
from cpsched.formats.remarks import Remarks
from cpsched.formats.tables import listed
from cpsched.model import DemandCharge, Instance, Job, Machine, Place, Rest, Schedule, Solution, check, describe_minute
from cpsched.model.billing import Meter
from cpsched.model.exact import exact
from cpsched.model.phases import Downtime, PlacedJob, machine_load, place_jobs
from cpsched.model.step_function import StepFunction
from cpsched.planning.replan.initial_state import MachineState, machine_states
from cpsched.planning.replan.progress import WorkProgress, last_ends, progress_of
from cpsched.solvers.construction import with_rests
from cpsched.solvers.run import Run

MOVE_SHARE = 0.05
"""The usual move price, as a share of a typical job's energy cost.

What a solver's small change saves stays below it, and what a day's new prices save does not.
"""
MOST_REMEMBERED_PEAKS = 200


@dataclass(frozen=True)
class Replan:
    """A problem that goes on from a previous plan."""

    instance: Instance
    """To be solved: the jobs that have not begun, on machines that are committed to what is under way."""
    stated_jobs: tuple[Job, ...]
    """All jobs as they were read, with their whole quantities and their own dates and links."""
    done: Schedule
    running_jobs: tuple[PlacedJob, ...]
    before: Solution
    """What the previous plan still intended. It may break today's rules."""
    coming_up: tuple[Rest, ...]
    """The rests that are as good as over. A plan's files list them, but they are no decision of a solver's."""
    memory: Memory
    """What the next replan must know of the time before this one."""
    unknown_peaks: tuple[int, ...] = ()
    """The demand charges, by index, whose peak so far neither the settings nor the previous plan give."""
    has_previous: bool = True
    """If not, all that it goes on from is news from the shop floor."""

    @property
    def running(self) -> Schedule:
        return tuple(placed.row for placed in self.running_jobs)

    def plan_of(self, solution: Solution) -> Plan:
        """A solution together with the work that has begun, as a plan's files hold it."""
        return Plan(solution.schedule, (*self.coming_up, *solution.rests), self.done, self.running)

    def solution_in(self, plan: Plan) -> Solution:
        """The inverse of `plan_of`."""
        return Solution(plan.schedule, tuple(rest for rest in plan.rests if rest not in self.coming_up))


def carry_over(
    instance: Instance,
    plan: Plan,
    memory: Memory,
    statuses: Mapping[str, str],
    move_price: float | None,
    remarks: Remarks,
) -> Replan:
    """The plan and its memory count their minutes as the instance does. A move price of None asks for the usual one."""
    instance = _with_machines_in_use(instance, plan)
    progress = progress_of(instance, plan, statuses, remarks)
    states = machine_states(instance, plan, memory, progress)
    running = tuple(state.running for state in states if state.running)

    jobs = _jobs_left(instance, progress, running)
    if move_price is None:
        move_price = _usual_move_price(instance, jobs or instance.jobs)
    if move_price:
        jobs = _with_planned_places(instance, jobs, progress, move_price)
    left = replace(
        instance,
        machines=tuple(state.committed_machine(instance.horizon) for state in states),
        jobs=tuple(jobs),
        demand_charges=tuple(
            replace(charge, paid_kw=max(charge.paid_kw, _peak_by_now(memory.peaks.get(key, ()))))
            for key, charge in charges_by_key(instance).items()
        ),
    )
    replan = Replan(
        instance=left,
        stated_jobs=instance.jobs,
        done=tuple(sorted(progress.done, key=lambda row: (row.setup_start, row.machine))),
        running_jobs=running,
        before=Solution(tuple(progress.waiting), _rests_ahead(left, plan.rests, states)),
        coming_up=tuple(replace(state.rest, start=None) for state in states if state.rest and state.is_coming_up),
        memory=_memory_of_the_past(instance, memory, states, progress, move_price),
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


def memory_of(instance: Instance, solution: Solution, replan: Replan | None) -> Memory:
    """What a plan for this instance notes for the next replan."""
    past = replan.memory if replan else _memory_of_machines(instance, instance.machines)
    placed = place_jobs(instance, solution.schedule)
    peaks = dict(past.peaks)
    if instance.demand_charges:
        load = machine_load(instance, placed, solution.rests)
        peaks |= {key: _peak_history(instance, load, charge) for key, charge in charges_by_key(instance).items()}
    return structs.replace(past, jobs=_facts_by_job(placed) | past.jobs, peaks=peaks, start=instance.start)


def charges_by_key(instance: Instance) -> dict[str, DemandCharge]:
    """A charge has the same key in every plan of one billing period, which its name states."""
    charges: dict[str, DemandCharge] = {}
    for charge in instance.demand_charges:
        key = f"{charge.name or 'Demand'} at {charge.price:g}"
        while key in charges:
            key += "+"
        charges[key] = charge
    return charges


def _with_machines_in_use(instance: Instance, plan: Plan) -> Instance:
    """A machine leaves a job table with its last job, which may be running still."""
    running = [row for row in (*plan.running, *plan.schedule) if row.setup_start < 0 < row.end]
    names = {row.machine for row in running if row.job not in instance.jobs_by_name}
    missing = sorted(names - instance.machines_by_name.keys())
    return replace(instance, machines=(*instance.machines, *map(Machine, missing)))


def _jobs_left(instance: Instance, progress: WorkProgress, running: Sequence[PlacedJob]) -> list[Job]:
    """The copies that have not begun. A link between one of them and work that has begun becomes a date."""
    begun = [*progress.done, *(placed.row for placed in running)]
    copies_begun = Counter(row.job for row in begun)
    ends = last_ends(begun)
    jobs = {}
    for job in instance.jobs:
        if job.name not in progress.closed and job.quantity > copies_begun[job.name]:
            jobs[job.name] = replace(job, quantity=job.quantity - copies_begun[job.name])
    for name, job in jobs.items():
        waits_end = [ends[link.job] + link.wait_minutes for link in job.after if link.job in ends]
        ready = max([job.ready or 0, *waits_end])
        jobs[name] = replace(job, after=tuple(link for link in job.after if link.job in jobs), ready=ready or None)
    for placed in running:
        # A job may have been set up ahead of one that it waits for, which then has to end in time.
        for link in placed.job.after:
            if placed.row.processing_start > 0 and link.job in jobs:
                _, deadline = instance.window(jobs[link.job])
                deadline = min(deadline, max(placed.row.processing_start - link.wait_minutes, 0))
                jobs[link.job] = replace(jobs[link.job], deadline=deadline, skip_price=None)
    return list(jobs.values())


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


def _memory_of_the_past(
    instance: Instance, earlier: Memory, states: Sequence[MachineState], progress: WorkProgress, move_price: float
) -> Memory:
    going_down = {}
    for state in states:
        if state.is_going_down and state.rest and state.rest.start is not None:
            going_down[state.machine.name] = state.rest.start
    latest_peaks = list(earlier.peaks.items())[-MOST_REMEMBERED_PEAKS:]
    return structs.replace(
        _memory_of_machines(instance, [state.machine for state in states]),
        jobs=_facts_by_job(state.running for state in states if state.running),
        going_down=going_down,
        peaks={key: ((0, _peak_by_now(history)),) for key, history in latest_peaks},
        before=tuple(map(astuple, progress.waiting)),
        move_price=move_price,
    )


def _memory_of_machines(instance: Instance, machines: Sequence[Machine]) -> Memory:
    """Their families and downtime, where the instance has a rule under which these matter."""
    has_states = "family" in instance.rules or "rest_states" in instance.rules
    return Memory(
        families={machine.name: machine.family for machine in machines} if has_states else {},
        downtime={machine.name: machine.unavailable for machine in machines} if "may_pause" in instance.rules else {},
    )


def _facts_by_job(placed: Iterable[PlacedJob]) -> dict[str, JobFacts]:
    return {one.job.name: JobFacts(one.job.family, one.option.setup_kw, one.option.processing_kw) for one in placed}


def _peak_history(instance: Instance, load: StepFunction, charge: DemandCharge) -> PeakHistory:
    history = [(0, charge.paid_kw)]
    for _, end, kw in sorted(Meter.of(instance).mean_imports(load, charge)):
        if kw > history[-1][1]:
            history.append((end, kw))
    return tuple(history)


def _peak_by_now(history: PeakHistory) -> float:
    return max((kw for minute, kw in history if minute <= 0), default=0.0)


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
                "through downtime; if the job has stopped, give it the status 'open' in the table, "
                "or delete its row from the plan"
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
