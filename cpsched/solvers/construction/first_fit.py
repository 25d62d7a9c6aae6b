"""The first place for a job on a machine, found without looking at the jobs that are booked there already."""

from cpsched.model.step_function import ZERO
from cpsched.solvers.construction.bookings import Slot, Splice, Window
from cpsched.solvers.construction.insertion import Inserter
from cpsched.solvers.construction.timelines import ONE, Timeline
from cpsched.solvers.forms import Activity, Mode

FREE_STEPS = 2_000_000
"""The effort up to which every search is exhaustive. It takes a few tenths of a second."""
STEPS_PER_SEARCH = 400
"""The effort that each search is allowed beyond that, on average."""
EXHAUSTIVE_FACTOR = 4
"""Jobs that found no place get an exhaustive search until the effort is so many times the allowance."""


class FirstFit:
    """Keeps each machine's open time, which is where it searches. The bookings must change only through `apply`.

    A filling shop leaves ever more holes that no job fits, and trying them all for every job would take quadratic time.
    So while the searches are over their allowance, each one closes the older half of the time that it tried in vain.
    """

    def __init__(self, inserter: Inserter) -> None:
        self._inserter = inserter
        self._bookings = inserter.bookings
        self._forms = inserter.bookings.forms
        self._allowance = FREE_STEPS
        self._has_closed_time = False
        self._last_end = 0
        """No slot has ever ended later."""
        self._open_time: dict[str, Timeline] = {}
        horizon = self._forms.horizon
        for name, machine in self._forms.machines.items():
            free = [(machine.initial.free_from, horizon)]
            self._open_time[name] = Timeline.open_in(free, horizon, self._bookings.effort)
            self._replace_slots(name, (), tuple(self._bookings.slots[name]))

    @property
    def may_search_again(self) -> bool:
        """Whether a look into every gap may find a place that `earliest` did not, and is still affordable."""
        return self._has_closed_time and self._bookings.effort.steps < EXHAUSTIVE_FACTOR * self._allowance

    def open_from(self, machine: str) -> int:
        return self._open_time[machine].first_opening(0, 1, self._forms.horizon)

    def apply(self, splice: Splice) -> Splice:
        """As `Bookings.apply`."""
        undo = self._bookings.apply(splice)
        self._replace_slots(splice.machine, undo.slots, splice.slots)
        return undo

    def earliest(self, activity: Activity, mode: Mode, window: Window) -> Splice | None:
        """The first place in the machine's open time. The new slot is the first of the splice."""
        bookings = self._bookings
        slots = bookings.slots[mode.machine]
        open_time = self._open_time[mode.machine]
        least = mode.run_minutes if self._forms.families else mode.minutes
        latest = min(window.end_by - least, window.start_by)
        start = window.setup_from
        start_from = window.first_start(self._forms, activity, mode)
        if start_from and (gap := bookings.gap_at(mode.machine, start_from)):
            start = max(start, slots[gap - 1].end)
        searched_from = max(start, start_from)

        found = None
        while (start := open_time.first_opening(start, least, latest)) <= latest:
            gap = bookings.gap_at(mode.machine, start)
            found = self._inserter.in_gap(activity, mode, gap, start, window)
            if found or gap == len(slots):
                break
            start = slots[gap].end

        self._allowance += STEPS_PER_SEARCH
        if bookings.effort.steps > self._allowance:
            self._close_older_half(open_time, searched_from, found.slots[0].setup_start if found else latest)
        return found

    def _replace_slots(self, machine: str, old: tuple[Slot, ...], new: tuple[Slot, ...]) -> None:
        """A setup that a changeover may shorten counts as open."""
        for slots, level in ((old, ONE), (new, ZERO)):
            for slot in slots:
                held_from = slot.start if self._forms.families else slot.setup_start
                self._open_time[machine].set_level(held_from, slot.end, level)
                self._last_end = max(self._last_end, slot.end)

    def _close_older_half(self, open_time: Timeline, start: int, end: int) -> None:
        # Past the last booking, what kept this job out was its own rules, which say nothing about the next job.
        end = min(end, self._last_end)
        start = open_time.first_opening(start, 1, end)
        if start < end:
            open_time.set_level(start, (start + end + 1) // 2, ZERO)
            self._has_closed_time = True
