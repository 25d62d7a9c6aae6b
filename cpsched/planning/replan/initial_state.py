"""Each machine at minute 0: its family, its rest state, and what it is bound to do before it is free."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

from cpsched.formats.plans.document import Plan
from cpsched.formats.plans.memory import JobFacts, Memory
from cpsched.model import Assignment, Commitment, Instance, Job, Machine, Option, Rest, limits
from cpsched.model.phases import Downtime, Phase, PlacedJob, setup_minutes
from cpsched.model.resources import Need
from cpsched.model.shop import ProfileSegment
from cpsched.planning.replan.news import News
from cpsched.planning.replan.progress import RunningWork, WorkProgress, last_ends


@dataclass(frozen=True)
class MachineState:
    """A machine at minute 0. It is running a job, in a rest, or on and free."""

    machine: Machine
    """With the family that it had before any running job, and with the state that it will rest in."""
    running: PlacedJob | None = None
    rest: Rest | None = None
    """With its true start, where that is known."""

    @property
    def phases(self) -> list[Phase]:
        """What it is bound to do, from minute 0 on and without a gap."""
        if self.running:
            return [phase._replace(start=max(phase.start, 0)) for phase in self.running.phases if phase.end > 0]
        state = self.rest and self.machine.rest_state(self.rest.state)
        if not (self.rest and state):
            return []
        if self.rest.end is not None and self.rest.end < state.up_minutes:
            return [Phase("up", 0, self.rest.end, state.up_kw)]
        if self.rest.start is not None and self.rest.start + state.down_minutes > 0:
            return [Phase("down", 0, self.rest.start + state.down_minutes, state.down_kw)]
        return []

    @property
    def is_coming_up(self) -> bool:
        return any(phase.kind == "up" for phase in self.phases)

    @property
    def is_going_down(self) -> bool:
        return any(phase.kind == "down" for phase in self.phases)

    def committed_machine(self, horizon: int) -> Machine:
        """The machine of the problem that is left."""
        needs = self.running.option.needs if self.running else ()
        committed = [
            Commitment(
                minutes=phase.end - phase.start,
                kw=phase.kw,
                is_setup=phase.kind == "setup",
                needs=tuple(
                    Need(need.resource, need.amount) for need in needs if need.during in (phase.kind, "throughout")
                ),
            )
            for phase in self.phases
        ]
        if not committed:
            return self.machine
        machine = self.machine
        if self.running:
            job = self.running.job
            machine = replace(machine, family=job.family)
            if job.due is not None and self.running.row.end > job.due:
                committed[-1] = replace(committed[-1], late_cost=job.late_price * (self.running.row.end - job.due) / 60)
        machine = replace(machine, committed=tuple(committed))
        # No plan could bring a machine to its last state if the work under way leaves no time to go down.
        last_state = machine.rest_state(machine.ends_in)
        if last_state and machine.starts_in is None and machine.free_from + last_state.down_minutes > horizon:
            machine = replace(machine, ends_in=None)
        return machine


def machine_states(
    instance: Instance, plan: Plan, memory: Memory, progress: WorkProgress, news: News
) -> list[MachineState]:
    """One for each of the instance's machines, in their order."""
    families = _current_families(instance, plan, memory, progress)
    machines = {
        machine.name: replace(machine, family=families.get(machine.name, machine.family))
        for machine in instance.machines
    }
    ahead = {
        name: replace(machine, unavailable=news.downtime_ahead.get(name, machine.unavailable))
        for name, machine in machines.items()
    }
    running = _running_jobs(instance, ahead, memory, progress)
    breakdowns = news.broken
    states = []
    for name, machine in machines.items():
        rests = [rest for rest in plan.rests if rest.machine == name]
        if name in breakdowns:
            states.append(_broken(machine, breakdowns[name], instance.horizon))
        elif name in running:
            states.append(MachineState(replace(machine, starts_in=None), running[name]))
        elif (rests or name in families) and not machine.committed:
            states.append(_without_job(machine, rests, memory))
        else:
            # The plan says nothing of it, or it is still at the work that its instance file commits it to.
            states.append(MachineState(machine))
    return states


def _current_families(instance: Instance, plan: Plan, memory: Memory, progress: WorkProgress) -> dict[str, str | None]:
    """By machine, where the plan tells: the family of its last job that is done."""
    families = dict(memory.families)
    done_before = set(plan.done)
    for row in sorted(progress.done, key=lambda row: row.end):
        # A remembered family already follows from the jobs that were done when the plan was made.
        if row not in done_before or row.machine not in memory.families:
            families[row.machine] = _facts(instance, memory, row).family
    return families


def _without_job(machine: Machine, rests: Sequence[Rest], memory: Memory) -> MachineState:
    for rest in rests:
        has_begun = rest.start is None or rest.start < 0
        has_ended = rest.end is not None and rest.end <= 0
        if has_begun and not has_ended and machine.rest_state(rest.state):
            start = memory.going_down.get(machine.name) if rest.start is None else rest.start
            state = MachineState(machine, rest=replace(rest, start=start))
            return replace(state, machine=replace(machine, starts_in=None if state.is_coming_up else rest.state))
    return MachineState(replace(machine, starts_in=None))


def _broken(machine: Machine, until: int, horizon: int) -> MachineState:
    """It draws nothing until then, and is in its coldest state afterwards."""
    coldest = min(machine.rest_states, key=lambda state: (state.kw, -state.up_minutes), default=None)
    last = machine.rest_state(machine.ends_in)
    if coldest and last and until + coldest.up_minutes + last.down_minutes > horizon:
        machine = replace(machine, ends_in=None)
    machine = replace(machine, committed=(Commitment(until, 0.0),), starts_in=coldest.name if coldest else None)
    return MachineState(machine)


def _running_jobs(
    instance: Instance, machines: Mapping[str, Machine], memory: Memory, progress: WorkProgress
) -> dict[str, PlacedJob]:
    """By machine. They are placed in the order of processing, since one may still wait for another."""
    ends = last_ends(progress.done)
    running = {}
    for work in sorted(progress.running, key=lambda work: work.row.processing_start):
        row = work.row
        placed = _placed(instance, machines[row.machine], memory, work, ends)
        running[row.machine] = placed
        ends[row.job] = max(placed.row.end, ends.get(row.job, placed.row.end))
    return running


def _placed(
    instance: Instance, machine: Machine, memory: Memory, work: RunningWork, ends: Mapping[str, int]
) -> PlacedJob:
    """A running job takes the minutes that are left of it, unless downtime or a job that it waits for holds it up."""
    row = work.row
    facts = _facts(instance, memory, row)
    job = instance.jobs_by_name.get(row.job)
    if job is None:
        job = Job(row.job, (), family=facts.family, may_pause=machine.name in memory.downtime)
    option = job.option_on(row.machine) or _remembered_option(instance, facts, work)
    setup_end = row.processing_start
    if instance.setup_mode == "disjointed":
        setup_end = min(row.setup_start + setup_minutes(machine, machine.family, job, option), setup_end)

    start = row.processing_start
    if start > 0:
        start = max([start, *(ends[link.job] + link.wait_minutes for link in job.after if link.job in ends)])
    spans = [(max(start, 0), max(start, 0) + work.minutes_left)]
    if job.may_pause:
        spans = Downtime(machine).working_spans(max(start, 0), work.minutes_left)
    option = rest_of_run(option, work.minutes_made, work.minutes_left)
    return PlacedJob(replace(row, processing_start=start, end=spans[-1][1]), job, option, machine, setup_end, spans)


def rest_of_run(option: Option, minutes_made: int, minutes_left: int) -> Option:
    """So many minutes of processing, from where its profile has come to. The last power lasts to the end."""
    if not option.profile:
        return replace(option, processing_minutes=minutes_left)
    edges = [*accumulate((segment.minutes for segment in option.profile[:-1]), initial=0), limits.MAX_MINUTE]
    end = minutes_made + minutes_left
    profile = tuple(
        replace(segment, minutes=min(last, end) - max(first, minutes_made))
        for segment, (first, last) in zip(option.profile, pairwise(edges), strict=True)
        if first < end and minutes_made < last
    )
    mean_kw = sum(segment.minutes * segment.kw for segment in profile) / minutes_left
    return replace(option, processing_minutes=minutes_left, processing_kw=mean_kw, profile=profile)


def facts_of(job: Job, option: Option) -> JobFacts:
    needs = tuple((need.resource, need.amount, need.during) for need in option.needs)
    profile = tuple((segment.minutes, segment.kw) for segment in option.profile)
    return JobFacts(job.family, option.setup_kw, option.processing_kw, needs, profile)


def _remembered_option(instance: Instance, facts: JobFacts, work: RunningWork) -> Option:
    """Of a job that has left the table. It holds those of its resources that other jobs may still want."""
    row = work.row
    resources = {resource.name for resource in instance.resources}
    profile = [ProfileSegment(*segment) for segment in facts.profile]
    # What is noted of a running job is only the end of its profile.
    missing = work.minutes_made + work.minutes_left - sum(segment.minutes for segment in profile)
    if profile and missing > 0:
        profile[0] = replace(profile[0], minutes=profile[0].minutes + missing)
    return Option(
        machine=row.machine,
        processing_minutes=work.minutes_made + work.minutes_left,
        processing_kw=facts.processing_kw,
        setup_minutes=row.processing_start - row.setup_start,
        setup_kw=facts.setup_kw,
        needs=tuple(Need(*need) for need in facts.needs if need[0] in resources),
        profile=tuple(profile),
    )


def _facts(instance: Instance, memory: Memory, row: Assignment) -> JobFacts:
    """From the table, or else from the plan. A job that neither knows draws the most that any does on its machine."""
    job = instance.jobs_by_name.get(row.job)
    option = job and job.option_on(row.machine)
    if job and option:
        return facts_of(job, option)
    if row.job in memory.jobs:
        return memory.jobs[row.job]
    options = [option for other in instance.jobs for option in other.options if option.machine == row.machine]
    return JobFacts(
        family=job.family if job else None,
        setup_kw=max((option.setup_kw for option in options), default=0.0),
        processing_kw=max((option.processing_kw for option in options), default=0.0),
    )
