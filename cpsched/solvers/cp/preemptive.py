"""The preemptive relaxation: each job keeps one machine, but its minutes may lie anywhere on that, in any pieces.

A machine then runs its hungriest work in its cheapest minutes. For any power p, its T cheapest minutes hold at most
p × T of the energy that is drawn up to that power, so the rest of that energy pays more. Those rows, for some powers
and some bands of prices, are the whole model, and its size does not grow with the number of periods. It leaves out the
resources and the jobs' own time windows.

The relaxation puts the setups, which draw little, into the dear minutes, although most must lie between jobs in the
cheap ones. With each job and its setup at their mean power, the model gives no bound but is far closer to the cost.
"""

import logging
import math
from bisect import insort
from collections import Counter, defaultdict
from collections.abc import Container, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from cpsched.model.spans import complement
from cpsched.model.step_function import StepFunction
from cpsched.solvers.cp.objective import CostTerm, minimise
from cpsched.solvers.cp.solver import (
    LP_ITERATIONS,
    Expression,
    Terms,
    Values,
    WholeModel,
    is_solved,
    new_window_solver,
    search,
    solve_whole_model,
    weighted_sum,
)
from cpsched.solvers.cp.steps import StepProblem
from cpsched.solvers.run import Run

PRICE_BANDS = 16
POWER_LEVELS = 12
"""More of either would raise the bound little, and slow CP-SAT down."""
LARGEST_POWER = 2**16
"""In whole units. Larger ones are divided and rounded down."""
EFFORT = 2.0
"""CP-SAT's deterministic time."""
TOLERANCE = 0.002
"""The relative gap at which the search ends. The relaxation itself is further than this from the true cost."""
ASSIGNMENT_POWER_LEVELS = 8
ASSIGNMENT_EFFORT = 1.0
"""Both are for the model at mean power. With many more levels, CP-SAT finds no good assignment in time."""
MOST_ENERGY_RATIO = 2
"""The assignment tries the modes that take at most so many times their job's least energy."""


class PriceBand(NamedTuple):
    """The periods with a price from `lowest` up to the next band's, or in the last band, up to the highest of all."""

    lowest: int
    width: int
    periods: list[int]


class ModeCount(NamedTuple):
    """How many copies of a job run in one mode."""

    mode: int
    copies: cp_model.IntVar
    most: int


def price_bands(problem: StepProblem, first_period: int, most: int) -> list[PriceBand]:
    """For the periods from `first_period` on, the cheapest first.

    One after another, the band is split whose dearer part gains most from a price of its own.
    """
    prices = problem.costs.tariff.prices
    periods = sorted(range(first_period, len(prices)), key=prices.__getitem__)
    highest = max(1, *map(abs, prices))
    shares = np.array([prices[period] / highest for period in periods])
    ticks_before = np.cumsum([0, *(problem.lengths[period] for period in periods)])
    cuts = [0, len(periods)]
    while len(cuts) <= most:
        gains = [(shares[a:b] - shares[a]) * (ticks_before[b] - ticks_before[a:b]) for a, b in pairwise(cuts)]
        best = int(np.concatenate(gains).argmax())
        if best in cuts:
            break
        insort(cuts, best)
    edges = [*(prices[period] for period in periods), prices[periods[-1]]]
    return [PriceBand(edges[start], edges[end] - edges[start], periods[start:end]) for start, end in pairwise(cuts)]


class PreemptiveMachine:
    """One machine's part of the relaxation. `taken` has the ticks of each period that the model uses otherwise."""

    def __init__(
        self,
        model: cp_model.CpModel,
        problem: StepProblem,
        machine: int,
        counts: list[ModeCount],
        bands: list[PriceBand],
        taken: Mapping[int, Terms],
    ) -> None:
        self._model = model
        self._problem = problem
        self._counts = counts
        self._bands = bands
        form = problem.machines[machine]
        working_time = complement(form.downtime, form.initial.free_from, problem.forms.horizon)
        self._working = StepFunction.sum_of((start, end, Decimal(1)) for start, end in working_time)
        self._taken_up_to = self._taken_up_to_each_band(taken)
        self._jobs_fit_on_the_machine()

    def cost_terms(self, most_levels: int, at_mean_power: bool) -> list[CostTerm]:
        """All energy at the lowest price, and for each band the energy that has to pay for its width on top."""
        problem = self._problem
        terms = []
        work = []
        for position, count, most in self._counts:
            mode = problem.modes[position]
            terms.append(CostTerm(count, most, self._bands[0].lowest * problem.energy(mode)))
            parts = [(problem.costs.power[part.segment.kw], part.ticks) for part in (*mode.setup, *mode.run)]
            if at_mean_power:
                parts = [(round(Fraction(problem.energy(mode), mode.ticks * problem.tick)), mode.ticks)]
            work += [(count, power, ticks) for power, ticks in parts]
        divisor = max(power for _, power, _ in work) // LARGEST_POWER + 1
        levels = _spread_levels([power // divisor for _, power, _ in work], most_levels)
        most_energy = levels[-1] * problem.boundaries[-1]
        energy_up_to = {level: self._model.new_int_var(0, most_energy, "") for level in levels}
        for level, energy in energy_up_to.items():
            drawn = [(count, min(power // divisor, level) * ticks) for count, power, ticks in work]
            self._model.add(energy == weighted_sum(drawn))

        for band, room, taken in zip(self._bands, self._mean_rooms(), self._taken_up_to, strict=True):
            if band.width:
                dearer = self._model.new_int_var(0, most_energy, "")
                for level, energy in energy_up_to.items():
                    self._model.add(dearer >= energy - math.ceil(level * room) + level * taken)
                terms.append(CostTerm(dearer, most_energy, band.width * divisor * problem.tick))
        return terms

    def _mean_rooms(self) -> Iterator[Fraction]:
        """For each band: the ticks that cost at most some price, on average over the prices in the band's width.

        The energy that those ticks cannot hold is convex in their number, so by the mean it is never overstated.
        """
        prices = self._problem.costs.tariff.prices
        cheaper_ticks = 0
        for band in self._bands:
            ticks = {period: self._working_ticks(period) for period in band.periods}
            below_top = sum((band.lowest + band.width - prices[period]) * ticks[period] for period in ticks)
            yield cheaper_ticks + Fraction(below_top, band.width or 1)
            cheaper_ticks += sum(ticks.values())

    def _working_ticks(self, period: int) -> int:
        boundaries = self._problem.costs.tariff.boundaries
        return int(self._working.integral(boundaries[period], boundaries[period + 1])) // self._problem.tick

    def _taken_up_to_each_band(self, taken: Mapping[int, Terms]) -> list[Expression]:
        totals: list[Expression] = [0]
        for band in self._bands:
            terms = [term for period in band.periods for term in taken.get(period, ())]
            if terms:
                totals.append(self._model.new_int_var(0, self._problem.boundaries[-1], ""))
                self._model.add(totals[-1] == totals[-2] + weighted_sum(terms))
            else:
                totals.append(totals[-1])
        return totals[1:]

    def _jobs_fit_on_the_machine(self) -> None:
        load = weighted_sum([(count, self._problem.modes[mode].ticks) for mode, count, _ in self._counts])
        room = sum(self._working_ticks(period) for band in self._bands for period in band.periods)
        self._model.add(load + self._taken_up_to[-1] <= room)


def _spread_levels(powers: list[int], most: int) -> list[int]:
    """At most so many of the powers. Most are low, since it is work of low power that spills into dear minutes."""
    distinct = sorted(set(powers))
    if len(distinct) <= most:
        return distinct
    ranks = np.linspace(0, 1, most) ** 2 * (len(distinct) - most) + np.arange(most)
    return [distinct[round(rank)] for rank in ranks]


class PreemptiveModel:
    """The whole instance in these modes or in all, for plans that cost at most `upper_bound`."""

    def __init__(
        self,
        problem: StepProblem,
        upper_bound: float | None,
        modes: Container[int] | None = None,
        at_mean_power: bool = False,
    ) -> None:
        self.model = cp_model.CpModel()
        self.counts: dict[int, cp_model.IntVar] = {}
        """The copies in each mode."""
        by_machine = defaultdict(list)
        for activity, own in zip(problem.forms.activities, problem.modes_of_job, strict=True):
            allowed = {machine: mode for machine, mode in own.items() if modes is None or mode in modes}
            for machine, mode in allowed.items():
                self.counts[mode] = self.model.new_int_var(0, activity.quantity, "")
                by_machine[machine].append(ModeCount(mode, self.counts[mode], activity.quantity))
            copies = cp_model.LinearExpr.sum([self.counts[mode] for mode in allowed.values()])
            self.model.add(copies == activity.quantity)
        bands = price_bands(problem, 0, PRICE_BANDS)
        levels = ASSIGNMENT_POWER_LEVELS if at_mean_power else POWER_LEVELS
        terms = []
        for machine, counts in by_machine.items():
            part = PreemptiveMachine(self.model, problem, machine, counts, bands, {})
            terms += part.cost_terms(levels, at_mean_power)
        self.scale = minimise(self.model, terms, problem.costs.unit, problem.costs.fixed_cost, upper_bound)

    def assignment(self, values: Values) -> Counter[int]:
        """The copies in each mode that has any."""
        return +Counter({mode: values.value(count) for mode, count in self.counts.items()})


def solve_preemptive(problem: StepProblem, run: Run, seconds: float) -> Counter[int] | None:
    """Publish the relaxation's bound, and return the copies in each mode in its best solution, if it finds one."""
    ends_at = run.budget.seconds + seconds
    assignments = []

    def build(upper_bound: float | None) -> WholeModel:
        built = PreemptiveModel(problem, upper_bound)
        return WholeModel(
            built.model,
            built.scale,
            offer=lambda values: assignments.append(built.assignment(values)),
            proves_bound=True,
            proves_infeasible=True,
        )

    solve_whole_model(run, build, lambda: _new_solver(run, ends_at))
    return assignments[-1] if assignments else None


def reassign_at_mean_power(problem: StepProblem, run: Run, seconds: float, assignment: Counter[int]) -> Counter[int]:
    """The copies in each mode, where a setup and its job draw their mean power; `assignment` if none is better."""
    if run.should_stop():
        return assignment
    ends_at = run.budget.seconds + seconds
    modes = set(assignment)
    for own in problem.modes_of_job:
        energies = {mode: problem.energy(problem.modes[mode]) for mode in own.values()}
        most_energy = MOST_ENERGY_RATIO * min(energies.values())
        modes.update(mode for mode, energy in energies.items() if energy <= most_energy)
    built = PreemptiveModel(problem, None, modes, at_mean_power=True)
    # The given assignment is only priced. As a hint for the search, it would lead CP-SAT to far dearer ones.
    for mode, count in built.counts.items():
        built.model.add_hint(count, assignment[mode])
    given = _new_solver(run, ends_at)
    given.parameters.fix_variables_to_their_hinted_value = True
    if not is_solved(search(given, built.model, run, log_level=logging.DEBUG)):
        return assignment
    built.model.clear_hints()
    solver = _new_solver(run, ends_at, ASSIGNMENT_EFFORT)
    is_cheaper = is_solved(search(solver, built.model, run)) and solver.objective_value < given.objective_value
    return built.assignment(solver) if is_cheaper else assignment


def promising_modes(problem: StepProblem, run: Run, seconds: float) -> set[int] | None:
    """Modes that hold every plan as cheap as the run's, or None if there is no such proof in time.

    The relaxation is asked for a solution of that cost with a mode not seen so far, until there is none.
    """
    if run.incumbent.best is None:
        return None
    ends_at = run.budget.seconds + seconds
    solution, verdict = run.incumbent.best
    modes = {copy.mode for copy in problem.placed_copies(solution)}
    built = PreemptiveModel(problem, verdict.cost)
    built.model.proto.objective.domain.extend([cp_model.INT_MIN, built.scale.highest_value(verdict.cost)])
    while True:
        built.model.add(cp_model.LinearExpr.sum([n for mode, n in built.counts.items() if mode not in modes]) >= 1)
        solver = _new_solver(run, ends_at)
        solver.parameters.stop_after_first_solution = True
        status = search(solver, built.model, run)
        if not is_solved(status):
            return modes if status == cp_model.INFEASIBLE else None
        modes.update(built.assignment(solver))


def _new_solver(run: Run, ends_at: float, effort: float = EFFORT) -> cp_model.CpSolver:
    """The first linear relaxation is solved to its end, since it gives nearly all of the bound."""
    solver = new_window_solver(run, effort, ends_at - run.budget.seconds)
    solver.parameters.relative_gap_limit = TOLERANCE
    solver.parameters.root_lp_iterations = LP_ITERATIONS
    return solver
