"""The paper's findings, put to the runs at hand. Each is judged on pairs of runs that differ in that one thing."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from statistics import fmean
from typing import Any, Literal

from cpsched.study.bench.scores import Study, mean
from cpsched.study.comparison import Comparison, percent_above
from cpsched.study.generator import SETUP_TYPES, Recipe, has_one_price
from cpsched.study.trial import Outcome

SIGNIFICANCE = 0.05
TIE_RATIO = 1.1
"""Two timings or gaps within this ratio are a tie."""
TIE_SECONDS = 0.05
"""So are two timings within these seconds."""
PAPER_MODELS = ("milp1", "milp2")
Verdict = Literal["holds", "reversed", "undecided"]


@dataclass(frozen=True)
class Side:
    """How one side of the pairs did, such as TOU1 against TOU2."""

    name: str
    proved: int
    mean_seconds: float | None
    wins: int
    """Pairs in which this side did better."""


@dataclass(frozen=True)
class Finding:
    """One of the paper's claims, with the verdict of a sign test."""

    claim: str
    method: str | None
    pairs: int
    easier: Side
    """According to the paper."""
    harder: Side
    p_value: float
    verdict: Verdict


@dataclass(frozen=True)
class SetupSaving:
    """What disjointed setups save, in percent of the jointed cost of the same jobs."""

    tariff: str
    proved: bool
    """Whether these are the pairs with both optima known. In the others, the best plans found are compared."""
    pairs: int
    cheaper: int
    mean_percent: float
    most_percent: float


def judge_claims(study: Study) -> list[Finding]:
    """The claims for which the study has a pair of runs.

    An instance that lies within one price has no timing to get right, so its pairs are left out.
    """
    same = [(comparison, comparison) for comparison in study.comparisons.values()]
    found = [_judge("Model 1 is faster than model 2", None, PAPER_MODELS, _runs(same, *PAPER_MODELS))]
    methods = [method for method in study.methods if method in PAPER_MODELS] or study.methods
    for claim, names, factor, levels in (
        ("TOU2 is harder than TOU1", ("TOU1", "TOU2"), "tariff", ("tou1", "tou2")),
        ("Long setups are harder", ("setup 1", "setup 2"), "setup_minutes", (SETUP_TYPES["1"], SETUP_TYPES["2"])),
    ):
        twins = [(one, other) for recipe, one, other in _twins(study, factor, *levels) if not has_one_price(recipe)]
        found += [_judge(claim, method, names, _runs(twins, method, method)) for method in methods]
    return [finding for finding in found if finding.pairs]


def setup_savings(study: Study) -> list[SetupSaving]:
    """By tariff, and with the proved pairs apart from the others."""
    groups: dict[tuple[str, bool], list[float]] = {}
    for recipe, jointed, disjointed in _twins(study, "setup_mode", "jointed", "disjointed"):
        if jointed.best_cost and disjointed.best_cost is not None:
            proved = all(c.reference and c.reference.kind == "optimum" for c in (jointed, disjointed))
            # A jointed plan is a disjointed plan too, so a dearer disjointed one only shows a search cut short.
            extra = percent_above(jointed.best_cost, disjointed.best_cost, scale=jointed.best_cost)
            groups.setdefault((recipe.tariff, proved), []).append(extra or 0.0)
    return [
        SetupSaving(tariff, proved, len(percents), sum(p > 0 for p in percents), fmean(percents), max(percents))
        for (tariff, proved), percents in sorted(groups.items())
    ]


def _twins(study: Study, factor: str, first: Any, second: Any) -> Iterator[tuple[Recipe, Comparison, Comparison]]:
    """Instances whose recipes differ in one factor alone, with the first one's recipe."""
    generated = {subject.recipe: comparison for subject, comparison in study.comparisons.items() if subject.recipe}
    for recipe, comparison in generated.items():
        twin = generated.get(replace(recipe, **{factor: second}))
        if getattr(recipe, factor) == first and twin:
            yield recipe, comparison, twin


def _runs(twins: Sequence[tuple[Comparison, Comparison]], first: str, second: str) -> list[tuple[Outcome, Outcome]]:
    """For each pair of instances, the first method's run on the first and the second's on the second."""
    return [
        (one, other)
        for left, right in twins
        for one, other in product(left.outcomes, right.outcomes)
        if (one.method, other.method) == (first, second) and not one.failed and not other.failed
    ]


def _judge(claim: str, method: str | None, names: tuple[str, str], pairs: list[tuple[Outcome, Outcome]]) -> Finding:
    easier = _side(names[0], pairs)
    harder = _side(names[1], [(other, one) for one, other in pairs])
    p_value = sign_test(easier.wins, harder.wins)
    verdict: Verdict = "undecided"
    if p_value <= SIGNIFICANCE:
        verdict = "holds" if easier.wins > harder.wins else "reversed"
    return Finding(claim, method, len(pairs), easier, harder, p_value, verdict)


def _side(name: str, pairs: list[tuple[Outcome, Outcome]]) -> Side:
    proved = sum(own.proved for own, _ in pairs)
    seconds = mean(own.seconds for own, _ in pairs)
    return Side(name, proved, seconds, wins=sum(_beats(own, other) for own, other in pairs))


def _beats(one: Outcome, other: Outcome) -> bool:
    """A proof beats none, a quicker proof a slower one, and failing those a narrower gap a wider one."""
    if one.proved and other.proved:
        return (other.seconds or 0) > max(TIE_RATIO * (one.seconds or 0), (one.seconds or 0) + TIE_SECONDS)
    if one.proved or other.proved:
        return one.proved
    return _gap(other) > TIE_RATIO * _gap(one)


def _gap(outcome: Outcome) -> float:
    return math.inf if outcome.gap_percent is None else outcome.gap_percent


def sign_test(wins: int, losses: int) -> float:
    """The chance of a split at least this uneven, either way, if neither side were better."""
    return min(1.0, 2 * sum(math.comb(wins + losses, k) for k in range(min(wins, losses) + 1)) / 2 ** (wins + losses))
