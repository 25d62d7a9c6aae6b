"""The front: the cheapest plan for each of a series of finishing times."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from cpsched.formats.storage import at_place
from cpsched.formats.values import parse_minutes
from cpsched.model import InputError, Instance, Result, Status, describe_minute
from cpsched.model.requirements import shown
from cpsched.planning.plan import start_from_known_plans
from cpsched.planning.problem import Problem
from cpsched.planning.tradeoff.shortest import finish_of
from cpsched.planning.tradeoff.sweep import Point, Sweep
from cpsched.solvers.run import Run

DEFAULT_POINTS = 10
MOST_POINTS = 2_000

HORIZON_SHARE = 0.2
"""Of the time limit, for the whole horizon. It starts from nothing, and its bound holds for every other point."""
SHORTEST_SHARE = 0.25
"""Of the time that is then left, to look for the shortest finish."""

BILL_STOPS = "each cost counts idle power and peaks only up to its own finishing time, as --finish-by does"


@dataclass(frozen=True)
class Front:
    """The Pareto front of cost against finishing time."""

    overall: Result
    """For the whole horizon, with the seconds and notes of the whole study. It says why if there are no points."""
    points: tuple[Point, ...] = ()
    """Each finishes later and costs less than the one before."""
    finish_bound: int | None = None
    """Proved: no plan finishes before this minute."""
    untried: int = 0
    """How many of the finishing times were never solved."""
    may_hide_a_point: bool = False
    """Whether a finishing time that has no point is not proved to save nothing."""

    @property
    def starts_at_shortest(self) -> bool:
        return self.points[0].finish == self.finish_bound

    @property
    def status(self) -> Status:
        """Optimal only if the shortest finish and the cost at every finishing time are proved."""
        if not self.points:
            return self.overall.status
        are_proved = all(point.result.status == "optimal" for point in self.points) and not self.may_hide_a_point
        return "optimal" if are_proved and self.starts_at_shortest and not self.untried else "feasible"


def step_minutes(text: str | None) -> int | None:
    """Of `--step`."""
    if text is None:
        return None
    with at_place("--step"):
        minutes = parse_minutes(text.strip(), mark=None)
        if minutes < 1 or minutes.denominator != 1:
            raise InputError(f"{shown(text)} is not a whole number of minutes above 0; give one such as 60 or 1 h")
    return int(minutes)


def front_of(problem: Problem, run: Run, method: str, points: int | None, step: int | None) -> Front:
    """`tradeoff` for a problem that was read from files."""
    start_from_known_plans(problem, run)
    front = tradeoff(run, method, points, step, problem.extended)
    if problem.first_estimated_minute is None:
        return front
    since = describe_minute(problem.instance, problem.first_estimated_minute)
    caveat = f"prices from {since} on are estimated; costs and bounds are about that estimate"
    return replace(front, overall=replace(front.overall, notes=(*front.overall.notes, caveat)))


def tradeoff(
    run: Run,
    method: str = "auto",
    points: int | None = None,
    step: int | None = None,
    extended: Callable[[int], Instance] | None = None,
) -> Front:
    """The front for `run.instance`, at so many `points` or every `step` minutes, all within the run's time limit.

    `extended` is for the remedies if nothing fits, as in `execute`.
    """
    horizon = run.instance.horizon
    _refuse_spacing(horizon, points, step)
    sweep = Sweep(run, method, extended)
    result = _solve_horizon(sweep, horizon)
    if result.cost is None:
        return Front(replace(result, seconds=run.budget.seconds))
    first, finish_bound = sweep.find_shortest(SHORTEST_SHARE * sweep.remaining)
    if step:
        inner = list(range((first // step + 1) * step, horizon, step))
    else:
        last = finish_of(run.instance, result.solution)
        inner = _spread(points or DEFAULT_POINTS, first, last, run.forms.grid_minutes)
        if not sweep.carries_over:
            inner.append(last)
    untried = sweep.cover(sorted({first, *inner, horizon}, reverse=True))
    found = sweep.points(first)
    notes = (*sweep.notes, *([] if sweep.carries_over else [BILL_STOPS]))
    overall = replace(found[-1].result, seconds=run.budget.seconds, notes=notes, interrupted=run.budget.stop.is_set())
    return Front(overall, found, finish_bound, untried, sweep.may_hide_a_point(found))


def _solve_horizon(sweep: Sweep, horizon: int) -> Result:
    """Its plan sets the range of the front, so it gets more time if the method had hardly begun."""
    result = sweep.solve(horizon, HORIZON_SHARE * sweep.remaining)
    if result.cost is not None and result.lower_bound is None and sweep.was_cut_short(horizon) and sweep.remaining:
        return sweep.solve(horizon, 2 * HORIZON_SHARE * sweep.remaining)
    if result.status == "unknown" and sweep.remaining:
        return sweep.solve(horizon, sweep.remaining)
    return result


def _refuse_spacing(horizon: int, points: int | None, step: int | None) -> None:
    if points is not None and step is not None:
        raise InputError("--points and --step both set how fine the front is; give one of them")
    if points is not None and not 2 <= points <= MOST_POINTS:
        raise InputError(f"--points is {points}; give a number from 2 to {MOST_POINTS:,}")
    least = math.ceil(horizon / MOST_POINTS)
    if step is not None and step < least:
        raise InputError(f"--step is {step} minutes; give {least} or more, for at most {MOST_POINTS:,} points")


def _spread(points: int, first: int, last: int, grid: int) -> list[int]:
    """The times between the two ends: evenly spaced, but on the full hour or quarter where there is room."""
    spacing = (last - first) / (points - 1)
    round_minutes = next((minutes for minutes in (60, 15, 5) if 2 * minutes <= spacing), 1)
    unit = max(grid, round_minutes)
    times = (round((first + index * spacing) / unit) * unit for index in range(1, points - 1))
    return [minute for minute in times if first < minute < last]
