"""A plan that shows a drawn plant to be feasible. Its horizon and its dates are then chosen to hold this plan.

The solvers' list scheduler would do, but each change to it would change the instances.
"""

from collections import defaultdict, deque
from collections.abc import Iterator
from itertools import count, islice

from cpsched.model import Assignment, Job, Machine, Option, Rest, Schedule
from cpsched.model.limits import MAX_MINUTE
from cpsched.model.phases import Downtime, setup_minutes
from cpsched.study.generator.shop import DAY, PlantDraft

TICK = 15
"""Setups begin on quarter-hours, which every resolution divides."""
LOOKAHEAD = 20
"""How many of its next jobs a free machine tries."""


def dispatch(shop: PlantDraft) -> Schedule:
    """Every quarter-hour, each free machine takes the first job on its list that can start."""
    plan = _Dispatch(shop)
    for now in count(0, TICK):
        if len(plan.rows) == len(shop.jobs):
            break
        plan.start_jobs(now)
    return tuple(plan.rows.values())


def rests_around(shop: PlantDraft) -> Iterator[Rest]:
    """A machine comes up at once, and goes down after its last job."""
    last_end = {row.machine: row.end for row in shop.witness}
    for machine in shop.machines:
        if machine.starts_in:
            yield Rest(machine.name, machine.starts_in, None, _ready(machine))
        if machine.ends_in:
            yield Rest(machine.name, machine.ends_in, last_end.get(machine.name, _ready(machine)), None)


def minutes_needed(shop: PlantDraft) -> int:
    going_down = max((state.down_minutes for machine in shop.machines for state in machine.rest_states), default=0)
    return max(*map(_ready, shop.machines), *(row.end for row in shop.witness)) + going_down


def _ready(machine: Machine) -> int:
    state = machine.rest_state(machine.starts_in)
    return state.up_minutes if state else 0


class _MachineState:
    """One machine during the dispatch, and the jobs that it may yet take."""

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.downtime = Downtime(machine)
        self.waiting: deque[tuple[Job, Option]] = deque()
        self.family = machine.family
        self.free_from = _ready(machine)
        self.setup_end = 0
        self.kw = 0.0


class _Dispatch:
    """The plan so far."""

    def __init__(self, shop: PlantDraft) -> None:
        self.shop = shop
        self.rows: dict[str, Assignment] = {}
        self.states = {machine.name: _MachineState(machine) for machine in shop.machines}
        self.capacities = {resource.name: resource.capacities(MAX_MINUTE) for resource in shop.resources}
        self.claims: dict[str, list[tuple[int, float]]] = defaultdict(list)
        """By resource: until when each amount is taken. A need counts from the setup's start."""
        for job in shop.jobs:
            for option in job.options:
                self.states[option.machine].waiting.append((job, option))

    def start_jobs(self, now: int) -> None:
        """Starts never go back in time, so what runs now is the most that a new job will meet."""
        shop = self.shop
        states = self.states.values()
        kw = sum(state.kw for state in states if state.free_from > now)
        setups = sum(state.setup_end > now for state in states)
        for state in sorted((state for state in states if state.free_from <= now), key=lambda state: state.free_from):
            if shop.setters is not None and setups >= shop.setters:
                return
            if self._start_first_job(state, now, kw):
                kw += state.kw
                setups += state.setup_end > now

    def _start_first_job(self, state: _MachineState, now: int, other_kw: float) -> bool:
        """Whether any of the machine's next jobs could start now."""
        while state.waiting and state.waiting[0][0].name in self.rows:
            state.waiting.popleft()
        unplanned = ((job, option) for job, option in state.waiting if job.name not in self.rows)
        for job, option in islice(unplanned, LOOKAHEAD):
            kw = max(part.kw for part in option.segments)
            if self.shop.power_cap_kw is not None and other_kw + kw > self.shop.power_cap_kw:
                continue
            if (row := self._row(state, job, option, now)) and self._claim_resources(option, row):
                self.rows[job.name] = row
                state.family = job.family
                state.kw = kw
                state.setup_end = row.processing_start
                state.free_from = row.end
                return True
        return False

    def _claim_resources(self, option: Option, row: Assignment) -> bool:
        """All that the job needs, or nothing. Use only falls from now on, but a capacity may fall too."""
        now = row.setup_start
        ends = [row.processing_start if need.during == "setup" else row.end for need in option.needs]
        for need, end in zip(option.needs, ends, strict=True):
            claims = self.claims[need.resource] = [claim for claim in self.claims[need.resource] if claim[0] > now]
            for minute, _, capacity in self.capacities[need.resource].within(now, end).pieces():
                if need.amount + sum(amount for until, amount in claims if until > minute) > capacity:
                    return False
        for need, end in zip(option.needs, ends, strict=True):
            self.claims[need.resource].append((end, need.amount))
        return True

    def _row(self, state: _MachineState, job: Job, option: Option, now: int) -> Assignment | None:
        """None if the job cannot start now."""
        start = now + setup_minutes(state.machine, state.family, job, option)
        opens, closes = self.shop.staffed_daily or (0, 2 * DAY)
        if not opens <= now % DAY <= closes - (start - now):
            return None
        if any(link.job not in self.rows or self.rows[link.job].end + link.wait_minutes > start for link in job.after):
            return None
        unbroken_until = start if job.may_pause else start + option.processing_minutes
        if state.downtime.first_minute_in(now, max(unbroken_until, now + 1)) is not None:
            return None
        end = state.downtime.working_spans(start, option.processing_minutes)[-1][1]
        return Assignment(job.name, option.machine, now, start, end)
