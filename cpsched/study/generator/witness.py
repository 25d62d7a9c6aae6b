"""A plan that shows a drawn plant to be feasible. Its horizon and its dates are then chosen to hold this plan.

The solvers' list scheduler would do, but each change to it would change the instances.
"""

from collections import deque
from collections.abc import Iterator
from itertools import count, islice

from cpsched.model import Assignment, Job, Machine, Option, Rest, Schedule
from cpsched.model.phases import Downtime, setup_minutes
from cpsched.study.generator.shop import DAY, Shop

TICK = 15
"""Setups begin on quarter-hours, which every resolution divides."""
LOOKAHEAD = 20


def dispatch(shop: Shop) -> Schedule:
    """Every quarter-hour, each free machine takes the first job on its list that can start."""
    floor = _Floor(shop)
    for now in count(0, TICK):
        if len(floor.rows) == len(shop.jobs):
            break
        floor.start_jobs(now)
    return tuple(floor.rows.values())


def rests_around(shop: Shop, schedule: Schedule) -> Iterator[Rest]:
    """A machine comes up at once, and goes down after its last job."""
    last_end = {row.machine: row.end for row in schedule}
    for machine in shop.machines:
        if machine.starts_in:
            yield Rest(machine.name, machine.starts_in, None, _ready(machine))
        if machine.ends_in:
            yield Rest(machine.name, machine.ends_in, last_end.get(machine.name, _ready(machine)), None)


def minutes_needed(shop: Shop, schedule: Schedule) -> int:
    going_down = max((state.down_minutes for machine in shop.machines for state in machine.rest_states), default=0)
    return max(*map(_ready, shop.machines), *(row.end for row in schedule)) + going_down


def _ready(machine: Machine) -> int:
    state = machine.rest_state(machine.starts_in)
    return state.up_minutes if state else 0


class _Lane:
    """One machine, and the jobs that it may yet take."""

    def __init__(self, machine: Machine) -> None:
        self.machine, self.downtime = machine, Downtime(machine)
        self.waiting: deque[tuple[Job, Option]] = deque()
        self.family, self.free_from = machine.family, _ready(machine)
        self.setup_end, self.kw = 0, 0.0


class _Floor:
    def __init__(self, shop: Shop) -> None:
        self.shop = shop
        self.rows: dict[str, Assignment] = {}
        self.lanes = {machine.name: _Lane(machine) for machine in shop.machines}
        for job in shop.jobs:
            for option in job.options:
                self.lanes[option.machine].waiting.append((job, option))

    def start_jobs(self, now: int) -> None:
        """Starts never go back in time, so what runs now is the most that a new job will meet."""
        lanes, shop = self.lanes.values(), self.shop
        kw = sum(lane.kw for lane in lanes if lane.free_from > now)
        setups = sum(lane.setup_end > now for lane in lanes)
        for lane in sorted((lane for lane in lanes if lane.free_from <= now), key=lambda lane: lane.free_from):
            if shop.setters is not None and setups >= shop.setters:
                return
            while lane.waiting and lane.waiting[0][0].name in self.rows:
                lane.waiting.popleft()
            for job, option in islice((pair for pair in lane.waiting if pair[0].name not in self.rows), LOOKAHEAD):
                is_under_cap = shop.power_cap_kw is None or kw + option.processing_kw <= shop.power_cap_kw
                if is_under_cap and (row := self._row(lane, job, option, now)):
                    self.rows[job.name] = row
                    lane.family, lane.kw = job.family, option.processing_kw
                    lane.setup_end, lane.free_from = row.processing_start, row.end
                    kw, setups = kw + lane.kw, setups + (lane.setup_end > now)
                    break

    def _row(self, lane: _Lane, job: Job, option: Option, now: int) -> Assignment | None:
        """None if the job cannot start now."""
        start = now + setup_minutes(lane.machine, lane.family, job, option)
        opens, closes = self.shop.staffed_daily or (0, 2 * DAY)
        if not opens <= now % DAY <= closes - (start - now):
            return None
        if any(link.job not in self.rows or self.rows[link.job].end + link.wait_minutes > start for link in job.after):
            return None
        unbroken_until = start if job.may_pause else start + option.processing_minutes
        if lane.downtime.first_minute_in(now, max(unbroken_until, now + 1)) is not None:
            return None
        end = lane.downtime.working_spans(start, option.processing_minutes)[-1][1]
        return Assignment(job.name, option.machine, now, start, end)
