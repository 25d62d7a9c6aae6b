"""List scheduling: the jobs of a queue are placed one at a time, each where it ends first.

A job moves again only if one that has to follow it within a longest wait finds no place in time. It is then
unscheduled, with all that was placed since, and placed later.
"""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple

from cpsched.model import Schedule, Solution
from cpsched.solvers.construction.bookings import Bookings, Slot, Splice, Window
from cpsched.solvers.construction.delays import Delays
from cpsched.solvers.construction.first_fit import FirstFit
from cpsched.solvers.construction.insertion import Inserter
from cpsched.solvers.construction.timelines import NEVER
from cpsched.solvers.forms import Activity, Forms, Mode

MOST_GAP_TRIALS = 8_000
"""No further attempt begins after so many of `Inserter.gap_trials`, which take about a second."""
MOST_UNSCHEDULED = 100
"""The most copies that are taken back at once, to delay the first of them."""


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


class _Booked(NamedTuple):
    """What it takes to unschedule the copy at one position of the queue."""

    position: int
    slot: Slot
    undo: Splice
    open_from: int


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
        self._delays = Delays()
        self._booked: list[_Booked] = []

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
            is_due = self.bookings.copies_of(activity) < activity.quantity and self.bookings.has_all_before(activity)
            if is_due and (splice := self._at_place(activity, mode, start)):
                self._book(splice)

    def place_all(self, queue: Sequence[Activity], gives_up: bool = False) -> list[int]:
        """Place the copies that are not booked yet, and return the positions of those that found no place.

        If it `gives_up`, the first of them that may not be skipped is the last.
        """
        booked = Counter(slot.activity.name for slots in self.bookings.slots.values() for slot in slots)
        waiting = []
        for position, activity in enumerate(queue):
            if booked.get(activity.name):
                booked[activity.name] -= 1
            else:
                waiting.append(position)
        missed = self._place_in_turn([queue[position] for position in waiting], gives_up)
        missed = [waiting[turn] for turn in missed]
        has_given_up = gives_up and missed and queue[missed[-1]].skip_price is None
        if self._forms.families and not has_given_up:
            # A job may fit only behind one that came later in the queue.
            missed = [missed[turn] for turn in self._place_in_turn([queue[position] for position in missed], False)]
        return missed

    def _place_in_turn(self, queue: Sequence[Activity], gives_up: bool) -> list[int]:
        missed: list[int] = []
        self._booked.clear()
        position = 0
        while position < len(queue):
            activity = queue[position]
            if self._forms.lags and not self.bookings.has_all_before(activity):
                missed.append(position)
            elif splice := self._find_place(activity):
                open_from = self._open_from[splice.machine]
                self._booked.append(_Booked(position, splice.slots[0], self._book(splice), open_from))
            elif (again_from := self._unschedule_for(activity)) is not None:
                del missed[bisect_left(missed, again_from) :]
                position = again_from
                continue
            elif self._delays.abandon(activity.name):
                continue
            else:
                missed.append(position)
            if gives_up and missed and queue[missed[-1]].skip_price is None:
                break
            position += 1
        return missed

    def _unschedule_for(self, activity: Activity) -> int | None:
        """Delay a job after which this one would wait too long. Returns the position to go on from, if that helps."""
        window = self.bookings.window(activity)
        if window.start_by == NEVER:
            return None
        places = (self._earliest(activity, mode, window._replace(start_by=NEVER)) for mode in activity.modes)
        slot = min((splice.slots[0] for splice in places if splice), key=lambda slot: slot.start, default=None)
        if slot is None:
            return None
        wanted_ends = {
            lag.earlier: slot.start - lag.most_lag
            for lag in self._forms.lags_into(activity)
            if lag.most_lag is not None and slot.start - lag.most_lag > (self.bookings.last_end(lag.earlier) or 0)
        }
        latest_first = islice(reversed(self._booked), MOST_UNSCHEDULED)
        early = next((each for each in latest_first if each.slot.activity.name in wanted_ends), None)
        if early is None or not self._delays.add(early.slot, wanted_ends[early.slot.activity.name], slot):
            return None
        while self._booked and self._booked[-1].position >= early.position:
            _, slot, undo, open_from = self._booked.pop()
            self._first_fit.apply(undo)
            self._open_from[undo.machine] = open_from
            self._untried_places.pop(slot.activity.name, None)
        return early.position

    def _find_place(self, activity: Activity) -> Splice | None:
        """For one copy: where it was planned, or else on time, or else as little late as can be."""
        if self.policy.keeps_places and activity.move_price and (planned := self._as_planned(activity)):
            return planned
        window = self.bookings.window(activity)
        policy = self.policy
        if activity.late_price and activity.late_from < window.end_by:
            if on_time := self._best(activity, policy, window._replace(end_by=activity.late_from)):
                return on_time
            policy = Policy()
        found = self._best(activity, policy, window)
        return self._anywhere(activity, window) if not found and self._first_fit.may_search_again else found

    def _as_planned(self, activity: Activity) -> Splice | None:
        if activity.name not in self._untried_places:
            self._untried_places[activity.name] = sorted(_planned_places(activity), reverse=True)
        places = self._untried_places[activity.name]
        while places:
            start, mode = places.pop()
            if found := self._at_place(activity, mode, start):
                return found
        return None

    def _at_place(self, activity: Activity, mode: Mode, start: int) -> Splice | None:
        window = self._delayed(activity, mode, self.bookings.window(activity))
        if not window.start_from <= start <= window.start_by:
            return None
        end_by = min(window.end_by, self._forms.run_end(activity, mode, start))
        exactly = window._replace(start_from=start, end_by=end_by, start_by=start)
        return next(self.inserter.in_every_gap(activity, mode, exactly), None)

    def _best(self, activity: Activity, policy: Policy, window: Window) -> Splice | None:
        """Where the end plus the handicap is least. Machines that cannot beat the best so far are not searched."""
        counts_setup = not self._forms.families
        candidates = []
        for index, mode in enumerate(activity.modes):
            setup_from = max(self._open_from[mode.machine], window.setup_from)
            start = max(setup_from + mode.setup.minutes if counts_setup else setup_from, window.start_from)
            handicap = policy.handicap(mode)
            candidates.append((start + mode.run_minutes + handicap, index, handicap))

        best = None
        best_score = 0.0
        for least_score, index, handicap in sorted(candidates):
            if best and least_score >= best_score:
                break
            narrowed = window._replace(end_by=min(window.end_by, int(best_score - handicap) - 1)) if best else window
            if found := self._earliest(activity, activity.modes[index], narrowed):
                best = found
                best_score = found.slots[0].end + handicap
        return best

    def _earliest(self, activity: Activity, mode: Mode, window: Window) -> Splice | None:
        window = Window(max(self._open_from[mode.machine], window.setup_from), *window[1:])
        return self._first_fit.earliest(activity, mode, self._delayed(activity, mode, window))

    def _anywhere(self, activity: Activity, window: Window) -> Splice | None:
        gaps = (self.inserter.in_every_gap(activity, m, self._delayed(activity, m, window)) for m in activity.modes)
        firsts = (next(places, None) for places in gaps)
        return min(filter(None, firsts), key=lambda splice: splice.slots[0].end, default=None)

    def _delayed(self, activity: Activity, mode: Mode, window: Window) -> Window:
        """A longest wait counts from the last copy, so only that one is delayed."""
        end_from = self._delays.end_from(activity.name, mode.machine)
        if end_from <= window.end_from or self.bookings.copies_of(activity) + 1 < activity.quantity:
            return window
        return window._replace(end_from=end_from)

    def _book(self, splice: Splice) -> Splice:
        """Returns the splice that undoes it."""
        undo = self._first_fit.apply(splice)
        if self.policy.fills_gaps:
            self._open_from[splice.machine] = self._first_fit.open_from(splice.machine)
        else:
            self._open_from[splice.machine] = max(self._open_from[splice.machine], splice.slots[0].end)
        return undo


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
