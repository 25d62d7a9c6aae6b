"""Fix-and-relax on the interval model: assign the jobs, then roll a window over each machine.

The model is exact inside the window, and fixed behind it. Beyond it lies the preemptive model at mean power. Where
prices change often during a job, a window is a whole machine in the coarse time-indexed model.
"""

from collections import Counter, defaultdict
from collections.abc import Container, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from cpsched.processes import available_cores
from cpsched.solvers.construction import construct
from cpsched.solvers.cp import coarse
from cpsched.solvers.cp.interval_search import sample_steps
from cpsched.solvers.cp.intervals import CopyGroup, IntervalModel, kept_groups
from cpsched.solvers.cp.objective import CostTerm
from cpsched.solvers.cp.preemptive import ModeCount, PreemptiveMachine, price_bands
from cpsched.solvers.cp.resources import Rounding, whole_resources
from cpsched.solvers.cp.solver import Terms, is_solved, new_window_solver, search_window
from cpsched.solvers.cp.steps import PlacedCopy, StepProblem
from cpsched.solvers.run import Run

WINDOW = 5
"""The paper's A: the periods in a window."""
STEP = 3
"""The paper's Δ: the periods by which it moves on."""
STEPS_PER_WINDOW = 200
"""More seldom pay, and slow the window down."""
LEAST_STEPS_PER_JOB = 4
EFFORT = 0.1
"""CP-SAT's deterministic time for one window."""
TOLERANCE = 0.002
"""The relative gap at which a window counts as solved. The relaxation beyond it is no more accurate than this."""
PRICE_BANDS = 8
POWER_LEVELS = 6
LEFT_OVER_PENALTY = 10
"""Times a job's highest cost. A window may leave a job over at this price, so that it always has a solution."""
KEPT_SHARES = (1, 7 / 8, 3 / 4, 1 / 2)
"""Of the rolled rows, the earliest first, when the jobs left over are fitted in."""


def window_and_step(problem: StepProblem, run: Run) -> tuple[int, int]:
    """Those that the user gave, or the paper's. Where periods are short, a step is about as long as a job."""
    factor = max(1, round(problem.periods_per_job / STEP))
    return run.params.window_and_step(factor * WINDOW, factor * STEP)


def takes_whole_machines(problem: StepProblem, run: Run) -> bool:
    """Whether each window is one machine's whole horizon, in the coarse model."""
    return coarse.suits(problem) and not (run.params.window or run.params.step)


def fix_and_relax(problem: StepProblem, run: Run, seconds: float, assignment: Counter[int]) -> None:
    """Roll over the copies in each mode of `assignment`, fit in what is left over, and offer the plan."""
    rolled = RollingHorizon(problem, run, seconds).roll(assignment)
    rows = sorted(problem.solution(rolled).schedule, key=lambda row: row.end)
    copies = problem.forms.copies
    for kept in dict.fromkeys(int(share * len(rows)) for share in KEPT_SHARES):
        if run.should_stop():
            return
        if (solution := construct(problem.forms, tuple(rows[:kept]))) is not None:
            run.incumbent.offer(solution)
            if kept < copies:
                note = f"The rolling window placed {kept} of {copies} jobs; the rest were fitted in afterwards."
                run.findings.notes.append(note)
            return
    run.findings.notes.append("The rolling window reached a dead end, so its plan was dropped.")


class RollingHorizon:
    """Rolls over the machines, for at most `seconds` in all. Where they share no resource, it takes several at once."""

    def __init__(self, problem: StepProblem, run: Run, seconds: float) -> None:
        self._problem = problem
        self._run = run
        self._ends_at = run.budget.seconds + seconds
        self._window, self._step = window_and_step(problem, run)
        self._resources = whole_resources(problem.forms, Rounding.UP)
        self._highest_price = max(1, *map(abs, problem.costs.tariff.prices))
        self._randoms = np.random.default_rng(run.params.seed % 2**32).spawn(len(problem.machines))
        """One for each machine, so that its samples do not depend on the other threads."""
        self._placed: list[PlacedCopy] = []
        """On the machines rolled so far."""

    def roll(self, assignment: Counter[int]) -> list[PlacedCopy]:
        """Copies that keep every rule. Those that found no room, or none in time, are missing."""
        problem = self._problem
        waiting: dict[int, Counter[int]] = {machine: Counter() for machine in range(len(problem.machines))}
        for mode, copies in assignment.items():
            waiting[problem.modes[mode].machine][mode] = copies

        def load(machine: int) -> int:
            return sum(problem.modes[mode].ticks * copies for mode, copies in waiting[machine].items())

        threads = 1 if problem.forms.resources else self._run.params.workers or available_cores()
        with ThreadPoolExecutor(threads, "cpsched-frh") as pool:
            while waiting and self._has_time():
                # The fuller half goes first, so that what it cannot hold may still go to the other machines.
                fullest = sorted(waiting, key=load, reverse=True)[: min(threads, (len(waiting) + 1) // 2)]
                batch = {machine: waiting.pop(machine) for machine in fullest}
                plans = list(pool.map(partial(self._plan_machine, waiting), batch, batch.values()))
                for assigned, fixed in zip(batch.values(), plans, strict=True):
                    self._placed += fixed
                    for mode, copies in (assigned - Counter(copy.mode for copy in fixed)).items():
                        if (best := self._next_best(mode, waiting)) is not None:
                            waiting[problem.modes[best].machine][best] += copies
        return self._placed

    def _has_time(self) -> bool:
        return self._run.budget.seconds < self._ends_at and not self._run.should_stop()

    def _next_best(self, mode: int, machines: Container[int]) -> int | None:
        """The job's mode of least energy on these machines."""
        problem = self._problem
        others = [other for at, other in problem.modes_of_job[problem.modes[mode].job].items() if at in machines]
        return min(others, key=lambda other: problem.energy(problem.modes[other]), default=None)

    def _plan_machine(self, waiting: Container[int], machine: int, assigned: Counter[int]) -> list[PlacedCopy]:
        plan = self._place_at_once(waiting, assigned) if takes_whole_machines(self._problem, self._run) else None
        return self._roll_machine(machine, assigned) if plan is None else plan

    def _place_at_once(self, waiting: Container[int], assigned: Counter[int]) -> list[PlacedCopy] | None:
        """A copy may be left to a `waiting` machine, at the highest price there. None if CP-SAT finds no plan."""
        problem = self._problem
        groups = []
        for mode, copies in assigned.items():
            cost = self._left_over_cost(assigned)
            if (other := self._next_best(mode, waiting)) is not None:
                cost = self._highest_price * max(1, *(problem.energy(problem.modes[each]) for each in (mode, other)))
            groups.append(coarse.CoarseGroup(copies, [mode], unplaced_cost=cost))
        return coarse.place_coarsely(problem, self._run, groups) if groups else []

    def _left_over_cost(self, modes: Iterable[int]) -> int:
        highest_energy = max(1, *(self._problem.energy(self._problem.modes[mode]) for mode in modes))
        return LEFT_OVER_PENALTY * self._highest_price * highest_energy

    def _roll_machine(self, machine: int, assigned: Counter[int]) -> list[PlacedCopy]:
        problem = self._problem
        periods = len(problem.lengths)
        fixed: list[PlacedCopy] = []
        left = assigned
        first = 0
        while left and first < periods and self._has_time():
            end = min(first + self._window, periods)
            found = self._solve_window(machine, left, fixed, first, end)
            first = periods if end == periods else first + self._step
            fixed = [copy for copy in found if problem.held(copy)[0] < problem.boundaries[first]]
            left = assigned - Counter(copy.mode for copy in fixed)
            # The paper's γ: skip the periods that a fixed job fills.
            first = max([first, *(problem.period_at(problem.held(copy)[1] - 1) for copy in fixed)])
        return fixed

    def _solve_window(
        self, machine: int, left: Counter[int], fixed: list[PlacedCopy], first: int, end: int
    ) -> list[PlacedCopy]:
        """The fixed copies, which may still shift along their steps, and those that start in these periods."""
        problem = self._problem
        most_steps = max(STEPS_PER_WINDOW // len(left), LEAST_STEPS_PER_JOB)
        groups = []
        can_wait = []
        for mode, copies in left.items():
            steps = problem.steps(mode)
            begins = steps.column("first_ready") - problem.modes[mode].setup_ticks
            inside = steps[(problem.boundaries[first] <= begins) & (begins < problem.boundaries[end])]
            offered = sample_steps(problem, inside, most_steps, self._randoms[machine])
            groups.append(CopyGroup(copies, sorted(offered), unplaced_cost=0))
            can_wait.append(bool((begins >= problem.boundaries[end]).any()))
        if not any(group.steps for group in groups):
            return fixed

        built = IntervalModel(problem, [*groups, *kept_groups(problem, fixed)], self._resources, self._placed)
        built.minimise_cost(extra=self._look_ahead(built, machine, left, can_wait, end))
        solver = new_window_solver(self._run, EFFORT)
        solver.parameters.relative_gap_limit = TOLERANCE
        return built.placed_copies(solver) if is_solved(search_window(solver, built.model, self._run)) else fixed

    def _look_ahead(
        self, built: IntervalModel, machine: int, left: Counter[int], can_wait: list[bool], end: int
    ) -> list[CostTerm]:
        """What the copies pay that the window does not place: in the relaxation from the period `end` on, or more."""
        problem = self._problem
        model = built.model
        left_over_cost = self._left_over_cost(left)
        terms = []
        postponed = []
        for (mode, copies), unplaced, may_postpone in zip(left.items(), built.unplaced, can_wait, strict=False):
            later = model.new_int_var(0, copies * may_postpone, "")
            left_over = model.new_int_var(0, copies, "")
            model.add(later + left_over == unplaced)
            postponed.append(ModeCount(mode, later, copies))
            terms.append(CostTerm(left_over, copies, left_over_cost))
        if not any(can_wait):
            return terms

        overhang: dict[int, Terms] = defaultdict(list)
        for use in built.uses():
            for period in range(end, use.last_period + 1):
                overhang[period] += built.held_in(use, period)
        bands = price_bands(problem, end, PRICE_BANDS)
        beyond = PreemptiveMachine(model, problem, machine, postponed, bands, overhang)
        return terms + beyond.cost_terms(POWER_LEVELS, at_mean_power=True)
