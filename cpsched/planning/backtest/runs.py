"""The runs of a log, cut into rounds: how far each may move, and which of them cannot.

What was run stays a valid plan wherever it kept the rules, so a round can always do as well as the plant did.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple, dataclass, replace
from itertools import pairwise
from math import inf

from cpsched.model import Assignment, Instance, Job, Machine, Need, Option, ProfileSegment, Schedule, Span
from cpsched.model.exact import exact
from cpsched.model.phases import PlacedJob, place_jobs
from cpsched.model.spans import complement
from cpsched.model.step_function import StepFunction

SLOPPY_OVERLAP_MINUTES = 5
"""Runs that overlap on a machine by no more were booked a little late. By more, they were one load."""
CUT_STEP_MINUTES = 60
STRADDLING_WEIGHT = 2
"""A run that is cut stays where it is, and holds up its neighbours too."""


@dataclass
class MovableRun:
    """One run, or several that shared a machine. It may move by from `least_shift` to `most_shift` minutes."""

    job: Job
    row: Assignment
    load: StepFunction
    least_shift: int
    most_shift: int

    def keep_within(self, least_shift: float = -inf, most_shift: float = inf) -> None:
        """It may always stay where it was, also if that was too early or too late."""
        self.least_shift = int(max(self.least_shift, min(least_shift, 0)))
        self.most_shift = int(min(self.most_shift, max(most_shift, 0)))


def movable_runs(whole: Instance, as_run: Schedule, flexibility: int) -> list[MovableRun]:
    """Each keeps its dates, or comes no further from them than it was."""
    runs = []
    for load in _loads(place_jobs(whole, as_run)):
        first = load[0]
        end = max(each.row.end for each in load)
        draws = ((phase.start, phase.end, exact(phase.kw)) for each in load for phase in each.phases)
        run = MovableRun(first.job, first.row, StepFunction.sum_of(draws), -flexibility, flexibility)
        if len(load) > 1:
            run.job = _drawing(run, [each.option for each in load], (first.row.setup_start, end))
            run.row = replace(first.row, processing_start=first.row.setup_start, end=end)
        for each in load:
            if each.job.release:
                run.keep_within(least_shift=each.job.release - each.row.setup_start)
            for date in each.job.due, each.job.deadline:
                if date is not None:
                    run.keep_within(most_shift=date - each.row.end)
        runs.append((run, load))
    return _linked(runs, {row.job: row for row in as_run})


def _loads(placed: Sequence[PlacedJob]) -> Iterator[list[PlacedJob]]:
    """The runs that overlap on one machine, such as the orders in a furnace."""
    by_machine = defaultdict(list)
    for each in sorted(placed, key=lambda each: each.row.setup_start):
        by_machine[each.row.machine].append(each)
    for first, *others in by_machine.values():
        load = [first]
        end = first.row.end
        for each in others:
            if each.row.setup_start >= end - SLOPPY_OVERLAP_MINUTES and each.row.end > end:
                yield load
                load = []
            load.append(each)
            end = max(end, each.row.end)
        yield load


def _drawing(run: MovableRun, options: Sequence[Option], span: Span) -> Job:
    """A job that draws what the run did in this span, and has the needs and the prices of all these options."""
    start, end = span
    segments = tuple(ProfileSegment(last - first, float(kw)) for first, last, kw in run.load.within(*span).pieces())
    needs: dict[str, Need] = {}
    for need in sorted((need for option in options for need in option.needs), key=lambda need: need.amount):
        if need.during != "setup":
            needs[need.resource] = need
    option = Option(
        machine=run.row.machine,
        processing_minutes=end - start,
        processing_kw=float(run.load.integral(start, end) / (end - start)),
        needs=tuple(needs.values()),
        price=sum(option.price for option in options),
        profile=segments if len(segments) > 1 else (),
    )
    return Job(run.job.name, (option,), after=run.job.after)


def _linked(runs: Sequence[tuple[MovableRun, list[PlacedJob]]], rows: dict[str, Assignment]) -> list[MovableRun]:
    """A link stays where it joins two single runs, of which one followed the other. It asks no more than they kept."""
    run_of = {each.job.name: run for run, load in runs for each in load}
    singles = {run.job.name for run, load in runs if len(load) == 1}
    for run, load in runs:
        links = []
        for each in load:
            for link in each.job.after:
                if link.job not in rows or run_of[link.job] is run:
                    continue
                gap = each.row.processing_start - rows[link.job].end
                longest = None if link.max_wait_minutes is None else max(link.max_wait_minutes, gap)
                link = replace(link, wait_minutes=min(link.wait_minutes, gap), max_wait_minutes=longest)
                if gap >= 0 and {link.job, each.job.name} <= singles:
                    links.append(link)
                else:
                    _share_slack(run_of[link.job], run, gap, link.wait_minutes, longest)
        run.job = replace(run.job, after=tuple(links))
    return [run for run, _ in runs]


def _share_slack(earlier: MovableRun, later: MovableRun, gap: int, least_wait: int, most_wait: int | None) -> None:
    """In place of a link: each of the two may use half of the time by which the wait could differ from the gap."""
    earlier.keep_within(most_shift=(gap - least_wait) // 2)
    later.keep_within(least_shift=-((gap - least_wait) // 2))
    if most_wait is not None:
        earlier.keep_within(least_shift=-((most_wait - gap) // 2))
        later.keep_within(most_shift=(most_wait - gap) // 2)


def quiet_cuts(runs: Sequence[MovableRun], horizon: int, round_minutes: int) -> list[int]:
    """The edges of rounds of about that length, where they take least freedom from the runs, whatever the prices."""
    lost: dict[int, float] = defaultdict(float)
    for run in runs:
        start = run.row.setup_start
        end = run.row.end
        earliest = max(start + run.least_shift, 0)
        freedom = run.most_shift - run.least_shift or 1
        for cut in range(earliest + -earliest % CUT_STEP_MINUTES, min(end + run.most_shift, horizon), CUT_STEP_MINUTES):
            taken = cut - start - run.least_shift if cut <= start else end + run.most_shift - cut
            share = STRADDLING_WEIGHT if start < cut < end else taken / freedom
            lost[cut] += share * run.job.options[0].kwh
    cuts = [0]
    half = round_minutes // 2
    while (usual := cuts[-1] + round_minutes) + half <= horizon:
        candidates = range(usual - half + CUT_STEP_MINUTES, usual + half, CUT_STEP_MINUTES)
        cuts.append(min((round(lost[cut], 6), abs(cut - usual), cut) for cut in candidates)[-1])
    return [*cuts, horizon]


def runs_by_round(runs: Sequence[MovableRun], cuts: Sequence[int]) -> Iterator[list[MovableRun]]:
    """A run that is under way at a cut stays as it was, with a part on each side. No link crosses a cut."""
    spans = list(pairwise(cuts))
    round_of = {run.job.name: span for span in spans for run in runs if _lies_in(run.row, span)}
    by_name = {run.job.name: run for run in runs}
    for run in runs:
        if run.job.name not in round_of:
            run.keep_within(0, 0)
        kept = []
        for link in run.job.after:
            earlier = by_name[link.job]
            if link.job in round_of and round_of[link.job] == round_of.get(run.job.name):
                kept.append(link)
            else:
                gap = run.row.processing_start - earlier.row.end
                _share_slack(earlier, run, gap, link.wait_minutes, link.max_wait_minutes)
        run.job = replace(run.job, after=tuple(kept))
    for start, end in spans:
        reaching = [run for run in runs if run.row.setup_start < end and run.row.end > start]
        yield [run if run.job.name in round_of else _part_of(run, start, end) for run in reaching]


def _lies_in(row: Assignment, span: Span) -> bool:
    return span[0] <= row.setup_start and row.end <= span[1]


def _part_of(run: MovableRun, start: int, end: int) -> MovableRun:
    """Its price is paid with its first part."""
    option = run.job.options[0]
    if run.row.setup_start < start:
        option = replace(option, price=0.0)
    span = (max(run.row.setup_start, start), min(run.row.end, end))
    row = Assignment(run.row.job, run.row.machine, span[0], *span)
    return replace(run, job=_drawing(run, [option], span), row=row)


def with_runs(instance: Instance, runs: Iterable[MovableRun], arrival: int) -> tuple[Instance, Schedule]:
    """A round's instance with its runs, and those as they ran, in minutes from its `arrival`.

    A run for which its machine's hours have no room stays where it was, since the machine did work then.
    """
    machines = dict(instance.machines_by_name)
    jobs = []
    schedule = []
    for run in runs:
        name, machine, *minutes = astuple(run.row)
        row = Assignment(name, machine, *(minute - arrival for minute in minutes))
        window = (max(row.setup_start + run.least_shift, 0), min(row.end + run.most_shift, instance.horizon))
        if not _has_room(instance.machines_by_name[machine], run.job, window):
            window = (row.setup_start, row.end)
            working = [window, *complement(machines[machine].unavailable, 0, instance.horizon)]
            machines[machine] = replace(machines[machine], unavailable=tuple(complement(working, 0, instance.horizon)))
        job = Job(name, run.job.options, may_pause=run.job.may_pause, after=run.job.after)
        jobs.append(job.within(*window))
        schedule.append(row)
    needed = {need.resource for job in jobs for need in job.options[0].needs}
    resources = tuple(resource for resource in instance.resources if resource.name in needed)
    return replace(instance, machines=tuple(machines.values()), jobs=tuple(jobs), resources=resources), tuple(schedule)


def _has_room(machine: Machine, job: Job, window: Span) -> bool:
    lengths = [end - start for start, end in complement(machine.unavailable, *window)]
    return (sum(lengths) if job.may_pause else max(lengths, default=0)) >= job.options[0].minutes
