"""Several methods on one instance: how far each is from the optimum, and whether their claims can all be true."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations
from typing import Literal

from cpsched.model import OPTIMALITY_TOLERANCE, Instance
from cpsched.processes import ShouldStop
from cpsched.solvers.registry import METHODS
from cpsched.solvers.run import SolveParams
from cpsched.study.tasks import Say, run_isolated
from cpsched.study.trial import Outcome, Trial, params_for

_NOISE = 1e-9
"""Money too small to tell from rounding, where a cost nets to about zero."""


@dataclass(frozen=True)
class Reference:
    """What RPD is measured against."""

    kind: Literal["optimum", "bound", "best_cost"]
    value: float


@dataclass(frozen=True)
class Comparison:
    """The outcomes of several methods on one instance."""

    name: str
    outcomes: tuple[Outcome, ...]
    best_known: float | None = None
    """A cost from elsewhere, such as a published one."""
    has_one_price: bool = False
    has_margin: bool = False
    """Whether its costs count a peak as higher by a demand charge's margin."""

    @cached_property
    def best_cost(self) -> float | None:
        return min((outcome.cost for outcome in self.outcomes if outcome.cost is not None), default=None)

    @cached_property
    def reference(self) -> Reference | None:
        """The optimum, as in the paper's (31); else the best bound, as in its (32); else the best cost."""
        if self.best_cost is None:
            return None
        bounds = [outcome.lower_bound for outcome in self.outcomes if outcome.lower_bound is not None]
        if not bounds or self.disagreements:
            return Reference("best_cost", self.best_cost)
        if _exceeds(self.best_cost, max(bounds)) and all(outcome.status != "optimal" for outcome in self.outcomes):
            return Reference("bound", max(bounds))
        return Reference("optimum", self.best_cost)

    @property
    def answered(self) -> bool:
        """Whether any method has a plan or a proof."""
        return any(outcome.proved or outcome.cost is not None for outcome in self.outcomes)

    def rpd(self, outcome: Outcome) -> float | None:
        """Relative percentage deviation: how many percent the cost lies above the reference."""
        if outcome.cost is None or self.reference is None:
            return None
        return percent_above(outcome.cost, self.reference.value, scale=self.reference.value)

    def excess(self, outcome: Outcome) -> float | None:
        """How many percent the cost lies above the best one."""
        if outcome.cost is None or self.best_cost is None:
            return None
        return percent_above(outcome.cost, self.best_cost, scale=self.best_cost)

    def excess_over_known(self, outcome: Outcome) -> float | None:
        """The same against the best known cost, and negative below it. Without one, it takes two plans to compare."""
        if outcome.cost is None or self.best_known is None:
            plans = sum(other.cost is not None for other in self.outcomes)
            return self.excess(outcome) if plans > 1 else None
        if outcome.cost >= self.best_known:
            return percent_above(outcome.cost, self.best_known, scale=self.best_known)
        percent = percent_above(self.best_known, outcome.cost, scale=self.best_known)
        return -percent if percent else percent

    @cached_property
    def disagreements(self) -> tuple[str, ...]:
        """Each claim that the checker, or another method's plan, shows to be false."""
        rejected = (f"{outcome.method}: {outcome.reason}" for outcome in self.outcomes if outcome.status == "rejected")
        return (*rejected, *self._refuted_claims())

    def _refuted_claims(self) -> Iterator[str]:
        for claim, plan in permutations(self.outcomes, 2):
            if plan.cost is None:
                continue
            found = f"{plan.method} has a checked plan that costs {plan.cost:.10g}"
            if claim.status == "infeasible":
                yield f"{claim.method} calls the instance infeasible, but {found}"
            elif claim.lower_bound is not None and _exceeds(claim.lower_bound, plan.cost):
                if claim.status == plan.status == "optimal":
                    yield f"the proved optima differ: {claim.method} has {claim.cost:.10g}, but {found}"
                else:
                    yield f"{claim.method} claims a bound of {claim.lower_bound:.10g}, but {found}"


def compare(
    name: str,
    instance: Instance,
    methods: Sequence[str],
    params: SolveParams,
    should_stop: ShouldStop = lambda: False,
    on_start: Say = lambda method: None,
    say: Say = lambda message: None,
) -> Comparison:
    """One method after the other, so that each has the machine to itself."""

    def outcome_of(method: str) -> Outcome:
        if should_stop():
            return Outcome(method, "skipped", reason="stopped before its turn", interrupted=True)
        on_start(method)
        trial = Trial(instance, method, METHODS[method], params_for(method, params))
        outcome = trial.refusal() or trial.checked(run_isolated(trial, should_stop, say))
        if not trial.entry.relaxation or outcome.status == "refused" or should_stop():
            return outcome
        relaxed = replace(trial, entry=replace(trial.entry, function=trial.entry.relaxation))
        return replace(outcome, relaxation=run_isolated(relaxed, should_stop, say).lower_bound)

    outcomes = tuple(outcome_of(method) for method in methods)
    has_margin = any(charge.margin_kw for charge in instance.demand_charges)
    return Comparison(name, outcomes, has_one_price=ignores_timing(instance), has_margin=has_margin)


def ignores_timing(instance: Instance) -> bool:
    """Whether it has one price and no further rule, so that only the choice of machines matters."""
    return len({period.price for period in instance.periods}) == 1 and not instance.rules


def percent_above(high: float, low: float, scale: float) -> float | None:
    """Zero within the tolerance of a proof, and None where the scale is about zero."""
    if not _exceeds(high, low):
        return 0.0
    return 100 * (high - low) / abs(scale) if abs(scale) > _NOISE else None


def _exceeds(high: float, low: float) -> bool:
    return high - low > max(OPTIMALITY_TOLERANCE * max(abs(high), abs(low)), _NOISE)
