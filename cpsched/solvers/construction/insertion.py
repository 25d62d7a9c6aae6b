"""The earliest place that every rule leaves for one more job on a machine."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate

from cpsched.model import Schedule
from cpsched.model.spans import complement
from cpsched.solvers.construction.bookings import Bookings, Slot, Splice, Window
from cpsched.solvers.construction.timelines import NEVER, Phase, Timeline
from cpsched.solvers.forms import Activity, Draw, Mode


class Inserter:
    """Proposes splices, and books none. Each rule pushes a start later, until none does."""

    def __init__(self, bookings: Bookings, fixed: Schedule = ()) -> None:
        """The `fixed` rows keep their setups."""
        forms = bookings.forms
        self._forms = forms
        self.bookings = bookings
        self._resources = bookings.resources
        self._fixed = {(row.machine, row.processing_start) for row in fixed}
        self._uptime = {
            name: Timeline.open_in(complement(machine.downtime, 0, forms.horizon), forms.horizon, bookings.effort)
            for name, machine in forms.machines.items()
            if machine.downtime
        }
        self._staffed_until = list(accumulate((end for _, end in forms.setup_windows or ()), max))
        self.gap_trials = 0
        """How many places were tried with all that the machine demands in the gaps around them, which is slow."""

    def in_every_gap(self, activity: Activity, mode: Mode, window: Window) -> Iterator[Splice]:
        """The earliest place in each gap that has one, from early to late."""
        slots = self.bookings.slots[mode.machine]
        free_from = self._forms.machines[mode.machine].initial.free_from
        start_from = window.first_start(self._forms, activity, mode)
        first = self.bookings.gap_at(mode.machine, max(window.setup_from, start_from))
        uptime = None if activity.may_pause else self._uptime.get(mode.machine)
        self.bookings.effort.steps += len(slots) - first
        for gap in range(first, len(slots) + 1):
            start = slots[gap - 1].end if gap else free_from
            if start + mode.run_minutes > window.end_by or start > window.start_by:
                return
            # Most gaps of a full shop are too short or mere downtime, which is quick to tell.
            latest = (slots[gap].start if gap < len(slots) else window.end_by) - mode.run_minutes
            if start > latest or (uptime and uptime.first_opening(start, mode.run_minutes, latest) > latest):
                continue
            if found := self.in_gap(activity, mode, gap, max(start, window.setup_from), window):
                yield found

    def with_fitting_setup(self, machine: str, index: int) -> Slot | None:
        """A booked slot with the setup that the one before it now calls for. None if that has no room."""
        before, slot = self.bookings.neighbours(machine, index)
        assert slot is not None
        form = self._forms.machines[machine]
        minutes = form.setup_minutes(self.bookings.family_before(machine, index), slot.activity, slot.mode)
        if minutes == slot.setup_minutes:
            return slot
        start = before.end if before else form.up_from
        return self._with_setup(slot, minutes, start, self._replaced_phases(machine, before, slot))

    def pushed(self, machine: str, index: int, window: Window, later: bool) -> Splice | None:
        """A booked slot as early as its neighbours allow, or as late before the next downtime. None if it stays.

        The caller must see that what the machine then demands between its jobs overdraws no resource.
        """
        bookings = self.bookings
        form = self._forms.machines[machine]
        before, slot = bookings.neighbours(machine, index)
        _, after = bookings.neighbours(machine, index + 1)
        assert slot is not None
        activity = slot.activity
        setup_from = max(before.end if before else form.up_from, window.setup_from)
        if later:
            end_by = min(after.setup_start if after else form.up_until(self._forms.horizon), window.end_by)
            if not activity.may_pause and (stop := bisect_left(form.downtime, (slot.end,))) < len(form.downtime):
                end_by = min(end_by, form.downtime[stop][0])
            start_from = min(self._forms.last_run_start(activity, slot.mode, end_by), window.start_by)
            has_room = start_from > slot.start
        else:
            end_by = slot.end
            start_from = window.first_start(self._forms, activity, slot.mode)
            has_room = setup_from < slot.setup_start and start_from < slot.start
        if not has_room:
            return None
        replaced = self._replaced_phases(machine, before, slot)
        if replaced:
            replaced += bookings.gap_phases(machine, slot, after)
        room = Window(setup_from, start_from, end_by, window.start_by)
        moved = self._fit(activity, slot.mode, slot.setup_minutes, room, replaced)
        return None if moved is None or moved.start == slot.start else Splice(machine, index, index + 1, (moved,))

    def in_gap(self, activity: Activity, mode: Mode, gap: int, start: int, window: Window) -> Splice | None:
        """The earliest place in one gap, with a setup from `start` on. The new slot is the first of the splice."""
        bookings = self.bookings
        machine = self._forms.machines[mode.machine]
        before, after = bookings.neighbours(mode.machine, gap)
        setup = machine.setup_minutes(bookings.family_before(mode.machine, gap), activity, mode)
        if before is None:
            start = max(start, machine.up_from)
        if after is None:
            next_setup = 0
            end_by = min(window.end_by, machine.up_until(self._forms.horizon))
        else:
            next_setup = machine.setup_minutes(activity.family, after.activity, after.mode)
            end_by = min(window.end_by, after.start - next_setup)
        start_from = window.first_start(self._forms, activity, mode)
        if max(start + setup, start_from) + mode.run_minutes > end_by:
            return None

        gaps_demand = mode.machine in bookings.demanding_gaps
        changes_next = after is not None and next_setup != after.setup_minutes
        replaced = self._replaced_phases(mode.machine, before, after) if gaps_demand or changes_next else ()
        if after is not None:
            if changes_next and (after := self._with_setup(after, next_setup, start, replaced)) is None:
                return None
            end_by = min(end_by, after.setup_start)

        least_delay = 1
        while slot := self._fit(activity, mode, setup, Window(start, start_from, end_by, window.start_by), replaced):
            delay = self._delay_for_gaps(before, slot, after, replaced) if gaps_demand else 0
            if not delay:
                slots = (slot, after) if after is not None and changes_next else (slot,)
                return Splice(mode.machine, gap, gap + len(slots) - 1, slots)
            # A longer gap may be spent in another state, so the delay is a guess: growing steps bound the work.
            start_from = slot.start + max(delay, least_delay)
            least_delay *= 2
        return None

    def _replaced_phases(self, machine: str, before: Slot | None, after: Slot | None) -> list[Phase]:
        """What an insertion between two slots books anew: the gap, and the slot after it."""
        if not self._forms.resources:
            return []
        following = self.bookings.slot_phases(after) if after else []
        return self.bookings.gap_phases(machine, before, after) + following

    def _fit(self, activity: Activity, mode: Mode, setup: int, room: Window, replaced: Sequence[Phase]) -> Slot | None:
        """The earliest setup and processing for which the calendar and the resources have room."""
        setup_start, start_from, end_by, start_by, _ = room
        may_wait = self._forms.may_wait and setup > 0
        latest_start = min(end_by - mode.run_minutes, start_by)
        if not may_wait:
            setup_start = max(setup_start, start_from - setup)
        while True:
            setup_start = self._first_setup(mode, setup, setup_start, latest_start - setup, replaced)
            start = self._first_run(activity, mode, max(setup_start + setup, start_from), latest_start, replaced)
            if start > latest_start or (end := self._forms.run_end(activity, mode, start)) > end_by:
                return None
            if start > setup_start + setup:
                if not may_wait:
                    setup_start = start - setup
                    continue
                if mode.held or start_from > setup_start + setup:
                    setup_start = self._last_setup(mode, setup, setup_start, start, replaced)
                if over_at := self._shortage_of_held(mode, setup_start + setup, start, replaced):
                    setup_start = over_at
                    continue
            return Slot(activity, mode, setup_start, setup, start, end)

    def _with_setup(self, slot: Slot, minutes: int, start: int, replaced: Sequence[Phase]) -> Slot | None:
        """A booked slot with a setup of another length, as late as it can be and not before `start`."""
        if (slot.mode.machine, slot.start) in self._fixed:
            return None
        latest = slot.start - minutes
        start = max(start, slot.activity.release, 0 if self._forms.may_wait else latest)
        if self._first_setup(slot.mode, minutes, start, latest, replaced) > latest:
            return None
        setup_start = self._last_setup(slot.mode, minutes, start, slot.start, replaced)
        if self._shortage_of_held(slot.mode, setup_start + minutes, slot.start, replaced):
            return None
        return Slot(slot.activity, slot.mode, setup_start, minutes, slot.start, slot.end)

    def _shortage_of_held(self, mode: Mode, start: int, end: int, replaced: Sequence[Phase]) -> int:
        """As `FreeResources.end_of_shortage`, for what a job holds in a wait or a pause."""
        if start >= end or not mode.held:
            return 0
        return self._resources.end_of_shortage((start, end, Draw(0.0, mode.held)), replaced)

    def _first_setup(self, mode: Mode, minutes: int, start: int, latest: int, replaced: Sequence[Phase]) -> int:
        """The first minute from `start` on at which the setup can begin, or else one past `latest`."""
        uptime = self._uptime.get(mode.machine)
        while minutes and start <= latest:
            later = start if self._forms.setup_windows is None else self._first_staffed(start, minutes)
            if uptime:
                later = uptime.first_opening(later, minutes, latest)
            if later == start and self._forms.resources:
                phase = start, start + minutes, mode.with_held(mode.setup)
                later = self._resources.end_of_shortage(phase, replaced, latest)
            if later <= start:
                break
            start = later
        return start

    def _last_setup(self, mode: Mode, minutes: int, start: int, end: int, replaced: Sequence[Phase]) -> int:
        """The latest start of a setup that is over by `end`. There is one from `start` on."""
        latest = end - minutes

        def first_from(minute: int) -> int:
            return self._first_setup(mode, minutes, minute, latest, replaced)

        if first_from(latest) == latest:
            return latest
        return start - 1 + bisect_right(range(start, latest), latest, key=first_from)

    def _first_staffed(self, start: int, minutes: int) -> int:
        windows = self._forms.setup_windows or ()
        for index in range(bisect_left(self._staffed_until, start + minutes), len(windows)):
            opens, closes = windows[index]
            if max(opens, start) + minutes <= closes:
                return max(opens, start)
        return NEVER

    def _first_run(self, activity: Activity, mode: Mode, start: int, latest: int, replaced: Sequence[Phase]) -> int:
        """The first minute from `start` on at which processing can begin, or else one past `latest`."""
        uptime = None if activity.may_pause else self._uptime.get(mode.machine)
        while start <= latest:
            if uptime:
                start = uptime.first_opening(start, mode.run_minutes, latest)
            if start > latest or not self._forms.resources:
                break
            later = self._past_shortage(activity, mode, start, latest, replaced)
            if later == start:
                break
            start = later
        return start

    def _past_shortage(self, activity: Activity, mode: Mode, start: int, latest: int, replaced: Sequence[Phase]) -> int:
        """`start` if every segment finds its resources then, and otherwise a later start that is worth trying."""
        since = start
        for begins, ends, segment in self._forms.timed_segments(activity, mode, start):
            if over_at := self._shortage_of_held(mode, since, begins, replaced):
                return over_at
            if over_at := self._resources.end_of_shortage((begins, ends, mode.with_held(segment)), replaced, latest):
                # The shortage moves the start of its segment, and the segments before that one come along.
                lead = 0 if len(mode.run) == 1 else begins - start
                return max(over_at - lead, start + 1)
            since = ends
        return start

    def _delay_for_gaps(self, before: Slot | None, slot: Slot, after: Slot | None, replaced: Sequence[Phase]) -> int:
        """0 if the resources suffice for the two gaps beside the slot, and for idling in it and in the next."""
        bookings = self.bookings
        machine = slot.mode.machine
        self.gap_trials += 1
        phases = bookings.gap_phases(machine, before, slot) + bookings.gap_phases(machine, slot, after)
        phases += bookings.slot_phases(slot)
        if after:
            phases += bookings.slot_phases(after)
        gap_start = before.end if before else self._forms.machines[machine].initial.free_from
        for phase in phases:
            if over_at := self._resources.end_of_shortage(phase, replaced):
                moves_with_slot = gap_start < phase[0] <= slot.end and over_at < self._forms.horizon
                return over_at - phase[0] if moves_with_slot else 1
        return 0
