"""The annealer of plain instances: ruin and recreate, with the exact cost of every insertion.

Each round cuts the machines' time afresh into *sequences* of about ten jobs. A move retimes only the sequences that it
touches, so its cost does not grow with the horizon, and groups of sequences can be searched side by side.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.bound.lagrangian import suits_dives
from cpsched.solvers.engine.context import Context, borrowed
from cpsched.solvers.engine.kernels.capacity_duals import CapacityDuals
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.ruin_recreate import ruin_and_recreate
from cpsched.solvers.engine.kernels.sequence_moves import MOST_TOUCHED, MOVE_STATE, REMOVED_JOB, STRING, MoveSpace
from cpsched.solvers.engine.kernels.sequence_timing import GRID, SEQUENCE, Timetable
from cpsched.solvers.engine.kernels.simd import PADDING
from cpsched.solvers.engine.kernels.tables import SLOT
from cpsched.solvers.engine.network import Indices, expand_ranges
from cpsched.solvers.engine.options import UNRESTRICTED
from cpsched.solvers.engine.plan import GridPlan, plain_plan
from cpsched.solvers.engine.problem import GridProblem

_SHARED_FIELDS = (
    *("strings", "string_jobs", "extra_sequences", "forced_share", "cycle_tries", "estimate_margin"),
    *("extension_probability", "pair_probability"),
)
"""Those of the parameters that the kernel takes as they are."""


@dataclass(frozen=True)
class AnnealingRound:
    """What one call of the annealer is to do."""

    temperature: float
    progress: float
    """The share of the cooling that is over."""
    work: float
    """For each worker."""
    workers: int
    places: NDArray[Any]
    """PLACES_PER_JOB promising places for each job."""
    unplaced_penalty: Vector
    """By job, the cost of leaving unplaced a copy that has to run."""
    busy_time_penalty: float
    """For each busy step, to make room while jobs are unplaced."""


class RuinRecreate:
    def __init__(self, context: Context, random: np.random.Generator) -> None:
        problem = context.problem
        self._context = context
        self._problem = problem
        self._params = context.params.ruin_recreate
        self._random = random
        self._memories = [TimetableMemory(problem) for _ in range(context.workers.count)]
        # A dive is shared only when it is long, and the search goes with it.
        shared_from = context.params.dives.min_shared_copies if suits_dives(problem) else self._params.min_shared_copies
        self.shares_plan = problem.copies >= shared_from

    def play(self, plan: GridPlan, round_: AnnealingRound) -> GridPlan:
        problem = self._problem
        params = self._params
        # Unplaced jobs need longer sequences, in which more idle time can gather.
        sequences = cut_sequences(problem, plan, params.sequence_jobs * (3 if len(plan.unplaced) else 1), self._random)
        spare_slots = params.spare_slots + min(2 * len(plan.unplaced) // len(sequences), 2 * params.sequence_jobs)
        stride = params.stride * round_.temperature * problem.typical_length if problem.features <= UNRESTRICTED else 1
        shift = int(math.log2(max(stride, 1)))
        entries = 2 * ((sequences["end"] - sequences["begin"]) >> shift) @ (sequences["size"] + spare_slots + 1)
        groups = _deal(sequences, max(round_.workers, int(entries // params.table_entries) + 1), self._random)
        unplaced = self._random.permutation(plan.unplaced)
        seeds = self._random.integers(2**63, size=len(groups))
        work = int(round_.work * round_.workers / len(groups))

        def search_group(number: int) -> tuple[NDArray[Any], NDArray[Any]]:
            with borrowed(self._memories) as memory:
                table = memory.lay_out(plan, groups[number], shift, spare_slots)
                ruin_and_recreate(
                    table, self._move_space(table, unplaced[number :: len(groups)], round_, seeds[number]), work
                )
            machines = np.repeat(table.sequences["machine"], table.sequences["size"])
            return table.slots[_slot_positions(table.sequences)], machines

        slots, machines = zip(*self._context.workers.map(search_group, range(len(groups))), strict=True)
        plan = plain_plan(problem, np.concatenate(slots), np.concatenate(machines))
        if round_.progress > params.elite_from:
            self._context.elite.append(plan)
        return plan

    def _move_space(self, table: Timetable, unplaced: Indices, round_: AnnealingRound, seed: int) -> MoveSpace:
        problem = self._problem
        duals = self._context.guidance.capacity_duals
        state = np.zeros(1, MOVE_STATE)
        for field in _SHARED_FIELDS:
            state[field] = getattr(self._params, field)
        state["temperature"] = round_.temperature
        state["busy_time_penalty"] = round_.busy_time_penalty
        state["unplaced"] = len(unplaced)
        state["cycle_share"] = self._params.cycle_share if duals and not len(unplaced) else 0.0
        state["misfit_penalty"] = self._params.misfit_penalty / problem.typical_length**2
        return MoveSpace(
            state=state,
            random=np.array([seed], np.uint64),
            option_of=problem.option_of.ravel(),
            first_machine=problem.first_machine,
            first_sequence=np.searchsorted(table.sequences["machine"], np.arange(len(problem.class_of) + 1)),
            candidates=round_.places,
            cheapest=problem.cheapest,
            unplaced_penalty=round_.unplaced_penalty,
            unplaced=np.concatenate([unplaced, np.zeros(problem.copies, np.int64)]),
            removed=np.zeros(MOST_TOUCHED, REMOVED_JOB),
            touched=np.zeros(MOST_TOUCHED, np.int64),
            saved_sequences=np.zeros(MOST_TOUCHED, SEQUENCE),
            saved_slots=np.zeros_like(table.slots),
            strings=np.zeros(self._params.cycle_strings, STRING),
            price_sums=problem.network.price_sums,
            duals=duals or CapacityDuals(np.zeros(0), 0, 0.0),
        )


def cut_sequences(problem: GridProblem, plan: GridPlan, most_jobs: int, random: np.random.Generator) -> NDArray[Any]:
    """Sequences by machine and time, of up to about `most_jobs` jobs, with `first_slot` pointing into the plan."""
    options = problem.network.options[plan.slots["option"]]
    starts = plan.slots["setup_at"].tolist()
    ends = plan.ends.tolist()
    busy = np.concatenate([[0], (options["setup"] + options["run"]).cumsum()]).tolist()
    first_slots = np.searchsorted(plan.machines, np.arange(len(problem.class_of) + 1)).tolist()
    dice = random.random(len(plan.slots) + 1).tolist()
    rows = []
    for machine, (first, last) in enumerate(pairwise(first_slots)):
        begin = 0
        fewest_jobs = 2
        while last - first > most_jobs:
            # Cutting inside an idle gap leaves both sides room to move.
            choices = range(first + fewest_jobs, min(first + most_jobs * 3 // 4 + 1, last - 1))
            cut = max(choices, key=lambda k: dice[k] * (starts[k] - ends[k - 1] + problem.typical_length / 8))
            end = ends[cut - 1] + round((starts[cut] - ends[cut - 1]) * dice[cut - 1])
            rows.append((machine, begin, end, first, cut - first, busy[cut] - busy[first]))
            begin = end
            first = cut
            fewest_jobs = most_jobs // 2
        rows.append((machine, begin, problem.network.horizon, first, last - first, busy[last] - busy[first]))
    sequences = np.zeros(len(rows), SEQUENCE)
    for field, column in zip(("machine", "begin", "end", "first_slot", "size", "busy"), np.array(rows).T, strict=True):
        sequences[field] = column
    sequences["machine_class"] = problem.class_of[sequences["machine"]]
    return sequences


class TimetableMemory:
    """The memory for the tables of one group of sequences, kept from round to round."""

    def __init__(self, problem: GridProblem) -> None:
        self._problem = problem
        self._tables = np.zeros(0)

    def lay_out(self, plan: GridPlan, sequences: NDArray[Any], shift: int, spare_slots: int) -> Timetable:
        network = self._problem.network
        sources = _slot_positions(sequences)
        sequences = sequences.copy()
        sequences["capacity"] = sequences["size"] + spare_slots
        sequences["first_slot"] = sequences["capacity"].cumsum() - sequences["capacity"]
        slots = np.zeros(sequences["capacity"].sum(), SLOT)
        slots[_slot_positions(sequences)] = plan.slots[sources]

        sequences["pitch"] = ((sequences["end"] - sequences["begin"]) >> shift) + 1 + PADDING
        sizes = sequences["pitch"] * (sequences["capacity"] + 1)
        scratch_pitch = sequences["pitch"].max()
        sequences["backward"] = 3 * scratch_pitch + 2 * sizes.cumsum() - sizes
        sequences["forward"] = sequences["backward"] - sizes
        needed = sequences["backward"][-1] + sizes[-1]
        if len(self._tables) < needed:
            self._tables = np.zeros(needed + needed // 4)
        price_sums = _strided(network.price_sums[: network.horizon + 1], 1 << shift)
        grid = np.zeros(1, GRID)
        grid["horizon"] = network.horizon
        grid["shift"] = shift
        grid["restricted"] = not self._problem.features <= UNRESTRICTED
        grid["sums_pitch"] = len(price_sums) >> (shift + 1)
        grid["scratch_pitch"] = scratch_pitch
        return Timetable(grid, network.options, network.spans, price_sums, sequences, slots, self._tables)


def _deal(sequences: NDArray[Any], groups: int, random: np.random.Generator) -> list[NDArray[Any]]:
    """Deal each machine's sequences at random into groups."""
    within_machine = random.random(len(sequences))
    machine_order = random.permutation(sequences["machine"][-1] + 1)
    dealt = np.lexsort((within_machine, machine_order[sequences["machine"]]))
    return [sequences[np.sort(dealt[group::groups])] for group in range(min(groups, len(sequences)))]


def _slot_positions(sequences: NDArray[Any]) -> Indices:
    """Where the sequences' jobs lie among the slots."""
    return expand_ranges(sequences["first_slot"], sequences["first_slot"] + sequences["size"])[1]


def _strided(price_sums: NDArray[np.float64], stride: int) -> NDArray[np.float64]:
    """As `Timetable.price_sums`."""
    pitch = len(price_sums) // stride + 1 + PADDING
    both = np.pad([price_sums, -price_sums[::-1]], ((0, 0), (0, pitch * stride - len(price_sums))), mode="edge")
    return both.reshape(2, pitch, stride).transpose(0, 2, 1).flatten()
