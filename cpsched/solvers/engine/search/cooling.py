"""One search: ever longer coolings from the best plan, and short ones from dives. The last is timed to the clock."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.context import Context, DiveStart
from cpsched.solvers.engine.kernels.tables import PLACE, PLACES_PER_JOB
from cpsched.solvers.engine.params import HotCold
from cpsched.solvers.engine.plan import GridPlan
from cpsched.solvers.engine.problem import GridProblem
from cpsched.solvers.engine.search.annealer import AnnealerFactory, AnnealingRound
from cpsched.solvers.engine.search.diving import Diver


class Search:
    """It advances one round at a time, so that it can take turns with the proof."""

    def __init__(self, context: Context, make_annealer: AnnealerFactory, plan: GridPlan, number: int = 0) -> None:
        """Searches with different numbers draw different random numbers."""
        problem = context.problem
        self._context = context
        self._problem = problem
        self._params = context.params.search
        self._random = np.random.default_rng([abs(context.run.params.seed), number])
        self.annealer = make_annealer(context, self._random)
        self.plan = plan
        """The present one, which may be worse than the best."""
        self.workers = 1
        self.work = 0.0
        self._reheating = self.annealer.reheating if number % 2 else 1.0
        self._places = _PlaceSampler(problem, _spans_by_cheapest(problem))
        self._unplaced_penalty = np.full(len(problem.jobs), np.inf)
        self._pressure = 1.0
        """It grows with each round that leaves jobs unplaced."""
        self._best_seen = math.inf
        self._improved_at = 0.0
        self._cooling_work = self._params.first_cooling_work * problem.copies
        self._pace = math.inf
        self._cooling = _Cooling(context, self._cooling_work, self._pace)
        self._diver = Diver(context, self._random)
        self._is_diving = False
        self._is_polishing_dive = False

    @property
    def fruitless_work(self) -> float:
        """For each job, the work since a plan was last better; zero while that is short against the work before."""
        fruitless = (self.work - self._improved_at) / self.annealer.patience
        if fruitless <= 3 * self._improved_at or self._context.incumbent.plan is None:
            return 0.0
        return fruitless / self._problem.copies

    @property
    def has_first_dives(self) -> bool:
        """Whether it has yet to make the first dives, which tend to find a much better plan."""
        return self._diver.has_first_dives

    def play_round(self) -> None:
        context = self._context
        if self._diver.has_first_dives and self._diver.is_due and not self._is_polishing_dive:
            self._is_diving = True
        is_for_dive = self._is_diving or self._is_polishing_dive
        start = context.guidance.dive_start
        work = self._dive(start) if self._is_diving and start else self._anneal()
        self.work += work
        self._diver.account(work, is_for_dive)
        context.run.budget.count_work(1e-9 * work / self.workers)
        best = context.incumbent.plan
        if best is not None and best.cost < self._best_seen:
            self._best_seen = best.cost
            self._improved_at = self.work

    def _dive(self, start: DiveStart) -> float:
        plan, work = self._diver.play_round(start, self.workers)
        if plan:
            self.plan = plan
            self._is_diving = False
            self._is_polishing_dive = True
            polishing_work = self._context.params.dives.polishing_work * self._problem.copies
            self._cooling = _Cooling(self._context, polishing_work, self._pace)
        return work

    def _anneal(self) -> float:
        progress = self._cooling.progress
        if not self.work and not self.plan.keeps_rules:
            # A draft, such as yesterday's plan, may need no more than a polish.
            self._play(self._round(0.0, progress))
        temperature = self._temperature()
        round_ = self._round(
            0.0 if progress >= 1 else temperature.hot * (temperature.cold / temperature.hot) ** progress, progress
        )
        self._play(round_)
        work = round_.work * round_.workers
        self._cooling.done += work
        if progress >= 1:
            self._context.log(f"cooled, {len(self.plan.unplaced)} jobs unplaced", self.plan.cost)
            self._start_again()
        return work

    def _play(self, round_: AnnealingRound) -> None:
        self.plan = self.annealer.play(self.plan, round_)
        self._context.incumbent.offer(self.plan)

    def _temperature(self) -> HotCold:
        if self._is_polishing_dive or self._diver.leads:
            return self._context.params.dives.polishing_temperature
        usual = self._params.temperature
        if self._context.guidance.capacity_duals:
            usual = HotCold(self._params.guided_hot, usual.cold)
        return HotCold(usual.at(self._reheating if self._context.incumbent.plan else 1.0), usual.cold)

    def _start_again(self) -> None:
        if self._is_polishing_dive:
            self._diver.judge(self.plan)
        else:
            longest = self._params.max_cooling_work * self.annealer.patience * self._problem.copies**2
            self._cooling_work = min(self._cooling.work * self._params.cooling_growth, longest)
        self.plan = self._context.incumbent.plan or self.plan
        self._pace = self._cooling.pace
        self._cooling = _Cooling(self._context, self._cooling_work, self._pace)
        self._is_polishing_dive = False
        self._is_diving = self._diver.is_due

    def _round(self, temperature: float, progress: float) -> AnnealingRound:
        params = self._params
        promising = self._context.guidance.promising
        if promising is not None and promising is not self._places.source:
            self._places = _PlaceSampler(self._problem, promising)
        softness = math.exp(self._random.uniform(*np.log([params.min_softness, params.max_softness])))
        longest = max(self.annealer.round_work, params.round_work_per_job * self._problem.copies)
        cold = params.temperature.cold
        self._press_for_unplaced_jobs()
        return AnnealingRound(
            temperature=temperature,
            heat=math.log(max(temperature / cold, 1)) / math.log(params.temperature.hot / cold),
            progress=progress,
            work=min(self._cooling.work / params.rounds_per_cooling / self.workers, longest),
            workers=self.workers,
            places=self._places.draw(softness, self._random),
            unplaced_penalty=self._unplaced_penalty,
            busy_time_penalty=(self._pressure - 1) * params.busy_time_penalty / self._problem.typical_length,
        )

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


class _Cooling:
    """Progress is counted in work, so that one worker repeats itself, unless the clock leaves no room for that."""

    def __init__(self, context: Context, work: float, pace: float) -> None:
        """`pace` is the work that a second has been seen to hold."""
        params = context.params.search
        self._context = context
        self.work = work
        self.done = 0.0
        self._began = context.seconds
        self._seconds = max(params.last_cooling_share * context.remaining - 0.05, 1e-3)
        self._is_last = work * (1 + params.cooling_growth / 2) > pace * self._seconds

    @property
    def pace(self) -> float:
        return self.done / max(self._context.seconds - self._began, 1e-6)

    @property
    def progress(self) -> float:
        by_clock = (self._context.seconds - self._began) / self._seconds
        if self._is_last:
            return by_clock
        return max(self.done / self.work, by_clock if by_clock > 0.1 else 0.0)


class _PlaceSampler:
    """Where the search should try each job: places that are drawn the more often, the lower their reduced cost."""

    def __init__(self, problem: GridProblem, spans: NDArray[Any]) -> None:
        self.source = spans
        options = problem.network.options[spans["option"]]
        # A job that may be left out may have no span, and gets a blank one.
        lacking = np.setdiff1d(np.arange(len(problem.jobs)), options["job"])
        blanks = np.zeros(len(lacking), options.dtype)
        blanks["job"] = lacking
        options = np.append(options, blanks)
        order = options["job"].argsort(kind="stable")
        self._spans = np.append(spans, np.zeros(len(blanks), spans.dtype))[order]
        self._options = options[order]
        self._first = np.searchsorted(self._options["job"], np.arange(len(problem.jobs) + 1))
        reduced_costs = self._spans["reduced_cost"].clip(max=1e6)
        self._above_best = reduced_costs - np.minimum.reduceat(reduced_costs, self._first[:-1])[self._options["job"]]
        self._widths = (self._spans["end"] - self._spans["begin"]).astype(float)
        self._weights = np.sqrt(self._widths + problem.typical_length)

    def draw(self, softness: float, random: np.random.Generator) -> NDArray[Any]:
        """By systematic sampling. A reduced cost of `softness` makes a span about a third as likely."""
        total = np.concatenate([[0], (self._weights / (1 + self._above_best / softness / 2) ** 3).cumsum()])
        low = total[self._first[:-1], None]
        high = total[self._first[1:], None]
        points = low + (high - low) * (np.arange(PLACES_PER_JOB) + random.random((len(low), 1))) / PLACES_PER_JOB
        chosen = (np.searchsorted(total, points, side="right") - 1).clip(max=self._first[1:, None] - 1).ravel()
        run_at = self._spans["begin"][chosen] + self._widths[chosen] * random.random(len(chosen))
        places = np.zeros(len(chosen), PLACE)
        places["machine_class"] = self._options["machine_class"][chosen]
        places["time"] = run_at + self._options["run"][chosen] // 2
        return places


def _spans_by_cheapest(problem: GridProblem) -> NDArray[Any]:
    """Guessed reduced costs, until there is a bound. An option's own cost counts little, as machines are shared."""
    spans = problem.network.spans.copy()
    options = problem.network.options[spans["option"]]
    above_cheapest = options["cheapest"] - problem.cheapest[options["job"]]
    spans["reduced_cost"] = above_cheapest / 16 + spans["penalty"] + spans["slope"] * spans["begin"]
    return spans
