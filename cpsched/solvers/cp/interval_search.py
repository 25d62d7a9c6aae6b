"""Large neighbourhood search on the interval model."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import chain
from typing import NamedTuple

import numpy as np

from cpsched.processes import available_cores
from cpsched.solvers.cp import coarse
from cpsched.solvers.cp.intervals import CopyGroup, IntervalModel, can_pool_copies, kept_groups, movable_group
from cpsched.solvers.cp.resources import Rounding, WholeResource, whole_resources
from cpsched.solvers.cp.solver import is_finished, is_solved, new_window_solver, search_window
from cpsched.solvers.cp.steps import PlacedCopy, StepProblem, StepTable
from cpsched.solvers.run import Run

FIRST_SIZE = 10
"""The lots that a neighbourhood frees at first."""
LEAST_SIZE = 4
GROWTH = 1.02
"""Of the size, after a neighbourhood that was solved to the end."""
SHRINKAGE = 0.92
"""Of the size, after one that was not. Four in five then are."""
EFFORT = 0.05
"""CP-SAT's deterministic time for one neighbourhood. The size adapts to it."""
MOST_THREADS = 8
"""Models are built in Python, one at a time, which keeps no more solvers than this busy."""
MACHINE_COUNTS = (1, 1, 1, 2, 2, 3, 3, 4, 5)
"""A neighbourhood has at least one of these numbers of machines, drawn at random."""
COARSE_SIZES = (15, 20, 30)
"""The lots that a neighbourhood frees in the coarse model, drawn at random."""
COARSE_EVERY = 4
"""Where it suits, that model gets one neighbourhood in so many. The others close the gaps that it leaves."""
STEPS_PER_LOT = 36
"""Offered to each freed lot. With far fewer, a job seldom gets the step that would make way for another."""
EXCHANGE_SHARE = 0.8
"""The share of neighbourhoods that offer only steps where a freed job is now, so that jobs can swap places."""
WIDEST_STRETCH = 2
"""A job is offered one step in each stretch of time. A stretch is at most so many times as long as the job."""


Lot = list[PlacedCopy]
"""Copies that are freed together."""


class MachineNeighbourhood(NamedTuple):
    """The copies on a few machines, some of which may move, and all other copies."""

    machines: frozenset[int]
    freed: list[Lot]
    staying: list[PlacedCopy]
    elsewhere: list[PlacedCopy]


Outcome = tuple[list[PlacedCopy] | None, float]
"""The new places on a neighbourhood's machines, if any, and the factor by which later ones change their size."""


def reopen_windows(problem: StepProblem, run: Run, seconds: float, window: int, patience: float = math.inf) -> None:
    """Improve the run's plan: free the jobs around windows of so many periods on a few machines, and place them again.

    Several neighbourhoods are solved at once. It ends early once one would free every job, or after `patience`
    fruitless ones in a row.
    """
    if run.incumbent.solution is None:
        return
    ends_at = run.budget.seconds + seconds
    plan = problem.placed_copies(run.incumbent.solution)
    resources = whole_resources(problem.forms, Rounding.UP)
    random = np.random.default_rng(run.params.seed % 2**32)
    sampler = _NeighbourhoodSampler(problem, resources, window, random)
    threads = min(run.params.workers or available_cores(), MOST_THREADS)
    size = float(FIRST_SIZE)
    failures = 0
    uses_coarse = coarse.suits(problem)
    draws = 0
    pending: dict[Future[Outcome], MachineNeighbourhood] = {}
    with ThreadPoolExecutor(threads, "cpsched-lns") as pool:
        while True:
            lots = _into_lots(problem, plan)
            goes_on = size < len(lots) and failures < patience and run.budget.seconds < ends_at
            while goes_on and len(pending) < threads and not run.should_stop():
                busy = {machine for taken in pending.values() for machine in taken.machines}
                if uses_coarse and draws % COARSE_EVERY == 0:
                    drawn = sampler.draw(lots, int(random.choice(COARSE_SIZES)), busy)
                    future = pool.submit(_solve_coarsely, problem, run, drawn, random.random())
                else:
                    drawn = sampler.draw(lots, int(size), busy)
                    future = pool.submit(_solve_on_steps, problem, resources, run, drawn, sampler.groups(drawn))
                pending[future] = drawn
                draws += 1
            if not pending:
                return
            for future in wait(pending, return_when=FIRST_COMPLETED).done:
                drawn = pending.pop(future)
                found, growth = future.result()
                size = max(LEAST_SIZE, size * growth)
                failures += 1
                merged = plan if found is None else _merged(problem, plan, drawn, found)
                saving = sum(map(problem.cost, set(plan) - set(merged))) - sum(
                    map(problem.cost, set(merged) - set(plan))
                )
                if saving > 0:
                    run.incumbent.offer(problem.solution(merged))
                    failures = 0
                if saving >= 0:
                    plan = merged


def _solve_on_steps(
    problem: StepProblem, resources: list[WholeResource], run: Run, drawn: MachineNeighbourhood, groups: list[CopyGroup]
) -> Outcome:
    built = IntervalModel(problem, groups, resources, drawn.elsewhere)
    built.minimise_cost()
    built.hint_current()
    solver = new_window_solver(run, EFFORT)
    status = search_window(solver, built.model, run)
    return built.placed_copies(solver) if is_solved(status) else None, GROWTH if is_finished(status) else SHRINKAGE


def _solve_coarsely(problem: StepProblem, run: Run, drawn: MachineNeighbourhood, offset: float) -> Outcome:
    groups = [
        coarse.CoarseGroup(len(current), _modes_on(problem, job, drawn.machines), current)
        for job, current in problem.by_job(chain.from_iterable(drawn.freed)).items()
    ]
    found = coarse.place_coarsely(problem, run, groups, drawn.staying, offset)
    return None if found is None else [*found, *drawn.staying], 1.0


def _modes_on(problem: StepProblem, job: int, machines: Collection[int]) -> list[int]:
    return [mode for machine, mode in problem.modes_of_job[job].items() if machine in machines]


def _merged(
    problem: StepProblem, plan: list[PlacedCopy], drawn: MachineNeighbourhood, found: list[PlacedCopy]
) -> list[PlacedCopy]:
    """What other neighbourhoods have changed meanwhile is kept if it cannot clash with what this one found."""
    before = set(chain(drawn.staying, *drawn.freed))
    now = {copy for copy in plan if problem.modes[copy.mode].machine in drawn.machines}
    if now == before and not problem.forms.resources:
        return [*(copy for copy in plan if copy not in now), *found]
    return [*drawn.elsewhere, *found]


def _into_lots(problem: StepProblem, plan: Sequence[PlacedCopy]) -> list[Lot]:
    """Where the copies of a job inside one period are one count in the model, they are no harder than one copy."""
    if not can_pool_copies(problem.forms):
        return [[copy] for copy in plan]
    lots = defaultdict(list)
    for copy in plan:
        begin, end = problem.held(copy)
        lots[copy.mode, problem.period_at(begin), problem.period_at(end - 1)].append(copy)
    return list(lots.values())


class _NeighbourhoodSampler:
    """Draws a few related machines, windows of periods on them, and the steps that their jobs may move to."""

    def __init__(
        self, problem: StepProblem, resources: list[WholeResource], window: int, random: np.random.Generator
    ) -> None:
        self._problem = problem
        self._resources = resources
        self._window = window
        self._random = random
        energies = [problem.energy(mode) for mode in problem.modes]
        highest = max([1, *energies])
        self._energy = np.full((len(problem.modes_of_job), len(problem.machines)), np.inf)
        """Of each job on each machine, as a share of the highest."""
        for mode, energy in zip(problem.modes, energies, strict=True):
            self._energy[mode.job, mode.machine] = energy / highest

    def draw(self, lots: list[Lot], size: int, busy: Collection[int]) -> MachineNeighbourhood:
        """Frees about `size` lots, if possible on machines that are not `busy`."""
        problem = self._problem
        machines = self._related_machines([lot[0] for lot in lots], size, busy)
        here = self._nearest_first([lot for lot in lots if problem.modes[lot[0].mode].machine in machines])
        elsewhere = [copy for lot in lots if problem.modes[lot[0].mode].machine not in machines for copy in lot]
        return MachineNeighbourhood(machines, here[:size], list(chain.from_iterable(here[size:])), elsewhere)

    def groups(self, drawn: MachineNeighbourhood) -> list[CopyGroup]:
        """A sample of steps for each freed job. The copies that stay may shift along their own."""
        problem = self._problem
        kept = kept_groups(problem, drawn.staying)
        room = _RoomLeft(problem, self._resources, kept, [*drawn.staying, *drawn.elsewhere])
        freed_lots = Counter(problem.modes[lot[0].mode].job for lot in drawn.freed)
        freed = list(chain.from_iterable(drawn.freed))
        only_exchanges = self._random.random() < EXCHANGE_SHARE
        groups = []
        for job, current in problem.by_job(freed).items():
            fitting = room.fitting(problem.steps_of(_modes_on(problem, job, drawn.machines)))
            if only_exchanges:
                fitting = _steps_overlapping(problem, fitting, freed)
            steps = sample_steps(problem, fitting, STEPS_PER_LOT + 2 * freed_lots[job], self._random)
            groups.append(movable_group(problem, len(current), steps, current))
        return [*groups, *kept]

    def _related_machines(self, plan: Sequence[PlacedCopy], size: int, busy: Collection[int]) -> frozenset[int]:
        """Each further machine is one on which a job from the machines so far would take little more energy."""
        problem = self._problem
        jobs = np.array([problem.modes[copy.mode].job for copy in plan])
        machine_of = problem.machine_of[[copy.mode for copy in plan]]
        not_busy = machine_of[~np.isin(machine_of, list(busy))]
        chosen = [int(self._random.choice(not_busy if len(not_busy) else machine_of))]
        least_count = self._random.choice(MACHINE_COUNTS)
        while len(chosen) < len(problem.machines):
            on_chosen = np.isin(machine_of, chosen)
            if len(chosen) >= least_count and on_chosen.sum() >= size:
                break
            energy = self._energy[jobs[on_chosen]]
            now = self._energy[jobs[on_chosen], machine_of[on_chosen]][:, None]
            extra = (energy - now * self._random.uniform(0.5, 1.5, energy.shape)).min(axis=0)
            others = (machine for machine in range(len(problem.machines)) if machine not in chosen)
            chosen.append(min(others, key=lambda machine: (machine in busy, extra[machine])))
        return frozenset(chosen)

    def _nearest_first(self, lots: list[Lot]) -> list[Lot]:
        """Sorted by their distance from one or two random windows. Two let jobs change days."""
        problem = self._problem
        begins, ends = np.array([problem.held(lot[0]) for lot in lots]).T
        distance = np.full(len(lots), np.inf)
        for tick in self._random.choice(begins, self._random.integers(1, 3)):
            first = max(0, problem.period_at(tick) - int(self._random.integers(self._window)))
            window_start = problem.boundaries[first]
            window_end = problem.boundaries[min(first + self._window, len(problem.lengths))]
            distance = np.minimum(distance, np.maximum(0, np.maximum(window_start - ends, begins - window_end)))
        return [lots[index] for index in np.argsort(distance + self._random.random(len(lots)))]


def _steps_overlapping(problem: StepProblem, steps: StepTable, copies: Sequence[PlacedCopy]) -> StepTable:
    """Those on which a job can overlap or touch the place of one of the copies."""
    machines, begins, ends = np.array([(problem.modes[copy.mode].machine, *problem.held(copy)) for copy in copies]).T
    modes = steps.column("mode")
    earliest = steps.column("first_ready") - problem.setup_ticks[modes]
    latest = steps.column("last_start") + problem.run_ticks[modes]
    meets = (problem.machine_of[modes, None] == machines) & (earliest[:, None] <= ends) & (latest[:, None] >= begins)
    return steps[meets.any(axis=1)]


def sample_steps(problem: StepProblem, steps: StepTable, most: int, random: np.random.Generator) -> StepTable:
    """So many of the steps: the cheapest ones, and as many others at random, so that a job can make way.

    With short periods, a job's cheapest steps all crowd into one spot. So only one in each stretch of time counts.
    """
    if len(steps) <= most:
        return steps
    steps = steps[random.permutation(len(steps))].cheapest_first()
    modes = steps.column("mode")
    stretch = 1 + WIDEST_STRETCH * random.random() ** 2 * (problem.setup_ticks[modes] + problem.run_ticks[modes])
    spots = (steps.column("first_start") / stretch + random.random()).astype(np.int64)
    _, firsts = np.unique(spots * len(problem.modes) + modes, return_index=True)
    cheapest = np.sort(firsts)[: most // 2]
    others = random.permutation(np.setdiff1d(np.arange(len(steps)), cheapest))[: most - len(cheapest)]
    return steps[np.concatenate([cheapest, others])]


class _RoomLeft:
    """What the copies that stay leave free. A quick filter for steps: the model has the last word."""

    def __init__(
        self,
        problem: StepProblem,
        resources: list[WholeResource],
        kept: Sequence[CopyGroup],
        staying: Sequence[PlacedCopy],
    ) -> None:
        self._problem = problem
        self._boundaries = np.array(problem.boundaries)
        self._taken = np.zeros((len(problem.machines), len(problem.lengths)), np.int64)
        """The ticks of each period that the kept copies hold, wherever they shift."""
        crossed = np.zeros_like(self._taken)
        for group in kept:
            step = group.steps[0]
            mode = problem.modes[step.mode]
            begin, end = problem.held(PlacedCopy(step.mode, step.last_ready, step.first_start))
            first = problem.period_at(begin)
            last = problem.period_at(end - 1)
            if first == last:
                self._taken[mode.machine, first] += group.copies * mode.ticks
            else:
                held = np.diff(np.clip(self._boundaries[first : last + 2], begin, end))
                self._taken[mode.machine, first : last + 1] += held
                crossed[mode.machine, first:last] = 1
        self._room = np.array(problem.lengths) - self._taken
        self._taken_before = self._taken.cumsum(axis=1) - self._taken
        self._crossed_before = crossed.cumsum(axis=1) - crossed
        self._capacity_left = [(resource, *self._capacity_beside(resource, staying)) for resource in resources]

    def fitting(self, steps: StepTable) -> StepTable:
        steps = steps[self._fits_on_machine(steps)]
        for resource, times, capacities in self._capacity_left:
            steps = steps[self._fits_capacity(steps, resource, times, capacities)] if len(steps) else steps
        return steps

    def _fits_on_machine(self, steps: StepTable) -> np.ndarray:
        """Whether each step needs no boundary, and no more of a period, than is free."""
        problem = self._problem
        modes = steps.column("mode")
        machine = problem.machine_of[modes]
        begins = steps.column("last_ready") - problem.setup_ticks[modes]
        ends = steps.column("first_start") + problem.run_ticks[modes]
        first = np.searchsorted(self._boundaries, begins, "right") - 1
        last = np.searchsorted(self._boundaries, ends) - 1
        fits_inside = problem.setup_ticks[modes] + problem.run_ticks[modes] <= self._room[machine, first]
        fits_across = (
            (self._boundaries[first + 1] - begins <= self._room[machine, first])
            & (ends - self._boundaries[last] <= self._room[machine, last])
            & (self._taken_before[machine, last] == self._taken_before[machine, first] + self._taken[machine, first])
            & (self._crossed_before[machine, last] == self._crossed_before[machine, first])
        )
        return np.where(first == last, fits_inside, fits_across)

    def _capacity_beside(self, resource: WholeResource, copies: Sequence[PlacedCopy]) -> tuple[np.ndarray, np.ndarray]:
        """The ticks at which the capacity that their runs leave changes, and that capacity from each on."""
        tick = self._problem.tick
        pieces = [(start // tick, end // tick, capacity) for start, end, capacity in resource.capacities]
        for copy in copies:
            for offset, ticks, segment in self._problem.modes[copy.mode].run:
                pieces.append((copy.start + offset, copy.start + offset + ticks, -resource.demand(segment.demands)))
        starts, ends, amounts = np.array(pieces).T
        times, position = np.unique(np.concatenate([starts, ends]), return_inverse=True)
        return times, np.cumsum(np.bincount(position, np.concatenate([amounts, -amounts])))

    def _fits_capacity(
        self, steps: StepTable, resource: WholeResource, times: np.ndarray, capacities: np.ndarray
    ) -> np.ndarray:
        """Whether each step's least demand fits in the ticks in which it runs wherever it shifts."""
        problem = self._problem
        modes, position = np.unique(steps.column("mode"), return_inverse=True)
        demands = np.array([min(resource.demand(s.demands) for *_, s in problem.modes[mode].run) for mode in modes])
        begins = steps.column("last_start")
        ends = steps.column("first_start") + problem.run_ticks[steps.column("mode")]
        spans = np.column_stack([np.searchsorted(times, begins, "right") - 1, np.searchsorted(times, ends)])
        lowest = np.minimum.reduceat(capacities, spans.ravel())[::2]
        return np.asarray((begins >= ends) | (demands[position] <= lowest))
