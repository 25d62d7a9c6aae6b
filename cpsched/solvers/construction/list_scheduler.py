"""List scheduling: the jobs of a queue are placed one at a time, each where it ends first, and never moved again."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from cpsched.model import Schedule, Solution
from cpsched.solvers.construction.bookings import Bookings, Splice, Window
from cpsched.solvers.construction.first_fit import FirstFit
from cpsched.solvers.construction.insertion import Inserter
from cpsched.solvers.forms import Activity, Forms, Mode

MOST_GAP_TRIALS = 8_000
"""No further attempt begins after so many of `Inserter.gap_trials`, which take about a second."""


class Policy(NamedTuple):
    """How the list scheduler chooses a place."""

    per_minute: float = 0
    """A mode's handicap: the minutes by which it must end sooner than others, for each minute that it takes."""
    per_kwh: float = 0
    """The same for each kWh that it takes. It replaces `per_minute`."""
    fills_gaps: bool = True
    """If not, jobs queue behind each other."""
    keeps_places: bool = False
    """Whether a job is first tried where it was planned."""
    stays_on: bool = False
    """Whether machines idle between jobs, where warming up might overdraw a resource."""

    def handicap(self, mode: Mode) -> float:
        if self.per_kwh:
            return self.per_kwh * ((mode.setup.minutes * mode.setup.kw + mode.run_kw_minutes) / 60)
        return self.per_minute * mode.minutes if self.per_minute else 0


class ListScheduler:
    """One attempt at a plan, around the `fixed` rows."""

    def __init__(self, forms: Forms, policy: Policy, fixed: Schedule = ()) -> None:
        self.policy = policy
        self.bookings = Bookings(forms, fixed, policy.stays_on)
        self.inserter = Inserter(self.bookings, fixed)
        self._first_fit = FirstFit(self.inserter)
        self._forms = forms
        self._open_from = {name: machine.initial.free_from for name, machine in forms.machines.items()}
        self._untried_places: dict[str, list[tuple[int, Mode]]] = {}

    @property
    def is_complete(self) -> bool:
        return sum(map(len, self.bookings.slots.values())) == self._forms.copies

    def penalty(self) -> float | None:
        """What the plan pays for lateness, moves and skipped jobs. None if a job is missing that has to run."""
        total = 0.0
        for activity in self._forms.activities:
            if missing := activity.quantity - self.bookings.copies_of(activity):
                if activity.skip_price is None:
                    return None
                total += missing * activity.skip_price
        for slots in self.bookings.slots.values():
            total += sum(slot.activity.start_cost(slot.mode, slot.start, slot.end) for slot in slots)
        return total

    def restore_planned_places(self) -> None:
        """Book, from early to late, every job whose planned place is still free."""
        places = [(*place, activity) for activity in self._forms.activities for place in _planned_places(activity)]
        for start, mode, activity in sorted(places, key=lambda place: place[0]):
            if self.bookings.copies_of(activity) < activity.quantity and self.bookings.has_all_before(activity):
                self._book(self._at_place(activity, mode, start))

    def place_all(self, queue: Sequence[Activity], gives_up: bool = False) -> list[int]:
        """Place the copies that are not booked yet, and return the positions of those that found no place.

        If it `gives_up`, the first of them that may not be skipped is the last.
        """
        booked = Counter(slot.activity.name for slots in self.bookings.slots.values() for slot in slots)
        missed = []
        for position, activity in enumerate(queue):
            if booked.get(activity.name):
                booked[activity.name] -= 1
            elif not self._place(activity):
                missed.append(position)
                if gives_up and activity.skip_price is None:
                    return missed
        if self._forms.families:
            # A job may fit only behind one that came later in the queue.
            return [position for position in missed if not self._place(queue[position])]
        return missed

    def _place(self, activity: Activity) -> bool:
        """One copy: where it was planned, or else on time, or else as little late as can be."""
        if self._forms.lags and not self.bookings.has_all_before(activity):
            return False
        if self.policy.keeps_places and activity.move_price and self._place_as_planned(activity):
            return True
        window = self.bookings.window(activity)
        policy = self.policy
        if activity.late_price and activity.late_from < window.end_by:
            if self._book(self._best(activity, policy, window._replace(end_by=activity.late_from))):
                return True
            policy = Policy()
        if self._book(self._best(activity, policy, window)):
            return True
        return self._first_fit.may_search_again and self._book(self._anywhere(activity, window))

    def _place_as_planned(self, activity: Activity) -> bool:
        if activity.name not in self._untried_places:
            self._untried_places[activity.name] = sorted(_planned_places(activity), reverse=True)
        places = self._untried_places[activity.name]
        while places:
            start, mode = places.pop()
            if self._book(self._at_place(activity, mode, start)):
                return True
        return False

    def _at_place(self, activity: Activity, mode: Mode, start: int) -> Splice | None:
        window = self.bookings.window(activity)
        if start < window.start_from:
            return None
        end_by = min(window.end_by, self._forms.run_end(activity, mode, start))
        exactly = Window(window.setup_from, start_from=start, end_by=end_by, start_by=start)
        return next(self.inserter.in_every_gap(activity, mode, exactly), None)

    def _best(self, activity: Activity, policy: Policy, window: Window) -> Splice | None:
        """Where the end plus the handicap is least. Machines that cannot beat the best so far are not searched."""
        counts_setup = not self._forms.families
        candidates = []
        for index, mode in enumerate(activity.modes):
            setup_from = max(self._open_from[mode.machine], window.setup_from)
            start = max(setup_from + mode.setup.minutes if counts_setup else setup_from, window.start_from)
            handicap = policy.handicap(mode)
            candidates.append((start + mode.run_minutes + handicap, index, setup_from, handicap))

        best = None
        best_score = 0.0
        for least_score, index, setup_from, handicap in sorted(candidates):
            if best and least_score >= best_score:
                break
            end_by = min(window.end_by, int(best_score - handicap) - 1) if best else window.end_by
            narrowed = Window(setup_from, window.start_from, end_by, window.start_by)
            if found := self._first_fit.earliest(activity, activity.modes[index], narrowed):
                best = found
                best_score = found.slots[0].end + handicap
        return best

    def _anywhere(self, activity: Activity, window: Window) -> Splice | None:
        firsts = (next(self.inserter.in_every_gap(activity, mode, window), None) for mode in activity.modes)
        return min(filter(None, firsts), key=lambda splice: splice.slots[0].end, default=None)

    def _book(self, splice: Splice | None) -> bool:
        if splice is None:
            return False
        self._first_fit.apply(splice)
        if self.policy.fills_gaps:
            self._open_from[splice.machine] = self._first_fit.open_from(splice.machine)
        else:
            self._open_from[splice.machine] = max(self._open_from[splice.machine], splice.slots[0].end)
        return True


def best_attempt(attempts: Iterable[ListScheduler]) -> tuple[ListScheduler, Solution] | None:
    """The valid plan with the least penalty. Attempts are made only until one skips no job."""
    best = None
    least_penalty = 0.0
    gap_trials = 0
    for scheduler in attempts:
        penalty = scheduler.penalty()
        if penalty is not None and (solution := scheduler.bookings.solution()) is not None:
            if best is None or penalty < least_penalty or (penalty == least_penalty and scheduler.is_complete):
                best = scheduler, solution
                least_penalty = penalty
            if scheduler.is_complete:
                break
        gap_trials += scheduler.inserter.gap_trials
        if gap_trials > MOST_GAP_TRIALS:
            break
    return best


def _planned_places(activity: Activity) -> list[tuple[int, Mode]]:
    return [(start, mode) for mode in activity.modes for start in mode.planned_starts]
