"""The disjunctive model's objective: each start, setup and outer rest costs a piecewise linear function of its time."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from ortools.sat.python import cp_model

from cpsched.model import Span
from cpsched.solvers.cp.costs import WholeCosts
from cpsched.solvers.cp.disjunctive_variables import DisjunctiveVariables, ModeVar, RestVar, TaskVar
from cpsched.solvers.cp.objective import LARGEST_SUM, ObjectiveScale, spending_limit
from cpsched.solvers.cp.solver import Expression
from cpsched.solvers.forms import Draw, Forms, MachineForm, Segment

SMALL_NUMBER = 2**30
"""Up to here, a propagation that speeds this model up is free of its fault in OR-Tools 9.15; see `sound_solver`."""


class LinearPiece(NamedTuple):
    """From the tick `first` to `last`, the cost is `least` at the cheaper end, and rises by `slope` from there."""

    first: int
    last: int
    least: int
    slope: int
    """Negative if the cheaper end is `last`."""

    @property
    def cheaper_end(self) -> int:
        return self.last if self.slope < 0 else self.first

    @property
    def highest(self) -> int:
        return self.least + abs(self.slope) * (self.last - self.first)

    def at(self, tick: int) -> int:
        return self.least + self.slope * (tick - self.cheaper_end)

    def up_to(self, limit: int) -> "LinearPiece":
        """The part that costs at most `limit`, which is at least `least`."""
        if self.highest <= limit:
            return self
        reach = (limit - self.least) // abs(self.slope)
        first = self.last - reach if self.slope < 0 else self.first
        return LinearPiece(first, first + reach, self.least, self.slope if reach else 0)

    def divided(self, divisor: int) -> "LinearPiece":
        """Rounded down everywhere."""
        slope = abs(self.slope) // divisor
        return self._replace(least=self.least // divisor, slope=-slope if self.slope < 0 else slope)


class CostCurve(NamedTuple):
    """What is paid by `time` while `literal` holds."""

    literal: cp_model.LiteralT
    time: Expression
    pieces: list[LinearPiece]


Alternatives = list[CostCurve]
"""Curves of which exactly one holds."""


class DisjunctiveObjective:
    """Each free machine pays for idling throughout, and each phase pays its difference to that.

    Where a job may wait, what it holds is paid from minute 0 to its end, and refunded from minute 0 to its setup.

    Solutions that cost more than `upper_bound` may be ruled out. Where no proof is wanted, `rough` costs make for
    small numbers, and so for a quicker search.
    """

    def __init__(
        self,
        model: cp_model.CpModel,
        forms: Forms,
        variables: DisjunctiveVariables,
        costs: WholeCosts,
        upper_bound: float | None,
        rough: bool = False,
    ) -> None:
        self._model = model
        self._forms = forms
        self._variables = variables
        self._costs = costs
        self._tick = variables.tick
        self._price_changes = [minute // self._tick for minute in costs.price_changes]

        least = sum(costs.phase(m.initial.free_from, forms.horizon, m.idle) for m in forms.machines.values())
        choices = []
        for curves in filter(None, self._choices()):
            cheapest = min(piece.least for piece in _all_pieces([curves]))
            least += cheapest
            if any(piece.highest > cheapest for piece in _all_pieces([curves])):
                choices.append(_lowered(curves, cheapest))
        least_cost = costs.fixed_cost + least * costs.unit
        if upper_bound is not None:
            limit = spending_limit(least_cost, upper_bound) // costs.unit
            choices = [_cut(curves, limit) for curves in choices]

        pieces = list(_all_pieces(choices))
        dearest = max((piece.highest for piece in pieces), default=0)
        # A slope stands in a row with a time, which may be as large as the horizon.
        largest = dearest + variables.horizon * max((abs(piece.slope) for piece in pieces), default=0)
        allowed = SMALL_NUMBER if rough else LARGEST_SUM // (len(model.proto.variables) + len(pieces) + 1)
        common = math.gcd(*(number for piece in pieces for number in (piece.least, piece.slope))) or 1
        divisor = common * (largest // common // allowed + 1)
        model.minimize(cp_model.LinearExpr.sum([self._paid(curves, divisor) for curves in choices]))

        magnitude = largest // divisor * len(model.proto.variables)
        self.scale = ObjectiveScale(divisor * costs.unit, least_cost, least_cost, dearest * costs.unit, magnitude)
        self.has_small_numbers = largest // divisor <= SMALL_NUMBER

    def _choices(self) -> Iterator[Alternatives]:
        for activity in self._forms.activities:
            for task in self._variables.tasks[activity.name]:
                runs = list(self._run_curves(task))
                setups = list(self._setup_curves(task))
                if activity.skip_price is not None:
                    runs.append(_constant(~task.present, self._costs.skip(activity)))
                    setups.append(_constant(~task.present, 0))
                yield runs
                yield setups
        for name, rests in self._variables.rests.items():
            for rest in rests:
                yield [_constant(~rest.present, 0), self._rest_curve(self._forms.machines[name], rest)]

    def _run_curves(self, task: TaskVar) -> Iterator[CostCurve]:
        for mode in task.modes:
            planned = [start // self._tick + after for start in mode.domain.mode.planned_starts for after in (0, 1)]
            for pattern, literal in mode.patterns:
                edges = {edge.ticks for start, end, _ in pattern.pieces for edge in (start, end) if edge.moves}
                last_on_time = mode.activity.late_from // self._tick - pattern.end.ticks
                pieces = self._pieces(pattern.starts, partial(self._run_cost, mode), edges, [*planned, last_on_time])
                yield CostCurve(literal, mode.start, pieces)

    def _run_cost(self, variable: ModeVar, start: int) -> int:
        mode = variable.domain.mode
        pieces = list(self._forms.timed_segments(variable.activity, mode, start * self._tick))
        end = pieces[-1][1]
        held = self._costs.resources(0 if self._forms.may_wait else start * self._tick, end, mode.held)
        segments = sum(self._above_idling(mode.machine, *piece) for piece in pieces)
        return held + segments + self._costs.run(variable.activity, mode, start * self._tick, end)

    def _setup_curves(self, task: TaskVar) -> Iterator[CostCurve]:
        for mode in task.modes:
            for ticks, literal in mode.setups.items():
                cost = partial(self._setup_cost, mode, ticks)
                edges = (0, ticks) if ticks or mode.domain.mode.held else ()
                pieces = self._pieces(mode.domain.setup_starts[ticks], cost, edges)
                yield CostCurve(literal, mode.setup_start, pieces)

    def _setup_cost(self, variable: ModeVar, ticks: int, start: int) -> int:
        mode = variable.domain.mode
        begin = start * self._tick
        ready = begin + ticks * self._tick
        held = self._costs.resources(begin, 0 if self._forms.may_wait else ready, mode.held)
        return held + self._above_idling(mode.machine, begin, ready, mode.setup)

    def _rest_curve(self, machine: MachineForm, rest: RestVar) -> CostCurve:
        _, down, stay, up = rest.state
        cost = partial(self._above_idling, machine.name)

        def coming_up(end: int) -> int:
            rising = end * self._tick - up.minutes
            return cost(machine.initial.free_from, rising, stay) + cost(rising, end * self._tick, up)

        def going_down(start: int) -> int:
            resting = start * self._tick + down.minutes
            return cost(start * self._tick, resting, down) + cost(resting, self._forms.horizon, stay)

        if rest.end is not None:
            pieces = self._pieces(rest.times, coming_up, (0, -up.minutes // self._tick))
            return CostCurve(rest.present, rest.end, pieces)
        if rest.start is not None:
            pieces = self._pieces(rest.times, going_down, (0, down.minutes // self._tick))
            return CostCurve(rest.present, rest.start, pieces)
        return _constant(rest.present, cost(machine.initial.free_from, self._forms.horizon, stay))

    def _above_idling(self, machine: str, start: int, end: int, phase: Draw | Segment) -> int:
        return self._costs.phase(start, end, phase) - self._costs.phase(start, end, self._forms.machines[machine].idle)

    def _pieces(
        self, times: Sequence[Span], cost: Callable[[int], int], edges: Iterable[int], kinks: Iterable[int] = ()
    ) -> list[LinearPiece]:
        """`cost` is linear but at the `kinks`, and where the time plus one of the `edges` is a change of price."""
        changes = self._price_changes
        cuts = set(kinks)
        for edge in edges:
            met = changes[bisect_left(changes, times[0][0] + edge) : bisect_left(changes, times[-1][1] + edge)]
            cuts.update(change - edge for change in met)
        ordered = sorted(cuts)

        pieces: list[LinearPiece] = []
        for start, end in times:
            firsts = [start, *ordered[bisect_right(ordered, start) : bisect_left(ordered, end)]]
            for first, following in zip(firsts, [*firsts[1:], end], strict=True):
                piece = _line(first, following - 1, cost(first), cost(following - 1))
                if pieces and all(pieces[-1].at(tick) == piece.at(tick) for tick in (piece.first, piece.last)):
                    before = pieces.pop()
                    piece = _line(before.first, piece.last, before.at(before.first), piece.at(piece.last))
                pieces.append(piece)
        return pieces

    def _paid(self, curves: Alternatives, divisor: int) -> cp_model.IntVar:
        """A variable that equals the curve that holds."""
        model = self._model
        paid = model.new_int_var(0, max(piece.divided(divisor).highest for piece in _all_pieces([curves])), "")
        chosen = []
        for present, time, pieces in curves:
            literals = [present]
            if len(pieces) != 1:
                literals = [model.new_bool_var("") for _ in pieces]
                model.add_exactly_one([~present, *literals])
            for literal, piece in zip(literals, pieces, strict=True):
                rounded = piece.divided(divisor)
                model.add_linear_constraint(time, piece.first, piece.last).only_enforce_if(literal)
                model.add(paid == rounded.least + rounded.slope * (time - piece.cheaper_end)).only_enforce_if(literal)
            chosen += literals
        # Redundant, but from it CP-SAT sees that `paid` is at least the least piece left.
        model.add_exactly_one(chosen)
        return paid


def _line(first: int, last: int, first_cost: int, last_cost: int) -> LinearPiece:
    slope = (last_cost - first_cost) // (last - first) if first < last else 0
    return LinearPiece(first, last, min(first_cost, last_cost), slope)


def _constant(literal: cp_model.LiteralT, cost: int) -> CostCurve:
    return CostCurve(literal, 0, [LinearPiece(0, 0, cost, 0)])


def _all_pieces(choices: Iterable[Alternatives]) -> Iterator[LinearPiece]:
    return (piece for curves in choices for curve in curves for piece in curve.pieces)


def _lowered(curves: Alternatives, amount: int) -> Alternatives:
    return [curve._replace(pieces=[p._replace(least=p.least - amount) for p in curve.pieces]) for curve in curves]


def _cut(curves: Alternatives, limit: int) -> Alternatives:
    """Without the times that cost more than `limit`."""
    return [curve._replace(pieces=[p.up_to(limit) for p in curve.pieces if p.least <= limit]) for curve in curves]
