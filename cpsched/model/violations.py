"""Every rule that a plan must keep, one method each, with the words for its breach."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import accumulate
from math import inf
from typing import NamedTuple

from cpsched.model.durations import duration
from cpsched.model.exact import exact
from cpsched.model.grouping import grouped
from cpsched.model.instance import Instance, describe_minute
from cpsched.model.phases import Downtime, PlacedJob, machine_load, rest_span
from cpsched.model.result import Rest, Solution
from cpsched.model.step_function import StepFunction
from cpsched.model.usage import ResourceUse, setter_use, total_of

_UNDER_WAY = "the work under way"


@dataclass(frozen=True)
class Violation:
    rule: str
    message: str

    def __str__(self) -> str:
        return self.message


class _Excess(NamedTuple):
    minute: int
    used: Decimal
    limit: Decimal


def find_violations(
    instance: Instance, solution: Solution, placed: list[PlacedJob], load: StepFunction, uses: list[ResourceUse]
) -> tuple[Violation, ...]:
    """The last three are the solution's, from `place_jobs`, `machine_load` and `resource_uses`."""
    rules = _PlanRules(instance, solution, placed, load)
    return (
        *rules.each_job_runs_its_quantity(),
        *rules.machines_are_options(),
        *rules.runs_take_their_time(),
        *rules.processing_follows_its_setup(),
        *rules.jobs_keep_their_windows(),
        *rules.jobs_wait_for_their_links(),
        *rules.machines_do_one_thing(),
        *rules.downtime_is_free(),
        *rules.setups_are_staffed(),
        *rules.setters_suffice(),
        *rules.resources_suffice(uses),
        *rules.rests_fit(),
        *rules.machines_start_and_end_as_given(),
        *rules.load_stays_under_cap(),
        *rules.import_stays_under_limit(),
    )


class _PlanRules:
    def __init__(self, instance: Instance, solution: Solution, placed: list[PlacedJob], load: StepFunction) -> None:
        self.instance = instance
        self.rows = solution.schedule
        self.rests = solution.rests
        self.placed = placed
        self.load = load
        self.counts = Counter(row.job for row in self.rows)

    def at(self, minute: int) -> str:
        return describe_minute(self.instance, minute)

    def each_job_runs_its_quantity(self) -> Iterator[Violation]:
        for name in self.counts:
            if name not in self.instance.jobs_by_name:
                yield Violation("job", f"{name} is not a job of this instance")
        for job in self.instance.jobs:
            count = self.counts[job.name]
            if count == 0 and job.skip_price is None:
                yield Violation("quantity", f"{job.name} is missing from the plan")
            elif count > job.quantity or (count < job.quantity and job.skip_price is None):
                yield Violation("quantity", f"{job.name} has {count} row(s), but its quantity is {job.quantity}")

    def machines_are_options(self) -> Iterator[Violation]:
        if len(self.placed) == len(self.rows):
            return
        for row in self.rows:
            job = self.instance.jobs_by_name.get(row.job)
            if job and not job.option_on(row.machine):
                allowed = ", ".join(option.machine for option in job.options)
                yield Violation("machine", f"{row.job} cannot run on {row.machine}, only on {allowed}")

    def runs_take_their_time(self) -> Iterator[Violation]:
        for row, job, option, _, _, working_spans in self.placed:
            minutes = row.end - row.processing_start
            true_end = working_spans[-1][1]
            if job.may_pause and row.end != true_end:
                needs = f"its {duration(option.processing_minutes)} on {row.machine}, with any pauses, are over"
                yield Violation("duration", f"{row.job} ends at {self.at(row.end)}, but {needs} at {self.at(true_end)}")
            elif not job.may_pause and minutes != option.processing_minutes:
                needs = f"needs {duration(option.processing_minutes)} on {row.machine}"
                yield Violation("duration", f"{row.job} is processed for {duration(max(minutes, 0))}, but {needs}")

    def processing_follows_its_setup(self) -> Iterator[Violation]:
        may_wait = self.instance.setup_mode == "disjointed"
        for row, job, _, _, setup_end, _ in self.placed:
            wait = row.processing_start - setup_end
            if wait == 0 or (wait > 0 and may_wait):
                continue
            setup = setup_end - row.setup_start
            why = (
                ""
                if job.family is None
                else f" (at this place on {row.machine}, its changeover takes {duration(setup)})"
            )
            if wait < 0:
                yield Violation("setup", f"{row.job} starts processing {duration(-wait)} before its setup ends{why}")
            else:
                waits = f"{row.job} waits {duration(wait)} after its setup{why}"
                yield Violation("setup_mode", f"{waits}, but setups are jointed")

    def jobs_keep_their_windows(self) -> Iterator[Violation]:
        at = self.at
        horizon = self.instance.horizon
        for row, job, _, _, _, _ in self.placed:
            if row.setup_start < 0:
                yield Violation("horizon", f"{row.job} starts at {at(row.setup_start)}, before the first period")
            if row.end > horizon:
                late = f"ends at {at(row.end)}, but the last period ends at {at(horizon)}"
                yield Violation("horizon", f"{row.job} {late}")
            if job.release is not None and row.setup_start < job.release:
                early = f"starts at {at(row.setup_start)}, before its release at {at(job.release)}"
                yield Violation("release", f"{row.job} {early}")
            if job.ready is not None and row.processing_start < job.ready:
                early = f"starts processing at {at(row.processing_start)}, but is only ready at {at(job.ready)}"
                yield Violation("ready", f"{row.job} {early}")
            if job.deadline is not None and row.end > job.deadline:
                late = f"ends at {at(row.end)}, after its deadline at {at(job.deadline)}"
                yield Violation("deadline", f"{row.job} {late}")

    def jobs_wait_for_their_links(self) -> Iterator[Violation]:
        if "after" not in self.instance.rules:
            return
        starts = grouped((row.job, row.processing_start) for row in self.rows)
        last_end = {row.job: row.end for row in sorted(self.rows, key=lambda row: row.end)}
        for job in self.instance.jobs:
            if job.name not in starts:
                continue
            first_start = min(starts[job.name])
            last_start = max(starts[job.name])
            for link in job.after:
                earlier = self.instance.jobs_by_name.get(link.job)
                if earlier is None or self.counts[link.job] < earlier.quantity:
                    missing = "not every copy of which is" if self.counts[link.job] else "which is not"
                    yield Violation("after", f"{job.name} comes after {link.job}, {missing} in the plan")
                    continue
                end = last_end[link.job]
                if first_start < end + link.wait_minutes:
                    early = f"{job.name} starts processing at {self.at(first_start)}"
                    wait = f"{duration(link.wait_minutes)} " if link.wait_minutes else ""
                    yield Violation("after", f"{early}, but comes {wait}after {link.job}, which ends at {self.at(end)}")
                if link.max_wait_minutes is not None and last_start > end + link.max_wait_minutes:
                    late = f"{job.name} starts processing at {self.at(last_start)}"
                    waited = f"{duration(last_start - end)} after {link.job} ends"
                    most = f"the longest wait is {duration(link.max_wait_minutes)}"
                    yield Violation("max_wait_minutes", f"{late}, {waited}, but {most}")

    def machines_do_one_thing(self) -> Iterator[Violation]:
        # By machine: what holds it for the longest so far, and until when.
        holders: dict[str, tuple[float, str]] = {}
        holds: list[tuple[float, float, str, str]] = [(r.setup_start, r.end, r.machine, r.job) for r in self.rows]
        for rest in self.rests:
            rest_start = -inf if rest.start is None else rest.start
            rest_end = inf if rest.end is None else rest.end
            holds.append((rest_start, rest_end, rest.machine, f"the rest in {rest.state}"))
        horizon = self.instance.horizon
        free_from = {m.name: min(m.free_from, horizon) for m in self.instance.machines if m.committed}
        for start, end, machine, name in sorted(holds):
            until, holder = holders.get(machine, (-inf, ""))
            since = 0 if start == -inf else int(start)
            if -inf < start < free_from.get(machine, -inf):
                yield Violation("overlap", f"{_UNDER_WAY} and {name} overlap on {machine} from {self.at(since)}")
            elif start < until:
                yield Violation("overlap", f"{holder} and {name} overlap on {machine} from {self.at(since)}")
            if end > until:
                holders[machine] = (end, name)

    def downtime_is_free(self) -> Iterator[Violation]:
        downtime = {machine.name: Downtime(machine) for machine in self.instance.machines if machine.unavailable}
        for row, _, _, _, setup_end, working_spans in self.placed:
            if row.machine not in downtime:
                continue
            phases = [("setup", (row.setup_start, setup_end)), *(("processing", span) for span in working_spans)]
            for phase, span in phases:
                clash = downtime[row.machine].first_minute_in(*span)
                if clash is not None:
                    when = f"at {self.at(clash)}, when {row.machine} is unavailable"
                    yield Violation("unavailable", f"the {phase} of {row.job} runs {when}")

    def setups_are_staffed(self) -> Iterator[Violation]:
        if self.instance.setup_windows is None:
            return
        windows = sorted(map(tuple, self.instance.setup_windows))
        starts = [start for start, _ in windows]
        latest_ends = [-inf, *accumulate((end for _, end in windows), max)]
        for row, _, _, _, setup_end, _ in self.placed:
            if setup_end > max(row.setup_start, latest_ends[bisect_right(starts, row.setup_start)]):
                setup = f"the setup of {row.job} from {self.at(row.setup_start)}"
                yield Violation("setup_windows", f"{setup} is not inside one setup window")

    def setters_suffice(self) -> Iterator[Violation]:
        if self.instance.setters is None:
            return
        for excess, users in self._shortages(setter_use(self.instance, self.placed)):
            are = "a setter is" if excess.used == 1 else f"{_number(excess.used)} setters are"
            needed = f"{are} needed at {self.at(excess.minute)}, for {users}"
            yield Violation("setters", f"{needed}, but the shop has {self.instance.setters}")

    def resources_suffice(self, uses: list[ResourceUse]) -> Iterator[Violation]:
        for use in uses:
            for (minute, used, capacity), users in self._shortages(use):
                needed = f"{_number(used)} of {use.resource.name} would be in use at {self.at(minute)}, for {users}"
                yield Violation("resources", f"{needed}, but the shop has {_number(capacity)} then")

    def _shortages(self, use: ResourceUse) -> Iterator[tuple[_Excess, str]]:
        """Each with the jobs that use the resource then."""
        under_way = total_of(claim for claim in use.claims if claim.job is None)
        excesses = _excesses(use.amounts, use.resource.capacities(self.instance.horizon), under_way)
        minutes = [excess.minute for excess in excesses]
        users: list[dict[str, None]] = [{} for _ in excesses]
        for claim in sorted(use.claims, key=lambda claim: claim.start) if excesses else ():
            for names in users[bisect_left(minutes, claim.start) : bisect_left(minutes, claim.end)]:
                names[claim.job or _UNDER_WAY] = None
        return zip(excesses, map(", ".join, users), strict=True)

    def rests_fit(self) -> Iterator[Violation]:
        return filter(None, map(self._fault_of_rest, self.rests))

    def _fault_of_rest(self, rest: Rest) -> Violation | None:
        machine = self.instance.machines_by_name.get(rest.machine)
        if machine is None:
            return Violation("rest_states", f"{rest.machine} rests, but is not a machine of this instance")
        state = machine.rest_state(rest.state)
        if state is None:
            known = ", only " + ", ".join(each.name for each in machine.rest_states) if machine.rest_states else ""
            return Violation("rest_states", f"{rest.machine} has no rest state {rest.state}{known}")
        start, end = rest_span(self.instance, rest)
        down = 0 if rest.start is None else state.down_minutes
        up = 0 if rest.end is None else state.up_minutes
        horizon = self.instance.horizon
        is_inside = min(start, end) >= 0 and max(start, end) <= horizon
        if is_inside and end - start >= down + up:
            return None
        rests_in = f"{rest.machine} rests in {rest.state} from {self.at(start)} to {self.at(end)}"
        if not is_inside:
            return Violation("horizon", f"{rests_in}, but the periods last from {self.at(0)} to {self.at(horizon)}")
        if end < start:
            return Violation("rest_states", f"{rests_in}, which ends before it starts")
        steps = [f"{duration(minutes)} to {step}" for minutes, step in ((down, "go down"), (up, "come up")) if minutes]
        return Violation("rest_states", f"{rests_in}, but needs {' and '.join(steps)}")

    def machines_start_and_end_as_given(self) -> Iterator[Violation]:
        """Two rests without a start, or without an end, overlap; that is reported as such."""
        first = {rest.machine: rest.state for rest in self.rests if rest.start is None}
        last = {rest.machine: rest.state for rest in self.rests if rest.end is None}

        def being(state: str | None) -> str:
            return "on" if state is None else f"in {state}"

        for machine in self.instance.machines:
            if first.get(machine.name) != machine.starts_in:
                given = f"{machine.name} is {being(machine.starts_in)} at the start"
                yield Violation("starts_in", f"{given}, but the plan has it {being(first.get(machine.name))}")
            if machine.ends_in is not None and last.get(machine.name) != machine.ends_in:
                given = f"{machine.name} must be in {machine.ends_in} at the end"
                yield Violation("ends_in", f"{given}, but the plan leaves it {being(last.get(machine.name))}")

    def load_stays_under_cap(self) -> Iterator[Violation]:
        if self.instance.power_cap_kw is None:
            return
        caps = StepFunction((0, self.instance.horizon), (exact(self.instance.power_cap_kw),))
        for minute, kw, cap in _excesses(self.load, caps, self._load_without_plan()):
            drawn = f"the machines draw {_number(kw)} kW at {self.at(minute)}"
            yield Violation("power_cap_kw", f"{drawn}, over the power cap of {_number(cap)} kW")

    def import_stays_under_limit(self) -> Iterator[Violation]:
        if "import_limit_kw" not in self.instance.rules:
            return
        for minute, kw, room in _excesses(self.load, self.instance.room_kw, self._load_without_plan()):
            period = self.instance.periods[bisect_right(self.instance.boundaries, minute) - 1]
            drawn = f"the machines draw {_number(kw)} kW at {self.at(minute)}"
            limit = f"the import limit of {_number(period.import_limit_kw or 0)} kW leaves them {_number(room)} kW"
            yield Violation("import_limit_kw", f"{drawn}, when {limit}")

    def _load_without_plan(self) -> StepFunction:
        """Until the last work under way is over, if every machine then stays as it starts."""
        machines = self.instance.machines
        staying = [Rest(machine.name, machine.starts_in, None, None) for machine in machines if machine.starts_in]
        return machine_load(self.instance, (), staying).within(0, max(machine.free_from for machine in machines))


def _excesses(used: StepFunction, limits: StepFunction, unavoidable: StepFunction) -> list[_Excess]:
    """The first minute of each stretch over the limit.

    Work under way is finished even above a limit, but the plan then adds nothing to what is taken anyway.
    """
    if max(used.values, default=0) <= min(limits.values):
        return []
    excesses = []
    was_over = False
    for minute, _, amount in used.combined(limits, lambda amount, _: amount).pieces():
        if not limits.minutes[0] <= minute < limits.minutes[-1]:
            continue
        is_over = amount > limits.at(minute) and amount > unavoidable.at(minute)
        if is_over and not was_over:
            excesses.append(_Excess(minute, amount, limits.at(minute)))
        was_over = is_over
    return excesses


def _number(value: Decimal | float) -> str:
    return f"{float(value):.12g}"
