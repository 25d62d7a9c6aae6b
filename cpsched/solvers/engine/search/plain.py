"""The search on a plain instance: ever longer coolings from the best plan, and short ones from dives."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsched.model import Solution
from cpsched.solvers.engine.context import Context, DiveStart
from cpsched.solvers.engine.kernels.tables import PLACE, PLACES_PER_JOB
from cpsched.solvers.engine.params import HotCold
from cpsched.solvers.engine.plan import GridPlan, allowed_part, from_solution
from cpsched.solvers.engine.problem import GridProblem
from cpsched.solvers.engine.search.cooling import Cooling, Search, SearchFactory
from cpsched.solvers.engine.search.diving import Diver
from cpsched.solvers.engine.search.places import PlaceSampler
from cpsched.solvers.engine.search.ruin_recreate import AnnealingRound, RuinRecreate


def plain_searches(context: Context) -> SearchFactory:
    """The first begins with the warm start, if there is one, and the others with the best plan."""
    run = context.run
    for solution in filter(None, [run.incumbent.solution or Solution(), run.warm_start.solution]):
        start = allowed_part(context.problem, from_solution(context.problem, solution))
        context.incumbent.offer(start)
    return lambda number: PlainSearch(context, (context.incumbent.plan if number else None) or start, number)


class PlainSearch(Search):
    def __init__(self, context: Context, plan: GridPlan, number: int = 0) -> None:
        super().__init__(context, number)
        problem = context.problem
        self._problem = problem
        self._params = context.params.search
        self._annealer = RuinRecreate(context, self._random)
        self.shares_plan = self._annealer.shares_plan
        self.plan = plan
        """The present one, which may be worse than the best."""
        self._places = PlaceSampler(problem, _spans_by_cheapest(problem))
        self._unplaced_penalty = np.full(len(problem.jobs), np.inf)
        self._pressure = 1.0
        """It grows with each round that leaves jobs unplaced."""
        self._cooling_work = self._params.first_cooling_work * problem.copies
        self._pace = math.inf
        self._cooling = self._new_cooling(self._cooling_work)
        self._diver = Diver(context, self._random)
        self._is_diving = False
        self._is_polishing_dive = False

    @property
    def has_first_dives(self) -> bool:
        return self._diver.has_first_dives

    def _play(self) -> float:
        context = self._context
        if self._diver.has_first_dives and self._diver.is_due and not self._is_polishing_dive:
            self._is_diving = True
        is_for_dive = self._is_diving or self._is_polishing_dive
        start = context.guidance.dive_start
        work = self._dive(start) if self._is_diving and start else self._anneal()
        self._diver.account(work, is_for_dive)
        return work

    def _new_cooling(self, work: float) -> Cooling:
        return Cooling(self._context, work, self._params.cooling_growth, self._pace)

    def _dive(self, start: DiveStart) -> float:
        plan, work = self._diver.play_round(start, self.workers)
        if plan:
            self.plan = plan
            self._is_diving = False
            self._is_polishing_dive = True
            polishing_work = self._context.params.dives.polishing_work * self._problem.copies
            self._cooling = self._new_cooling(polishing_work)
        return work

    def _anneal(self) -> float:
        progress = self._cooling.progress
        round_ = self._round(0.0 if progress >= 1 else self._temperature().at(1 - progress), progress)
        self.plan = self._annealer.play(self.plan, round_)
        self._context.incumbent.offer(self.plan)
        work = round_.work * round_.workers
        self._cooling.done += work
        if progress >= 1:
            self._context.log(f"cooled, {len(self.plan.unplaced)} jobs unplaced", self.plan.cost)
            self._start_again()
        return work

    def _temperature(self) -> HotCold:
        if self._is_polishing_dive or self._diver.leads:
            return self._context.params.dives.polishing_temperature
        usual = self._params.temperature
        return HotCold(self._params.guided_hot, usual.cold) if self._context.guidance.capacity_duals else usual

    def _start_again(self) -> None:
        if self._is_polishing_dive:
            self._diver.judge(self.plan)
        else:
            longest = self._params.max_cooling_work * self._problem.copies**2
            self._cooling_work = min(self._cooling.work * self._params.cooling_growth, longest)
        self.plan = self._context.incumbent.plan or self.plan
        self._pace = self._cooling.pace
        self._cooling = self._new_cooling(self._cooling_work)
        self._is_polishing_dive = False
        self._is_diving = self._diver.is_due

    def _round(self, temperature: float, progress: float) -> AnnealingRound:
        params = self._params
        places = self._draw_places()
        longest = max(params.round_work, params.round_work_per_job * self._problem.copies)
        self._press_for_unplaced_jobs()
        return AnnealingRound(
            temperature=temperature,
            progress=progress,
            work=min(self._cooling.work / params.rounds_per_cooling / self.workers, longest),
            workers=self.workers,
            places=places,
            unplaced_penalty=self._unplaced_penalty,
            busy_time_penalty=(self._pressure - 1) * params.busy_time_penalty / self._problem.typical_length,
        )

    def _draw_places(self) -> NDArray[Any]:
        promising = self._context.guidance.promising
        if promising is not None and promising is not self._places.source:
            self._places = PlaceSampler(self._problem, promising)
        softness = math.exp(self._random.uniform(*np.log([self._params.min_softness, self._params.max_softness])))
        options, run_at = self._places.draw(PLACES_PER_JOB, softness, self._random)
        places = np.zeros(options.shape, PLACE)
        places["machine_class"] = options["machine_class"]
        places["time"] = run_at + options["run"] // 2
        return places.ravel()

    def _press_for_unplaced_jobs(self) -> None:
        """Make it dearer to leave unplaced the jobs that keep being so."""
        problem = self._problem
        if not len(self.plan.unplaced):
            self._unplaced_penalty[:] = np.inf
            self._pressure = 1.0
            return
        if np.isinf(self._unplaced_penalty[0]):
            dearest_energy = problem.energies * (problem.site.prices + problem.site.markups).max()
            self._unplaced_penalty[:] = (
                dearest_energy + problem.highest_penalties + 4 * problem.lengths / problem.typical_length
            )
        self._unplaced_penalty[self.plan.unplaced] += self._pressure * self._params.unplaced_penalty_growth
        self._pressure = min(1.2 * self._pressure, 100.0)


def _spans_by_cheapest(problem: GridProblem) -> NDArray[Any]:
    """Guessed reduced costs, until there is a bound. An option's own cost counts little, as machines are shared."""
    spans = problem.network.spans.copy()
    options = problem.network.options[spans["option"]]
    above_cheapest = options["cheapest"] - problem.cheapest[options["job"]]
    spans["reduced_cost"] = above_cheapest / 16 + spans["penalty"] + spans["slope"] * spans["begin"]
    return spans
