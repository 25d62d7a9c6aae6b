"""Stage 2 of the fix-and-relax heuristic (the paper's figure 2): time one machine's jobs, a window at a time."""

import math
import time
from collections import ChainMap
from fractions import Fraction
from itertools import takewhile

from mip_reference.backend import Name, SparseMatrix
from mip_reference.formulation import ALL_CORRECTIONS, Correction
from mip_reference.frh.cuts import Cuts
from mip_reference.frh.linear import TOLERANCE, MatrixProgram, SearchEffort, SolverResponse
from mip_reference.frh.rounding import Completion, completion_of, rounded, values_of
from mip_reference.models import Model1
from mip_reference.monitor import Monitor
from mip_reference.problem import ModelScope, Plan, Problem
from mip_reference.timing import read_plan

GAP = 2e-3
STALLED_NODES = 100
"""The big-M rows make proofs slow, while the best solution of a window tends to come early."""


class RollingWindows:
    """Model 1 on one machine: binary up to period A, continuous beyond, and fixed up to period B after each solve."""

    def __init__(self, machine: Problem, completion: Completion, monitor: Monitor, corrections: Correction) -> None:
        self.p = machine
        self.monitor = monitor
        self.corrections = corrections
        (self.i,) = machine.jobs_of
        self.dead_ends = 0
        self._binary_periods: set[int] = set()
        self._fixed: ChainMap[Name, int] = ChainMap({("v", pair): 1 for pair in machine.pairs})
        """One map for each window, the latest first."""
        self._completion = completion
        self.start: Plan | None = None
        """The latest whole plan from which a window started."""
        self._round()

    def solve(self, window: int, step: int, seconds: float) -> tuple[Plan, Fraction] | None:
        """The machine's plan and what the model says it costs. After `seconds`, a window keeps its first solution."""
        K = self.p.K
        deadline = time.monotonic() + seconds
        A = min(K, window)
        B = step
        delta = step
        self._make_binary(A, window)
        while A < K:
            model, solution = self._solve_window(deadline, windows_left=1 + math.ceil((K - A) / step))
            if not solution.found:
                return None
            self._fix(self._periods_ending(B, step), model, solution)
            self._completion = completion_of(model, solution)
            self._round()
            delta = (step if self.correct_skipped_periods() else delta) + self._gamma(B, model, solution)
            A = min(K, A + delta)
            B = min(K, B + delta)
            if A < K or self.correct_last_window():
                self._make_binary(A, window)
        model, solution = self._solve_window(deadline, windows_left=1)
        return read_plan(model, solution.value) if solution.found else None

    def correct_last_window(self) -> bool:
        """Step 8: whether the window that ends at K becomes binary too."""
        return Correction.LAST_WINDOW in self.corrections

    def correct_skipped_periods(self) -> bool:
        """Steps 3 and 5: whether Δ forgets earlier γ, and a window takes in the periods that γ jumped over."""
        return Correction.SKIPPED_PERIODS in self.corrections

    def _periods_ending(self, last: int, count: int) -> range:
        return range(1 if self.correct_skipped_periods() else max(1, last - count + 1), last + 1)

    def _make_binary(self, A: int, window: int) -> None:
        """Step 3."""
        self._binary_periods.update(self._periods_ending(A, window))

    def _solve_window(self, deadline: float, windows_left: int) -> tuple[Model1, SolverResponse]:
        """Step 4. At a dead end, release the latest fixed periods and try again. With none fixed there is a way."""

        def is_integer(name: Name) -> bool:
            symbol, index = name
            if symbol in ("x", "x_prime"):
                # Whole minutes lose nothing, and keep the solver from splitting one between periods of equal price.
                return windows_left == 1
            return symbol == "y" or (symbol in ("w", "w_prime") and index[0] in self._binary_periods)

        while True:
            model, program = self._build()
            seconds = max(0.0, deadline - time.monotonic())
            # The early windows hold the most jobs, and take the most time.
            effort = SearchEffort(GAP, STALLED_NODES, 2 * seconds / (windows_left + 2))
            solution = program.solve_mip(is_integer, effort, self.monitor.seconds_left(), self._start_values)
            if not (solution.infeasible and self._fixed.maps[1:]):
                return model, solution
            self.dead_ends += 1
            self._fixed = self._fixed.parents
            self._round()

    def _round(self) -> None:
        """A printed model gets no start: it may exclude the plan, or allow what no plan does."""
        is_corrected = self.corrections == ALL_CORRECTIONS
        plan = rounded(self.p, self._completion, dict(self._fixed), self.monitor) if is_corrected else None
        self._start_values = values_of(self.p, plan) if plan else None
        self.start = plan or self.start

    def _build(self) -> tuple[Model1, MatrixProgram]:
        """A printed model is built whole and without cuts: both shortcuts rest on rules that its errors break."""
        fixed = dict(self._fixed)
        is_corrected = self.corrections == ALL_CORRECTIONS
        matrix = SparseMatrix(self.monitor, fixed)
        model = Model1(self.p, matrix, self.corrections, self._scope(fixed) if is_corrected else None)
        model.add_order()
        if is_corrected:
            Cuts(model)
        return model, MatrixProgram(matrix, model.eq_1())

    def _scope(self, fixed: dict[Name, int]) -> ModelScope:
        """A job has no minutes before its first fixed ones, nor after a fixed period in which it no longer runs."""
        p = self.p
        periods = {}
        B = max((index[0] for symbol, index in fixed if symbol == "w"), default=0)
        for j in p.jobs:
            processed = [k for k in range(1, B + 1) if fixed.get(("w", (k, j)))]
            set_up = [k for k in range(1, B + 1) if fixed.get(("w_prime", (k, j)))]
            last = processed[-1] if processed and processed[-1] < B else p.K
            periods[j] = range(min(set_up + processed, default=B + 1), last + 1)
        return ModelScope(periods, last=min(p.K, max(self._binary_periods) + 1))

    def _fix(self, periods: range, model: Model1, solution: SolverResponse) -> None:
        """Steps 5 and 6: fix w and w' in these periods, and y for each job that has a part in them."""
        values: dict[Name, int] = {}
        begun = set()
        for w, w_symbol, x_symbol in ((model.w, "w", "x"), (model.w_prime, "w_prime", "x_prime")):
            for k, j in (cell for cell in w if cell[0] in periods):
                values[w_symbol, (k, j)] = round(solution.value(w[k, j]))
                if values[w_symbol, (k, j)]:
                    begun.add(j)
                else:
                    values[x_symbol, (self.i, j, k)] = 0
        for (j, h), y in model.y.items():
            if j in begun and h in begun:
                values["y", (j, h)] = round(solution.value(y))
            elif j in begun or h in begun:
                # With w relaxed, (7) lets y say the opposite, which no later window could make true.
                values["y", (j, h)] = int(j in begun)
        self._fixed = self._fixed.new_child({name: value for name, value in values.items() if name not in self._fixed})

    def _gamma(self, B: int, model: Model1, solution: SolverResponse) -> int:
        """Step 5: how many periods after B are filled completely by the job that is unfinished at its end."""
        p = self.p

        def minutes(j: int, k: int) -> float:
            place = self.i, j, k
            return solution.value(model.x[place] + model.x_prime[place]) if place in model.x else 0

        def filled(j: int) -> int:
            return len(list(takewhile(lambda k: minutes(j, k) > p.T[k] - TOLERANCE, range(B + 1, p.K + 1))))

        return max((filled(j) for j in p.jobs if minutes(j, B) > TOLERANCE), default=0)
