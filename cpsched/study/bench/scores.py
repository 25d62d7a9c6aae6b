"""Benchmark runs, gathered as the paper gathers them: a cell for each size, and a table for each kind of instance."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean

from cpsched.model.grouping import grouped
from cpsched.study.bench.published import Published, published
from cpsched.study.bench.results import Record, Subject
from cpsched.study.comparison import Comparison
from cpsched.study.generator import has_one_price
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
class SizeScores:
    """The instances of one family and size, whatever their other factors."""

    family: str | None
    machines: int
    jobs: int
    scores: dict[str, Score]


@dataclass(frozen=True)
class CellScores:
    """The instances of one kind and size: a cell of one of the paper's tables."""

    kind: str
    """The factors other than size and seed, such as "jointed, TOU1, setup 1"."""
    machines: int
    jobs: int
    scores: dict[str, Score]
    all_optima_known: bool
    """If not, RPD is partly against a bound and so overstates the error."""
    published: dict[str, Published]
    """The paper's figures, by method."""


class Study:
    """The runs of a benchmark, at most one for each instance and method."""

    def __init__(
        self, records: Sequence[Record], methods: Sequence[str], missing: int = 0, table: int | None = None
    ) -> None:
        self.records = records
        self.table = table
        """The paper's table whose figures stand beside ours."""
        self.missing = missing
        """The runs that an unfinished benchmark has yet to make."""
        present = {record.outcome.method for record in records}
        self.methods = [method for method in methods if method in present]
        outcomes = grouped((record.subject, record.outcome) for record in records)
        self.comparisons = {
            subject: Comparison(subject.name, tuple(found), subject.best_known) for subject, found in outcomes.items()
        }

    def disagreements(self) -> list[str]:
        return [f"{each.name}: {fault}" for each in self.comparisons.values() for fault in each.disagreements]

    def one_price_instances(self) -> list[str]:
        """In the files of earlier releases, only the recipe tells."""
        return [s.name for s in self.comparisons if s.has_one_price or (s.recipe and has_one_price(s.recipe))]

    def totals(self) -> dict[str, Score]:
        return self._scores(list(self.comparisons.values()))

    def cells(self) -> list[CellScores]:
        groups = grouped(((_kind(subject), subject.machines, subject.jobs), subject) for subject in self.comparisons)
        rows = published(self.table) if self.table else ()
        cells = []
        for (kind, machines, jobs), subjects in sorted(groups.items()):
            group = [self.comparisons[subject] for subject in subjects]
            figures = {row.method: row for row in rows if row.covers(subjects[0].recipe)}
            all_optima_known = all(each.reference.kind == "optimum" for each in group if each.reference)
            cells.append(CellScores(kind, machines, jobs, self._scores(group), all_optima_known, figures))
        return cells

    def sizes(self) -> list[SizeScores]:
        groups = grouped(
            ((subject.family or "", subject.machines, subject.jobs), comparison)
            for subject, comparison in self.comparisons.items()
        )
        return [
            SizeScores(family or None, machines, jobs, self._scores(group))
            for (family, machines, jobs), group in sorted(groups.items())
        ]

    def proof_profile(self) -> dict[str, list[float]]:
        """Dolan and Moré's ratios: for each instance that a method proved, its seconds over the quickest proof's."""
        ratios: dict[str, list[float]] = {method: [] for method in self.methods}
        for comparison in self.comparisons.values():
            proofs = [outcome for outcome in comparison.outcomes if outcome.proved]
            seconds = {proof.method: max(proof.seconds or 0, SHORTEST_SECONDS) for proof in proofs}
            for method, own in seconds.items():
                ratios[method].append(own / min(seconds.values()))
        return ratios

    def cost_profile(self) -> dict[str, list[float]]:
        """For each instance that a method planned, the percent by which it costs more than the best plan."""
        runs = ((each, outcome) for each in self.comparisons.values() for outcome in each.outcomes)
        excesses = grouped((outcome.method, comparison.excess(outcome)) for comparison, outcome in runs)
        return {method: _known(excesses[method]) for method in self.methods}

    def _scores(self, group: Sequence[Comparison]) -> dict[str, Score]:
        runs = grouped((outcome.method, (each, outcome)) for each in group for outcome in each.outcomes)
        return {method: _score(runs[method]) for method in self.methods if method in runs}


def mean(values: Iterable[float | None]) -> float | None:
    """The mean of those that are known."""
    known = _known(values)
    return fmean(known) if known else None


def _known(values: Iterable[float | None]) -> list[float]:
    return [value for value in values if value is not None]


def _score(runs: Sequence[tuple[Comparison, Outcome]]) -> Score:
    outcomes = [outcome for _, outcome in runs]
    gaps = _known(outcome.gap_percent for outcome in outcomes)
    excesses = _known(comparison.excess_over_known(outcome) for comparison, outcome in runs)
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
    recipe = subject.recipe
    if recipe is None:
        return f"{subject.family}, {subject.setup_mode}" if subject.family else subject.setup_mode
    labels = {"e": "ε ≤", "a": "α =", "t": "processing", "p": "power", "h": "from hour", "": "horizon"}
    unusual = (f"{labels[letter]} {value}" for letter, value in recipe.unusual.items())
    return ", ".join((recipe.setup_mode, recipe.tariff.upper(), f"setup {recipe.setup}", *unusual))
