"""Stage 1 of the fix-and-relax heuristic (the paper's figure 1): assign the jobs to machines.

Continuous w and y hardly bind, and their rows would be nearly all of the model. So stage 1 is (1) to (5) and the cuts,
on the pairs of machine and job that can pay.
"""

from collections.abc import Collection

from mip_reference.corrections import ALL_CORRECTIONS, Correction
from mip_reference.frh.cuts import Cuts
from mip_reference.frh.linear import TOLERANCE, Effort, Program, Solution
from mip_reference.frh.pricing import PairCosts
from mip_reference.frh.rounding import Progress, progress_of
from mip_reference.matrix import Matrix
from mip_reference.model_1 import Model1
from mip_reference.monitor import Monitor
from mip_reference.problem import Pair, Problem, Scope

PAIRS_PER_JOB = 3
"""To begin with. Few jobs end on a machine that is not among their cheapest."""
GAP = 2e-3
STALLED_NODES = 30
"""The assignment rests on relaxed timing, so proving it best for that would gain nothing."""
SHARE_OF_TIME = 0.2
"""The most that improving the relaxation, and then the assignment, may each take from stage 2."""


def assign_jobs(problem: Problem, monitor: Monitor, corrections: Correction) -> Progress | None:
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
    return progress_of(model, solution) if solution.found else None


class _Stage1:
    def __init__(self, problem: Problem, monitor: Monitor, corrections: Correction) -> None:
        self._problem, self._monitor, self._corrections = problem, monitor, corrections

    def relax(self) -> tuple[dict[Pair, float], PairCosts]:
        """The relaxation's v, none if it has no solution, and the costs at its duals. Pairs join it as they pay."""
        problem, monitor = self._problem, self._monitor
        enough_at = (1 - SHARE_OF_TIME) * monitor.seconds_left()
        costs, count = PairCosts(problem, {}), PAIRS_PER_JOB
        pairs = costs.cheapest(problem.jobs, count)
        while True:
            model, matrix = self._build(pairs)
            monitor.built(len(matrix.columns), len(matrix.rows))
            relaxed = Program(matrix, model.eq_1()).solve_lp()
            if relaxed.optimal:
                costs = PairCosts(problem, relaxed.duals)
                monitor.bounded(bound := costs.bound())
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

    def assign(self, pairs: Collection[Pair], seconds: float) -> tuple[Model1, Solution]:
        model, matrix = self._build(pairs)
        effort = Effort(GAP, STALLED_NODES, SHARE_OF_TIME * self._monitor.seconds_left())
        return model, Program(matrix, model.eq_1()).solve_mip(lambda name: name[0] == "v", effort, seconds)

    def _build(self, pairs: Collection[Pair]) -> tuple[Model1, Matrix]:
        part, matrix = self._problem.with_pairs(pairs), Matrix(self._monitor)
        model = Model1(part, matrix, self._corrections, Scope.whole(part, last=0))
        if self._corrections == ALL_CORRECTIONS:
            Cuts(model)
        return model, matrix
