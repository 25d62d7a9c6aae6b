"""One round, three times: as it could have been planned, as its baseline has it, and with hindsight."""

import threading
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal, NamedTuple, get_args

from cpsched.formats.series import like_days
from cpsched.model import InputError, Instance, Period, RejectedSchedule, Rest, Schedule, Solution, Verdict, check
from cpsched.model.step_function import Piece, StepFunction
from cpsched.planning.backtest.rounds import Round
from cpsched.planning.replan import Replan, continued, shifted_plan, warm_start
from cpsched.planning.savings import Baseline, price_blind_baseline, shifted_baseline
from cpsched.planning.solve import execute
from cpsched.solvers.run import Run, SolveParams, WarmStart

Policy = Literal["planned", "baseline", "hindsight"]
POLICIES: tuple[Policy, ...] = get_args(Policy)
FIRST_PLAN_EFFORT = 3
"""A replan starts from a good plan. A round's first plan does not, and gets up to so many times its seconds."""


class RoundPeak(NamedTuple):
    """A round's peak under one demand charge."""

    charge: int
    """Its index among the charges of the whole span."""
    kw: float
    kw_without_machines: float


@dataclass(frozen=True)
class Tally:
    """What a plan for a round comes to at the true prices. A peak is priced with the other rounds of its month."""

    energy: float
    penalties: float
    """For lateness and for jobs left out."""
    kwh: float
    peaks: tuple[RoundPeak, ...]
    operating: float = 0.0


@dataclass(frozen=True)
class Replayed:
    """What a round has come to under each policy, and the plan that was run."""

    tallies: dict[Policy, Tally] = field(default_factory=dict)
    """Empty if no plan was found for the round."""
    schedule: Schedule = ()
    rests: tuple[Rest, ...] = ()
    is_as_run: bool = False
    """Whether no plan was found for a log's round, which then counts as it was run under every policy."""


class ReplayStopped(Exception):
    """A round is replayed whole or not at all."""


def replay(round_: Round, earlier: Sequence[Replayed], params: SolveParams, stop: threading.Event) -> Replayed:
    """The `earlier` rounds bring the peaks that are paid for. What is run is planned on a `_forecast` alone."""
    solver = _RoundSolver(params, min(len(round_.moments), FIRST_PLAN_EFFORT), stop)
    baseline = baseline_of(round_)
    known_solutions = [baseline.solution] if baseline and baseline.verdict.valid else []

    instance = _with_peaks_paid(round_, earlier, "planned")
    arrival, *publications = round_.moments
    planned = solver.solve(_forecast(round_, instance, arrival.known_until), known_solutions)
    if planned is None and baseline and baseline.kind == "given":
        return Replayed(dict.fromkeys(POLICIES, _tally(round_, baseline.verdict)), baseline.schedule, is_as_run=True)
    if planned is None:
        return Replayed()
    for moment in publications:
        planned = _replanned(_forecast(round_, instance, moment.known_until), planned, moment.minute, solver)

    baseline = baseline or shifted_baseline(round_.instance, planned)
    hindsight = solver.solve(_with_peaks_paid(round_, earlier, "hindsight"), [*known_solutions, planned])
    verdict = _checked(round_, planned)
    tallies: dict[Policy, Tally] = {
        "planned": _tally(round_, verdict),
        "baseline": _tally(round_, baseline.verdict if baseline else verdict),
        "hindsight": _tally(round_, _checked(round_, hindsight or planned)),
    }
    return Replayed(tallies, planned.schedule, planned.rests)


def baseline_of(round_: Round) -> Baseline | None:
    """What was run, or else the plan that ignores prices."""
    if round_.as_run is None:
        return price_blind_baseline(round_.instance)
    return Baseline("given", Solution(round_.as_run), check(round_.instance, round_.as_run))


@dataclass
class _RoundSolver:
    """Makes one round's plans. Each solve starts from the multipliers of the last."""

    params: SolveParams
    first_plan_effort: int
    stop: threading.Event
    job_prices: Mapping[str, float] = field(default_factory=dict)

    def solve(
        self, instance: Instance, known: Iterable[Solution] = (), replan: Replan | None = None
    ) -> Solution | None:
        """On one thread and by counted work, so that the same question always gets the same answer."""
        if not (instance.jobs or "rest_states" in instance.rules or replan):
            return Solution()
        seconds = self.params.time_limit * (1 if replan else self.first_plan_effort)
        params = replace(self.params, time_limit=seconds, workers=1)
        run = Run(instance, params, stop=self.stop, counts_work=True, warm_start=WarmStart(job_prices=self.job_prices))
        for solution in known:
            run.incumbent.offer(solution)
        warm_start(replan, run)
        result = execute("auto", run, explains=False)
        if self.stop.is_set():
            raise ReplayStopped
        self.job_prices = {**self.job_prices, **run.findings.job_prices}
        return None if result.cost is None else result.solution


def _replanned(forecast: Instance, old: Solution, minute: int, solver: _RoundSolver) -> Solution:
    """The whole round's plan, with what has not begun by `minute` planned again."""
    begun = tuple(row for row in old.schedule if row.setup_start < minute)
    if len(begun) == forecast.copies and "rest_states" not in forecast.rules:
        return old
    replan = continued(forecast, old, minute)
    found = solver.solve(replan.instance, replan=replan)
    if found is None:
        return old
    ahead = shifted_plan(replan.plan_of(found), minute)
    new = Solution((*begun, *ahead.schedule), _joined_rests(old.rests, ahead.rests, minute))
    # A replan sees only part of the meter's current interval, so the whole round decides.
    objective = forecast.keeping_margins()
    verdict = check(objective, *new)
    return new if verdict.valid and verdict.cost < check(objective, *old).cost else old


def _joined_rests(old: Sequence[Rest], ahead: Sequence[Rest], minute: int) -> tuple[Rest, ...]:
    """The old rests up to `minute` and the new ones from then on. One that is under way takes its new end."""
    new_ends = {rest.machine: rest.end for rest in ahead if rest.start is None}
    rests = []
    for rest in old:
        if rest.start is None or rest.start < minute:
            is_over = rest.end is not None and rest.end <= minute
            rests.append(rest if is_over else replace(rest, end=new_ends[rest.machine]))
    return (*rests, *(rest for rest in ahead if rest.start is not None))


def _with_peaks_paid(round_: Round, earlier: Sequence[Replayed], policy: Policy) -> Instance:
    """The round's instance, with the peaks that the earlier rounds have reached under this policy."""
    peaks = [peak for replayed in earlier if replayed.tallies for peak in replayed.tallies[policy].peaks]
    charges = []
    for index, charge in zip(round_.charges, round_.instance.demand_charges, strict=True):
        reached_kw = max((peak.kw for peak in peaks if peak.charge == index), default=0.0)
        charges.append(replace(charge, paid_kw=max(charge.paid_kw, reached_kw)))
    return replace(round_.instance, demand_charges=tuple(charges))


def _forecast(round_: Round, instance: Instance, known_until: int) -> Instance:
    """The instance with its prices estimated from `known_until` on.

    Equal periods are joined, as their edges would give away where the true prices change.
    """
    prices = _as_known(round_, round_.prices, known_until)
    export_prices = _as_known(round_, round_.export_prices, known_until)
    periods: list[Period] = []
    for start, end in pairwise(sorted({*instance.boundaries, *prices.minutes, *export_prices.minutes})):
        period = replace(
            instance.periods[bisect_right(instance.boundaries, start) - 1],
            minutes=end - start,
            price=float(prices.at(start)),
            export_price=float(export_prices.at(start)),
        )
        if periods and replace(periods[-1], minutes=period.minutes) == period:
            period = replace(period, minutes=periods.pop().minutes + period.minutes)
        periods.append(period)
    return replace(instance, periods=tuple(periods))


def _as_known(round_: Round, pieces: Sequence[Piece], known_until: int) -> StepFunction:
    """Over the round: the true prices as far as they are known, and their estimate from there."""
    horizon = round_.instance.horizon
    known = [(start, min(end, known_until), price) for start, end, price in pieces if start < known_until]
    return StepFunction.sum_of([*known, *_estimate(round_, known)]).within(0, horizon)


def _estimate(round_: Round, known: Sequence[Piece]) -> list[Piece]:
    horizon = round_.instance.horizon
    _, known_until, last_price = known[-1]
    if known_until >= horizon:
        return []
    last_price_stands = [(known_until, horizon, last_price)]
    if all(price == last_price for _, _, price in known):
        return last_price_stands
    try:
        return like_days(known, round_.start, known_until, horizon)
    except InputError:  # less than a whole day is known
        return last_price_stands


def _checked(round_: Round, solution: Solution) -> Verdict:
    verdict = check(round_.instance, *solution)
    if not verdict.valid:
        raise RejectedSchedule(f"the checker rejects the round of {round_.start:%Y-%m-%d}: {verdict.violations[0]}")
    return verdict


def _tally(round_: Round, verdict: Verdict) -> Tally:
    parts = verdict.cost_parts
    peaks = zip(round_.charges, verdict.bill.peaks, verdict.bill_without_plan.peaks, strict=True)
    return Tally(
        energy=parts.energy,
        penalties=parts.late + parts.moved + parts.skipped,
        kwh=verdict.kwh,
        peaks=tuple(RoundPeak(index, peak.kw, without_machines.kw) for index, peak, without_machines in peaks),
        operating=parts.operating,
    )
