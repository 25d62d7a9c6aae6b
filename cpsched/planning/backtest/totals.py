"""The rounds of a backtest, added up by month."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass, field, replace
from datetime import time
from functools import cached_property
from math import fsum
from operator import add

from cpsched.model import DemandCharge, Solution, check
from cpsched.planning.backtest.replay import POLICIES, Policy, Replayed, baseline_of
from cpsched.planning.backtest.rounds import Round
from cpsched.planning.outcome import Outcome
from cpsched.planning.problem import Problem
from cpsched.planning.savings import Baseline, PeakSaving, Savings, savings


@dataclass(frozen=True)
class PolicyCosts:
    """What some rounds come to under one policy."""

    energy: float = 0.0
    demand: float = 0.0
    penalties: float = 0.0
    kwh: float = 0.0
    operating: float = 0.0

    @property
    def total(self) -> float:
        return fsum((self.energy, self.demand, self.penalties, self.operating))

    def __add__(self, other: "PolicyCosts") -> "PolicyCosts":
        return PolicyCosts(*map(add, astuple(self), astuple(other)))


@dataclass
class Totals:
    """The rounds of a month, or of the whole backtest, at the cost that a solve minimises."""

    rounds: int = 0
    costs: dict[Policy, PolicyCosts] = field(default_factory=lambda: {policy: PolicyCosts() for policy in POLICIES})

    def saving(self, policy: Policy = "planned") -> float:
        return self.costs["baseline"].total - self.costs[policy].total

    @property
    def kept_share(self) -> float | None:
        """Of hindsight's saving, where it has one."""
        most = self.saving("hindsight")
        return self.saving() / most if most > 1e-9 * abs(self.costs["baseline"].total) else None


@dataclass(frozen=True)
class Backtest:
    """The rounds, and what those that are replayed have come to."""

    name: str
    every: int
    """The days from one round to the next."""
    published: time
    rounds: Sequence[Round]
    replays: Sequence[Replayed | None]
    """None for a round that has not been replayed yet."""
    warnings: tuple[str, ...] = ()
    """What was assumed in reading the inputs."""
    flexibility: int | None = None
    """The minutes by which a logged run may move; None if the rounds are a job table's."""
    ratchet_shares: Mapping[int, Mapping[int, float]] = field(default_factory=dict)
    """Months are planned side by side, so only the bill knows the floor that one month's peak sets for the next."""

    @property
    def is_of_log(self) -> bool:
        return self.flexibility is not None

    @property
    def currency(self) -> str | None:
        return self.rounds[0].instance.currency

    @property
    def is_complete(self) -> bool:
        return None not in self.replays

    @cached_property
    def counted(self) -> list[tuple[Round, Replayed]]:
        """The rounds that are replayed and have a plan."""
        pairs = zip(self.rounds, self.replays, strict=True)
        return [(round_, replayed) for round_, replayed in pairs if replayed and replayed.tallies]

    @property
    def unplanned(self) -> list[Round]:
        """The rounds for which no plan was found. A log's count as they were run, and others under no policy."""
        pairs = zip(self.rounds, self.replays, strict=True)
        return [round_ for round_, replayed in pairs if replayed and (replayed.is_as_run or not replayed.tallies)]

    @cached_property
    def total(self) -> Totals:
        months = self.months.values()
        costs = {policy: sum((month.costs[policy] for month in months), PolicyCosts()) for policy in POLICIES}
        return Totals(len(self.counted), costs)

    @cached_property
    def months(self) -> dict[str, Totals]:
        """By year and month, such as 2024-05. A round counts where it arrives, and a peak where it is billed."""
        months: dict[str, Totals] = defaultdict(Totals)
        for round_, _ in self.counted:
            months[f"{round_.start:%Y-%m}"].rounds += 1
        for policy in POLICIES:
            for month, costs in self._costs_by_month(policy):
                months[month].costs[policy] += costs
        return dict(sorted(months.items()))

    @cached_property
    def round_savings(self) -> list[Savings]:
        """Of each counted round, in real money and on the same work. Their peaks are each round's own."""
        found = []
        for round_, replayed in self.counted:
            problem = Problem(round_.instance)
            solution = Solution(replayed.schedule, replayed.rests)
            verdict = check(round_.instance, *solution)
            unchanged = Baseline("given", solution, verdict)
            saving = savings(problem, solution, baseline_of(round_), verdict) or savings(problem, solution, unchanged)
            assert saving
            found.append(saving)
        return found

    @cached_property
    def savings(self) -> Savings:
        """With one peak for each demand charge and billing period."""
        stated, other = self._peak_readings()
        saving = _energy_saved(self.round_savings)
        return replace(saving, peaks=stated, peaks_on_other_meter=() if other == stated else other)

    @cached_property
    def savings_by_month(self) -> dict[str, Savings]:
        """By the keys of `months`."""
        rounds: dict[str, list[Savings]] = {month: [] for month in self.months}
        billed_in: dict[int, str] = {}
        for (round_, _), saving in zip(self.counted, self.round_savings, strict=True):
            rounds[f"{round_.start:%Y-%m}"].append(saving)
            for index, charge in zip(round_.charges, round_.instance.demand_charges, strict=True):
                billed_in.setdefault(index, _month_of(round_, charge))
        peaks = list(zip(billed_in.values(), self.savings.peaks, strict=True))
        return {
            month: replace(_energy_saved(own), peaks=tuple(peak for billed, peak in peaks if billed == month))
            for month, own in rounds.items()
        }

    def _peak_readings(self) -> list[tuple[PeakSaving, ...]]:
        """As for one plan: where the kind of meter is not given, the reading that saves less comes first."""
        fixed: dict[int, PeakSaving] = {}
        rolling: dict[int, PeakSaving] = {}
        for (round_, _), saving in zip(self.counted, self.round_savings, strict=True):
            readings = [saving.peaks, saving.peaks_on_other_meter or saving.peaks]
            readings.sort(key=lambda peaks: any(peak.is_rolling for peak in peaks))
            for highest, peaks in zip((fixed, rolling), readings, strict=True):
                for index, peak in zip(round_.charges, peaks, strict=True):
                    seen = highest.get(index, peak)
                    kw = max(seen.kw, peak.kw)
                    highest[index] = replace(seen, kw=kw, baseline_kw=max(seen.baseline_kw, peak.baseline_kw))
        both = [tuple(self._ratcheted(fixed)), tuple(self._ratcheted(rolling))]
        return sorted(both, key=lambda peaks: round(fsum(peak.saved for peak in peaks), 6))

    def _ratcheted(self, peaks: Mapping[int, PeakSaving]) -> Iterator[PeakSaving]:
        planned = {index: peak.kw for index, peak in peaks.items()}
        baseline = {index: peak.baseline_kw for index, peak in peaks.items()}
        for index, peak in peaks.items():
            kw = max(peak.kw, self._ratchet_kw(index, planned))
            yield replace(peak, kw=kw, baseline_kw=max(peak.baseline_kw, self._ratchet_kw(index, baseline)))

    def _ratchet_kw(self, charge: int, peaks_kw: Mapping[int, float]) -> float:
        shares = self.ratchet_shares.get(charge, {})
        return max((share * peaks_kw.get(earlier, 0.0) for earlier, share in shares.items()), default=0.0)

    def _costs_by_month(self, policy: Policy) -> Iterator[tuple[str, PolicyCosts]]:
        """A round pays for how far it raises each peak, less how far the rest of the site would have raised it."""
        peaks_so_far: dict[int, tuple[float, float]] = {}
        metered_kw: dict[int, float] = {}
        for round_, replayed in self.counted:
            tally = replayed.tallies[policy]
            costs = PolicyCosts(
                energy=tally.energy, penalties=tally.penalties, kwh=tally.kwh, operating=tally.operating
            )
            yield f"{round_.start:%Y-%m}", costs
            for charge, peak in zip(round_.instance.demand_charges, tally.peaks, strict=True):
                with_machines, without = peaks_so_far.get(peak.charge, (charge.paid_kw, charge.paid_kw))
                metered_kw[peak.charge] = max(metered_kw.get(peak.charge, 0.0), peak.kw)
                billed_kw = max(peak.kw, self._ratchet_kw(peak.charge, metered_kw))
                peaks_so_far[peak.charge] = max(with_machines, billed_kw), max(without, peak.kw_without_machines)
                rise_kw = max(billed_kw - with_machines, 0) - max(peak.kw_without_machines - without, 0)
                yield _month_of(round_, charge), PolicyCosts(demand=charge.price * rise_kw)


def _month_of(round_: Round, charge: DemandCharge) -> str:
    first_minute, _ = min(charge.spans_within(round_.instance.horizon))
    return f"{round_.instance.clock(first_minute):%Y-%m}"


def _energy_saved(rounds: Sequence[Savings]) -> Savings:
    """Without their peaks, which do not add up."""

    def total(outcomes: Iterable[Outcome]) -> Outcome:
        whole = sum(outcomes, Outcome())
        return replace(whole, costs=replace(whole.costs, demand=0.0))

    return Savings(total(each.plan for each in rounds), total(each.baseline for each in rounds))
