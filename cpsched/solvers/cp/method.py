"""The methods `cp` and `frh`, and the search for any plan. This is the one place that picks a model."""

import math
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple

from cpsched.model import InputError
from cpsched.solvers.construction import offer_constructed
from cpsched.solvers.cp import coarse, disjunctive, intervals, time_indexed
from cpsched.solvers.cp.costs import trivial_bound
from cpsched.solvers.cp.disjunctive_search import (
    has_few_pieces,
    search_any_plan,
    search_core,
    search_neighbourhoods,
    solve_disjunctive,
)
from cpsched.solvers.cp.frh import fix_and_relax, takes_whole_machines, window_and_step
from cpsched.solvers.cp.interval_rounds import solve_in_rounds
from cpsched.solvers.cp.interval_search import reopen_windows
from cpsched.solvers.cp.preemptive import promising_modes, reassign_at_mean_power, solve_preemptive
from cpsched.solvers.cp.resources import Rounding, needs_rounding
from cpsched.solvers.cp.steps import StepProblem
from cpsched.solvers.cp.time_indexed import count_arcs, exact_tick, solve_time_indexed
from cpsched.solvers.forms import Activity, Forms
from cpsched.solvers.run import Run

FIRST_PLAN_SHARE = 0.7
"""Of the time, if construction fails. No other model finds a first plan sooner, or proves sooner that there is none."""
FIRST_PLAN_SHARE_BEFORE_INTERVALS = 0.2
"""The preemptive relaxation packs full machines well, so it gets its turn sooner."""
PATIENCE_PER_COPY = 2
"""Fruitless neighbourhoods in a row, after which an exact model takes over."""
PRUNING_SHARE = 0.4
"""Of the time for a proof on the interval model: for ruling out modes first."""
FEW_STEPS = 200
"""Up to here the interval model needs no better plan to start from than the constructed one."""
PROVABLE_STEPS = 30_000
"""Beyond this a proof is unlikely, and `cp` searches neighbourhoods for as long as they are smaller than the whole."""
MOST_WHOLE_STEPS = 300_000
"""About a gigabyte to build."""
MOST_JOB_SHOP_OPERATIONS = 1_000
TIGHT_SHARE = 0.4
"""Of the horizon. Where one route or one machine's own work takes this much, jobs have few places to go."""

PREEMPTIVE = "the preemptive relaxation"
INTERVAL = "the interval model"
INTERVAL_WINDOWS = "the interval model in a rolling window"
INTERVAL_NEIGHBOURHOODS = "neighbourhoods of the interval model"
COARSE_WINDOWS = "the coarse time-indexed model, machine by machine"
COARSE_NEIGHBOURHOODS = "neighbourhoods of the coarse time-indexed and interval models"
TIME_INDEXED = "the time-indexed model"
DISJUNCTIVE = "the disjunctive model"
DISJUNCTIVE_NEIGHBOURHOODS = "neighbourhoods of the disjunctive model"


class Stage(NamedTuple):
    """A search that takes its seconds, and its weight in sharing out the time. What it leaves goes to the next."""

    model: str
    """As the result's note names it."""
    search: Callable[[float], object]
    weight: float


def solve(run: Run) -> None:
    """Method `cp`."""
    if not (stages := _cp_stages(run)):
        raise _refusal(run, "cp", time_indexed.SUPPORTED)
    _run_stages(run, stages, run.budget.time_limit, run.findings.notes)


def solve_within(run: Run, seconds: float) -> bool:
    """Method `cp` for so many seconds, as part of another method. False if no model holds the instance."""
    ends_at = run.budget.seconds + seconds
    if stages := _cp_stages(run):
        _run_stages(run, stages, ends_at, notes=[])
    return bool(stages)


def solve_frh(run: Run) -> None:
    """Method `frh`: assign the jobs, roll a window over each machine, then reopen windows across machines."""
    if not intervals.holds(run.forms):
        raise _refusal(run, "frh", intervals.SUPPORTED)
    searches = _IntervalSearches(run)
    stages = [
        Stage(PREEMPTIVE, searches.assign, 1),
        searches.rolling(2),
        searches.reopening(1),
        # Time is left only if there is no plan to reopen, or if a window has grown to hold every job.
        *searches.proof(0),
    ]
    _run_stages(run, stages, run.budget.time_limit, run.findings.notes)


def find_plan(run: Run, seconds: float) -> None:
    """Offer any valid plan, or prove that there is none, or do neither if time runs out or the model is too large."""
    forms = run.forms
    ends_at = run.budget.seconds + seconds

    def is_open() -> bool:
        return run.incumbent.solution is None and not run.should_stop()

    if not (is_open() and can_find_plan(forms) and search_any_plan(run, seconds, Rounding.DOWN) and is_open()):
        return
    # The disjunctive model has misled, for want of rests between jobs or of decimals.
    if time_indexed.holds(forms, forms.grid_minutes):
        solve_time_indexed(run, ends_at - run.budget.seconds, forms.grid_minutes, optimises=False)
    elif needs_rounding(forms):
        search_any_plan(run, ends_at - run.budget.seconds, Rounding.UP)


def can_find_plan(forms: Forms) -> bool:
    """Whether `find_plan` and `infeasible_core` have a model for the instance."""
    return disjunctive.holds(forms, with_costs=False)


def infeasible_core(run: Run, seconds: float) -> list[str] | None:
    """For an instance that has no plan: some of its jobs that are likely to have none either, or None."""
    return search_core(run, seconds) if can_find_plan(run.forms) else None


def is_tiny(forms: Forms) -> bool:
    """Whether the time-indexed model is likely to prove the optimum within seconds."""
    return forms.features <= time_indexed.SUPPORTED and count_arcs(forms, exact_tick(forms)) <= time_indexed.FEW_ARCS


def is_job_shop(forms: Forms) -> bool:
    """Whether finding an order is the hard part, at which CP-SAT is best.

    Most jobs then lie on routes that leave little of the horizon, and the disjunctive model has the true cost.
    """
    on_routes = {name for lag in forms.lags for name in (lag.earlier, lag.later)}
    return (
        2 * len(on_routes) > len(forms.activities)
        and forms.copies <= MOST_JOB_SHOP_OPERATIONS
        and not disjunctive.has_inner_rests(forms)
        and _least_makespan(forms) >= TIGHT_SHARE * forms.horizon
        and disjunctive.holds(forms)
    )


def exact_model(forms: Forms) -> Literal["interval", "time-indexed", "disjunctive"] | None:
    """The first model that holds the whole instance at once, exactly."""
    has_short_numbers = not needs_rounding(forms)
    if has_short_numbers and intervals.holds(forms) and intervals.count_steps(forms) <= MOST_WHOLE_STEPS:
        problem = StepProblem(forms)
        steps = sum(len(problem.steps(mode)) for mode in range(len(problem.modes)))
        if problem.is_complete and steps <= MOST_WHOLE_STEPS:
            return "interval"
    if time_indexed.holds(forms, exact_tick(forms)):
        return "time-indexed"
    if has_short_numbers and disjunctive.holds(forms) and has_few_pieces(forms):
        return None if disjunctive.has_inner_rests(forms) else "disjunctive"
    return None


def _run_stages(run: Run, stages: list[Stage], ends_at: float, notes: list[str]) -> None:
    """One of the `notes` says which models gave the answer. It is true at any moment, since a run may be cut short."""
    incumbent = run.incumbent
    plan_source = "the list schedule"
    bound_source = "the lowest price"
    if incumbent.solution is None and not offer_constructed(run) and not is_tiny(run.forms):
        share = FIRST_PLAN_SHARE_BEFORE_INTERVALS if intervals.holds(run.forms) else FIRST_PLAN_SHARE
        find_plan(run, share * (ends_at - run.budget.seconds))
        plan_source = "a model without costs"
    incumbent.raise_bound(trivial_bound(run.forms))
    last_model = plan_source
    note = len(notes)
    for position, stage in enumerate(stages):
        if run.should_stop() or run.budget.seconds >= ends_at:
            break
        last_model = stage.model
        notes[note : note + 1] = [f"The search ended in {last_model}."]
        cost, bound = incumbent.cost, incumbent.lower_bound
        weights_left = sum(later.weight for later in stages[position:])
        stage.search((ends_at - run.budget.seconds) * (stage.weight / weights_left if weights_left else 1))
        plan_source = plan_source if incumbent.cost == cost else stage.model
        bound_source = bound_source if incumbent.lower_bound == bound else stage.model
    sources = f"The plan is from {plan_source}, and the bound from {bound_source}."
    if plan_source == bound_source:
        sources = f"The plan and the bound are from {plan_source}."
    notes[note : note + 1] = [sources if incumbent.solution else f"The search ended in {last_model}."]


def _cp_stages(run: Run) -> list[Stage]:
    return _interval_stages(run) if intervals.holds(run.forms) else _general_stages(run)


def _interval_stages(run: Run) -> list[Stage]:
    """A quick bound and a good plan, and then the proof, which they make far smaller."""
    searches = _IntervalSearches(run)
    steps = intervals.count_steps(run.forms)
    if steps <= FEW_STEPS:
        return searches.proof(1)
    stages = [Stage(PREEMPTIVE, searches.assign, 3), Stage(INTERVAL, searches.place_as_assigned, 2)]
    if steps > PROVABLE_STEPS:
        return [*stages, searches.reopening(6), *searches.proof(0)]
    return [
        *stages,
        Stage(INTERVAL, searches.prove_if_promising, 8),
        searches.reopening(4, patience=PATIENCE_PER_COPY * run.forms.copies),
        *searches.proof(3),
    ]


class _IntervalSearches:
    """The stages of `cp` and `frh` on the interval model, each of which takes its seconds."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._problem = StepProblem(run.forms)
        self._window, _ = window_and_step(self._problem, run)
        self._assignment = Counter[int]()
        """The copies in each mode."""

    def assign(self, seconds: float) -> None:
        """From the preemptive relaxation, which also gives a bound, or else as the run's plan does."""
        problem, run = self._problem, self._run
        ends_at = run.budget.seconds + seconds
        relaxed = solve_preemptive(problem, run, seconds)
        if relaxed is not None:
            self._assignment = reassign_at_mean_power(problem, run, ends_at - run.budget.seconds, relaxed)
        elif run.incumbent.solution is not None:
            self._assignment = Counter(copy.mode for copy in problem.placed_copies(run.incumbent.solution))

    def place_as_assigned(self, seconds: float) -> None:
        """Not where the coarse model suits, whose neighbourhoods find a better plan sooner."""
        steps = (len(self._problem.steps(mode)) for mode in self._assignment)
        if not coarse.suits(self._problem) and sum(steps) <= PROVABLE_STEPS:
            solve_in_rounds(self._problem, self._run, seconds, self._assignment, proves=False)

    def rolling(self, weight: float) -> Stage:
        model = COARSE_WINDOWS if takes_whole_machines(self._problem, self._run) else INTERVAL_WINDOWS
        return Stage(model, lambda seconds: fix_and_relax(self._problem, self._run, seconds, self._assignment), weight)

    def reopening(self, weight: float, patience: float = math.inf) -> Stage:
        model = COARSE_NEIGHBOURHOODS if coarse.suits(self._problem) else INTERVAL_NEIGHBOURHOODS
        search = partial(reopen_windows, self._problem, self._run, window=self._window, patience=patience)
        return Stage(model, search, weight)

    def prove_if_promising(self, seconds: float) -> None:
        """Only if the relaxation soon settles which modes can pay."""
        ends_at = self._run.budget.seconds + seconds
        modes = promising_modes(self._problem, self._run, PRUNING_SHARE * seconds)
        if modes is not None:
            solve_in_rounds(self._problem, self._run, ends_at - self._run.budget.seconds, modes)

    def proof(self, weight: float) -> list[Stage]:
        """On the interval model, and where that lacks waits or decimals, on a model that has them."""
        run = self._run
        tick = run.forms.grid_minutes
        is_rounded = needs_rounding(run.forms)
        on_intervals = Stage(INTERVAL, self._prove_on_intervals, weight)
        if (is_rounded or not self._problem.is_complete) and time_indexed.holds(run.forms, tick):
            by_time = Stage(TIME_INDEXED, partial(solve_time_indexed, run, tick=tick), 0)
            return [on_intervals, by_time] if self._problem.is_complete else [by_time._replace(weight=weight)]
        rounded_up = Stage(INTERVAL, partial(solve_in_rounds, self._problem, run, proves=False), 0)
        return [on_intervals, rounded_up] if is_rounded else [on_intervals]

    def _prove_on_intervals(self, seconds: float) -> None:
        run = self._run
        ends_at = run.budget.seconds + seconds
        is_large = intervals.count_steps(run.forms) > FEW_STEPS
        modes = promising_modes(self._problem, run, PRUNING_SHARE * seconds) if is_large else None
        solve_in_rounds(self._problem, run, ends_at - run.budget.seconds, modes)


def _general_stages(run: Run) -> list[Stage]:
    """The disjunctive model finds good plans on any horizon. The time-indexed one proves more, where it fits."""
    forms = run.forms
    is_small = is_tiny(forms)
    ticks = [exact_tick(forms)] if is_small else dict.fromkeys([forms.grid_minutes, exact_tick(forms)])
    fitting = [tick for tick in ticks if time_indexed.holds(forms, tick)]
    by_time = [Stage(TIME_INDEXED, partial(solve_time_indexed, run, tick=tick), 3) for tick in fitting]
    if not disjunctive.holds(forms):
        return by_time

    solves_whole = has_few_pieces(forms) and not (by_time and disjunctive.has_inner_rests(forms))
    ends_exactly = solves_whole or bool(by_time)
    stages = [by_time.pop()._replace(weight=6)] if is_small and by_time else []
    if forms.features & {"lags", "late_price", "move_price", "skip_price"}:
        pays_for_makespan = bool(forms.lags) and any(machine.has_states for machine in forms.machines.values())
        weight = 12 if pays_for_makespan and not ends_exactly else 0.7
        stages.append(Stage(DISJUNCTIVE, partial(solve_disjunctive, run, flat=True), weight))
    patience = PATIENCE_PER_COPY * forms.copies if ends_exactly else math.inf
    stages.append(Stage(DISJUNCTIVE_NEIGHBOURHOODS, partial(search_neighbourhoods, run, patience=patience), 3))
    stages += by_time
    if solves_whole:
        stages.append(Stage(DISJUNCTIVE, partial(solve_disjunctive, run), 3))
    return stages


def _least_makespan(forms: Forms) -> int:
    """The longest route, or the most work that only one machine can do."""

    def shortest(activity: Activity) -> int:
        return min(mode.run_minutes for mode in activity.modes)

    ends: dict[str, int] = {}
    own_work = Counter[str]()
    for activity in forms.topological_order:
        ready = max((ends[lag.earlier] + lag.least_lag for lag in forms.lags_into(activity)), default=0)
        ends[activity.name] = ready + shortest(activity)
        if len(activity.modes) == 1:
            own_work[activity.modes[0].machine] += activity.quantity * shortest(activity)
    return max([*ends.values(), *own_work.values()])


def _refusal(run: Run, method: str, supported: frozenset[str]) -> InputError:
    if unsupported := sorted(run.forms.features - supported):
        return InputError(f"method {method} cannot honour {', '.join(unsupported)}; use --method auto")
    return InputError(f"the model of {describe_size(run.forms)} is too large for method {method}; use --method auto")


def describe_size(forms: Forms) -> str:
    periods = len(forms.billing.periods)
    return f"{forms.copies:,} jobs on {len(forms.machines):,} machines over {periods:,} price periods"
