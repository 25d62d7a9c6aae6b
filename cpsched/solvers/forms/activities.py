"""The jobs, as activities that run in one of several modes, and the time lags between them."""

from collections.abc import Iterator
from typing import NamedTuple, TypeVar, cast

from cpsched.model import Instance, Job, Need, Option
from cpsched.solvers.forms.resources import NO_DEMANDS, Demands, Draw, ResourceCompiler, Segment

_Phase = TypeVar("_Phase", bound=Segment | Draw)


class Mode(NamedTuple):
    """One way to run an activity. While it waits after its setup or pauses, the machine idles."""

    machine: str
    setup: Segment
    """A changeover may give it another length; see `MachineForm.setup_minutes`. One of no length takes nothing."""
    run: tuple[Segment, ...]
    """The processing, segment after segment."""
    run_minutes: int
    """The sum of those segments' lengths."""
    planned_starts: frozenset[int] = frozenset()
    """The processing starts at which it pays no `move_price`."""
    held: Demands = NO_DEMANDS
    """On top of its segments' demands, from the setup's start to the job's end, waits and pauses included."""
    run_price: float = 0.0

    @property
    def minutes(self) -> int:
        return self.setup.minutes + self.run_minutes

    @property
    def run_kw_minutes(self) -> float:
        return sum(segment.minutes * segment.kw for segment in self.run)

    def with_held(self, phase: _Phase) -> _Phase:
        """One of its segments, or the machine's idling in a wait or a pause, with all that the job then demands."""
        return cast(_Phase, phase._replace(demands=phase.demands.plus(self.held))) if self.held else phase


class Activity(NamedTuple):
    """A job. A rule that can have no effect is left at its default, so that it makes no two activities differ."""

    name: str
    modes: tuple[Mode, ...]
    quantity: int = 1
    release: int = 0
    """Its setup starts no earlier."""
    ready: int = 0
    """Its processing starts no earlier."""
    deadline: int | None = None
    """Before the horizon, or None; see `Forms.latest_end`."""
    may_pause: bool = False
    family: str | None = None
    late_price: float = 0.0
    """For each hour that a copy ends after `late_from`, and for `overdue_minutes` on top."""
    late_from: int = 0
    overdue_minutes: int = 0
    """How long before minute 0 it was due."""
    move_price: float = 0.0
    skip_price: float | None = None
    """For each copy left out. None if it has to run, be that only because a job that has to run waits for it."""

    def mode_on(self, machine: str) -> Mode | None:
        return next((mode for mode in self.modes if mode.machine == machine), None)

    def start_cost(self, mode: Mode, start: int, end: int) -> float:
        """What a copy pays beside its energy and its resources, if its processing lasts from `start` to `end`."""
        return mode.run_price + self.late_cost(end) + (0.0 if start in mode.planned_starts else self.move_price)

    def late_cost(self, end: int) -> float:
        return (max(end - self.late_from, 0) + self.overdue_minutes) * self.late_price / 60

    def highest_penalty(self, horizon: int) -> float:
        """The most that a copy pays beside its energy and its resources, whether it runs or not."""
        run_price = max(mode.run_price for mode in self.modes)
        return max(run_price + self.late_cost(horizon) + self.move_price, self.skip_price or 0.0)


class Lag(NamedTuple):
    """The time from the end of the last copy of one activity to the processing of each copy of another.

    The later one may run only if no copy of the earlier one is left out.
    """

    earlier: str
    later: str
    least_lag: int
    most_lag: int | None = None


def compile_activities(instance: Instance, resources: ResourceCompiler) -> tuple[Activity, ...]:
    required = _required_jobs(instance)
    return tuple(_activity(instance, job, job.name in required, resources) for job in instance.jobs)


def compile_lags(instance: Instance) -> tuple[Lag, ...]:
    return tuple(
        Lag(link.job, job.name, int(link.wait_minutes), _most_lag(link.max_wait_minutes, instance.horizon))
        for job in instance.jobs
        for link in job.after
    )


def _most_lag(minutes: int | None, horizon: int) -> int | None:
    return None if minutes is None or minutes >= horizon else int(minutes)


def _required_jobs(instance: Instance) -> set[str]:
    """Those with no price for leaving them out, and all that they wait for."""
    unvisited = [job for job in instance.jobs if job.skip_price is None]
    required = {job.name for job in unvisited}
    while unvisited:
        for link in unvisited.pop().after:
            if link.job not in required:
                required.add(link.job)
                unvisited.append(instance.jobs_by_name[link.job])
    return required


def _activity(instance: Instance, job: Job, is_required: bool, resources: ResourceCompiler) -> Activity:
    horizon = instance.horizon
    release = min(int(job.release or 0), horizon)
    ready = min(int(job.ready or 0), horizon)
    activity = Activity(
        job.name,
        tuple(_modes(job, horizon, resources)),
        quantity=int(job.quantity),
        release=release,
        ready=ready if ready > release else 0,
        deadline=int(job.deadline) if job.deadline is not None and job.deadline < horizon else None,
        may_pause=job.may_pause and any(instance.machines_by_name[o.machine].unavailable for o in job.options),
        family=job.family,
        move_price=float(job.move_price),
        skip_price=None if is_required or job.skip_price is None else float(job.skip_price),
    )
    if job.due is None or job.due >= horizon or not job.late_price:
        return activity
    due = int(job.due)
    return activity._replace(late_price=float(job.late_price), late_from=max(due, 0), overdue_minutes=max(-due, 0))


def _modes(job: Job, horizon: int, resources: ResourceCompiler) -> Iterator[Mode]:
    planned: dict[str, set[int]] = {}
    for place in job.planned:
        if job.move_price and 0 <= place.processing_start < horizon:
            planned.setdefault(place.machine, set()).add(int(place.processing_start))
    for option in job.options:
        needs = _needs(option, "processing")
        run = tuple([resources.segment(part.minutes, part.kw, needs=needs) for part in option.segments])
        mode = Mode(option.machine, _setup(job, option, resources), run, int(option.processing_minutes))
        if option.needs or option.price:
            mode = mode._replace(held=resources.held(_needs(option, "throughout")), run_price=float(option.price))
        if option.machine in planned:
            mode = mode._replace(planned_starts=frozenset(planned[option.machine]))
        yield mode


def _setup(job: Job, option: Option, resources: ResourceCompiler) -> Segment:
    if option.setup_minutes or job.family is not None:
        return resources.segment(option.setup_minutes, option.setup_kw, True, _needs(option, "setup"))
    return resources.segment(0, 0.0)


def _needs(option: Option, during: str) -> tuple[Need, ...]:
    return tuple([need for need in option.needs if need.during == during])
