"""Stage 1 of the fix-and-relax heuristic (the paper's figure 1): assign the jobs to machines.

Continuous w and y hardly bind, and their rows would be nearly all of the model. So stage 1 is (1) to (5) and the cuts,
on the pairs of machine and job that can pay.
"""

import math
from collections.abc import Collection, Iterable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from mip_reference.backend import Name, SparseMatrix
from mip_reference.formulation import ALL_CORRECTIONS, Correction
from mip_reference.frh.cuts import Cuts
from mip_reference.frh.linear import TOLERANCE, MatrixProgram, SearchEffort, SolverResponse
from mip_reference.frh.rounding import Completion, completion_of
from mip_reference.models import Model1
from mip_reference.monitor import Monitor
from mip_reference.problem import ModelScope, Pair, Problem

PAIRS_PER_JOB = 3
"""To begin with. Few jobs end on a machine that is not among their cheapest."""
GAP = 2e-3
STALLED_NODES = 30
"""The assignment rests on relaxed timing, so proving it best for that would gain nothing."""
SHARE_OF_TIME = 0.2
"""The most that improving the relaxation, and then the assignment, may each take from stage 2."""
ROUNDING_ERROR = 1e-12
"""More than a sum over all periods can be off by in doubles, relative to the size of its terms."""


def assign_jobs(problem: Problem, monitor: Monitor, corrections: Correction) -> Completion | None:
    """The chosen pairs with their relaxed timing, or None if there are none. By (5), each machine's jobs fit."""
    stage = _Stage1(problem, monitor, corrections)
    # Step 1
    shares, costs = stage.relax()
    # Step 2: a job with v = 1 keeps that one pair.
    whole = {j for (_, j), v in shares.items() if v > 1 - TOLERANCE}
    pairs = {pair for pair, v in shares.items() if v > TOLERANCE}
    pairs |= costs.cheapest((j for j in problem.jobs if j not in whole), PAIRS_PER_JOB)
    # Step 3
    is_restricted = len(pairs) < len(problem.pairs)
    model, solution = stage.assign(pairs, monitor.seconds_left() / (2 if is_restricted else 1))
    if is_restricted and not solution.found:
        if whole:
            monitor.note("the assignments fixed in stage 1 left no way on, so they were released and solved again")
        model, solution = stage.assign(problem.pairs, monitor.seconds_left())
    monitor.infeasible = solution.infeasible
    # Step 4
    return completion_of(model, solution) if solution.found else None


class _Stage1:
    """Builds and solves stage 1's model on a choice of pairs."""

    def __init__(self, problem: Problem, monitor: Monitor, corrections: Correction) -> None:
        self._problem = problem
        self._monitor = monitor
        self._corrections = corrections

    def relax(self) -> tuple[dict[Pair, float], "PairCosts"]:
        """The relaxation's v, none if it has no solution, and the costs at its duals. Pairs join it as they pay."""
        problem = self._problem
        monitor = self._monitor
        enough_at = (1 - SHARE_OF_TIME) * monitor.seconds_left()
        costs = PairCosts(problem, {})
        count = PAIRS_PER_JOB
        pairs = costs.cheapest(problem.jobs, count)
        while True:
            model, matrix = self._build(pairs)
            monitor.built(len(matrix.columns), len(matrix.rows))
            relaxed = MatrixProgram(matrix, model.eq_1()).solve_lp()
            if relaxed.optimal:
                costs = PairCosts(problem, relaxed.duals)
                bound = costs.bound()
                monitor.bounded(bound)
                paying = costs.cheapest(problem.jobs, 1) - pairs
                is_close = relaxed.cost - bound / problem.unit <= GAP * abs(relaxed.cost)
                if not paying or is_close or monitor.seconds_left() < enough_at:
                    return {pair: relaxed.value(v) for pair, v in model.v.items()}, costs
                pairs |= costs.cheapest(problem.jobs, 2)
            elif len(pairs) < len(problem.pairs):
                count *= 2
                pairs |= costs.cheapest(problem.jobs, count)
            else:
                return {}, costs

    def assign(self, pairs: Collection[Pair], seconds: float) -> tuple[Model1, SolverResponse]:
        model, matrix = self._build(pairs)
        effort = SearchEffort(GAP, STALLED_NODES, SHARE_OF_TIME * self._monitor.seconds_left())
        return model, MatrixProgram(matrix, model.eq_1()).solve_mip(lambda name: name[0] == "v", effort, seconds)

    def _build(self, pairs: Collection[Pair]) -> tuple[Model1, SparseMatrix]:
        part = self._problem.with_pairs(pairs)
        matrix = SparseMatrix(self._monitor)
        model = Model1(part, matrix, self._corrections, ModelScope.whole(part, last=0))
        if self._corrections == ALL_CORRECTIONS:
            Cuts(model)
        return model, matrix


class PairCosts:
    """What each job costs on each machine in the Lagrangian relaxation of (5) and of the cuts across boundaries.

    That finds the pairs that pay, and a bound: each job's cheapest pair, less the multipliers times their right sides.
    It holds for any multipliers of 0 or more, so it rests neither on GLOP's accuracy nor on the pairs that GLOP had.
    """

    def __init__(self, problem: Problem, duals: Mapping[Name, float]) -> None:
        self._p = p = problem
        per_minute = _multipliers(p, duals, "eq_5")
        per_crossing = _multipliers(p, duals, "boundary")
        self._right_sides = math.fsum(per_minute[k].sum() * p.T[k] + per_crossing[k].sum() for k in p.periods)

        machines = [i for i, _ in p.pairs]
        t, s, rho, rho_prime = (
            np.array([table[pair] for pair in p.pairs], dtype=float) for table in (p.t, p.s, p.rho, p.rho_prime)
        )
        # By pair, the least cost of having set up, and of having finished, by the end of period k.
        set_up = np.full(len(p.pairs), math.inf)
        done = np.full(len(p.pairs), math.inf)
        for k in p.periods:
            price = _lowered(float(p.d[k]))
            minute = _lowered(per_minute[k])[machines]
            set_up = np.minimum(set_up, s * (rho_prime * price + minute))
            done = np.minimum(done, set_up + t * (rho * price + minute))
            set_up = set_up + _lowered(per_crossing[k])[machines]
        self.costs: dict[Pair, float] = dict(zip(p.pairs, done.tolist(), strict=True))

    def bound(self) -> Fraction:
        least = [min(self.costs[i, j] for i in self._p.machines_of[j]) for j in self._p.jobs]
        return Fraction(math.fsum(map(_lowered, [*least, -self._right_sides]))) * self._p.unit

    def cheapest(self, jobs: Iterable[int], count: int) -> set[Pair]:
        """So many pairs for each job."""
        pairs: set[Pair] = set()
        for j in jobs:
            ranked = sorted(((i, j) for i in self._p.machines_of[j]), key=self.costs.__getitem__)
            pairs.update(ranked[:count])
        return pairs


def _multipliers(problem: Problem, duals: Mapping[Name, float], equation: str) -> Any:
    """Those of one equation's rows, by period and machine."""
    multipliers = np.zeros((problem.K + 1, problem.M + 1))
    for (name, index), dual in duals.items():
        if name == equation:
            i, k = index
            multipliers[k, i] = max(0.0, -dual)
    return multipliers


def _lowered(value: Any) -> Any:
    """Less what rounding may add to it, so that a bound stays one."""
    return value - ROUNDING_ERROR * abs(value)
