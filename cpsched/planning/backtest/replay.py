"""One round, three times: as it could have been planned, without regard to prices, and with hindsight."""

import threading
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise
from typing import Literal, NamedTuple

from cpsched.formats.plans.plan import Plan
from cpsched.formats.previous.replan import Replan, carry_over, memory_of, shifted_plan
from cpsched.formats.series import like_days
from cpsched.model import InputError, Instance, RejectedSchedule, Rest, Schedule, check
from cpsched.model.step_function import Piece, StepFunction
from cpsched.planning.backtest.rounds import Round
from cpsched.planning.replan import warm_start
from cpsched.planning.savings import price_blind_baseline, shifted_baseline
from cpsched.planning.solve import execute
from cpsched.solvers.run import Run, Settings

Policy = Literal["planned", "baseline", "hindsight"]
POLICIES: tuple[Policy, ...] = ("planned", "baseline", "hindsight")
FRESH_EFFORT = 3
"""A replan starts from a good plan. A round's first plan does not, and gets up to so many times its seconds."""


class Peak(NamedTuple):
    """Under one demand charge, in one round."""

    charge: int
    kw: float
    kw_without_machines: float


@dataclass(frozen=True)
class Tally:
    """What a plan for a round comes to at the true prices. A peak is priced with the other rounds of its month."""

    energy: float
    penalties: float
    """For lateness and for jobs left out."""
    kwh: float
    peaks: tuple[Peak, ...]


@dataclass(frozen=True)
class Replayed:
    tallies: dict[Policy, Tally] = field(default_factory=dict)
    """Empty if no plan was found for the round."""
    schedule: Schedule = ()
    rests: tuple[Rest, ...] = ()
    """This and the schedule are what was run."""


class Stopped(Exception):
    """A round is replayed whole or not at all."""


def replay(round_: Round, earlier: Sequence[Replayed], settings: Settings, stop: threading.Event) -> Replayed:
    """`earlier` rounds bring the peaks that are paid for. Only `_forecast` hands prices to the plan that is run."""
    solver = _Solver(settings, min(len(round_.moments), FRESH_EFFORT), stop)
    own, with_hindsight = (_after(round_, earlier, policy) for policy in ("planned", "hindsight"))
    baseline = price_blind_baseline(round_.instance)
    starts = [Plan(baseline.schedule, baseline.rests)] if baseline else []
    (_, known_until), *later = round_.moments
    plan = solver.solve(_forecast(round_, own, known_until), starts)
    if plan is None:
        return Replayed()
    for minute, known_until in later:
        plan = _replanned(_forecast(round_, own, known_until), plan, minute, solver)
    baseline = baseline or shifted_baseline(round_.instance, plan.schedule, plan.rests)
    best = solver.solve(with_hindsight, [*starts, plan]) or plan
    plans = plan, Plan(baseline.schedule, baseline.rests) if baseline else plan, best
    return Replayed(
        {p: _tally(round_, each) for p, each in zip(POLICIES, plans, strict=True)}, plan.schedule, plan.rests
    )


@dataclass
class _Solver:
    settings: Settings
    fresh_effort: int
    stop: threading.Event
    job_prices: dict[str, float] = field(default_factory=dict)

    def solve(self, instance: Instance, starts: Iterable[Plan] = (), replan: Replan | None = None) -> Plan | None:
        """On one thread and by counted work, so that the same question always gets the same answer."""
        seconds = self.settings.time_limit * (1 if replan else self.fresh_effort)
        run = Run(
            instance,
            replace(self.settings, time_limit=seconds, workers=1),
            stop=self.stop,
            explains=False,
            counts_work=True,
        )
        run.job_prices = self.job_prices
        for start in starts:
            run.offer(start.schedule, start.rests)
        warm_start(replan, run)
        result = execute("auto", run)
        if self.stop.is_set():
            raise Stopped
        return None if result.cost is None else Plan(result.schedule, result.rests)


def _replanned(forecast: Instance, plan: Plan, minute: int, solver: _Solver) -> Plan:
    """The whole round's plan, with what has not begun by `minute` planned again."""
    begun = tuple(row for row in plan.schedule if row.setup_start < minute)
    if len(begun) == forecast.copies and not any(machine.rest_states for machine in forecast.machines):
        return plan
    memory = memory_of(forecast, plan.schedule, plan.rests, None).shifted(-minute)
    replan = carry_over(forecast.starting_at(minute), shifted_plan(plan, -minute), memory, {}, 0.0, [])
    if (found := solver.solve(replan.instance, replan=replan)) is None:
        return plan
    ahead = shifted_plan(replan.without_stand_ins(found.schedule, found.rests), minute)
    past = [rest for rest in plan.rests if rest.start is None or rest.start < minute]
    ends = {rest.machine: rest.end for rest in ahead.rests if rest.start is None}
    rests = [
        rest if rest.end is not None and rest.end <= minute else replace(rest, end=ends[rest.machine]) for rest in past
    ]
    new = Plan((*begun, *ahead.schedule), (*rests, *(rest for rest in ahead.rests if rest.start is not None)))
    # A replan may wake a machine that is still going down, and sees only half of the meter's current interval.
    verdict = check(forecast, new.schedule, new.rests)
    return new if verdict.valid and verdict.cost < check(forecast, plan.schedule, plan.rests).cost else plan


def _after(round_: Round, earlier: Sequence[Replayed], policy: Policy) -> Instance:
    peaks = [peak for replayed in earlier if replayed.tallies for peak in replayed.tallies[policy].peaks]
    charges = (
        replace(charge, paid_kw=max([charge.paid_kw, *(peak.kw for peak in peaks if peak.charge == number)]))
        for number, charge in zip(round_.charges, round_.instance.demand_charges, strict=True)
    )
    return replace(round_.instance, demand_charges=tuple(charges))


def _forecast(round_: Round, instance: Instance, known_until: int) -> Instance:
    """Equal periods are joined, or where the true ones change would show through."""
    prices = _as_known(round_, round_.prices, known_until)
    exports = _as_known(round_, round_.export_prices, known_until)
    pieces = []
    for start, end in pairwise(sorted({*instance.boundaries, *prices.minutes, *exports.minutes})):
        period = instance.periods[bisect_right(instance.boundaries, start) - 1]
        kind = replace(period, minutes=1, price=float(prices.at(start)), export_price=float(exports.at(start)))
        pieces.append((kind, end - start))
    runs = groupby(pieces, key=lambda piece: piece[0])
    return replace(instance, periods=tuple(replace(kind, minutes=sum(m for _, m in run)) for kind, run in runs))


def _as_known(round_: Round, pieces: Sequence[Piece], known_until: int) -> StepFunction:
    known = [(start, min(end, known_until), value) for start, end, value in pieces if start < known_until]
    _, first, last_value = known[-1]
    horizon = round_.instance.horizon
    estimated = [(first, horizon, last_value)] if first < horizon else []
    if estimated and len({value for _, _, value in known}) > 1:
        with suppress(InputError):  # with less than a day known, the last price stands
            estimated = like_days(known, round_.start, first, horizon)
    return StepFunction.sum_of([*known, *estimated]).within(0, horizon)


def _tally(round_: Round, plan: Plan) -> Tally:
    verdict = check(round_.instance, plan.schedule, plan.rests)
    if not verdict.valid:
        raise RejectedSchedule(f"the checker rejects the round of {round_.start:%Y-%m-%d}: {verdict.violations[0]}")
    parts, pairs = verdict.cost_parts, zip(verdict.bill.peaks, verdict.bill_without_plan.peaks, strict=True)
    peaks = tuple(Peak(number, own.kw, other.kw) for number, (own, other) in zip(round_.charges, pairs, strict=True))
    return Tally(parts.energy, parts.late + parts.moved + parts.skipped, verdict.kwh, peaks)
