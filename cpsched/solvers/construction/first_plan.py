"""The plan that every method starts from: a few passes of the list scheduler, until one places every job."""

from collections.abc import Iterator

from cpsched.model import Schedule, Solution
from cpsched.solvers.construction.bookings import Bookings
from cpsched.solvers.construction.list_scheduler import ListScheduler, Policy, best_attempt
from cpsched.solvers.construction.priorities import promising_orders, promoted, queue_of, random_order
from cpsched.solvers.forms import Forms
from cpsched.solvers.run import Run

RETRY_MODES = 10_000
"""How many modes the retries may look at together. Unlike a clock, a count is repeatable."""
LEAST_RETRIES = 2
MOST_RETRIES = 24
RANDOM_MODES = 20_000
"""The same for the passes in random orders."""
RANDOM_PASSES_PER_LAG = 5
RETRY_HANDICAPS = (0, 1, 4)
"""Per minute, in turn. A full shop fits only if jobs prefer a quick machine to one that is free sooner."""
DECISIVE_HANDICAP = 1e6
"""In horizons. The choice of machine then goes by the handicap alone."""


def construct(forms: Forms, fixed: Schedule = ()) -> Solution | None:
    """Start each job where it was planned or as early as it fits. It skips only jobs that it finds no place for.

    The `fixed` rows stay as they are. They must keep every rule among themselves, as a plan's first rows do.
    None proves nothing.
    """
    best = best_attempt(_attempts(forms, fixed))
    return None if best is None else best[1]


def offer_constructed(run: Run) -> bool:
    """Whether a plan was found."""
    solution = construct(run.forms)
    if solution is not None:
        run.incumbent.offer(solution)
    return solution is not None


def with_rests(forms: Forms, schedule: Schedule) -> Solution:
    """Each gap in the state that draws the fewest kWh; if that overdraws a resource, only the rests that are demanded.

    The result is not always valid, so it needs the checker.
    """
    if any(machine.rests for machine in forms.machines.values()):
        for stays_on in (False, True):
            if solution := Bookings(forms, schedule, stays_on).solution():
                return Solution(schedule, solution.rests)
    return Solution(schedule)


def _attempts(forms: Forms, fixed: Schedule) -> Iterator[ListScheduler]:
    """The previous plan comes first, then thrifty choices of machine, then those that leave more room."""
    decisive = DECISIVE_HANDICAP * forms.horizon
    queues = [queue_of(forms, order) for order in promising_orders(forms)]
    has_previous_plan = any(activity.move_price for activity in forms.activities)
    for restores in (True, False) if has_previous_plan else (False,):
        for policy in Policy(per_kwh=decisive), Policy(per_minute=decisive), Policy():
            for queue in queues:
                scheduler = ListScheduler(forms, policy._replace(keeps_places=True), fixed)
                if restores:
                    scheduler.restore_planned_places()
                scheduler.place_all(queue, gives_up=True)
                yield scheduler

    # Squeaky-wheel retries: the jobs that found no place go first in the next.
    queue = queues[0]
    tried = set()
    for turn in range(min(LEAST_RETRIES + RETRY_MODES // max(forms.copy_modes, 1), MOST_RETRIES)):
        handicap = RETRY_HANDICAPS[turn % len(RETRY_HANDICAPS)]
        policy = Policy(per_minute=handicap, stays_on=turn % 2 == 1)
        attempt = policy, tuple(activity.name for activity in queue)
        if attempt in tried:  # All later ones would repeat too.
            break
        tried.add(attempt)
        scheduler = ListScheduler(forms, policy, fixed)
        missed = scheduler.place_all(queue)
        yield scheduler
        queue = promoted(forms, queue, missed, defers_optional=turn % 2 == 0)

    # In a tight job shop, the order of the routes decides, and no simple rule finds a good one.
    for seed in range(min(RANDOM_MODES // max(forms.copy_modes, 1), RANDOM_PASSES_PER_LAG * len(forms.lags))):
        scheduler = ListScheduler(forms, Policy(per_minute=seed % 2), fixed)
        scheduler.place_all(queue_of(forms, random_order(forms, seed)), gives_up=True)
        yield scheduler
