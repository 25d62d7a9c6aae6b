"""The search on a general instance: ever longer coolings of the annealer. The last is timed to the clock."""

import math

import numpy as np

from cpsched.model import Solution
from cpsched.solvers.engine.annealing.annealer import Annealer, Stage
from cpsched.solvers.engine.annealing.neighbourhoods import Neighbourhoods
from cpsched.solvers.engine.annealing.plans import Nodes, from_solution, to_solution
from cpsched.solvers.engine.annealing.rows import LoadBuilder
from cpsched.solvers.engine.annealing.state import PLACE
from cpsched.solvers.engine.annealing.tables import Tables
from cpsched.solvers.engine.context import Context
from cpsched.solvers.engine.search.cooling import Cooling, Search, SearchFactory
from cpsched.solvers.engine.search.places import PlaceSampler


def general_searches(context: Context) -> SearchFactory:
    """The searches share their tables. One that begins late skips the short coolings that the others have made."""
    tables = Tables(context.problem.forms)
    loads = LoadBuilder(tables, context.params.annealing)
    searches: list[GeneralSearch] = []

    def new_search(number: int) -> GeneralSearch:
        searches.append(GeneralSearch(context, tables, loads, number))
        searches[-1].cooling_work = searches[0].cooling_work
        return searches[-1]

    return new_search


class GeneralSearch(Search):
    """A cooling warms up, cools and is quenched. A polish of the best plan follows it, and comes before the first."""

    def __init__(self, context: Context, tables: Tables, loads: LoadBuilder, number: int) -> None:
        problem = context.problem
        params = self._params = context.params.annealing
        super().__init__(context, number, params.coupled_patience if problem.couples_machines else 1.0)
        self._tables = tables
        self._loads = loads
        self._neighbourhoods = Neighbourhoods(tables, params)
        lowest = params.min_penalised_temperature if problem.highest_penalties.any() else params.min_temperature
        self._hot_limits = lowest * problem.units.money, params.max_temperature * problem.units.money
        self._hot = self._hot_limits[0]
        self._gap_temperature = math.inf
        """The highest temperature of this cooling, which falls as the plan nears the bound."""
        self._cooling_ratio = max(params.cooling_ratio * math.sqrt(problem.copies), params.min_cooling_ratio)
        self._growth = params.coupled_growth if problem.couples_machines else context.params.search.cooling_growth
        self.cooling_work = context.params.search.first_cooling_work * problem.copies
        """The length of the next cooling."""
        self._cooling = Cooling(context, params.first_polish_work * problem.copies, self._growth)
        self._is_polishing = True
        self._best: tuple[float, Nodes] | None = None
        """The cheapest plan that this search has handed in, with the checker's cost."""
        self._offered_cost = math.inf
        self._offered_at = -math.inf
        self._guide = _Guide(context, tables, self._random)
        self._guided_at = -math.inf
        draft = None if number else context.run.warm_start.solution
        self._annealer = self._annealer_from(from_solution(tables, draft) if draft else self._best_nodes())

    def _play(self) -> float:
        params = self._params
        progress = self._cooling.progress
        if progress > 1 - params.polish_share and not self._is_polishing:
            self._is_polishing = True
            self._context.log(
                f"cooled from {min(self._hot, self._gap_temperature):.3g} in {self._annealer.moves:,} moves"
            )
            self._start_from_best()
        stage = self._stage(progress)
        is_warming = stage.heat == 1
        rounds = params.warming_rounds / params.warming_share if is_warming else params.rounds_per_cooling
        longest = max(params.max_round_work, self._context.params.search.round_work_per_job * self._tables.forms.copies)
        round_work = min(max(self._cooling.work / rounds, params.min_round_work), longest)
        if self.work >= self._guided_at + params.max_round_work:
            self._guided_at = self.work
            self._guide.advise(self._annealer, stage.temperature)
        work = self._annealer.play(stage, self._neighbourhoods, round_work) + params.work_between_rounds
        self._cooling.done += work
        if is_warming:
            self._adapt_first_temperature()
        interval = self._context.params.search.publish_seconds_per_job * self._tables.forms.copies
        if self._context.seconds - self._offered_at > interval:
            self._offer()
        if progress >= 1:
            self._start_again()
        return work

    def _stage(self, progress: float) -> Stage:
        params = self._params
        cold = min(self._hot, self._gap_temperature) / self._cooling_ratio
        if self._is_polishing:
            return Stage(cold, heat=0.0, quench=1.0)
        edges = [params.warming_share, 1 - params.polish_share - params.quench_share, 1 - params.polish_share]
        heat = float(np.interp(progress, edges[:2], [1, 0]))
        return Stage(cold * self._cooling_ratio**heat, heat, float(np.interp(progress, edges[1:], [0, 1])))

    def _adapt_first_temperature(self) -> None:
        """Towards the one at which the wanted share of the reordering moves go uphill and are accepted."""
        params = self._params
        tried, uphill = self._neighbourhoods.last_reorderings
        factor = min(max((params.hot_acceptance * tried + 1) / (uphill + 1), 1 / 3), 3) ** params.warming_gain
        self._hot = float(np.clip(self._hot * factor, *self._hot_limits))

    def _start_again(self) -> None:
        self._gap_temperature = self._temperature_by_gap()
        patience = 1.0 if self._gap_temperature < self._hot else self._patience
        longest = self._context.params.search.max_cooling_work * patience * self._tables.forms.copies**2
        self._cooling = Cooling(self._context, min(self.cooling_work, longest), self._growth, self._cooling.pace)
        self.cooling_work = min(self.cooling_work * self._growth, longest)
        self._is_polishing = False
        self._start_from_best()

    def _temperature_by_gap(self) -> float:
        """Close to the bound, many short and cool restarts find the last savings sooner than a long hot cooling."""
        incumbent = self._context.incumbent
        if self._tables.forms.billing.peak_charges:
            return math.inf
        gap = (incumbent.cost - incumbent.bound) * self._context.problem.units.money
        return max(self._params.gap_temperature * gap, self._params.least_gap_temperature * self._hot_limits[0])

    def _start_from_best(self) -> None:
        self._offer()
        if self._context.run.incumbent.solution is not None:
            self._annealer = self._annealer_from(self._best_nodes())

    def _annealer_from(self, nodes: Nodes) -> Annealer:
        self._offered_cost = math.inf
        self._guided_at = -math.inf
        return Annealer(self._tables, self._loads, self._params, self._random, nodes)

    def _best_nodes(self) -> Nodes:
        """Its own nodes keep their choice of rests, which a solution from elsewhere does not."""
        best = self._context.run.incumbent.best
        if best and self._best and self._best[0] <= best.verdict.cost:
            return self._best[1]
        return from_solution(self._tables, best.solution if best else Solution())

    def _offer(self) -> None:
        """The annealer's own price of a plan is too coarse for a proof, so the engine goes by the checker's."""
        incumbent = self._context.run.incumbent
        cost = self._annealer.best_cost
        if cost < self._offered_cost and (incumbent.cost is None or cost < incumbent.cost):
            self._offered_cost = cost
            self._offered_at = self._context.seconds
            nodes = self._annealer.best.copy()
            checked_cost = incumbent.offer(to_solution(self._tables, nodes))
            if self._best is None or checked_cost < self._best[0]:
                self._best = checked_cost, nodes


class _Guide:
    """Turns the bound's reduced costs and job prices, which are by class of jobs and machines, into the annealer's."""

    def __init__(self, context: Context, tables: Tables, random: np.random.Generator) -> None:
        problem = context.problem
        self._context = context
        self._step = tables.step
        self._random = random
        job_classes = {activity.name: number for number, alike in enumerate(problem.jobs) for activity in alike}
        self._job_classes = np.array([job_classes[activity.name] for activity in problem.forms.activities])
        self._machines = np.array([tables.machine_index[m.name] for alike in problem.machine_classes for m in alike])
        self._sampler: PlaceSampler | None = None

    def advise(self, annealer: Annealer, temperature: float) -> None:
        """Under a demand charge, the reduced costs mislead until the ascent is done."""
        problem = self._context.problem
        params = self._context.params.annealing
        promising = self._context.guidance.promising
        job_prices = self._context.guidance.job_prices
        if promising is None or job_prices is None:
            return
        if problem.forms.billing.peak_charges and not self._context.guidance.has_converged:
            return
        if self._sampler is None or promising is not self._sampler.source:
            self._sampler = PlaceSampler(problem, promising)
        softness = params.softness * temperature / problem.units.money
        options, run_at = self._sampler.draw(params.guided_places, softness, self._random)
        machine_classes = options["machine_class"][self._job_classes]
        machines = problem.first_machine[machine_classes]
        machines += self._random.integers(problem.network.machines[machine_classes])
        places = np.zeros(machines.shape, PLACE)
        places["machine"] = self._machines[machines]
        places["run_at"] = run_at[self._job_classes].astype(int) * problem.units.step_minutes // self._step
        annealer.guide(places, job_prices[self._job_classes] * problem.units.money)
