"""The tariff as cost steps: each mode's times, cut wherever an edge of a phase meets a period boundary.

Along a step, the cost and the time held in each period are linear, and the boundaries crossed stay the same.
"""

from typing import NamedTuple

import numpy as np

from cpsched.model import InputError, Instance
from cpsched.solvers.compiled import Rules
from cpsched.solvers.compiled.ranges import intersection
from cpsched.solvers.cp.model.problem import Mode, Placement, Problem
from cpsched.solvers.cp.model.waits import Waits
from cpsched.solvers.run import Run

MOST_STEPS = 4_000_000
"""About a gigabyte once priced."""
MOST_MODES = 60_000
MOST_WAITS_UNDER_CAP = 200_000
"""Beyond this no proof is in reach, so only the waits that pay without a cap are kept."""


class Step(NamedTuple):
    mode: int
    first_ready: int
    last_ready: int
    first_start: int
    last_start: int
    waits: int
    """0: processing starts the moment the setup ends. 1: the two move on their own."""

    def covers(self, placement: Placement) -> bool:
        return (
            self.mode == placement.mode
            and self.first_ready <= placement.ready <= self.last_ready
            and self.first_start <= placement.start <= self.last_start
            and (bool(self.waits) or placement.ready == placement.start)
        )


def fits_steps(rules: Rules) -> bool:
    """Whether a job's cost and length depend on nothing but its own start, and only a cap ties it to other machines."""
    depends_on_neighbours = rules.transitions.has_states or rules.transitions.families or rules.links
    shares_more = rules.supply.setters is not None or not rules.supply.is_linear
    return not (depends_on_neighbours or shares_more or rules.penalties or rules.starts.has_pauses)


def refuse_if_too_large(instance: Instance, method: str) -> None:
    rules = Rules(instance)
    has_interval_per_copy = rules.starts.is_restricted or rules.supply.couples_machines
    modes = sum(len(job.options) * (job.quantity if has_interval_per_copy else 1) for job in instance.jobs)
    if modes > MOST_MODES or estimated_steps(instance) > MOST_STEPS:
        raise too_large(instance, method)


def estimated_steps(instance: Instance) -> int:
    """Without the waits."""
    price_changes = sum(a.price != b.price for a, b in zip(instance.periods, instance.periods[1:], strict=False))
    return price_changes * sum(3 if option.setup_minutes else 2 for job in instance.jobs for option in job.options)


def too_large(instance: Instance, method: str) -> InputError:
    size = f"{instance.copies:,} jobs on {len(instance.machines):,} machines over {len(instance.periods):,} periods"
    return InputError(f"the model of {size} is too large for method {method}; use --method auto")


class Steps:
    """Every step of a problem, as columns in the order of `Step`, sorted by mode and so by job."""

    def __init__(self, problem: Problem, blocks: list[np.ndarray], is_complete: bool) -> None:
        self.is_complete = is_complete
        """Whether the steps are known to hold an optimal schedule, if there is any."""
        self._table = np.concatenate([np.empty((len(Step._fields), 0), np.int64), *blocks], axis=1)
        self.mode, self.first_ready, self.last_ready, self.first_start, self.last_start, self.waits = self._table
        by_mode = np.array([(c.job, c.machine, c.setup, c.processing) for c in problem.modes], dtype=np.int32)
        self.job, self.machine, self.setup, self.processing = by_mode.reshape(-1, 4).T[:, self.mode]
        self._mode_begins = np.searchsorted(self.mode, np.arange(len(problem.modes) + 1))
        self.job_begins = np.searchsorted(self.job, np.arange(len(problem.instance.jobs) + 1))

    def __len__(self) -> int:
        return len(self.mode)

    def of_job(self, job: int) -> np.ndarray:
        return np.arange(self.job_begins[job], self.job_begins[job + 1])

    def of_mode(self, mode: int) -> np.ndarray:
        return np.arange(self._mode_begins[mode], self._mode_begins[mode + 1])

    def take(self, indices: np.ndarray) -> list[Step]:
        return [Step(*column) for column in self._table[:, indices].T.tolist()]

    def under(self, placement: Placement) -> Step:
        """The step that a placement lies on. A needless wait lies on none, and gets a step of its own."""
        mode, ready, start = placement
        own = slice(*self._mode_begins[mode : mode + 2])
        is_ready = (self.first_ready[own] <= ready) & (ready <= self.last_ready[own])
        near = self.take(own.start + np.flatnonzero(is_ready & (start <= self.last_start[own])))
        return next((step for step in near if step.covers(placement)), Step(mode, ready, ready, start, start, 1))


def cut_into_steps(problem: Problem, run: Run, method: str) -> Steps | None:
    """None if the run has to stop first."""
    may_wait = [problem.rules.starts.may_wait and mode.setup > 0 for mode in problem.modes]
    needs_all_waits = problem.cap is not None and any(may_wait)
    keeps_all_waits = needs_all_waits and 2 * len(problem.prices) ** 2 * sum(may_wait) <= MOST_WAITS_UNDER_CAP
    waits, boundaries = Waits(problem, keeps_all_waits), np.array(problem.boundaries)
    blocks, count = [], 0
    for index, mode in enumerate(problem.modes):
        if run.should_stop():
            return None
        kinds = [_unbroken(mode, boundaries), *([waits.of(mode)] if may_wait[index] else [])]
        for is_waiting, times in enumerate(kinds):
            block = np.empty((len(Step._fields), times.shape[1]), np.int64)
            block[0], block[1:-1], block[-1] = index, times, is_waiting
            blocks.append(block)
            count += times.shape[1]
        if count > MOST_STEPS:
            raise too_large(problem.instance, method)
    return Steps(problem, blocks, is_complete=keeps_all_waits or not needs_all_waits)


def _unbroken(mode: Mode, boundaries: np.ndarray) -> np.ndarray:
    """The steps on which processing follows the setup at once, in rows like `Waits.of`."""
    low, high = np.array(intersection(mode.ready_times, mode.start_times), dtype=np.int64).reshape(-1, 2).T
    # The middle edge cuts nothing where the job draws the same power on both sides of it.
    middle = boundaries if mode.setup_power != mode.processing_power else boundaries[:0]
    cuts = np.unique(np.concatenate([boundaries + mode.setup, middle, boundaries - mode.processing + 1, low, high + 1]))
    first, last = cuts[:-1], cuts[1:] - 1
    allowed = np.searchsorted(low, first, "right") > np.searchsorted(high, first)
    return np.array([first, last, first, last])[:, allowed]
