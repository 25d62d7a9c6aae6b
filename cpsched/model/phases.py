"""What each machine does and draws when, under a plan. The checker judges this, and reports draw it."""

from bisect import bisect_right
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

from cpsched.model.exact import EXACT, exact
from cpsched.model.instance import Instance
from cpsched.model.result import Assignment, Rest
from cpsched.model.shop import Job, Machine, Option
from cpsched.model.spans import Span, union
from cpsched.model.step_function import Piece, StepFunction


class Phase(NamedTuple):
    kind: Literal["setup", "wait", "processing", "pause", "down", "rest", "up"]
    start: int
    end: int
    kw: float


class PlacedJob(NamedTuple):
    """A row of a schedule, with what follows from the instance and from the row before it."""

    row: Assignment
    job: Job
    option: Option
    machine: Machine
    setup_end: int
    working_spans: Sequence[Span]
    """Its processing, in one span unless it pauses."""

    @property
    def setup_minutes(self) -> int:
        return self.setup_end - self.row.setup_start

    @property
    def phases(self) -> list[Phase]:
        """Its whole hold on the machine, in order. None is empty."""
        idle_kw = self.machine.idle_kw
        since = self.row.processing_start
        phases = [
            Phase("setup", self.row.setup_start, self.setup_end, self.option.setup_kw),
            Phase("wait", self.setup_end, since, idle_kw),
        ]
        for start, end in self.working_spans:
            phases.append(Phase("pause", since, start, idle_kw))
            since = end
        phases += (Phase("processing", *piece) for piece in self.processing)
        return sorted((phase for phase in phases if phase.start < phase.end), key=lambda phase: phase.start)

    @property
    def processing(self) -> Iterator[tuple[int, int, float]]:
        """From, to and kW. After a pause the profile goes on where it stopped, and its last power lasts to the end."""
        *leading, last = self.option.segments
        spans = deque(self.working_spans)
        for segment in leading:
            left = segment.minutes
            while left and spans:
                start, end = spans.popleft()
                stop = max(min(end, start + left), start)
                yield start, stop, segment.kw
                left -= stop - start
                if stop < end:
                    spans.appendleft((stop, end))
        yield from ((start, end, last.kw) for start, end in spans)


class Downtime:
    """A machine's downtime, with spans that touch joined."""

    def __init__(self, machine: Machine) -> None:
        spans = union(machine.unavailable)
        self._starts = [start for start, _ in spans]
        self._ends = [end for _, end in spans]

    def first_minute_in(self, start: int, end: int) -> int | None:
        index = bisect_right(self._ends, start)
        if index < len(self._ends) and (minute := max(self._starts[index], start)) < end:
            return minute
        return None

    def working_spans(self, start: int, minutes: int) -> list[Span]:
        """When a job that may pause is processed."""
        spans = []
        index = bisect_right(self._ends, start)
        while index < len(self._ends) and (stop := self._starts[index]) < start + minutes:
            if start < stop:
                spans.append((start, stop))
                minutes -= stop - start
            start = self._ends[index]
            index += 1
        return [*spans, (start, start + minutes)]


def setup_minutes(machine: Machine, last_family: str | None, job: Job, option: Option) -> int:
    if job.family is None or last_family is None:
        return option.setup_minutes
    usual = 0 if job.family == last_family else option.setup_minutes
    return machine.changeovers.get(last_family, {}).get(job.family, usual)


def place_jobs(instance: Instance, schedule: Iterable[Assignment]) -> list[PlacedJob]:
    """In the schedule's order, without the rows whose job is unknown or cannot run on their machine."""
    rows = list(schedule)
    last_families = _last_families(instance, rows) if "family" in instance.rules else [None] * len(rows)
    downtime = {m.name: Downtime(m) for m in instance.machines} if "may_pause" in instance.rules else {}
    placed = []
    for row, last_family in zip(rows, last_families, strict=True):
        job = instance.jobs_by_name.get(row.job)
        option = job.option_on(row.machine) if job else None
        if job is None or option is None:
            continue
        machine = instance.machines_by_name[row.machine]
        spans = [(row.processing_start, row.end)]
        if job.may_pause:
            spans = downtime[row.machine].working_spans(row.processing_start, option.processing_minutes)
        setup_end = row.setup_start + setup_minutes(machine, last_family, job, option)
        placed.append(PlacedJob(row, job, option, machine, setup_end, spans))
    return placed


def _last_families(instance: Instance, rows: list[Assignment]) -> list[str | None]:
    """What each row finds its machine set up for."""
    current = {machine.name: machine.family for machine in instance.machines}
    found: list[str | None] = [None] * len(rows)
    for index, row in sorted(enumerate(rows), key=lambda pair: pair[1].setup_start):
        job = instance.jobs_by_name.get(row.job)
        found[index] = current.get(row.machine)
        current[row.machine] = job.family if job else None
    return found


def rest_span(instance: Instance, rest: Rest) -> Span:
    """A rest without a start begins when its machine is free, and one without an end lasts until the horizon."""
    free_from = min(instance.machines_by_name[rest.machine].free_from, instance.horizon)
    return free_from if rest.start is None else rest.start, instance.horizon if rest.end is None else rest.end


def rest_phases(instance: Instance, rest: Rest) -> list[Phase]:
    """Going down, resting and coming up, as far as they take time. An unknown machine or state has none."""
    machine = instance.machines_by_name.get(rest.machine)
    state = machine.rest_state(rest.state) if machine else None
    if state is None:
        return []
    start, end = rest_span(instance, rest)
    is_down = start if rest.start is None else start + state.down_minutes
    comes_up = end if rest.end is None else end - state.up_minutes
    phases = (
        Phase("down", start, is_down, state.down_kw),
        Phase("rest", is_down, comes_up, state.kw),
        Phase("up", comes_up, end, state.up_kw),
    )
    return [phase for phase in phases if phase.start < phase.end]


def machine_load(instance: Instance, placed: Iterable[PlacedJob], rests: Iterable[Rest] = ()) -> StepFunction:
    """The kW that all machines draw together, in every state and with the work under way."""
    return StepFunction.sum_of(_draws(instance, placed, rests))


def _draws(instance: Instance, placed: Iterable[PlacedJob], rests: Iterable[Rest]) -> Iterator[Piece]:
    """Each machine's idle power throughout, and for every other phase the difference to that."""

    def instead_of_idling(machine: Machine, start: int, end: int, kw: float) -> Piece:
        return start, end, EXACT.subtract(exact(kw), exact(machine.idle_kw)) if machine.idle_kw else exact(kw)

    for machine in instance.machines:
        if machine.idle_kw:
            yield 0, instance.horizon, exact(machine.idle_kw)
        for start, end, commitment in machine.timed_commitments(instance.horizon):
            yield instead_of_idling(machine, start, end, commitment.kw)
    for each in placed:
        yield instead_of_idling(each.machine, each.row.setup_start, each.setup_end, each.option.setup_kw)
        for start, end, kw in each.processing:
            yield instead_of_idling(each.machine, start, end, kw)
    for rest in rests:
        for phase in rest_phases(instance, rest):
            yield instead_of_idling(instance.machines_by_name[rest.machine], phase.start, phase.end, phase.kw)
