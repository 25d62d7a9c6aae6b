"""The interval model: each copy of a job takes one cost step, and shifts along it. The allowed starts are in the steps.

It needs a job's cost and length to depend on nothing but its own start.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, islice, pairwise
from typing import NamedTuple

from ortools.sat.python import cp_model

from cpsched.solvers.cp.objective import CostTerm, ObjectiveScale, minimise
from cpsched.solvers.cp.resources import WholeResource
from cpsched.solvers.cp.solver import Expression, Terms, Values, weighted_sum
from cpsched.solvers.cp.steps import CostStep, PlacedCopy, StepMode, StepProblem
from cpsched.solvers.forms import Forms, features_named

SUPPORTED = features_named(
    *("quantity", "release", "ready", "deadline", "downtime", "setup_windows", "may_wait", "profiles"),
    *("free_from", "resources"),
)
MOST_STEPS = 4_000_000
"""A few hundred megabytes, once all have been cut."""
MOST_MODES = 60_000


def count_steps(forms: Forms) -> int:
    """An estimate, without the waits."""
    edges = sum(len(mode.run) + 1 + bool(mode.setup.minutes) for job in forms.activities for mode in job.modes)
    return edges * (len(forms.billing.periods) - 1)


def holds(forms: Forms) -> bool:
    """Whether the model has the instance's features and is small enough."""
    counts_copies = not can_pool_copies(forms)
    modes = sum(len(job.modes) * (job.quantity if counts_copies else 1) for job in forms.activities)
    return forms.features <= SUPPORTED and modes <= MOST_MODES and count_steps(forms) <= MOST_STEPS


def can_pool_copies(forms: Forms) -> bool:
    """Whether the order of the jobs inside a period never matters."""
    return forms.features <= features_named("quantity", "may_wait", "profiles")


class CopyGroup(NamedTuple):
    """Copies of one job, and the steps that they may take."""

    copies: int
    steps: Sequence[CostStep]
    current: Sequence[PlacedCopy] = ()
    """Where they are now, if anywhere."""
    unplaced_cost: int | None = None
    """What a copy pays if it takes none of the steps. None if it must take one."""


def movable_group(
    problem: StepProblem, copies: int, steps: Iterable[CostStep], current: Sequence[PlacedCopy]
) -> CopyGroup:
    """Copies that may take these steps, or stay where they are."""
    return CopyGroup(copies, sorted({*steps, *map(problem.step_under, current)}), current)


def kept_groups(problem: StepProblem, copies: Iterable[PlacedCopy]) -> list[CopyGroup]:
    """Copies that may only shift along their steps."""
    by_step = defaultdict(list)
    for copy in copies:
        by_step[problem.step_under(copy)].append(copy)
    return [CopyGroup(len(same), [step], same) for step, same in by_step.items()]


@dataclass(frozen=True, eq=False)
class StepVar:
    """A step in the model.

    A pooled step spans the inside of one period, where the order of jobs changes nothing. It has only a count, and its
    jobs are lined up afterwards. Any other step is an optional interval for one copy.
    """

    step: CostStep
    mode: StepMode
    first_period: int
    last_period: int
    is_pooled: bool
    count: cp_model.IntVar
    most: int
    origin: PlacedCopy
    """The step's cheapest end. Shifts count from there, so that none has a negative cost."""
    setup_shift: CostTerm | None = None
    """How much later than at the origin the setup lies; None if it cannot move."""
    run_shift: CostTerm | None = None
    """The same for the processing. It is `setup_shift` itself unless the step waits."""

    @property
    def ready(self) -> Expression:
        return self.origin.ready + (self.setup_shift.variable if self.setup_shift else 0)

    @property
    def start(self) -> Expression:
        return self.origin.start + (self.run_shift.variable if self.run_shift else 0)

    @property
    def shifts(self) -> list[CostTerm]:
        distinct = (self.setup_shift, self.run_shift) if self.step.waits else (self.setup_shift,)
        return [shift for shift in distinct if shift]


class IntervalModel:
    """Places the groups. Copies `elsewhere` stay on other machines, and count only against the resources."""

    def __init__(
        self,
        problem: StepProblem,
        groups: Sequence[CopyGroup],
        resources: Sequence[WholeResource],
        elsewhere: Sequence[PlacedCopy] = (),
    ) -> None:
        self.model = cp_model.CpModel()
        self._problem = problem
        self._groups = groups
        self._ordered = {
            (problem.modes[step.mode].machine, self._periods(step)[0])
            for group in groups
            for step in group.steps
            if self._is_confined(step)
        }
        """The machines and periods inside which the order of jobs matters."""
        self.by_group = [[use for step in g.steps for use in self._step_variables(step, g.copies)] for g in groups]
        self.unplaced = [self.model.new_int_var(0, g.copies * (g.unplaced_cost is not None), "") for g in groups]
        """For each group, the copies that take none of its steps."""
        self._by_machine: dict[int, list[StepVar]] = defaultdict(list)
        for use in self.uses():
            self._by_machine[use.mode.machine].append(use)
        self._held_ticks: dict[StepVar, cp_model.IntVar] = {}

        self._each_job_runs_its_quantity()
        self._only_taken_steps_shift()
        self._setups_end_before_processing()
        self._copies_keep_their_order()
        self._periods_hold_their_length()
        self._one_job_crosses_a_boundary()
        self._machines_hold_one_job()
        for resource in resources:
            self._demands_stay_within_capacity(resource, elsewhere)

    def uses(self) -> Iterator[StepVar]:
        return (use for uses in self.by_group for use in uses)

    def minimise_cost(self, upper_bound: float | None = None, extra: Iterable[CostTerm] = ()) -> ObjectiveScale:
        """Each copy pays for one step or for none, so the least of those costs is a constant."""
        costs = self._problem.costs
        terms = list(extra)
        constant = 0
        for group, uses, unplaced in zip(self._groups, self.by_group, self.unplaced, strict=True):
            choices = [CostTerm(use.count, use.most, self._problem.cost(use.origin)) for use in uses]
            if group.unplaced_cost is not None:
                choices.append(CostTerm(unplaced, group.copies, group.unplaced_cost))
            least = int(min((choice.cost for choice in choices), default=0))
            constant += least * group.copies
            terms += (choice._replace(cost=choice.cost - least) for choice in choices)
            terms += (shift for use in uses for shift in use.shifts)
        return minimise(self.model, terms, costs.unit, costs.fixed_cost + constant * costs.unit, upper_bound)

    def hint_current(self) -> None:
        """Give every variable its value in the groups' current places."""
        for group, uses, unplaced in zip(self._groups, self.by_group, self.unplaced, strict=True):
            self.model.add_hint(unplaced, 0)
            left = sorted(group.current)
            for step, same_step in groupby(uses, lambda use: use.step):
                on_step = iter([copy for copy in left if step.covers(copy)])
                left = [copy for copy in left if not step.covers(copy)]
                for use in same_step:
                    self._hint(use, list(islice(on_step, use.most)))

    def placed_copies(self, values: Values) -> list[PlacedCopy]:
        copies = []
        for uses in self._by_machine.values():
            taken = [use for use in uses if values.value(use.count)]
            free_from = {}
            for use in taken:
                if not use.is_pooled:
                    copies.append(PlacedCopy(use.step.mode, values.value(use.ready), values.value(use.start)))
                    free_from[use.last_period] = self._problem.held(copies[-1])[1]
            for use in taken:
                for _ in range(values.value(use.count) if use.is_pooled else 0):
                    period = use.first_period
                    start = free_from.get(period, self._problem.boundaries[period]) + use.mode.setup_ticks
                    copies.append(PlacedCopy(use.step.mode, start, start))
                    free_from[period] = start + use.mode.run_ticks
        return copies

    def held_in(self, use: StepVar, period: int) -> Terms:
        """The ticks for which a step holds its machine in one of its periods."""
        begin, end = self._problem.held(use.origin)
        boundaries = self._problem.boundaries
        terms = [(use.count, min(end, boundaries[period + 1]) - max(begin, boundaries[period]))]
        if period == use.first_period and use.setup_shift:
            terms.append((use.setup_shift.variable, -1))
        if period == use.last_period and use.run_shift:
            terms.append((use.run_shift.variable, 1))
        return terms

    # Variables

    def _periods(self, step: CostStep) -> tuple[int, int]:
        begin, end = self._problem.held(PlacedCopy(step.mode, step.first_ready, step.first_start))
        return self._problem.period_at(begin), self._problem.period_at(end - 1)

    def _is_confined(self, step: CostStep) -> bool:
        """Whether a step lies inside one period, but is not free to lie anywhere in it."""
        first, last = self._periods(step)
        room = self._problem.lengths[first] - self._problem.modes[step.mode].ticks
        is_free = not (self._problem.forms.resources or step.waits) and step.last_start - step.first_start == room
        return first == last and not is_free

    def _step_variables(self, step: CostStep, copies: int) -> Iterator[StepVar]:
        mode = self._problem.modes[step.mode]
        first, last = self._periods(step)
        most = min(copies, (step.last_start - step.first_ready) // mode.ticks + 1) if first == last else 1
        if first == last and (mode.machine, first) not in self._ordered:
            origin = PlacedCopy(step.mode, step.first_ready, step.first_start)
            yield StepVar(step, mode, first, last, True, self.model.new_int_var(0, most, ""), most, origin)
            return
        energy_cost = self._problem.energy_cost
        setup_rise = energy_cost(mode.setup, step.last_ready) - energy_cost(mode.setup, step.first_ready)
        run_rise = energy_cost(mode.run, step.last_start) - energy_cost(mode.run, step.first_start)
        for _ in range(most):
            if step.waits:
                ready, setup_shift = self._shift(step.first_ready, step.last_ready, setup_rise)
                start, run_shift = self._shift(step.first_start, step.last_start, run_rise)
            else:
                ready, setup_shift = self._shift(step.first_ready, step.last_ready, setup_rise + run_rise)
                start, run_shift = ready, setup_shift
            origin = PlacedCopy(step.mode, ready, start)
            yield StepVar(
                step, mode, first, last, False, self.model.new_bool_var(""), 1, origin, setup_shift, run_shift
            )

    def _shift(self, first: int, last: int, rise: int) -> tuple[int, CostTerm | None]:
        """The cheaper of two times between which the cost rises evenly, and a shift from there towards the other."""
        if first == last:
            return first, None
        slope = rise // (last - first)
        if slope < 0:
            return last, CostTerm(self.model.new_int_var(first - last, 0, ""), first - last, -slope)
        return first, CostTerm(self.model.new_int_var(0, last - first, ""), last - first, slope)

    def _held_interval(self, use: StepVar) -> cp_model.IntervalVar:
        """The machine is held from the start of the setup to the end of the processing, any wait included."""
        step = use.step
        begin = use.ready - use.mode.setup_ticks
        if not step.waits:
            return self.model.new_optional_fixed_size_interval_var(begin, use.mode.ticks, use.count, "")
        shortest = use.mode.ticks + max(0, step.first_start - step.last_ready)
        longest = use.mode.ticks + step.last_start - step.first_ready
        self._held_ticks[use] = self.model.new_int_var(shortest, longest, "")
        end = use.start + use.mode.run_ticks
        return self.model.new_optional_interval_var(begin, self._held_ticks[use], end, use.count, "")

    def _hint(self, use: StepVar, here: list[PlacedCopy]) -> None:
        self.model.add_hint(use.count, len(here))
        copy = here[0] if here else use.origin
        if use.setup_shift:
            self.model.add_hint(use.setup_shift.variable, copy.ready - use.origin.ready)
        if use.run_shift and use.step.waits:
            self.model.add_hint(use.run_shift.variable, copy.start - use.origin.start)
        if use in self._held_ticks:
            self.model.add_hint(self._held_ticks[use], use.mode.ticks + max(copy.start - copy.ready, 0))

    # Constraints

    def _each_job_runs_its_quantity(self) -> None:
        for group, uses, unplaced in zip(self._groups, self.by_group, self.unplaced, strict=True):
            self.model.add(cp_model.LinearExpr.sum([use.count for use in uses]) + unplaced == group.copies)

    def _only_taken_steps_shift(self) -> None:
        for use in self.uses():
            for shift, reach, _ in use.shifts:
                self.model.add(shift <= reach * use.count if reach > 0 else shift >= reach * use.count)

    def _setups_end_before_processing(self) -> None:
        for use in self.uses():
            if use.step.waits and use.step.last_ready > use.step.first_start:
                wait_at_origin = use.origin.start - use.origin.ready
                self.model.add(use.start - use.ready >= wait_at_origin * (1 - use.count))

    def _copies_keep_their_order(self) -> None:
        """Copies of a job on one step are interchangeable."""
        for uses in self.by_group:
            for first, second in pairwise(uses):
                if first.step == second.step:
                    self.model.add_implication(second.count, first.count)
                    self.model.add(first.start + first.mode.ticks <= second.ready).only_enforce_if(second.count)

    def _periods_hold_their_length(self) -> None:
        """This makes room for the pooled jobs, and gives the linear relaxation its strength."""
        for uses in self._by_machine.values():
            # A period in which no step starts or ends is covered by the rule for boundaries.
            periods = sorted({period for use in uses for period in (use.first_period, use.last_period)})
            held: dict[int, Terms] = defaultdict(list)
            for use in uses:
                for period in periods[bisect_left(periods, use.first_period) : bisect_right(periods, use.last_period)]:
                    held[period] += self.held_in(use, period)
            for period, terms in held.items():
                self.model.add(weighted_sum(terms) <= self._problem.lengths[period])

    def _one_job_crosses_a_boundary(self) -> None:
        for uses in self._by_machine.values():
            # If two steps cross a boundary, both cross the end of the period in which the later one starts.
            periods = sorted({use.first_period for use in uses})
            leaving = defaultdict(list)
            for use in uses:
                for period in periods[bisect_left(periods, use.first_period) : bisect_left(periods, use.last_period)]:
                    leaving[period].append(use.count)
            for literals in leaving.values():
                self.model.add_at_most_one(literals)

    def _machines_hold_one_job(self) -> None:
        """Where no order inside a period matters, the last two rules imply this one, and are quicker without it."""
        for machine in sorted({machine for machine, _ in self._ordered}):
            self.model.add_no_overlap(
                self._held_interval(use) for use in self._by_machine[machine] if not use.is_pooled
            )

    def _demands_stay_within_capacity(self, resource: WholeResource, elsewhere: Sequence[PlacedCopy]) -> None:
        always = self.model.new_constant(1)
        placed = [(use.mode, use.ready, use.start, use.count) for use in self.uses()]
        placed += [(self._problem.modes[copy.mode], copy.ready, copy.start, always) for copy in elsewhere]
        uses = []
        for mode, ready, start, present in placed:
            for time, segments in ((ready, mode.setup), (start, mode.run)):
                for offset, ticks, segment in segments:
                    if demand := resource.demand(segment.demands):
                        interval = self.model.new_optional_fixed_size_interval_var(time + offset, ticks, present, "")
                        uses.append((interval, demand))
        resource.add_cumulative(self.model, uses, self._problem.tick)
