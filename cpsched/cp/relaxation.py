"""The linear relaxation of the cost steps: a lower bound, a reduced cost for each step, and a fractional assignment.

Charge a rent of 0 or more for each tick that a machine is held, and a toll for each boundary crossed. Every schedule
then costs at least the sum of each job's cheapest step, charges included, less all that could ever be charged. That
holds for any charges, so the bound does not rest on the accuracy of GLOP, which only proposes them.
"""

import math
from collections import defaultdict

import numpy as np
from ortools.linear_solver import pywraplp

from cpsched.cp.problem import Problem
from cpsched.cp.steps import Steps
from cpsched.run import Run

MOST_CELLS = 800
"""Machines × stretches of time with a rent of their own. More make GLOP slow and the bound little better."""
CONVERGED = 1e-4
COLUMNS_PER_JOB = 3
LONGEST_SOLVE_SECONDS = 5
"""GLOP does not see a stop, so this is how long it can outlive one."""
ROUNDING = 1e-13
"""Hundreds of times what floating point loses on one corner's charged cost, relative to its largest term."""


class Relaxation:
    """Column generation over the corners of the steps. The power cap is left out."""

    def __init__(self, problem: Problem, steps: Steps) -> None:
        self.bound = -math.inf
        self.reduced_costs = np.zeros(len(steps))
        """A schedule that uses a step costs at least `bound` plus this."""
        self.shares: dict[int, float] = {}
        """How many copies the relaxation puts on each choice."""
        self._steps = steps
        self._quantities = np.array([job.quantity for job in problem.instance.jobs])
        self._machines = len(problem.instance.machines)
        stride = math.ceil(len(problem.prices) / max(1, MOST_CELLS // self._machines))
        self._edges = np.array([*problem.boundaries[:-1:stride], problem.boundaries[-1]])
        self._lengths = np.diff(self._edges)
        self._corners = _Corners(problem, steps, self._edges)

    def solve(self, run: Run, seconds: float) -> None:
        """Improve the charges for up to `seconds`, and publish each bound."""
        deadline, corners = run.seconds + seconds, self._corners
        master = _Master(self._quantities, self._machines, self._lengths, corners.cost)
        job_prices = np.full(len(self._quantities), math.inf)
        rents = tolls = np.zeros((self._machines, len(self._lengths)))
        while True:
            charged = self._price(rents, tolls)
            run.raise_bound(self.bound)
            entering = self._entering(charged, job_prices + master.tolerance) if master.is_open(self.bound) else []
            if sum(master.add(corners, corner) for corner in entering) == 0 or run.should_stop():
                break
            if (duals := master.solve(deadline - run.seconds)) is None:
                break
            job_prices, rents, tolls = duals
            self.shares = master.shares(self._steps.choice[corners.step[master.corners]])

    def _price(self, rents: np.ndarray, tolls: np.ndarray) -> np.ndarray:
        """Each corner's cost with its charges. Keeps the bound and the reduced costs if they are the best so far."""
        corners = self._corners
        whole = rents * self._lengths + tolls
        before = (np.cumsum(whole, axis=1) - whole).ravel()
        rent = rents.ravel()
        charged = corners.cost + before[corners.last_cell] + rent[corners.last_cell] * corners.into_last
        charged -= before[corners.first_cell] + rent[corners.first_cell] * corners.into_first
        cheapest = np.minimum.reduceat(charged, corners.step_begins[self._steps.job_begins[:-1]])
        largest_terms = corners.magnitude + whole.sum(axis=1).max() * math.sqrt(len(self._lengths))
        bound = math.fsum(cheapest * self._quantities) - math.fsum(whole.ravel())
        bound -= ROUNDING * (largest_terms * self._quantities.sum() + whole.sum())
        if bound > self.bound:
            self.bound = bound
            self.reduced_costs = np.minimum.reduceat(charged, corners.step_begins) - cheapest[self._steps.job]
        return charged

    def _entering(self, charged: np.ndarray, job_prices: np.ndarray) -> list[int]:
        """For each job, the cheapest corner on each of its best few machines, if it undercuts the job's price."""
        corners, steps = self._corners, self._steps
        begins = corners.choice_begins
        cheapest, jobs = np.minimum.reduceat(charged, begins[:-1]), steps.job[corners.step[begins[:-1]]]
        order = np.lexsort((cheapest, jobs))
        rank = np.arange(len(order)) - np.searchsorted(jobs, jobs)
        best = order[(rank < COLUMNS_PER_JOB) & (cheapest[order] < job_prices[jobs])]
        return [begins[choice] + int(charged[begins[choice] : begins[choice + 1]].argmin()) for choice in best]


class _Corners:
    """The extreme placements of every step. A cell is one stretch of time on one machine."""

    def __init__(self, problem: Problem, steps: Steps, edges: np.ndarray) -> None:
        counts = np.where(steps.waits, 5, 1 + (steps.first_ready < steps.last_ready))
        self.step = step = np.repeat(np.arange(len(steps), dtype=np.int32), counts)
        self.step_begins = np.cumsum(counts) - counts
        self.choice_begins = np.append(self.step_begins[np.flatnonzero(np.diff(steps.choice, prepend=-1))], len(step))
        self.job = steps.job[step]
        kind = np.arange(len(step)) - self.step_begins[step]
        # A waiting step is a rectangle, less the triangle in which processing would start before the setup ends.
        ready = np.where((kind == 0) | (kind == 2), steps.first_ready[step], steps.last_ready[step])
        start = np.where((kind == 1) | (kind == 2), steps.last_start[step], steps.first_start[step])
        ready = np.where(kind == 3, np.minimum(ready, start), ready)
        start = np.maximum(ready, start)
        first, end = ready - steps.setup[step], start + steps.processing[step]

        paid = [float(amount * problem.cost_unit / problem.power_unit) for amount in problem.paid]
        kw = np.array([(choice.option.setup_kw, choice.option.processing_kw) for choice in problem.choices], float)
        self.magnitude = kw.max() * np.abs(paid).max()
        self.cost = np.zeros(len(step))
        for phase, (begin, finish) in enumerate([(first, ready), (start, end)]):
            drawn = np.interp(finish, problem.boundaries, paid) - np.interp(begin, problem.boundaries, paid)
            self.cost += kw[steps.choice[step], phase] * drawn

        first_stretch, last_stretch = np.searchsorted(edges, first, "right") - 1, np.searchsorted(edges, end) - 1
        self.into_first, self.into_last = first - edges[first_stretch], end - edges[last_stretch]
        row = steps.machine[step] * (len(edges) - 1)
        self.first_cell, self.last_cell = row + first_stretch, row + last_stretch


class _Master:
    """Each job runs its quantity; a cell holds no more than its length; one job at most crosses a cell's end."""

    def __init__(self, quantities: np.ndarray, machines: int, lengths: np.ndarray, costs: np.ndarray) -> None:
        self.corners: list[int] = []
        self._known: set[int] = set()
        self._columns: list[pywraplp.Variable] = []
        self._lengths = np.tile(lengths, machines).tolist()
        self._shape = machines, len(lengths)
        self._scale = float(np.abs(costs).mean()) or 1.0
        self.tolerance = -1e-7 * self._scale
        self._value: float | None = None
        self._solver = solver = pywraplp.Solver.CreateSolver("GLOP")
        # Without presolve GLOP goes on from its last basis.
        solver.SetSolverSpecificParametersAsString("use_preprocessing: false")
        self._jobs = [solver.Constraint(quantity, quantity) for quantity in quantities.tolist()]
        self._holds = [solver.Constraint(-math.inf, 1) for _ in self._lengths]
        self._crossings = [solver.Constraint(-math.inf, 1) for _ in self._lengths]
        penalty = 3 * float(np.abs(costs).max()) / self._scale + 1
        for row in self._jobs:
            left_out = solver.NumVar(0, math.inf, "")
            row.SetCoefficient(left_out, 1)
            solver.Objective().SetCoefficient(left_out, penalty)

    def is_open(self, bound: float) -> bool:
        return self._value is None or self._value - bound > CONVERGED * abs(self._value)

    def add(self, corners: _Corners, corner: int) -> bool:
        if corner in self._known:
            return False
        column = self._solver.NumVar(0, math.inf, "")
        self._solver.Objective().SetCoefficient(column, corners.cost[corner] / self._scale)
        self._jobs[corners.job[corner]].SetCoefficient(column, 1)
        first, last = corners.first_cell[corner], corners.last_cell[corner]
        for cell in range(first, last + 1):
            begin = corners.into_first[corner] if cell == first else 0
            end = corners.into_last[corner] if cell == last else self._lengths[cell]
            self._holds[cell].SetCoefficient(column, (end - begin) / self._lengths[cell])
            if cell < last:
                self._crossings[cell].SetCoefficient(column, 1)
        self._known.add(corner)
        self.corners.append(corner)
        self._columns.append(column)
        return True

    def solve(self, seconds: float) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
        """The job prices, rents and tolls, or None if GLOP does not finish."""
        if seconds <= 0:
            return None
        self._solver.SetTimeLimit(math.ceil(1000 * min(seconds, LONGEST_SOLVE_SECONDS)))
        if self._solver.Solve() != pywraplp.Solver.OPTIMAL:
            return None
        self._value = self._solver.Objective().Value() * self._scale
        prices, holds, crossings = (
            self._scale * np.array([row.dual_value() for row in rows])
            for rows in (self._jobs, self._holds, self._crossings)
        )
        rents, tolls = np.maximum(-holds, 0) / self._lengths, np.maximum(-crossings, 0)
        return prices, rents.reshape(self._shape), tolls.reshape(self._shape)

    def shares(self, choices: np.ndarray) -> dict[int, float]:
        shares: dict[int, float] = defaultdict(float)
        for choice, column in zip(choices.tolist(), self._columns, strict=True):
            if (copies := column.solution_value()) > 0:
                shares[choice] += copies
        return shares
