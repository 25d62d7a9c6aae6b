"""All that one machine can do, as a time-expanded network. Every path from the source to a sink is a valid day."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from cpsched.model import Assignment, Rest, Solution, Span
from cpsched.solvers.forms import Activity, Draw, Family, Forms, MachineForm, Mode, Segment

TimedPhase = tuple[int, int, Draw | Segment]
"""From which minute to which the machine draws and demands this."""


class StateNode(NamedTuple):
    """A machine's state at one minute."""

    minute: int
    setup_row: int
    """Stands for the last family: which row of `MachineNetwork.setup_rows` holds the next job's setup."""
    rest: int | None = None
    """The rest state that it is in, by its position among the machine's."""
    ready: int | None = None
    """The job whose setup is over, by its position among the machine's."""


class StateArc(NamedTuple):
    """One thing that a machine does."""

    kind: Literal["stay", "down", "up", "setup", "process"]
    tail: StateNode
    head: StateNode
    phases: list[TimedPhase]
    """They cover the arc's time. What a job holds throughout is a further phase, of no power."""
    job: tuple[Activity, Mode] | None = None


class MachineNetwork:
    """Nodes lie `tick` minutes apart. Families that lead to the same setups are one state."""

    def __init__(self, forms: Forms, machine: MachineForm, tick: int) -> None:
        self.machine = machine
        self._forms = forms
        self._tick = tick
        self._jobs = [(job, mode) for job in forms.activities for mode in job.modes if mode.machine == machine.name]
        families = [machine.initial.first_family, *(activity.family for activity, _ in self._jobs)]
        rows = {family: self._setups_after(family) for family in dict.fromkeys(families)}
        self.setup_rows = list(dict.fromkeys(rows.values()))
        self._row_after = [self.setup_rows.index(rows[family]) for family in families[1:]]
        self._may_wait = [forms.may_wait and any(lengths) for lengths in zip(*self.setup_rows, strict=True)]
        self._known_starts: dict[tuple[int, int | None], set[int]] = {}
        first_rest = machine.initial.first_rest
        self.source = StateNode(machine.initial.free_from, 0, machine.rests.index(first_rest) if first_rest else None)

    @property
    def size(self) -> int:
        """About how many arcs there are, without building them."""
        between_jobs = len(self.setup_rows) * (1 + 3 * len(self.machine.rests) + len(self._jobs))
        ticks = (self._forms.horizon - self.source.minute) // self._tick
        return (between_jobs + len(self._jobs) + sum(self._may_wait)) * ticks

    def is_sink(self, node: StateNode) -> bool:
        if node.minute != self._forms.horizon or node.ready is not None:
            return False
        return self.machine.last_rest is None or node.rest == self.machine.rests.index(self.machine.last_rest)

    def arcs(self) -> list[StateArc]:
        """Those that lie on a path from the source to a sink."""
        entering: dict[StateNode, list[StateArc]] = defaultdict(list, {self.source: []})
        unexplored = [self.source]
        while unexplored:
            for arc in self._leaving(unexplored.pop()):
                if arc.head.minute <= self._forms.horizon:
                    if arc.head not in entering:
                        unexplored.append(arc.head)
                    entering[arc.head].append(arc)
        useful = []
        unexplored = list(filter(self.is_sink, entering))
        while unexplored:
            arcs = entering.pop(unexplored.pop(), [])
            useful += arcs
            unexplored += (arc.tail for arc in arcs)
        return sorted(useful, key=lambda arc: arc.tail.minute)

    def solution(self, taken: list[StateArc]) -> Solution:
        """The machine's rows and rests, if it takes these arcs."""
        name = self.machine.name
        rows = []
        rests = [] if self.source.rest is None else [Rest(name, self.machine.rests[self.source.rest].name, None, None)]
        setup_start = None
        for arc in self._path(taken):
            start = arc.tail.minute
            if arc.kind == "down" and arc.head.rest is not None:
                rests.append(Rest(name, self.machine.rests[arc.head.rest].name, start, None))
            elif arc.kind == "up":
                rests[-1] = Rest(name, rests[-1].state, rests[-1].start, arc.head.minute)
            elif arc.kind == "setup":
                setup_start = start if start < arc.head.minute else None
            elif arc.job:
                held_from = start if setup_start is None else setup_start
                rows.append(Assignment(arc.job[0].name, name, held_from, start, arc.head.minute))
        return Solution(tuple(rows), tuple(rests))

    def _path(self, taken: list[StateArc]) -> Iterator[StateArc]:
        """In order. Going down and coming up in no time is a loop beside the path, and is dropped."""
        pairs = {(arc.tail, arc.head) for arc in taken}
        leaving = {arc.tail: arc for arc in taken if (arc.head, arc.tail) not in pairs}
        node = self.source
        while node in leaving:
            yield leaving[node]
            node = leaving[node].head

    def _setups_after(self, family: Family) -> tuple[int, ...]:
        return tuple(self.machine.setup_minutes(family, activity, mode) for activity, mode in self._jobs)

    def _leaving(self, node: StateNode) -> Iterator[StateArc]:
        now = node.minute
        rest = None if node.rest is None else self.machine.rests[node.rest]
        if node.ready is None or self._may_wait[node.ready]:
            stay = _arc("stay", node, node._replace(minute=now + self._tick), rest.stay if rest else self.machine.idle)
            yield stay if node.ready is None else self._holding(node.ready, stay)
        if rest:
            yield _arc("up", node, StateNode(now + rest.up.minutes, node.setup_row), rest.up)
        elif node.ready is None:
            for position, state in enumerate(self.machine.rests):
                yield _arc("down", node, StateNode(now + state.down.minutes, node.setup_row, position), state.down)
            yield from self._setups(node)
        elif now in self._starts(node.ready, None):
            phases = self._processing(*self._jobs[node.ready], now)
            head = StateNode(phases[-1][1], self._row_after[node.ready])
            yield self._holding(node.ready, StateArc("process", node, head, phases, self._jobs[node.ready]))

    def _setups(self, node: StateNode) -> Iterator[StateArc]:
        for position, minutes in enumerate(self.setup_rows[node.setup_row]):
            if node.minute in self._starts(position, minutes):
                activity, mode = self._jobs[position]
                head = StateNode(node.minute + minutes, 0, ready=position)
                phases: list[TimedPhase] = [(node.minute, head.minute, mode.setup)]
                yield self._holding(position, StateArc("setup", node, head, phases, (activity, mode)))

    def _holding(self, position: int, arc: StateArc) -> StateArc:
        """The arc, with what the job holds throughout."""
        held = self._jobs[position][1].held
        return arc._replace(phases=[*arc.phases, (arc.tail.minute, arc.head.minute, Draw(0.0, held))]) if held else arc

    def _processing(self, activity: Activity, mode: Mode, start: int) -> list[TimedPhase]:
        phases: list[TimedPhase] = []
        for resume, stop, segment in self._forms.timed_segments(activity, mode, start):
            if start < resume:
                phases.append((start, resume, self.machine.idle))
            phases.append((resume, stop, segment))
            start = stop
        return phases

    def _starts(self, position: int, setup_minutes: int | None) -> set[int]:
        """When a job's setup of that length may start; with None, when its processing may."""
        if (position, setup_minutes) not in self._known_starts:
            activity, mode = self._jobs[position]
            if setup_minutes is None:
                spans = self._forms.run_starts(activity, mode, 0)
            else:
                spans = self._forms.setup_starts(activity, mode, setup_minutes)
            self._known_starts[position, setup_minutes] = _minutes_on_grid(spans, self._tick)
        return self._known_starts[position, setup_minutes]


def _arc(kind: Literal["stay", "down", "up"], tail: StateNode, head: StateNode, phase: Draw | Segment) -> StateArc:
    return StateArc(kind, tail, head, [(tail.minute, head.minute, phase)])


def _minutes_on_grid(spans: Iterable[Span], tick: int) -> set[int]:
    return {minute for start, end in spans for minute in range(start + -start % tick, end, tick)}
