"""Benchmark runs, gathered as the paper gathers them: a cell for each size, and a table for each kind of instance."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean

from cpsched.study.bench.results_file import Record, Subject
from cpsched.study.comparison import Comparison
from cpsched.study.trial import Outcome

SHORTEST_SECONDS = 0.01
"""Shorter timings are mostly noise, and would make ratios explode."""


@dataclass(frozen=True)
class Score:
    """One method on a group of instances."""

    runs: int
    proved: int
    plans: int
    failed: int
    """Refused, rejected, crashed or hung."""
    mean_seconds: float | None
    mean_seconds_proved: float | None
    mean_rpd: float | None
    """Over the runs that have a plan."""
    gaps: int
    """How many runs have both a plan and a bound. Gaps and excesses are in percent."""
    mean_gap: float | None
    largest_gap: float | None
    mean_excess: float | None
    largest_excess: float | None


@dataclass(frozen=True)
class Size:
    """The instances of one family and size, whatever their other factors."""

    family: str | None
    machines: int
    jobs: int
    scores: dict[str, Score]


@dataclass(frozen=True)
class Cell:
    kind: str
    """The factors other than size and seed, such as "jointed, TOU1, setup 1"."""
    machines: int
    jobs: int
    scores: dict[str, Score]
    all_optima_known: bool
    """If not, RPD is partly against a bound and so overstates the error."""


class Study:
    """The runs of a benchmark, at most one for each instance and method."""

    def __init__(self, records: Sequence[Record], methods: Sequence[str], missing: int = 0) -> None:
        self.records = records
        self.missing = missing
        """The runs that an unfinished benchmark has yet to make."""
        self.methods = [method for method in methods if any(r.outcome.method == method for r in records)]
        outcomes: dict[Subject, list[Outcome]] = defaultdict(list)
        for record in records:
            outcomes[record.subject].append(record.outcome)
        self.comparisons = {
            subject: Comparison(subject.name, tuple(found), subject.best_known) for subject, found in outcomes.items()
        }

    def disagreements(self) -> list[str]:
        return [f"{each.name}: {fault}" for each in self.comparisons.values() for fault in each.disagreements]

    def totals(self) -> dict[str, Score]:
        return self._scores(list(self.comparisons.values()))

    def cells(self) -> list[Cell]:
        groups: dict[tuple[str, int, int], list[Comparison]] = defaultdict(list)
        for subject, comparison in self.comparisons.items():
            groups[_kind(subject), subject.machines, subject.jobs].append(comparison)
        return [
            Cell(*place, self._scores(group), all(c.reference.kind == "optimum" for c in group if c.reference))
            for place, group in sorted(groups.items())
        ]

    def sizes(self) -> list[Size]:
        groups: dict[tuple[str, int, int], list[Comparison]] = defaultdict(list)
        for subject, comparison in self.comparisons.items():
            groups[subject.family or "", subject.machines, subject.jobs].append(comparison)
        return [Size(family or None, m, n, self._scores(group)) for (family, m, n), group in sorted(groups.items())]

    def proof_profile(self) -> dict[str, list[float]]:
        """Dolan and Moré's ratios: for each instance that a method proved, its seconds over the quickest proof's."""
        ratios: dict[str, list[float]] = {method: [] for method in self.methods}
        for comparison in self.comparisons.values():
            seconds = {o.method: max(o.seconds or 0, SHORTEST_SECONDS) for o in comparison.outcomes if o.proved}
            for method, own in seconds.items():
                ratios[method].append(own / min(seconds.values()))
        return ratios

    def cost_profile(self) -> dict[str, list[float]]:
        """For each instance that a method planned, the percent by which it costs more than the best plan."""
        excesses: dict[str, list[float]] = {method: [] for method in self.methods}
        for comparison in self.comparisons.values():
            for outcome in comparison.outcomes:
                if (excess := comparison.excess(outcome)) is not None:
                    excesses[outcome.method].append(excess)
        return excesses

    def _scores(self, group: Sequence[Comparison]) -> dict[str, Score]:
        runs = {m: [(c, o) for c in group for o in c.outcomes if o.method == m] for m in self.methods}
        return {method: _score(found) for method, found in runs.items() if found}


def mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def _score(runs: Sequence[tuple[Comparison, Outcome]]) -> Score:
    outcomes = [outcome for _, outcome in runs]
    gaps = [gap for outcome in outcomes if (gap := outcome.gap_percent) is not None]
    excesses = [excess for comparison, outcome in runs if (excess := comparison.excess_over_known(outcome)) is not None]
    return Score(
        runs=len(outcomes),
        proved=sum(outcome.proved for outcome in outcomes),
        plans=sum(outcome.cost is not None for outcome in outcomes),
        failed=sum(outcome.failed for outcome in outcomes),
        mean_seconds=mean(outcome.seconds for outcome in outcomes if not outcome.failed),
        mean_seconds_proved=mean(outcome.seconds for outcome in outcomes if outcome.proved),
        mean_rpd=mean(comparison.rpd(outcome) for comparison, outcome in runs),
        gaps=len(gaps),
        mean_gap=mean(gaps),
        largest_gap=max(gaps, default=None),
        mean_excess=mean(excesses),
        largest_excess=max(excesses, default=None),
    )


def _kind(subject: Subject) -> str:
    if not (recipe := subject.recipe):
        return f"{subject.family}, {subject.setup_mode}" if subject.family else subject.setup_mode
    labels = {"e": "ε ≤", "a": "α =", "t": "processing", "p": "power", "h": "from hour", "": "horizon"}
    unusual = (f"{labels[letter]} {value}" for letter, value in recipe.unusual.items())
    return ", ".join((recipe.setup_mode, recipe.tariff.upper(), f"setup {recipe.setup}", *unusual))
