"""The rounds of a backtest, added up by month."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import time
from functools import cached_property
from math import fsum
from typing import NamedTuple

from cpsched.planning.backtest.replay import POLICIES, Policy, Replayed
from cpsched.planning.backtest.rounds import Round


@dataclass
class PolicyCosts:
    """What some rounds come to under one policy."""

    energy: float = 0.0
    demand: float = 0.0
    penalties: float = 0.0
    kwh: float = 0.0

    @property
    def total(self) -> float:
        return fsum((self.energy, self.demand, self.penalties))

    def add(self, other: "PolicyCosts") -> None:
        self.energy += other.energy
        self.demand += other.demand
        self.penalties += other.penalties
        self.kwh += other.kwh


@dataclass
class Totals:
    """The rounds of a month, or of the whole backtest."""

    rounds: int = 0
    costs: dict[Policy, PolicyCosts] = field(default_factory=lambda: {policy: PolicyCosts() for policy in POLICIES})

    def saving(self, policy: Policy = "planned") -> float:
        return self.costs["baseline"].total - self.costs[policy].total

    @property
    def saved_share(self) -> float | None:
        """Of the baseline's cost, where that is positive and the larger of the two."""
        baseline = self.costs["baseline"].total
        return self.saving() / baseline if baseline > 0 and baseline >= abs(self.saving()) else None

    @property
    def kept_share(self) -> float | None:
        """Of hindsight's saving, where it has one."""
        most = self.saving("hindsight")
        return self.saving() / most if most > 1e-9 * abs(self.costs["baseline"].total) else None


class _Share(NamedTuple):
    """What one counted round adds to one month's costs."""

    round_index: int
    month: str
    costs: PolicyCosts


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
        """The rounds for which no plan was found. They count under no policy."""
        pairs = zip(self.rounds, self.replays, strict=True)
        return [round_ for round_, replayed in pairs if replayed and not replayed.tallies]

    @cached_property
    def total(self) -> Totals:
        total = Totals(len(self.counted))
        for policy in POLICIES:
            for share in self._shares(policy):
                total.costs[policy].add(share.costs)
        return total

    @cached_property
    def months(self) -> dict[str, Totals]:
        """By year and month, such as 2024-05. A round counts where it arrives, and a peak where it is billed."""
        months: dict[str, Totals] = defaultdict(Totals)
        for round_, _ in self.counted:
            months[f"{round_.start:%Y-%m}"].rounds += 1
        for policy in POLICIES:
            for share in self._shares(policy):
                months[share.month].costs[policy].add(share.costs)
        return dict(sorted(months.items()))

    def round_costs(self, policy: Policy) -> list[float]:
        """What each counted round adds to the total."""
        costs = [0.0] * len(self.counted)
        for share in self._shares(policy):
            costs[share.round_index] += share.costs.total
        return costs

    def _shares(self, policy: Policy) -> Iterator[_Share]:
        """A round pays for how far it raises each peak, less how far the rest of the site would have raised it."""
        peaks_so_far: dict[int, tuple[float, float]] = {}
        for index, (round_, replayed) in enumerate(self.counted):
            instance = round_.instance
            tally = replayed.tallies[policy]
            costs = PolicyCosts(energy=tally.energy, penalties=tally.penalties, kwh=tally.kwh)
            yield _Share(index, f"{round_.start:%Y-%m}", costs)
            for charge, peak in zip(instance.demand_charges, tally.peaks, strict=True):
                with_machines, without = peaks_so_far.get(peak.charge, (charge.paid_kw, charge.paid_kw))
                peaks_so_far[peak.charge] = max(with_machines, peak.kw), max(without, peak.kw_without_machines)
                rise_kw = max(peak.kw - with_machines, 0) - max(peak.kw_without_machines - without, 0)
                first_minute, _ = min(charge.spans_within(instance.horizon))
                yield _Share(index, f"{instance.clock(first_minute):%Y-%m}", PolicyCosts(demand=charge.price * rise_kw))
