"""The disjunctive model: an optional interval for each copy on each machine. Its size does not grow with the horizon.

Of a machine's rests it has only the first and the last.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from ortools.sat.python import cp_model

from cpsched.solvers.cp.disjunctive_variables import (
    DisjunctiveVariables,
    ModeVar,
    RestVar,
    TaskVar,
    TimeNeighbourhood,
    as_domain,
)
from cpsched.solvers.cp.objective import LARGEST_SUM
from cpsched.solvers.cp.resources import WholeResource
from cpsched.solvers.cp.solver import Expression, weighted_sum
from cpsched.solvers.forms import Draw, Family, Forms, MachineForm, Mode, Segment, features_named

SUPPORTED = features_named(
    *("quantity", "release", "ready", "deadline", "downtime", "setup_windows", "may_wait", "may_pause", "profiles"),
    *("late_price", "late_from", "overdue_minutes", "move_price", "planned_starts", "skip_price"),
    *("idle_power", "rests", "last_rest", "family", "changeovers", "free_from", "first_family", "first_rest"),
    *("resources", "resource_prices", "held", "run_price", "lags", "most_lag"),
)
UNPRICED = features_named("has_surplus", "peak_charges")
"""These change only the cost, so without its objective the model can still tell whether there is a plan."""
MOST_INTERVALS = 40_000
"""Beyond this many (copy, machine) pairs the model takes gigabytes, and CP-SAT does not get past its presolve."""
ARCS_PER_INTERVAL = 5
"""So many arcs of a circuit weigh as much as an interval."""

OptionalPhase = tuple[cp_model.IntVar, Expression, Expression, Draw | Segment]
"""Whether it takes place, from when, to when, and what it draws and demands."""


def holds(forms: Forms, with_costs: bool = True) -> bool:
    """Whether the model has the instance's features and is small enough."""
    intervals = 0
    copies_on = Counter[str]()
    for activity in forms.activities:
        for mode in activity.modes:
            pauses = len(forms.machines[mode.machine].downtime) if activity.may_pause else 0
            intervals += activity.quantity * (1 + pauses)
            copies_on[mode.machine] += activity.quantity
    arcs = sum(count**2 for count in copies_on.values()) if forms.families else 0
    supported = SUPPORTED if with_costs else SUPPORTED | UNPRICED
    return intervals + arcs // ARCS_PER_INTERVAL <= MOST_INTERVALS and forms.features <= supported


def has_inner_rests(forms: Forms) -> bool:
    """Whether any machine has the time to go down and come up again."""
    return any(_can_rest_between_jobs(forms, machine) for machine in forms.machines.values())


def may_need_inner_rests(forms: Forms) -> bool:
    """Whether a machine may have to rest between two jobs, to free what it demands while it idles."""
    machines = forms.machines.values()
    return any(machine.idle.demands and _can_rest_between_jobs(forms, machine) for machine in machines)


def _can_rest_between_jobs(forms: Forms, machine: MachineForm) -> bool:
    free_minutes = forms.horizon - machine.initial.free_from
    return any(rest.down.minutes + rest.up.minutes <= free_minutes for rest in machine.rests)


class DisjunctiveModel:
    """The variables and constraints, without an objective.

    With `assumable`, a job takes part only while its literal in `is_included` is true.
    """

    def __init__(
        self,
        forms: Forms,
        resources: Sequence[WholeResource],
        neighbourhood: TimeNeighbourhood | None = None,
        assumable: bool = False,
    ) -> None:
        self.model = cp_model.CpModel()
        self._forms = forms
        self.is_included = {job.name: self.model.new_int_var(int(not assumable), 1, "") for job in forms.activities}
        self.variables = DisjunctiveVariables(self.model, forms, neighbourhood)

        self._each_job_runs_its_quantity()
        if neighbourhood is None:
            self._copies_keep_their_order()
        self._setups_lead_up_to_processing()
        self._processing_stops_only_for_downtime()
        self._machines_hold_one_job()
        self._machines_start_and_end_in_their_states()
        self._setups_depend_on_the_job_before()
        self._jobs_wait_for_their_predecessors()
        users: dict[int, list[ModeVar]] = defaultdict(list)
        for mode in self._modes():
            for position in _demanded_resources(mode.domain.mode):
                users[position].append(mode)
        for resource in resources:
            self._demands_stay_within_capacity(resource, users[resource.position])
            self._work_fits_the_capacity(resource, users[resource.position])

    def _modes(self) -> Iterator[ModeVar]:
        return (mode for modes in self.variables.by_machine.values() for mode in modes)

    def _run_ticks(self, mode: ModeVar) -> int:
        return mode.domain.mode.run_minutes // self.variables.tick

    def _each_job_runs_its_quantity(self) -> None:
        for activity in self._forms.activities:
            for task in self.variables.tasks[activity.name]:
                self.model.add_exactly_one([~task.present, *(mode.present for mode in task.modes)])
                self.model.add_implication(task.present, self.is_included[activity.name])
                if activity.skip_price is None:
                    self.model.add_implication(self.is_included[activity.name], task.present)

    def _copies_keep_their_order(self) -> None:
        """Copies are interchangeable, so one order of them is enough."""
        for tasks in self.variables.tasks.values():
            for earlier, later in pairwise(tasks):
                self.model.add_implication(later.present, earlier.present)
                self.model.add(earlier.start <= later.start).only_enforce_if(later.present)

    def _setups_lead_up_to_processing(self) -> None:
        for mode in self._modes():
            if mode.has_fixed_setup:
                continue
            for ticks, literal in mode.setups.items():
                allowed = as_domain(mode.domain.setup_starts[ticks])
                self.model.add_linear_expression_in_domain(mode.setup_start, allowed).only_enforce_if(literal)
                ready = mode.setup_start + ticks
                may_wait = self._forms.may_wait and ticks > 0
                self.model.add(ready <= mode.start if may_wait else ready == mode.start).only_enforce_if(literal)

    def _processing_stops_only_for_downtime(self) -> None:
        for mode in self._modes():
            for pattern, literal in mode.patterns:
                allowed = as_domain(pattern.starts)
                self.model.add_linear_expression_in_domain(mode.start, allowed).only_enforce_if(literal)
                if not mode.has_fixed_length:
                    self.model.add(mode.end == pattern.end.at(mode.start)).only_enforce_if(literal)

    def _machines_hold_one_job(self) -> None:
        horizon = self.variables.horizon
        for name, modes in self.variables.by_machine.items():
            intervals = [mode.held for mode in modes]
            for rest in self.variables.rests[name]:
                # It reaches past the horizon, so that it is never empty.
                start = -1 if rest.start is None else rest.start
                end = horizon + 1 if rest.end is None else rest.end
                intervals.append(self.model.new_optional_interval_var(start, end - start, end, rest.present, ""))
            self.model.add_no_overlap(intervals)
            # Redundant, but it is what proves a packing impossible.
            busy = [(literal, ticks + self._run_ticks(m)) for m in modes for ticks, literal in m.setups.items()]
            free_from = self._forms.machines[name].initial.free_from // self.variables.tick
            self.model.add(weighted_sum(busy) <= horizon - free_from)

    def _machines_start_and_end_in_their_states(self) -> None:
        for name, rests in self.variables.rests.items():
            machine = self._forms.machines[name]
            if machine.initial.first_rest:
                self.model.add_exactly_one(rest.present for rest in rests if rest.start is None)
            last_rests = [rest.present for rest in rests if rest.end is None]
            if machine.last_rest:
                self.model.add_exactly_one(last_rests)
            else:
                self.model.add_at_most_one(last_rests)

    def _setups_depend_on_the_job_before(self) -> None:
        for name, modes in self.variables.by_machine.items():
            if any(len(self._forms.setup_lengths(mode.activity, mode.domain.mode)) > 1 for mode in modes):
                self._jobs_form_a_circuit(self._forms.machines[name], modes)

    def _jobs_form_a_circuit(self, machine: MachineForm, modes: list[ModeVar]) -> None:
        """Each arc into a job decides the length of its setup. Node 0 stands for both ends of the horizon."""
        model = self.model
        is_empty = model.new_bool_var("")
        arcs: list[tuple[int, int, cp_model.LiteralT]] = [(0, 0, is_empty)]
        for head, mode in enumerate(modes, 1):
            arcs += [(head, head, ~mode.present), (head, 0, model.new_bool_var(""))]
            model.add_implication(is_empty, ~mode.present)
            arcs_by_setup = defaultdict(list)
            for tail, family in _possible_predecessors(machine, modes, mode):
                ticks = machine.setup_minutes(family, mode.activity, mode.domain.mode) // self.variables.tick
                if ticks in mode.setups:
                    follows = model.new_bool_var("")
                    arcs.append((tail, head, follows))
                    arcs_by_setup[ticks].append(follows)
                    if tail:
                        model.add(modes[tail - 1].end <= mode.setup_start).only_enforce_if(follows)
            for ticks, literal in mode.setups.items():
                model.add_exactly_one([~literal, *arcs_by_setup[ticks]])
        model.add_circuit(arcs)

    def _jobs_wait_for_their_predecessors(self) -> None:
        model = self.model
        tasks = self.variables.tasks
        for earlier in filter(self._forms.lags_out_of, self._forms.activities):
            is_included = self.is_included[earlier.name]
            last_end = self._last_end(tasks[earlier.name])
            is_complete = model.new_bool_var("")
            for task in tasks[earlier.name]:
                model.add_bool_or([~is_complete, ~is_included, task.present])
            lags = self._forms.lags_out_of(earlier)
            if any(lag.most_lag is not None for lag in lags):
                self._some_copy_ends_at(last_end, tasks[earlier.name], [is_complete, is_included])
            for lag in lags:
                least = lag.least_lag // self.variables.tick
                most = cp_model.INT_MAX if lag.most_lag is None else lag.most_lag // self.variables.tick
                for task in tasks[lag.later]:
                    model.add_implication(task.present, is_complete)
                    waits = model.add_linear_constraint(task.start - last_end, least, most)
                    waits.only_enforce_if(task.present, is_included)

    def _last_end(self, tasks: list[TaskVar]) -> cp_model.LinearExpr:
        """With no variable in between where none is needed, since CP-SAT's neighbourhoods follow direct precedences."""
        if len(tasks) == 1 and len(tasks[0].modes) == 1:
            return tasks[0].modes[0].end
        last_end = self.model.new_int_var(0, self.variables.horizon, "")
        for task in tasks:
            for mode in task.modes:
                self.model.add(mode.end <= last_end).only_enforce_if(mode.present)
            if len(task.modes) > 1:
                # Redundant, but it holds before the machine is chosen.
                work = weighted_sum([(mode.present, self._run_ticks(mode)) for mode in task.modes])
                self.model.add(task.start + work <= last_end).only_enforce_if(task.present)
        return last_end

    def _some_copy_ends_at(self, time: Expression, tasks: list[TaskVar], conditions: list[cp_model.IntVar]) -> None:
        chosen = []
        for mode in (mode for task in tasks for mode in task.modes):
            is_last = mode.present
            if len(tasks) > 1:
                is_last = self.model.new_bool_var("")
                self.model.add_implication(is_last, mode.present)
            self.model.add(mode.end == time).only_enforce_if(is_last)
            chosen.append(is_last)
        self.model.add_bool_or(chosen).only_enforce_if(conditions)

    def _demands_stay_within_capacity(self, resource: WholeResource, users: list[ModeVar]) -> None:
        """Every free machine idles throughout, and each phase adds its difference to that.

        No demand may be negative. So a phase below idling adds to the capacity, and takes that back outside itself.
        """
        horizon = self.variables.horizon
        uses: list[tuple[cp_model.LiteralT, Expression, Expression, int]] = []
        extra_capacity = 0
        for name, machine in self._forms.machines.items():
            idle = resource.demand(machine.idle.demands)
            uses.append((True, machine.initial.free_from // self.variables.tick, horizon, idle))
            modes = self.variables.by_machine[name] if idle else [m for m in users if m.domain.mode.machine == name]
            for present, start, end, phase in self._phases(machine, modes):
                above = resource.demand(phase.demands) - idle
                if above >= 0:
                    uses.append((present, start, end, above))
                else:
                    extra_capacity -= above
                    uses += [(present, 0, start, -above), (present, end, horizon, -above)]
                    uses.append((~present, 0, horizon, -above))
        intervals = [
            (self.model.new_optional_interval_var(start, end - start, end, present, ""), demand)
            for present, start, end, demand in uses
            if demand
        ]
        intervals += [(mode.held, demand) for mode in users if (demand := resource.demand(mode.domain.mode.held))]
        resource.add_cumulative(self.model, intervals, self.variables.tick, extra_capacity)

    def _work_fits_the_capacity(self, resource: WholeResource, users: list[ModeVar]) -> None:
        """Redundant, but it holds before the machines are chosen, and so proves a shortage."""
        work = []
        for variable in users:
            mode = variable.domain.mode
            held = resource.demand(mode.held)
            running = sum((held + resource.demand(segment.demands)) * segment.minutes for segment in mode.run)
            work.append((variable.present, running // self.variables.tick))
            work += [(on, (held + resource.demand(mode.setup.demands)) * n) for n, on in variable.setups.items()]
        supply = sum((end - start) * capacity for start, end, capacity in resource.capacities) // self.variables.tick
        if supply < sum(amount for _, amount in work) < LARGEST_SUM:
            self.model.add(weighted_sum(work) <= supply)

    def _phases(self, machine: MachineForm, modes: list[ModeVar]) -> Iterator[OptionalPhase]:
        for mode in modes:
            for ticks, literal in mode.setups.items():
                if ticks:
                    yield literal, mode.setup_start, mode.setup_start + ticks, mode.domain.mode.setup
            for pattern, literal in mode.patterns:
                for start, end, segment in pattern.pieces:
                    yield literal, start.at(mode.start), end.at(mode.start), segment
        for rest in self.variables.rests[machine.name]:
            yield from self._rest_phases(machine, rest)

    def _rest_phases(self, machine: MachineForm, rest: RestVar) -> Iterator[OptionalPhase]:
        tick = self.variables.tick
        stays_from: Expression = machine.initial.free_from // tick
        stays_until: Expression = self.variables.horizon
        if rest.start is not None:
            stays_from = rest.start + rest.state.down.minutes // tick
            yield rest.present, rest.start, stays_from, rest.state.down
        if rest.end is not None:
            stays_until = rest.end - rest.state.up.minutes // tick
            yield rest.present, stays_until, rest.end, rest.state.up
        yield rest.present, stays_from, stays_until, rest.state.stay


def _demanded_resources(mode: Mode) -> set[int]:
    return {*mode.held, *(position for segment in (mode.setup, *mode.run) for position in segment.demands)}


def _possible_predecessors(machine: MachineForm, modes: list[ModeVar], mode: ModeVar) -> Iterator[tuple[int, Family]]:
    """The node and family of the machine's start, and of each job that can end before this one must start."""
    yield 0, machine.initial.first_family
    latest_start = mode.domain.starts[-1][1] - 1
    for node, other in enumerate(modes, 1):
        earliest_end = other.domain.patterns[0].end.at(other.domain.starts[0][0])
        if other is not mode and earliest_end <= latest_start:
            yield node, other.activity.family
