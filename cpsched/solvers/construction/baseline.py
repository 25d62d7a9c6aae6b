"""The plans of a foreman who never looks at prices, and starts every job as early as the rules allow."""

from collections.abc import Iterator
from typing import NamedTuple

from cpsched.model import Schedule, Solution
from cpsched.solvers.construction.bookings import Bookings, Splice
from cpsched.solvers.construction.first_fit import FirstFit
from cpsched.solvers.construction.insertion import Inserter
from cpsched.solvers.construction.list_scheduler import ListScheduler, Policy, best_attempt
from cpsched.solvers.construction.priorities import families_together, promoted, queue_of, wanted_windows
from cpsched.solvers.forms import Activity, Forms

HANDICAPS = (0, 0, 0, 1, 2, 4, 8, 16, 16, 16)
"""Per minute, one attempt each. A full shop fits only if jobs prefer a quick machine to one that is free sooner."""
RETRY_MODES = 20_000
"""How many modes the attempts after the first may look at together. Unlike a clock, a count is repeatable."""
GAP_FILLING_MODES = 6_000
"""With more modes than this, jobs queue behind each other, which is quicker than searching earlier gaps."""


class BaselinePlan(NamedTuple):
    """A plan, with the habits that made it."""

    solution: Solution
    prefers_quick_machines: bool
    keeps_families: bool


def plan_baseline(forms: Forms) -> BaselinePlan | None:
    """The most urgent, then the longest jobs first; those that find no place go first in the next attempt."""
    fills_gaps = forms.copy_modes <= GAP_FILLING_MODES
    windows = wanted_windows(forms)
    by_families: list[ListScheduler] = []

    def urgency(activity: Activity) -> tuple[int, ...]:
        earliest, latest = windows[activity.name]
        dates = (latest, earliest) if fills_gaps else (earliest, latest)
        return *dates, -min(mode.minutes for mode in activity.modes)

    def attempts() -> Iterator[ListScheduler]:
        order = sorted(forms.activities, key=urgency)
        for keeps_families in (True, False) if forms.families else (False,):
            queue = queue_of(forms, families_together(forms, order, windows) if keeps_families else order)
            for turn, handicap in enumerate(HANDICAPS[: 1 + RETRY_MODES // max(forms.copy_modes, 1)]):
                scheduler = ListScheduler(forms, Policy(handicap, fills_gaps=fills_gaps, stays_on=turn % 2 == 1))
                missed = scheduler.place_all(queue)
                if keeps_families:
                    by_families.append(scheduler)
                yield scheduler
                queue = promoted(forms, queue, missed, defers_optional=turn > 0)

    best = best_attempt(attempts())
    if best is None:
        return None
    scheduler, solution = best
    return BaselinePlan(solution, bool(scheduler.policy.per_minute), scheduler in by_families)


def left_shifted(forms: Forms, schedule: Schedule) -> Schedule:
    """Each job of a valid plan in turn, moved to its earliest place on the same machine."""
    bookings = Bookings(forms, schedule)
    first_fit = FirstFit(Inserter(bookings))
    # Taking a job from between two others would change the next one's setup, or what the machine demands in the gap.
    keeps_order = bool(forms.families or bookings.demanding_gaps)
    for row in sorted(schedule, key=lambda row: row.setup_start):
        index = bookings.gap_at(row.machine, row.processing_start) - 1
        before, _ = bookings.neighbours(row.machine, index)
        put_back = first_fit.apply(Splice(row.machine, index, index + 1, ()))
        slot = put_back.slots[0]
        window = bookings.window(slot.activity)._replace(end_by=slot.end)
        if before and keeps_order:
            window = window._replace(setup_from=max(window.setup_from, before.end))
        first_fit.apply(first_fit.earliest(slot.activity, slot.mode, window) or put_back)
    return bookings.schedule()
