"""A round of the search on a plain instance: ruin and recreate over lanes, in groups that workers can share."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine import tuning
from cpsched.solvers.engine.kernels.lanes.annealing import anneal
from cpsched.solvers.engine.kernels.lanes.moves import LOOSE, MOST_TOUCHED, MOVE, STRING, Annealing
from cpsched.solvers.engine.kernels.lanes.timing import LANE
from cpsched.solvers.engine.kernels.paths.rents import Rents
from cpsched.solvers.engine.plan import Plan, make_plan
from cpsched.solvers.engine.problem import Problem
from cpsched.solvers.engine.search.cutting import Workspace, cut_lanes, deal_lanes, groups_that_fit, slot_positions
from cpsched.solvers.engine.search.round import Round
from cpsched.solvers.engine.workers import Workers


class LaneAnnealer:
    round_work, patience, reheating = tuning.ROUND_WORK, 1.0, 1.0

    def __init__(self, problem: Problem, workers: Workers, random: np.random.Generator) -> None:
        self._problem, self._workers, self._random = problem, workers, random
        self._workspaces = [Workspace(problem) for _ in range(workers.count)]

    def play(self, plan: Plan, round_: Round) -> Plan:
        problem = self._problem
        lanes = cut_lanes(problem, plan, tuning.LANE_JOBS * (3 if len(plan.left_over) else 1), self._random)
        spare_slots = tuning.SPARE_SLOTS + min(2 * len(plan.left_over) // len(lanes), 2 * tuning.LANE_JOBS)
        stride = 1 if problem.is_restricted else tuning.STRIDE * round_.temperature * problem.typical_length
        shift = int(math.log2(max(stride, 1)))
        wanted = max(round_.workers, groups_that_fit(lanes, shift, spare_slots))
        groups = deal_lanes(lanes, wanted, self._random)
        left_over, seeds = self._random.permutation(plan.left_over), self._random.integers(2**63, size=len(groups))
        work = int(round_.work * round_.workers / len(groups))

        def search_group(number: int) -> tuple[NDArray[Any], NDArray[Any]]:
            workspace = self._workspaces.pop()
            table = workspace.lay_out(plan, groups[number], shift, spare_slots)
            search = self._annealing(table.lanes, table.slots, left_over[number :: len(groups)], round_, seeds[number])
            anneal(table, search, work)
            self._workspaces.append(workspace)
            return table.slots[slot_positions(table.lanes)], np.repeat(table.lanes["machine"], table.lanes["size"])

        slots, machines = zip(*self._workers.map(search_group, range(len(groups))), strict=True)
        return make_plan(problem, np.concatenate(slots), np.concatenate(machines))

    def _annealing(
        self, lanes: NDArray[Any], slots: NDArray[Any], left_over: NDArray[Any], round_: Round, seed: int
    ) -> Annealing:
        problem, state = self._problem, np.zeros(1, MOVE)
        state["temperature"], state["toll"], state["left_over"] = round_.temperature, round_.toll, len(left_over)
        state["strings"], state["string_jobs"] = tuning.STRINGS, tuning.STRING_JOBS
        state["extra_lanes"], state["forcing"] = tuning.EXTRA_LANES, tuning.FORCING
        state["cycling"] = tuning.CYCLING if round_.rents and not len(left_over) else 0.0
        state["tries"], state["optimism"] = tuning.CYCLE_TRIES, tuning.CYCLE_OPTIMISM
        state["deepening"], state["pairing"] = tuning.CYCLE_DEEPENING, tuning.CYCLE_PAIRING
        state["stiffness"] = tuning.CYCLE_STIFFNESS / problem.typical_length**2
        return Annealing(
            state,
            np.array([seed], np.uint64),
            problem.option_of.ravel(),
            problem.first_machine,
            np.searchsorted(lanes["machine"], np.arange(len(problem.kind_of) + 1)),
            round_.candidates,
            problem.cheapest,
            round_.penalty,
            np.concatenate([left_over, np.zeros(problem.copies, np.int64)]),
            np.zeros(MOST_TOUCHED, LOOSE),
            np.zeros(MOST_TOUCHED, np.int64),
            np.zeros(MOST_TOUCHED, LANE),
            np.zeros_like(slots),
            np.zeros(tuning.CYCLE_STRINGS, STRING),
            problem.network.paid,
            round_.rents or Rents(np.zeros(0), 0, 0.0),
        )
